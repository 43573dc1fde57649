import numpy as np
import pytest

from segvol._compute.parallel import Workers
from segvol.segmentation.null_models._distribution import NullDistribution
from segvol.segmentation.null_models._garch import LocalModel
from segvol.segmentation.null_models._local_draws import LocalDraws
from segvol.segmentation.null_models._shuffle_kernels import shuffles
from segvol.segmentation.views._groups import alike_together
from segvol.segmentation.views._named import DEFAULT_VIEWS
from segvol.segmentation.views._scan import few_splits
from segvol.segmentation.views._statistic import Statistic


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 1])
@pytest.mark.parametrize("n_rows", [2, 3, 64, 65, 919, 100_003])
def test_the_shuffles_are_numpys(seed, n_rows):
    numbers = np.array([0, 1, 299])
    for number, ours in zip(numbers, shuffles(seed, numbers, n_rows, 50), strict=True):
        rng = np.random.default_rng([seed, number])
        rows = rng.permutation(n_rows)
        np.testing.assert_array_equal(ours, [*rows[rng.integers(n_rows, size=50)], *rows])


@pytest.mark.parametrize("factor", [False, True])
@pytest.mark.parametrize("n_assets", [2, 16, 21, 150])
def test_one_call_gives_the_maxima_of_the_views_taken_one_by_one(n_assets, factor):
    rng = np.random.default_rng(n_assets)
    rows = rng.standard_t(5, (123, n_assets)) + rng.normal(size=(123, 1)) * rng.random(n_assets)
    model, splits = LocalModel.fit(rows, (1, 1), factor), few_splits(123, 30)
    statistic = Statistic(DEFAULT_VIEWS, 30, order=alike_together(rows))
    expected = [statistic.maxima(statistic.block(model.sample(5, n)), splits) for n in range(3, 7)]
    draws = LocalDraws(model, statistic, splits, 5)
    assert draws.at_once > 1
    np.testing.assert_allclose(draws(range(3, 7)), expected, rtol=1e-3)


@pytest.mark.parametrize("observed", [0.5, 40.5, 97.5, 200.0])
@pytest.mark.parametrize("order", ["rising", "falling", "mixed"])
def test_scans_that_leave_out_all_they_may_give_the_exact_percentile(order, observed):
    rising = np.arange(1.0, 101)
    orders = {"rising": rising, "falling": rising[::-1], "mixed": 1 + rising * 37 % 100}

    def laziest(numbers, bars):
        exact, (low, high) = orders[order][numbers], bars
        return np.where(exact > high, exact, np.where(exact > low, np.nextafter(low, np.inf), 0))

    null = NullDistribution(lambda: laziest)
    verdict = null.percentile_verdict(np.array([observed]), 0.05, 100, Workers(1))
    assert verdict.threshold == pytest.approx(np.quantile(rising, 0.95))
    assert verdict.p_value == (1 + (rising >= observed).sum()) / 101

import numpy as np
import pytest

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

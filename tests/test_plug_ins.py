"""What goes wrong with users' parts. docs/extending.md, which is run too, shows them working."""

import numpy as np
import pytest
import ruptures
from skfolio.optimization import InverseVolatility
from sklearn.cluster import KMeans
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import segvol as sv


class OnlyFit:
    def fit(self, X, **options):
        return self


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (sv.DoubleCusumSegmenter(transformer=OnlyFit()), "no transform method"),
        (sv.DoubleCusumSegmenter(threshold=OnlyFit()), "no predict or p_value method"),
        (sv.DoubleCusumSegmenter(transformer=StandardScaler), r"pass StandardScaler\(\)"),
        (sv.DoubleCusumSegmenter(views=lambda block: np.ones(3)), "one score for each split"),
        (sv.DoubleCusumSegmenter(views="volatilty"), "Unknown view"),
        (
            sv.DoubleCusumSegmenter(transformer=FunctionTransformer(lambda X: X[1:])),
            "keep every row",
        ),
        (sv.StressVaR(ruptures.Binseg()), "ChangePointAdapter"),
        (sv.StressVaR(OnlyFit()), "no fit_predict method"),
        (sv.StressVaR(period=None, portfolio=OnlyFit()), "no predict method"),
        (sv.StressVaR(period=(0, 99), covariance=OnlyFit()), "must set covariance_"),
        (sv.ChangePointAdapter(ruptures.Binseg()), "needs predict_params"),
    ],
)
def test_a_part_is_told_what_it_lacks(market, estimator, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimator.fit(market)


def test_every_bootstrap_sample_passes_through_the_transformer(market):
    seen = []
    spy = FunctionTransformer(lambda X: seen.append(list(X)) or X)
    threshold = sv.BootstrapThreshold(n_resamples=20, refit=False)
    sv.DoubleCusumSegmenter(threshold, "pairs", spy, max_change_points=1, search="binary").fit(
        market
    )
    assert seen == [list("ABCDE")] * 21


def test_a_clusterers_labels_are_read_as_runs():
    returns = np.random.default_rng(0).normal(size=(300, 2))
    returns[100:200] -= 20
    model = sv.StressVaR(KMeans(2), min_stress_days=50, random_state=0).fit(returns)
    assert model.periods_["n_days"].tolist()[:3] == [100, 100, 100]


def test_a_skfolio_optimiser_gives_the_weights(market):
    model = sv.StressVaR(period=None, portfolio=InverseVolatility()).fit(market[:800])
    weights = 1 / market[:800].std()
    expected = market[800:] @ weights / weights.sum()
    np.testing.assert_allclose(model.transform(market[800:])["portfolio_return"], expected)

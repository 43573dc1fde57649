import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import ruptures
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr
from sklearn.utils.estimator_checks import parametrize_with_checks

import segvol as sv


class RepeatableBinseg(ruptures.Binseg):
    def __repr__(self):
        """Test names must not hold a memory address."""
        return "Binseg()"


FEW = sv.BootstrapThreshold(n_resamples=10)
# scikit-learn's checks use as few as ten rows, so windows are short.
TRANSFORMERS = [
    sv.Winsorizer(),
    sv.CorrelationFilter(),
    sv.GarchResidualTransformer(),
    sv.PairPanel(),
    sv.StressMonitor(5, random_state=0),
    sv.MarkowitzRebalancer(window=5),
    sv.StressVaR(sv.DoubleCusumSegmenter(FEW), window=5, min_stress_days=10, random_state=0),
]
ESTIMATORS = [
    *TRANSFORMERS,
    FEW,
    sv.DoubleCusumSegmenter(FEW, random_state=0),
    sv.ChangePointAdapter(RepeatableBinseg(jump=1), {"pen": 50}),
    sv.NonlinearShrinkage(),
    sv.DccGarch(),
    sv.EpisodeSegmenter(),
    sv.RegimeSegmenter(),
    sv.ConsensusSegmenter(n_panels=2),
    sv.CalibratedSegmenter(sv.RegimeSegmenter(), "alpha", [1e-9], 0.5, 2, random_state=0),
    sv.ProxyImputer(),
    sv.AcerbiSzekelyTest(),
    sv.ShortfallCalibrationTest(),
    sv.ExceedanceResidualTest(),
    sv.KupiecTest(),
    sv.DQTest(),
    sv.ChristoffersenTest(),
    sv.TrafficLightTest(),
]
ORDERED = (
    sv.GarchResidualTransformer,
    sv.MarkowitzRebalancer,
    sv.StressVaR,
    sv.BootstrapThreshold,
    sv.DoubleCusumSegmenter,
    sv.ChangePointAdapter,
    sv.DccGarch,
    sv.EpisodeSegmenter,
    sv.RegimeSegmenter,
    sv.ConsensusSegmenter,
    sv.CalibratedSegmenter,
    sv.StressMonitor,
)


SHORTFALL_TESTS = sv.AcerbiSzekelyTest, sv.ShortfallCalibrationTest, sv.ExceedanceResidualTest
TWO_COLUMNS = (
    "estimators_overwrite_params estimators_fit_returns_self readonly_memmap_input fit_idempotent "
    "fit_check_is_fitted n_features_in"
)
NEGATIVE_SHORTFALL = (
    "n_features_in_after_fitting positive_only_tag_during_fit pipeline_consistency "
    "estimators_pickle transformer_general transformer_data_not_an_array "
    "transformer_preserve_dtypes"
)


def expected_failures(estimator):
    if isinstance(estimator, SHORTFALL_TESTS):
        reasons = dict.fromkeys(TWO_COLUMNS.split(), "a shortfall is a third column")
        if isinstance(estimator, sv.AcerbiSzekelyTest):
            reasons |= dict.fromkeys(NEGATIVE_SHORTFALL.split(), "Z₂ divides by the shortfall")
        return {f"check_{name}": reason for name, reason in reasons.items()}
    if not isinstance(estimator, ORDERED):
        return {}
    return {
        "check_methods_sample_order_invariance": "rows are days, so their order matters",
        "check_methods_subset_invariance": "a day's result depends on the other days given",
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_every_public_estimator_is_checked():
    public = {item for name in sv.__all__ if hasattr(item := getattr(sv, name), "get_params")}
    # scikit-learn's own Pipeline fails its checks. Ours has tests/test_risk_pipeline.py.
    assert public - {sv.RiskPipeline} == {type(estimator) for estimator in ESTIMATORS}


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=lambda t: type(t).__name__)
def test_output_follows_the_input_and_set_output(market, transformer):
    market = market[:120]
    fitted = clone(transformer).fit(market)
    dated, names = fitted.transform(market), list(fitted.get_feature_names_out())
    assert dated.index.equals(market.index)
    assert list(dated) == names
    as_polars = clone(transformer).set_output(transform="polars").fit_transform(market)
    from_polars = clone(transformer).fit_transform(pl.DataFrame(market.to_dict("list")))
    for output in (as_polars, from_polars):
        assert isinstance(output, pl.DataFrame)
        assert output.columns == names
        np.testing.assert_allclose(output.to_numpy(), dated)
    from_array = clone(transformer).set_output(transform="pandas").fit_transform(market.to_numpy())
    assert isinstance(from_array, pd.DataFrame)


@pytest.mark.parametrize("names", [list("ABCDE"), [7203, 6758, 9984, 8306, 6861]])
@pytest.mark.parametrize("estimator", ESTIMATORS[:15], ids=lambda e: type(e).__name__)
def test_reordered_columns_are_refused(market, estimator, names):
    market = market[:60].set_axis(names, axis=1)
    fitted = clone(estimator).fit(market)
    method = next(m for m in ("transform", "predict", "score") if hasattr(fitted, m))
    with pytest.raises(ValueError, match="same order"):
        getattr(fitted, method)(market.iloc[:, ::-1])


def test_a_cached_pipeline_pickles_and_shows_its_parts(market, tmp_path):
    model = sv.StressVaR(sv.make_detector(random_state=0), portfolio=sv.MarkowitzRebalancer())
    risk = make_pipeline(sv.CorrelationFilter(), model, sv.KupiecTest(), memory=str(tmp_path))
    first = risk.fit(market[:700]).score(market[700:])
    assert any(tmp_path.rglob("*.pkl"))
    assert pickle.loads(pickle.dumps(clone(risk).fit(market[:700]))).score(market[700:]) == first
    assert "DoubleCusumSegmenter" in estimator_html_repr(risk)


@pytest.mark.parametrize("scoring", [None, sv.metrics.predictive_log_likelihood])
def test_a_grid_search_reaches_the_detectors_settings(market, scoring):
    grid = {
        "garchresidualtransformer__dampening": ["auto", 1.0],
        "garchresidualtransformer__p": [2],
        "doublecusumsegmenter__threshold__alpha": [0.01],
        "doublecusumsegmenter__views": [["log_volatility", "correlation"]],
        "doublecusumsegmenter__max_change_points": [0, None],
    }
    search = GridSearchCV(
        sv.make_detector(random_state=0, first_stage=None),
        grid,
        scoring=scoring,
        cv=TimeSeriesSplit(2, test_size=100) if scoring else sv.model_selection.WholeSample(),
        n_jobs=2,
        error_score="raise",
    ).fit(market)
    assert search.best_params_["doublecusumsegmenter__max_change_points"] is None
    assert search.best_estimator_[-1].views_ == ("log_volatility", "correlation")
    assert search.best_estimator_[1].alpha_.shape == (5, 2)


@pytest.mark.parametrize("scoring", [None, sv.metrics.neg_quantile_loss])
def test_a_randomized_search_reaches_every_depth_of_a_risk_model(market, scoring):
    risk = make_pipeline(
        sv.StressVaR(portfolio=sv.MarkowitzRebalancer(), random_state=0), sv.KupiecTest()
    )
    space = {
        "stressvar__segmenter__doublecusumsegmenter__threshold__alpha": [0.02],
        "stressvar__segmenter__garchresidualtransformer__q": [0, 1],
        "stressvar__portfolio__window": [100, 200],
        "stressvar__portfolio__covariance__assume_centered": [True],
    }
    search = RandomizedSearchCV(
        risk,
        space,
        n_iter=2,
        scoring=scoring,
        cv=TimeSeriesSplit(2, test_size=100),
        n_jobs=2,
        error_score="raise",
        random_state=0,
    ).fit(market)
    best = search.best_estimator_[0]
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert best.segmenter_[-1].threshold.alpha == 0.02
    assert best.portfolio_.covariance.assume_centered

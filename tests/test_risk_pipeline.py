import pickle

import numpy as np
import pandas as pd
import pytest
from skfolio.optimization import InverseVolatility, MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.impute import SimpleImputer
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    TimeSeriesSplit,
    cross_validate,
)
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_html_repr

import segvol as sv
from segvol.metrics import penalized_log_likelihood
from segvol.model_selection import WholeSample


def seven():
    return [
        ("garch", sv.GarchResidualTransformer()),
        ("cusum", sv.DoubleCusumSegmenter(random_state=0)),
        ("threshold", sv.BootstrapThreshold(alpha=0.01)),
        ("weights", sv.MarkowitzRebalancer()),
        ("var", sv.StressVaR()),
        ("kupiec", sv.KupiecTest()),
        ("dq", sv.DQTest()),
    ]


class Halves:
    def fit_predict(self, X):
        assert np.isfinite(np.asarray(X)).all()
        return np.arange(len(X)) >= len(X) // 2


class Lagged:
    def fit(self, X):
        return self

    def transform(self, X):
        return X - 0.05 * X.shift(2)


def test_each_step_is_read_back_as_the_nested_model_has_it(market):
    pipe = sv.RiskPipeline(seven())
    before = repr(pipe.get_params())
    pipe.fit(market)
    detector = sv.make_detector(random_state=0, threshold__alpha=0.01)
    model = sv.StressVaR(detector, portfolio=sv.MarkowitzRebalancer()).fit(market)
    assert repr(pipe.get_params()) == before
    pd.testing.assert_frame_equal(pipe["cusum"].tests_, model.segmenter_[-1].tests_)
    pd.testing.assert_series_equal(pipe["garch"].omega_, model.segmenter_[1].omega_)
    assert pipe["threshold"].threshold_ == pipe["cusum"].tests_["threshold"].iloc[2]
    assert pipe["dq"].p_value_ == sv.DQTest().fit(model.transform(market)).p_value_
    pd.testing.assert_frame_equal(pipe["weights"].predict(market), model.portfolio_.predict(market))
    pd.testing.assert_series_equal(pipe.predict(market), model.predict(market))
    assert pipe.stress_period_ == model.stress_period_
    assert pipe.score(market) == penalized_log_likelihood(model, market) > 0
    copies = pickle.loads(pickle.dumps(pipe)), clone(pipe).fit(market), pipe[:5], pipe["var"]
    assert {copy.forecast() for copy in copies} == {model.forecast()}
    assert "StressVaR" in estimator_html_repr(pipe)

    assert pipe[:3].predict(market).equals(pipe["cusum"].labels_)
    assert not hasattr(pipe[:3], "forecast") and not hasattr(pipe, "fit_predict")
    assert pipe[:1].transform(market).equals(pipe["garch"].transform(market))
    assert pipe[4:].score(market) == pipe["dq"].p_value_


def test_a_search_replaces_steps_and_is_decided_by_the_breaks(market):
    blind = sv.DoubleCusumSegmenter(max_change_points=0)
    grid = {"cusum": [blind, seven()[1][1]], "weights": ["passthrough"]}
    search = GridSearchCV(sv.RiskPipeline(seven()), grid, cv=WholeSample()).fit(market)
    assert search.cv_results_["mean_test_score"][0] == 0 < search.best_score_
    np.testing.assert_allclose(search.best_estimator_["cusum"].change_points_, [300, 480], atol=12)


def test_held_out_rows_are_segmented_anew(market):
    twice = pd.DataFrame(np.vstack([market, market]), columns=market.columns)
    pipe = sv.RiskPipeline([*seven()[:3], ("var", sv.StressVaR())])
    scores = cross_validate(pipe, twice, cv=TimeSeriesSplit(2, test_size=len(market) // 2))
    assert np.isfinite(scores["test_score"]).all() and scores["test_score"].max() > 10


def test_halving_is_told_a_resource_that_works(market):
    def search(**resource):
        grid = {"garchresidualtransformer__dampening": [1, "auto"]}
        detector = sv.make_detector(random_state=0)
        return HalvingGridSearchCV(detector, grid, cv=WholeSample(), **resource).fit(market.values)

    resource = "doublecusumsegmenter__threshold__n_resamples"
    with pytest.raises(ValueError, match=resource):
        search()
    assert search(resource=resource, min_resources=25, max_resources=100).best_score_ > 0


def test_a_segmenter_needs_only_fit_predict_and_a_transformer_may_lag(market):
    steps = [("lag", Lagged()), ("halves", Halves())]
    expected = np.arange(len(market)) >= 2 + (len(market) - 2) // 2
    np.testing.assert_array_equal(sv.RiskPipeline(steps).fit(market).predict(market), expected)
    for chain in (
        sv.RiskPipeline([*steps, ("stressvar", sv.StressVaR())]),
        sv.make_risk_pipeline(Lagged(), Halves(), sv.StressVaR()),
    ):
        assert chain.fit(market)["stressvar"].periods_["n_days"][0] == expected.argmax()


@pytest.mark.parametrize(
    "segmenter",
    [sv.DoubleCusumSegmenter(random_state=0), sv.RegimeSegmenter(), sv.EpisodeSegmenter()],
)
def test_empty_first_rows_only_shift_the_breaks(market, segmenter):
    lagged = Lagged().transform(market)
    found, trimmed = (clone(segmenter).fit(rows) for rows in (lagged, lagged[2:]))
    assert found.change_points_.tolist() == (trimmed.change_points_ + 2).tolist() != []
    table = "tests_" if found.__class__ is not sv.EpisodeSegmenter else "episodes_"
    pd.testing.assert_frame_equal(getattr(found, table), getattr(trimmed, table))


def test_a_lag_inside_the_segmenter_finds_the_same_dates(market):
    long_lag = FunctionTransformer(lambda X: X + 0 * X.shift(40))
    found = sv.DoubleCusumSegmenter(transformer=long_lag, random_state=0).fit(market)
    plain = sv.DoubleCusumSegmenter(random_state=0).fit(market[40:])
    assert found.change_dates_.tolist() == plain.change_dates_.tolist() != []
    last = len(found.tests_) - 1
    assert found.statistic_path(last).idxmax() == found.tests_["split"][last]


def test_a_steps_role_follows_from_what_it_does(market):
    class Sample:
        def fit(self, X):
            self.covariance_ = 4 * np.cov(np.asarray(X).T)

    steps = [("cov", Sample()), ("weights", InverseVolatility())]
    pipe = sv.RiskPipeline([*steps, ("var", sv.StressVaR(period=(300, 479)))]).fit(market)
    np.testing.assert_allclose(
        pipe["weights"].weights_, 1 / market.std() / (1 / market.std()).sum()
    )
    np.testing.assert_allclose(pipe["cov"].covariance_, 4 * market[300:480].cov())
    mixture = sv.RiskPipeline([("states", GaussianMixture(2, random_state=0))])
    assert set(mixture.fit_predict(market)) == {0, 1}
    with pytest.raises(TypeError, match="Pass it to StressVaR"):
        sv.RiskPipeline([("what", object())]).fit(market)


@pytest.mark.parametrize("estimator", [sv.NonlinearShrinkage, sv.DccGarch])
def test_skfolio_takes_our_covariances(market, estimator):
    optimiser = MeanRisk(prior_estimator=EmpiricalPrior(covariance_estimator=estimator()))
    optimiser.set_params(min_weights=-1).fit(market)
    weights = np.linalg.solve(estimator().fit(market).covariance_, np.ones(5))
    np.testing.assert_allclose(optimiser.weights_, weights / weights.sum(), atol=2e-3)


@pytest.mark.filterwarnings("error::segvol.exceptions.ChangedSettingsWarning")
def test_an_imputer_goes_to_the_model(market):
    ragged, period = market.assign(A=market["A"][500:]), (300, 479)
    pipe = sv.RiskPipeline([("fill", SimpleImputer()), ("var", sv.StressVaR(period=period))])
    expected = sv.StressVaR(period=period).fit(ragged.fillna(ragged.mean())).forecast()
    assert pipe.fit(ragged).forecast() == pytest.approx(expected)


def test_a_detector_keeps_the_days_of_its_input(market):
    plain = FunctionTransformer(np.asarray)
    pipe = sv.RiskPipeline([("plain", plain), ("halves", Halves())]).fit(market)
    assert pipe.change_dates_.tolist() == [market.index[len(market) // 2]]
    with pytest.raises(ValueError, match=r"FunctionTransformer has .* must keep every row"):
        pipe.set_params(plain=FunctionTransformer(lambda X: X[25:])).fit(market)


def test_a_score_on_earlier_days_gets_a_warning(market):
    pipe = sv.RiskPipeline([("regimes", sv.RegimeSegmenter())]).fit(market[400:])
    with pytest.warns(sv.exceptions.LookAheadWarning):
        pipe.score(market[:400])


def test_changes_are_described_from_a_whole_pipeline(market):
    steps = [("vote", sv.ConsensusSegmenter()), ("var", sv.StressVaR()), ("dq", sv.DQTest())]
    pipe = sv.RiskPipeline(steps).fit(market)
    assert sv.describe_changes(market, pipe)["support"].tolist() == [*pipe["vote"].support_] != []

"""Chains, searches, and the check for plug-ins."""

import numpy as np
import pandas as pd
import pytest
import ruptures
from sklearn.covariance import LedoitWolf
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import segvol as sv
from segvol.datasets import simulate_paper_model, simulate_recurring
from segvol.exceptions import LookAheadWarning, PreprocessingWarning
from segvol.metrics import penalized_log_likelihood
from segvol.model_selection import WholeSample
from segvol.segmentation.null_models._garch import LocalModel
from segvol.testing import check_part

ALPHA = "doublecusumsegmenter__threshold__alpha"


class Known:
    def __init__(self, *points):
        self.points = points

    def fit_predict(self, X):
        return np.searchsorted(self.points, np.arange(len(X)), side="right")


def test_the_seven_classes_run_in_one_chain(market):
    garch, segmenter = sv.GarchResidualTransformer(), sv.DoubleCusumSegmenter(random_state=0)
    chain = sv.make_risk_pipeline(
        garch, segmenter, sv.BootstrapThreshold(0.01), sv.MarkowitzRebalancer(),
        sv.StressVaR(), sv.KupiecTest(), sv.DQTest(),
    ).fit(market)  # fmt: skip
    assert segmenter.threshold is None
    nested = make_pipeline(garch, segmenter.set_params(threshold__alpha=0.01))
    daily = sv.StressVaR(nested, portfolio=sv.MarkowitzRebalancer()).fit_transform(market)
    assert chain["kupiectest"].p_value_ == sv.KupiecTest().fit(daily).p_value_
    assert chain["dqtest"].statistic_ == sv.DQTest().fit(daily).statistic_


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([sv.StressVaR(), sv.Winsorizer()], "must come before"),
        ([sv.KupiecTest(), sv.StressVaR()], "backtests last"),
        ([sv.RegimeSegmenter(), sv.BootstrapThreshold()], "takes no threshold"),
        ([sv.RegimeSegmenter(), sv.StressVaR(sv.make_detector())], "segmenter of its own"),
    ],
)
def test_parts_that_cannot_be_nested_are_refused(parts, words):
    with pytest.raises(ValueError, match=words):
        sv.make_risk_pipeline(*parts)


@pytest.mark.parametrize(
    "steps",
    [
        [sv.MarkowitzRebalancer(), sv.StressVaR()],
        [sv.StressVaR(period=None), sv.DoubleCusumSegmenter()],
        [sv.Winsorizer(), sv.KupiecTest()],
    ],
)
def test_a_plain_pipeline_that_cannot_work_names_the_way(market, steps):
    with pytest.raises((TypeError, ValueError), match="RiskPipeline"):
        make_pipeline(*steps).fit(market)
    assert not hasattr(sv.DoubleCusumSegmenter(), "transform")


def test_the_var_of_the_papers_residuals_gets_a_warning(stocks):
    chain = make_pipeline(sv.GarchResidualTransformer(toward="omega"), sv.StressVaR(period=None))
    with pytest.warns(PreprocessingWarning):
        chain.fit(stocks[["JPM", "KO", "XOM"]])


@pytest.mark.parametrize(
    "panel",
    [
        simulate_recurring(1500, 20, random_state=0),
        simulate_paper_model("M1.1", 30, random_state=0),
    ],
    ids=["recurring", "pairs change places"],
)
def test_the_true_breaks_score_above_fewer_more_and_misplaced_ones(panel):
    def score(points):
        return penalized_log_likelihood(Known(*sorted(points)), panel.returns)

    true = list(panel.change_points)
    rivals = [true[1:], true[:-1], [*true, 60], [point + 50 for point in true], []]
    assert score(true) > max(map(score, rivals))
    assert score([]) == 0


def test_a_search_is_a_segmenter(market):
    grid = {"doublecusumsegmenter__max_change_points": [0, 1, None]}
    search = GridSearchCV(
        sv.make_detector(), grid, scoring=penalized_log_likelihood, cv=WholeSample()
    )
    model = sv.StressVaR(search, random_state=0).fit(market)
    assert list(model.segmenter_.best_params_.values()) == [None]
    assert model.candidates_["origin"][0] == "break"
    assert abs(market.index.get_loc(model.stress_period_[0]) - 300) <= 5


def test_a_search_and_a_var_of_ones_own_walk_forward(market):
    class Flat:
        def fit(self, X):
            self.level = X["A"].std()

        def transform(self, X):
            return pd.DataFrame({"portfolio_return": X["A"], "value_at_risk": self.level})

    daily = sv.walk_forward(Flat(), market, 500, every=200)
    expected = np.repeat([market["A"][:500].std(), market["A"][:700].std()], 200)
    np.testing.assert_allclose(daily["value_at_risk"], expected)
    cv = TimeSeriesSplit(2, test_size=50)
    search = GridSearchCV(sv.StressVaR(period=None), {"window": [120]}, cv=cv)
    own = sv.StressVaR(period=None, window=120).fit(market).predict(market[500:])
    np.testing.assert_allclose(sv.walk_forward(search, market, 500)["value_at_risk"], own)


def test_a_memory_shares_work_and_changes_no_result(market, tmp_path, monkeypatch):
    drawn, sample = [], LocalModel.shuffles
    monkeypatch.setattr(LocalModel, "shuffles", lambda *a: drawn.extend(a[2]) or sample(*a))

    def tests(memory):
        drawn.clear()
        detector = sv.make_detector(random_state=0, memory=memory)
        fits = (detector.set_params(**{ALPHA: a}).fit(market) for a in (0.01, 0.03, 0.05, 0.1))
        return pd.concat([fitted[-1].tests_ for fitted in fits]), len(drawn)

    (alone, n_alone), (shared, n_shared) = tests(None), tests(str(tmp_path))
    pd.testing.assert_frame_equal(alone, shared)
    assert n_shared < 0.7 * n_alone


def test_a_splitter_that_looks_ahead_or_shuffles_is_told(market, recwarn):
    def search(cv):
        model = sv.StressVaR(period=None, window=100)
        return GridSearchCV(model, {"quantile": ["linear"]}, cv=cv, error_score="raise").fit(market)

    search(TimeSeriesSplit(2))
    assert not [warning for warning in recwarn if warning.category is LookAheadWarning]
    with pytest.warns(LookAheadWarning, match="TimeSeriesSplit"):
        search(KFold(3))
    with pytest.raises(ValueError, match="shuffled"):
        search(ShuffleSplit(2, random_state=0))


def test_a_subclass_of_the_threshold_decides(market):
    class Never(sv.BootstrapThreshold):
        def predict(self, statistic):
            return False

    segmenter = sv.DoubleCusumSegmenter(Never(n_resamples=5), first_stage=None)
    assert not len(segmenter.fit(market).change_points_)


@pytest.mark.parametrize("tests_breaks", [False, True])
def test_a_plug_ins_boundaries_are_significant_only_if_it_says_so(market, tests_breaks):
    segmenter = Known(300, 480)
    segmenter.tests_breaks = tests_breaks
    assert sv.StressVaR(segmenter).fit(market).episodes_["significant"].any() == tests_breaks


def test_ruptures_penalty_has_a_nested_name(market):
    adapter = sv.ChangePointAdapter(ruptures.Binseg(model="rbf", jump=10), {"pen": 1e6})
    grid, options = {"predict_params__pen": [1e6, 3]}, {"scoring": penalized_log_likelihood}
    search = GridSearchCV(adapter, grid, cv=WholeSample(), **options).fit(100 * market)
    assert search.best_estimator_.predict_params == {"pen": 3}
    assert adapter.predict_params == {"pen": 1e6}


def test_backtest_takes_a_users_tests():
    class LargestLoss:
        def fit(self, frame):
            self.statistic_, self.p_value_ = frame["portfolio_return"].min(), 0.01

    returns, tests = np.linspace(-2, 2, 401), [sv.KupiecTest("tff"), LargestLoss()]
    table = sv.backtest(returns, 1.955, tests=tests)
    assert table.loc["largestloss", ["statistic", "reject", "n_breaches"]].tolist() == [-2, True, 5]
    assert table["p_value"].iloc[0] == sv.backtest(returns, 1.955).loc["kupiec_tff", "p_value"]


OUR_PARTS = [
    *(sv.Winsorizer(), sv.CorrelationFilter(), sv.GarchResidualTransformer(), sv.PairPanel()),
    *(sv.ProxyImputer(), sv.StressMonitor(), sv.BootstrapThreshold(), sv.make_detector()),
    *(sv.DoubleCusumSegmenter(), sv.RegimeSegmenter(), sv.EpisodeSegmenter()),
    *(sv.NonlinearShrinkage(), LedoitWolf(), sv.MarkowitzRebalancer()),
    sv.ChangePointAdapter(ruptures.Binseg(), {"n_bkps": 2}),
    *(part() for name in sv.risk.__all__ if isinstance(part := getattr(sv.risk, name), type)),
]


@pytest.mark.parametrize("part", OUR_PARTS, ids=lambda part: type(part).__name__)
def test_our_own_parts_keep_their_protocols(part):
    assert check_part(part) is None


def part_with(**methods):
    return type("Part", (), {"fit": lambda self, X: self} | methods)()


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        (part_with(predict=lambda self, X: (X > 0) / 4), "looks ahead"),
        (part_with(predict=lambda self, X: 1 / X.rolling(20).std()), "looks ahead"),
        (part_with(predict=lambda self, X: X.shift()[1:]), "weights of"),
        (part_with(transform=lambda self, X: X - X.mean()), "looks ahead"),
        (part_with(transform=lambda self, X: X.__imul__(2)), "changes its input"),
        (part_with(fit_predict=lambda self, X: np.random.randint(2, size=len(X))), "seed"),
        (part_with(scenarios=lambda self, past, sizes, horizon: past @ sizes), "scenarios of"),
        (part_with(choose=lambda self, profits, points: (0, len(profits))), "first and last"),
        (lambda block: block.mean(axis=1)[1:], "negative"),
    ],
)
def test_a_faulty_part_is_caught(part, fault):
    with pytest.raises(AssertionError, match=fault):
        check_part(part)


def test_the_score_sees_a_step_in_some_assets_that_leaves_the_market_as_it_was():
    class Fixed:
        def __init__(self, row):
            self.row = row

        def fit_predict(self, X):
            return 1 * (np.arange(len(X)) >= self.row)

    calm = sv.datasets.simulate_paper_model("M0.2", 30, 1000, random_state=0).returns
    stepped = calm.copy()
    stepped[500:] *= np.r_[[1.5] * 15, [1 / 1.5] * 15]
    score = sv.metrics.penalized_log_likelihood
    assert score(Fixed(500), calm) < 0 < 50 < score(Fixed(500), stepped)
    assert score(Fixed(500), stepped) > score(Fixed(400), stepped)

"""A wrapper that only passes calls on gives the results of the part inside it."""

import copy

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA

import segvol as sv
from segvol import risk
from segvol.testing import check_part


class Wrapper:
    def __init__(self, inner):
        self.inner = inner

    def __getattr__(self, name):
        if name.startswith("__") or name == "inner":
            raise AttributeError(name)
        return getattr(self.inner, name)


class Threshold:
    """It has the protocol's three methods, and nothing else."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, X, *, statistic):
        self.inner.fit(X, statistic=statistic)

    def predict(self, statistic):
        return self.inner.predict(statistic)

    def p_value(self, statistic):
        return self.inner.p_value(statistic)


class Method(Wrapper):
    def fit(self, stress):
        self.inner.fit(stress)

    def scenarios(self, past, sizes, horizon):
        return self.inner.scenarios(past, sizes, horizon)


@pytest.mark.parametrize(
    ("refit", "settings"),
    [
        (True, {"first_stage": sv.ConsensusSegmenter()}),
        (True, {"first_stage": None, "views": ["volatility", "pairs"], "n_jobs": 2}),
        (
            False,
            {
                "first_stage": None,
                "views": "pairs",
                "search": "binary",
                "transformer": sv.GarchResidualTransformer(toward="omega"),
            },
        ),
    ],
)
def test_a_threshold(market, refit, settings):
    market = market[:480] * np.repeat([1, 2], [300, 180])[:, None]
    own = sv.BootstrapThreshold(0.1, 30, refit, random_state=0)
    ours, theirs = (
        sv.DoubleCusumSegmenter(t, **settings).fit(market) for t in (own, Threshold(own))
    )
    pd.testing.assert_frame_equal(theirs.tests_, ours.tests_, check_exact=True)
    assert len(ours.change_points_)


def test_a_subclass_and_the_default_views_by_name_keep_the_first_stage(market):
    class Same(sv.BootstrapThreshold):
        def p_value(self, statistic):
            return super().p_value(statistic)

    usual = sv.DoubleCusumSegmenter(random_state=0).fit(market)
    for settings in ({"threshold": Same()}, {"views": usual.views_[::-1]}, {"views": ["auto"]}):
        other = sv.DoubleCusumSegmenter(random_state=0, **settings).fit(market)
        pd.testing.assert_frame_equal(other.tests_, usual.tests_, check_exact=True)


def test_a_voter_a_first_stage_and_a_transformer(market):
    market = market.assign(A=market["A"][100:])
    voters = sv.RegimeSegmenter(), Wrapper(sv.RegimeSegmenter())
    pd.testing.assert_frame_equal(*(sv.ConsensusSegmenter(v).fit(market).tests_ for v in voters))
    parts = {
        "transformer": sv.GarchResidualTransformer(p=2),
        "first_stage": sv.ConsensusSegmenter(),
    }
    wrapped = {name: Wrapper(part) for name, part in parts.items()}
    fits = (sv.DoubleCusumSegmenter(random_state=0, **own).fit(market) for own in (parts, wrapped))
    pd.testing.assert_frame_equal(*(fit.tests_ for fit in fits))


@pytest.mark.parametrize("rule", [risk.AutomaticPeriod, risk.WorstSegment, risk.WorstYear])
@pytest.mark.parametrize(
    "settings", [{"min_stress_days": 400}, {"rank_by": "value_at_risk", "horizon": 10}]
)
def test_a_period_rule(market, rule, settings):
    ours, theirs = (
        clone(sv.StressVaR(sv.RegimeSegmenter(), period, **settings)).fit(market)
        for period in (rule(), Wrapper(rule()))
    )
    pd.testing.assert_frame_equal(theirs.candidates_, ours.candidates_)
    pd.testing.assert_frame_equal(theirs.transform(market[-400:]), ours.transform(market[-400:]))


@pytest.mark.parametrize("method", [risk.Restated, risk.Replay, risk.Filtered, risk.GaussianDcc])
@pytest.mark.parametrize("wrap", [Wrapper, Method])
def test_a_var_method(market, method, wrap):
    ours, theirs = (
        sv.StressVaR(period=(300, 479), method=own, floor=True).fit(market[:-20])
        for own in (method(), wrap(method()))
    )
    pd.testing.assert_frame_equal(theirs.transform(market[-20:]), ours.transform(market[-20:]))


def test_a_wrapper_that_changes_the_scenarios_loses_the_shortcuts(market):
    class Doubled(Method):
        def scenarios(self, past, sizes, horizon):
            return 2 * self.inner.scenarios(past, sizes, horizon)

    ours, theirs = (
        sv.StressVaR(period=None, method=own).fit(market[:-5]).predict(market[-5:])
        for own in (risk.GaussianDcc(), Doubled(risk.GaussianDcc()))
    )
    np.testing.assert_allclose(theirs, 2 * ours, rtol=0.05)


def test_prepare_is_given_the_names_that_it_takes(market):
    class Last:
        def prepare(self, min_stress_days):
            self.length = min_stress_days

        def choose(self, profits, change_points):
            return len(profits) - self.length, len(profits) - 1

    model = sv.StressVaR(sv.RegimeSegmenter(), Last(), min_stress_days=77).fit(market)
    assert model.periods_.loc["stress", "n_days"] == 77


class Shuffled:
    def fit(self, X, *, statistic):
        rng = np.random.default_rng(0)
        self.null_ = np.array([statistic(rng.permutation(X)) for _ in range(19)])

    def p_value(self, statistic):
        return (1 + (self.null_ >= statistic).sum()) / 20

    def predict(self, statistic):
        return self.p_value(statistic) <= 0.05


class Boastful:
    tests_breaks = True

    def fit_predict(self, X):
        return np.arange(len(X)) >= 100


@pytest.mark.parametrize("part", [Shuffled(), Boastful(), PCA(whiten=True)])
def test_check_part_tells_of_false_alarms(part):
    with pytest.raises(AssertionError, match="too many false alarms"):
        check_part(copy.deepcopy(part))

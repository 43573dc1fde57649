import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import segvol as sv
from segvol.datasets import simulate_market_null, simulate_stochastic_null
from segvol.metrics import false_alarm_rate
from segvol.segmentation.null_models._markets import CommonVolatility


class Ratio:
    """A break in the middle, if the two halves' mean sizes differ by more than ``penalty``."""

    def __init__(self, penalty=1.0):
        self.penalty = penalty

    def fit_predict(self, X):
        halves = [np.nanmean(np.abs(half)) for half in np.array_split(np.asarray(X), 2)]
        return (np.arange(len(X)) >= len(X) // 2) * (max(halves) > self.penalty * min(halves))


PENALTIES = np.geomspace(1.001, 4, 25)


def calibrated(returns, **settings):
    settings = {"n_panels": 40, "random_state": 0} | settings
    return sv.CalibratedSegmenter(Ratio(), "penalty", PENALTIES, **settings).fit(returns)


def test_it_takes_the_first_value_that_is_strict_enough():
    returns = simulate_market_null(400, 5, random_state=0).returns
    found = calibrated(returns)
    at = PENALTIES.tolist().index(found.best_value_)
    before, own = (
        false_alarm_rate(Ratio(p), returns, 40, None, 0) for p in PENALTIES[at - 1 :][:2]
    )
    assert before > 0.05 >= own == found.false_alarm_rate_
    assert found.segmenter_.penalty == found.best_value_ and found.segmenter.penalty == 1
    with joblib.parallel_config("threading"):
        assert calibrated(returns, n_jobs=2).best_value_ == found.best_value_


def test_the_rate_on_independent_returns_is_that_of_normal_theory():
    returns = np.random.default_rng(0).normal(size=(2000, 1))
    # The log of the ratio has a variance of (π/2 − 1) · 4 / T, so this is its 80th percentile.
    penalty = np.exp(1.2816 * np.sqrt((np.pi / 2 - 1) * 4 / 2000))
    assert 0.15 < false_alarm_rate(Ratio(penalty), returns, 300, random_state=0) < 0.35


def test_a_crisis_does_not_raise_the_bar_against_itself():
    returns = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 5)))
    returns.iloc[300:] *= 3
    returns.iloc[:100, 0] = np.nan
    found = calibrated(returns)
    assert found.best_value_ < 1.3 and found.change_points_.tolist() == [300]
    assert sv.StressVaR(found, "worst_segment").fit(returns).candidates_["origin"][0] == "break"


def test_the_common_volatility_is_recovered():
    model = CommonVolatility.fit(simulate_stochastic_null(8000, 20, random_state=0).returns)
    assert model.persistence == pytest.approx(0.97, abs=0.01)
    assert model.spread == pytest.approx(0.15 / np.sqrt(1 - 0.97**2), rel=0.15)


def test_a_nested_name_reaches_into_a_pipeline(capsys):
    returns = np.random.default_rng(0).normal(size=(200, 2))
    chain, name = make_pipeline(sv.Winsorizer(), sv.RegimeSegmenter()), "regimesegmenter__alpha"
    found = sv.CalibratedSegmenter(chain, name, [1e-6], 0.1, 10, None, 0, True).fit(returns)
    assert found.segmenter_[-1].alpha == found.best_value_ == 1e-6
    assert "Calibrating: 100%" in capsys.readouterr().err


def test_values_that_do_not_bracket_the_level_are_named():
    returns = np.random.default_rng(0).normal(size=(200, 2))
    with pytest.raises(ValueError, match="Add stricter values"):
        sv.CalibratedSegmenter(Ratio(), "penalty", [1, 1.0001], n_panels=20).fit(returns)
    with pytest.warns(UserWarning, match="more lenient"):
        sv.CalibratedSegmenter(Ratio(), "penalty", [9, 10], n_panels=20).fit(returns)
    with pytest.raises(ValueError, match="no parameter 'pen'"):
        sv.CalibratedSegmenter(Ratio(), "pen", [1, 2]).fit(returns)


def test_a_nested_name_reaches_a_part_without_set_params():
    returns, vote = np.random.default_rng(0).normal(size=(200, 4)), sv.ConsensusSegmenter(Ratio())
    found = sv.CalibratedSegmenter(vote, "segmenter__penalty", [1, 9], 0.5, 2).fit(returns)
    assert (found.segmenter_.segmenter.penalty, vote.segmenter.penalty) == (9, 1)

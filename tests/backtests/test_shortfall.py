from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, norm, ttest_1samp

import segvol as sv

VAR, SHORTFALL = norm.ppf(0.975), norm.pdf(norm.ppf(0.975)) / 0.025
ESBACK = Path(__file__).parents[3] / "shared/reference/shortfall_forecasts.csv"


def frame(returns):
    return np.c_[returns, np.full((len(returns), 2), [VAR, SHORTFALL])]


def test_the_statistics_equal_their_formulas():
    returns = np.random.default_rng(0).standard_t(6, 1500)
    table, hit = sv.backtest_shortfall(frame(returns), 0.975), returns < -VAR
    z2 = 1 + (returns * hit / SHORTFALL).mean() / 0.025
    scores = np.c_[0.025 - hit, VAR - SHORTFALL - hit * (returns + VAR) / 0.025]
    wald = 1500 * scores.mean(axis=0) @ np.linalg.solve(scores.T @ scores / 1500, scores.mean(0))
    residuals = ttest_1samp(returns[hit] + SHORTFALL, 0).statistic
    assert table["statistic"].tolist() == pytest.approx([z2, wald, residuals])
    assert table["p_value"].iloc[1] == pytest.approx(chi2.sf(wald, 2))


def test_only_a_shortfall_that_is_too_small_fails_the_exceedance_residuals():
    record = frame(np.random.default_rng(0).normal(size=4000))
    small, large = (
        sv.ExceedanceResidualTest(0.975).fit(record * [1, 1, factor]) for factor in (0.9, 1.5)
    )
    assert small.p_value_ < 0.01 and large.p_value_ > 0.99


@pytest.mark.skipif(not ESBACK.exists(), reason="esback's forecasts are not distributed")
def test_they_give_the_values_of_esback():
    table = sv.backtest_shortfall(pd.read_csv(ESBACK), 0.975)
    assert table["statistic"].tolist() == pytest.approx([-0.435354, 14.0305, -1.1173], abs=1e-4)
    assert table["p_value"].iloc[1] == pytest.approx(0.000898078, rel=1e-5)
    assert table["p_value"].iloc[2] == pytest.approx(0.12, abs=0.02)


def test_z2_has_the_published_five_percent_point():
    returns = np.zeros(250)
    returns[:10] = -1.7 * 6.25 * SHORTFALL / 10
    test = sv.AcerbiSzekelyTest(0.975).fit(frame(returns))
    assert (test.statistic_, test.p_value_) == pytest.approx((-0.7, 0.05), abs=0.01)


@pytest.mark.parametrize("n_breaches", [0, 1])
def test_too_few_breaches_stay_finite_and_say_why(n_breaches):
    with pytest.warns(UserWarning, match="takes two different breaches"):
        table = sv.backtest_shortfall(frame(-3.0 * (np.arange(250) < n_breaches)), 0.975)
    assert np.isfinite(table[["statistic", "p_value"]]).all().all()


def test_a_red_year_does_not_hide_among_green_ones():
    days = pd.bdate_range("2019", periods=1250)
    daily = pd.DataFrame({"portfolio_return": 0.0, "value_at_risk": 1.0}, days)
    daily.iloc[-240::20, 0] = -2
    light = sv.TrafficLightTest().fit(daily)
    counts = (daily["portfolio_return"] < -1).rolling(250).sum().dropna()
    zones = pd.cut(counts, [-1, 4, 9, 250], labels=["green", "yellow", "red"])
    assert (light.zone_, light.n_breaches_, light.worst_year_["n_breaches"]) == ("red", 12, 12)
    assert light.history_.to_dict() == zones.to_dict()
    assert sv.TrafficLightTest(window=None).fit(daily).zone_ == "green"
    np.testing.assert_array_equal(sv.plot.plot_traffic_light(daily).lines[0].get_ydata(), counts)


def test_the_simulated_calibration_test_holds_its_level_and_sees_too_low_a_figure():
    test = sv.ShortfallCalibrationTest(0.975, p_value="simulated")
    years = np.random.default_rng(0).normal(size=(100, 250))
    assert sum(test.fit(frame(year)).reject_ for year in years) <= 11
    assert sum(test.fit(frame(year / 0.75)).reject_ for year in years[:20]) >= 12

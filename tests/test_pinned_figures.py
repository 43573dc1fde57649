"""Figures that a small slip in a formula would change, each beside a value from elsewhere."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw
from scipy.stats import multivariate_t, norm

import segvol as sv
from segvol.segmentation.regimes._likelihood import _student_constant
from segvol.segmentation.regimes._market import MarketSeries


def noise(n_days, n_assets):
    return np.random.default_rng(0).normal(0, 0.01, (n_days, n_assets))


def test_the_penalty_is_that_of_a_chi_squared_process_times_its_inflation():
    returns = noise(600, 10)
    returns[300:] *= 4
    # With two degrees of freedom, the level h is crossed 2 ln(600 / 30 - 1) h exp(-h) times.
    level = -lambertw(np.log(0.95) / (2 * np.log(19)), -1).real
    tests = sv.RegimeSegmenter(0.05, 30).fit(returns).tests_
    assert tests["threshold"].tolist() == pytest.approx([1.65 * level], rel=1e-9)


def test_days_on_which_the_market_is_closed_count_for_nothing():
    returns, holidays = noise(400, 20), [50, 51, 200, 333]
    returns[holidays, 2:] = 0
    expected = np.where(np.isin(np.arange(400), holidays), 0, 20)
    np.testing.assert_array_equal(MarketSeries.of(returns).counts, expected)


def test_a_bad_price_counts_as_25_usual_moves():
    returns = np.resize([0.01, -0.01], 20_000)[:, None]
    returns[100] = 1.0
    size = MarketSeries.of(returns).size
    assert size[100] / np.median(size) == pytest.approx(25, rel=5e-3)


@pytest.mark.parametrize("width", [1, 7, 128])
def test_the_constant_of_the_tails_is_scipys(width):
    density = multivariate_t(np.zeros(width), df=5.5).logpdf(np.ones(width))
    expected = density + width / 2 * np.log(np.pi)
    assert _student_constant(np.array([width]), 5.5) == pytest.approx([expected], rel=1e-11)


def test_each_periods_var_is_the_quantile_of_its_days():
    returns = noise(400, 3)
    returns[199] = -0.2
    row = sv.StressVaR(period=(100, 199)).fit(returns).periods_.loc["stress"]
    expected = -pd.Series(returns[100:200].mean(axis=1)).quantile([0.05, 0.01])
    assert [row["var_95"], row["var_99"]] == pytest.approx(expected.tolist(), rel=1e-12)


def rising(n_days):
    """Volatility that grows throughout, which a GARCH takes for a unit root."""
    return noise(n_days, 2) * np.geomspace(1, 20, n_days)[:, None]


def test_a_dcc_model_of_one_year_has_a_memory_of_a_fifth_of_it_at_most(stocks):
    model = sv.DccGarch().fit(stocks.loc["2008"])
    assert (model.alpha_ + model.beta_).max() == pytest.approx(1 - 5 / 253, abs=1e-9)


def test_dampening_stops_at_the_odds_of_99_to_1():
    model = sv.GarchResidualTransformer().fit(rising(1000))
    assert (model.alpha_ + model.beta_ > 0.99).all()
    assert model.dampening_ == pytest.approx([99, 99], rel=1e-12)


def test_a_garch_without_alpha_keeps_the_samples_variance():
    returns = noise(300, 20)
    model = sv.GarchResidualTransformer(toward="variance").fit(returns)
    flat = model.alpha_[:, 0] == 0
    assert flat.sum() >= 3
    later = model.conditional_volatility(np.tile(returns, (10, 1)))[-1]
    assert later[flat] == pytest.approx(returns.std(axis=0)[flat], rel=1e-9)


def test_the_dq_test_regresses_on_the_squared_return_of_the_day_before():
    returns = noise(500, 1)[:, 0]
    frame = pd.DataFrame({"portfolio_return": returns, "value_at_risk": 0.016})
    hits = (returns < -0.016) - 0.05
    design = np.c_[np.ones(499), hits[:-1], returns[:-1] ** 2]
    explained = design @ np.linalg.lstsq(design, hits[1:], rcond=None)[0]
    test = sv.DQTest(lags=1, confidence=0.95, regressors="squared_return").fit(frame)
    assert test.statistic_ == pytest.approx(explained @ explained / (0.05 * 0.95), rel=1e-9)


def test_a_window_with_thin_tails_is_restated_with_gaussian_ones():
    returns = np.r_[noise(200, 1), np.resize([0.001, -0.001], (250, 1))]
    # The 1% point of 250 days lies at rank 2.51, and rank k has the chance k / 251.
    quantile = 0.49 * norm.ppf(2 / 251) + 0.51 * norm.ppf(3 / 251)
    figure = sv.StressVaR(period=(0, 199)).fit(returns).forecast()
    assert figure == pytest.approx(-quantile * returns[:200].std(), rel=1e-10)


def test_in_the_matrix_form_the_plain_shortfall_is_a_floor_of_its_own():
    returns = noise(500, 2)
    returns[:200] *= 2
    returns[[300, 400]] = -0.05
    model = sv.StressVaR(period=(0, 199), method="replay", root="symmetric", floor=True)
    worst = np.sort(returns[250:].mean(axis=1))[:3]
    assert not model.fit(returns).floored_
    assert model.forecast_shortfall() == pytest.approx(-worst @ [0.4, 0.4, 0.2], rel=1e-12)


def test_a_gaussian_shortfall_is_1_1457_times_its_var():
    model = sv.StressVaR(period=(0, 199), method="dcc").fit(noise(300, 2))
    expected = norm.pdf(norm.ppf(0.99)) / 0.01 / norm.ppf(0.99)
    assert model.forecast_shortfall() / model.forecast() == pytest.approx(expected, rel=1e-12)

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import cholesky, sqrtm
from scipy.stats import norm
from sklearn.covariance import EmpiricalCovariance
from sklearn.pipeline import make_pipeline

import segvol as sv
from segvol.risk.periods._severity import Severity

CRISIS = (300, 479)


class KnownBreaks:
    def __init__(self, points):
        self.points = points

    def fit_predict(self, X):
        return np.searchsorted(self.points, np.arange(len(X)), "right") % 2


@pytest.mark.parametrize("root", ["symmetric", "cholesky"])
def test_historical_simulation_equals_the_formula(market, root):
    weights = np.array([0.5, -0.2, 0.3, 0.1, 0.3])
    model = sv.StressVaR(
        period=CRISIS, portfolio=weights, covariance=EmpiricalCovariance(), root=root
    )
    day = model.fit(market[:700]).transform(market[700:]).iloc[20]
    factor = sqrtm if root == "symmetric" else lambda matrix: cholesky(matrix, lower=True)
    past = market[470:720].to_numpy()
    stress, today = (factor(np.cov(rows.T, ddof=0)) for rows in (market[300:480].to_numpy(), past))
    outcomes = np.sort(
        [weights @ stress @ np.linalg.solve(today, row) for row in past - past.mean(axis=0)]
    )
    assert day["value_at_risk"] == pytest.approx(-np.quantile(outcomes, 0.01, method="weibull"))
    assert day["expected_shortfall"] == pytest.approx(-(outcomes[:3] @ [1, 1, 0.5]) / 2.5)
    assert day["portfolio_return"] == pytest.approx(market.iloc[720] @ weights)


def test_on_gaussian_data_it_is_the_stress_periods_true_quantile():
    rng, stress = np.random.default_rng(4), 9 * (0.3 * np.eye(6) + 0.7)
    returns = np.vstack(
        [rng.multivariate_normal(np.zeros(6), stress, 4000), rng.normal(size=(6000, 6))]
    )
    model = sv.StressVaR(period=(0, 3999), window=6000).fit(returns)
    volatility = np.sqrt(stress.mean())
    assert model.forecast() == pytest.approx(2.3263 * volatility, rel=0.05)
    assert model.forecast_shortfall() == pytest.approx(2.6652 * volatility, rel=0.05)


def test_plain_var_is_the_rolling_quantile_of_earlier_days(market):
    ours = sv.StressVaR(period=None, confidence=0.95, quantile="linear")
    ours = ours.fit(market[:600]).predict(market)
    expected = -market.mean(axis=1).rolling(250).quantile(0.05).shift()
    pd.testing.assert_series_equal(ours, expected, check_names=False)


def test_dcc_takes_parameters_from_the_stress_and_its_state_from_all_days(market):
    model = sv.StressVaR(period=CRISIS, method="dcc").fit(market[:700])
    assert model.dcc_.a_ == sv.DccGarch().fit(market[300:480]).a_
    covariance = next(model.dcc_.covariances(market[:710].to_numpy(), 710))
    day, volatility = model.transform(market[700:]).iloc[10], np.sqrt(covariance.mean())
    assert day["value_at_risk"] == pytest.approx(norm.ppf(0.99) * volatility)
    assert day["expected_shortfall"] == pytest.approx(2.665214 * volatility)


@pytest.mark.parametrize("method", ["historical", "replay", "filtered", "dcc"])
@pytest.mark.parametrize("portfolio", [None, sv.MarkowitzRebalancer(0.001)])
def test_the_forecast_is_the_next_days_var_and_the_sum_of_contributions(market, method, portfolio):
    model = sv.StressVaR(period=CRISIS, method=method, portfolio=portfolio).fit(market[:700])
    daily = model.predict(market[700:])
    assert model.forecast() == pytest.approx(daily.iloc[0])
    assert model.forecast(market[700:750]) == pytest.approx(daily.iloc[50])
    assert model.contributions(market[700:750]).sum() == pytest.approx(daily.iloc[50])
    pd.testing.assert_series_equal(model.predict(market[650:])[50:], daily)


@pytest.mark.parametrize("method", ["historical", "dcc"])
def test_a_contribution_is_the_weight_times_the_slope(market, method):
    def fit(weight):
        return sv.StressVaR(period=CRISIS, method=method, portfolio={"A": weight, "C": 0.6}).fit(
            market
        )

    slope = (fit(0.4 + 1e-7).forecast() - fit(0.4).forecast()) / 1e-7
    assert fit(0.4).contributions()[["A", "B"]].tolist() == pytest.approx(
        [0.4 * slope, 0], rel=1e-4
    )


def test_arrays_give_the_figures_of_frames(market):
    dated = sv.StressVaR(period=CRISIS).fit(market[:700]).predict(market[600:])
    model = sv.StressVaR(period=CRISIS).fit(market.to_numpy()[:700])
    np.testing.assert_allclose(model.predict(market.to_numpy()[700:]), dated[100:])
    np.testing.assert_allclose(model.predict(market.to_numpy()[600:]), dated)


@pytest.mark.parametrize(
    ("period", "rows"),
    [
        ("worst_segment", CRISIS),
        (0, (0, 299)),
        (-1, (480, 899)),
        (("2015-02", "2015-03-31"), (22, 63)),
    ],
)
def test_each_kind_of_period(market, period, rows):
    model = sv.StressVaR(KnownBreaks([300, 390, 480]), period).fit(market)
    assert model.stress_period_ == tuple(market.index[list(rows)])
    inside = market[rows[0] : rows[1] + 1].mean(axis=1)
    assert model.periods_.loc["stress", "var_95"] == pytest.approx(-inside.quantile(0.05))
    assert model.periods_["n_days"].tolist() == [300, 90, 90, 420, len(inside)]


def test_the_worst_of_many_runs_is_that_of_a_search_through_all(market):
    bounds, returns = [0, *range(7, 900, 13), 900], market.mean(axis=1).to_numpy()
    runs = [(a, b) for a in bounds for b in bounds if b - a >= 125]
    expected = max(-np.quantile(returns[a:b], 0.05) for a, b in runs)
    model = sv.StressVaR(KnownBreaks(bounds[1:-1]), "worst_segment").fit(market)
    assert model.periods_.loc["stress", "var_95"] == pytest.approx(expected)


@pytest.mark.parametrize("drift", [0.0, 0.1])
@pytest.mark.parametrize("length", [3, 40, 250])
@pytest.mark.parametrize("seed", range(5))
def test_the_worst_of_many_windows_is_that_of_a_search_through_all(seed, length, drift):
    returns = np.random.default_rng(seed).standard_t(4, 1500) / 100 + drift
    spans = [(start, start + length) for start in range(len(returns) - length + 1)]
    start, stop = Severity.of("var_95", returns).worst_of(spans)
    expected = pd.Series(returns).rolling(length).quantile(0.05).min()
    assert np.quantile(returns[start:stop], 0.05) == pytest.approx(expected)


def test_a_sample_without_a_break_is_not_passed_off_as_stressed(market):
    with pytest.warns(UserWarning, match="No break was found"):
        model = sv.StressVaR(KnownBreaks([]), "worst_segment").fit(market)
    assert model.stress_period_ == (market.index[0], market.index[-1])


def test_the_worst_year_is_twelve_months_with_the_highest_var(market):
    model = sv.StressVaR(period="worst_year").fit(market)
    start, end = model.stress_period_
    assert 361 <= (end - start).days <= 365
    rolling = -market.mean(axis=1).rolling("365D", min_periods=259).quantile(0.05)
    assert model.periods_.loc["stress", "var_95"] == pytest.approx(rolling.max(), rel=0.01)


def test_daily_weights_go_by_date_and_name(market):
    portfolio = sv.MarkowitzRebalancer().fit(market[:700])
    table = portfolio.predict(market).dropna().iloc[:, ::-1]
    by_table, by_estimator = (
        sv.StressVaR(period=CRISIS, portfolio=given).fit(market[:700]).transform(market[700:])
        for given in (table, portfolio)
    )
    pd.testing.assert_frame_equal(by_table, by_estimator)
    with pytest.raises(ValueError, match=f"no weights for {market.index[800]:%Y-%m-%d}"):
        sv.StressVaR(period=None, portfolio=table[:550]).fit(market[:700]).predict(market[700:])


def test_a_long_horizon_scales_by_the_square_root_and_cannot_be_backtested(market):
    one, ten = (sv.StressVaR(period=CRISIS, horizon=h).fit(market[:800]) for h in (1, 10))
    np.testing.assert_allclose(ten.predict(market[800:]), np.sqrt(10) * one.predict(market[800:]))
    frame = ten.transform(market[800:])
    for arguments in (
        [frame],
        [frame.to_numpy()],
        [market["A"], ten.predict(market[800:])],
    ):
        with pytest.raises(ValueError, match="horizon of 10 days"):
            sv.backtest(*arguments)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"portfolio": {"Z": 1.0}}, "do not have: .'Z'"),
        ({"portfolio": [0.5, 0.5]}, "2 values for 5 assets"),
        ({"confidence": 99}, "such as 0.99"),
        ({"confidence": 0.01}, "such as 0.99"),
        ({"period": ("2001", "2002")}, "holds no training day"),
        ({"period": (5, 8)}, "holds 4 rows"),
        ({"period": 3, "segmenter": KnownBreaks([300])}, "numbered 0 to 1"),
        ({"min_stress_days": 1000}, "too few rows"),
    ],
)
def test_a_mistaken_setting_is_named(market, settings, message):
    with pytest.raises(ValueError, match=message):
        sv.StressVaR(**settings).fit(market)


def test_residuals_and_clipped_returns_are_caught_with_the_right_form(market):
    with pytest.warns(UserWarning, match=r"standardised.*StressVaR\(segmenter=make_pipeline"):
        make_pipeline(sv.make_detector()[:-1], sv.StressVaR(period=None)).fit(market)
    with pytest.warns(UserWarning, match="clipped returns"):
        make_pipeline(sv.Winsorizer(), sv.StressVaR(period=None)).fit(market)


def test_the_whole_job_runs_on_87_stocks(sp100):
    risk = make_pipeline(sv.StressVaR(random_state=7), sv.KupiecTest()).fit(sp100[:"2016-04-28"])
    start, end = risk[0].stress_period_
    assert pd.Timestamp("2008-08-22") <= start <= pd.Timestamp("2008-09-22")
    assert pd.Timestamp("2009-03-01") <= end <= pd.Timestamp("2009-06-15")
    assert risk[-1].n_skipped_ == 250
    assert risk.predict(sp100["2016-04-29":]).sum() <= 11

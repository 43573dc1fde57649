import numpy as np
import pandas as pd
import pytest

import segvol as sv


def shortfall(outcomes):
    size = 0.025 * len(outcomes)
    return -np.sort(outcomes) @ np.clip(size - np.arange(len(outcomes)), 0, 1) / size


def weibull_var(outcomes):
    return -np.quantile(outcomes, 0.01, method="weibull")


def years(series):
    for start in series.index:
        if (stop := start + pd.DateOffset(years=1)) <= series.index[-1]:
            yield series[(series.index >= start) & (series.index < stop)].to_numpy()


@pytest.mark.parametrize(
    ("rank_by", "horizon", "severity"),
    [
        ("expected_shortfall", 1, shortfall),
        ("var_95", 1, lambda year: -np.quantile(year, 0.05)),
        ("value_at_risk", 1, weibull_var),
        ("value_at_risk", 10, lambda year: weibull_var(np.convolve(year, np.ones(10), "valid"))),
    ],
)
def test_the_worst_year_is_that_of_a_search_through_all(market, rank_by, horizon, severity):
    model = sv.StressVaR(period="worst_year", rank_by=rank_by, horizon=horizon).fit(market)
    returns = market.mean(axis=1)
    expected = max(map(severity, years(returns)))
    assert severity(returns[slice(*model.stress_period_)].to_numpy()) == pytest.approx(expected)
    assert model.severities().max() == pytest.approx(expected)


@pytest.mark.parametrize("held", [{"JPM": 1}, {"KO": 1, "XOM": -1}, {"AAPL": 1, "GE": 1}])
def test_the_automatic_period_is_as_severe_as_the_worst_year(stocks, held):
    returns = stocks.loc[:"2013", list(held)]
    model = sv.StressVaR(portfolio=held, random_state=0).fit(returns)
    profit = returns @ pd.Series(held)
    ours = shortfall(profit[slice(*model.stress_period_)].to_numpy())
    assert ours >= max(map(shortfall, years(profit))) - 1e-12
    chosen = model.candidates_.iloc[0]
    assert (chosen["start"], chosen["end"], chosen["chosen"]) == (*model.stress_period_, True)
    assert chosen["severity"] == pytest.approx(ours)


def test_a_short_crisis_is_dated_and_not_diluted():
    returns = np.random.default_rng(5).normal(0, 0.01, (2000, 1))
    returns[1200:1240] *= 6
    returns[400:450] *= 3
    model = sv.StressVaR(sv.DoubleCusumSegmenter(max_change_points=0)).fit(returns)
    start, end = model.stress_period_
    assert (abs(start - 1200) <= 5, end - start + 1) == (True, 125)
    np.testing.assert_allclose(model.episodes_["start"][:2], [1200, 400], atol=10)
    assert not model.episodes_["significant"].any()
    assert model.candidates_["origin"][0] == "episode"
    assert (model.candidates_["start"] - 400).abs().min() <= 10


def test_a_significant_break_is_said_to_be_one(market):
    model = sv.StressVaR(random_state=0).fit(market)
    assert model.candidates_["origin"][0] == "break"
    assert model.episodes_["significant"][0]


@pytest.mark.parametrize("horizon", [1, 10])
def test_replay_equals_pandas(market, horizon):
    weights = [0.5, -0.2, 0.3, 0.1, 0.3]
    model = sv.StressVaR(None, (300, 479), "replay", weights, horizon=horizon).fit(market)
    outcomes = (market[300:480] @ weights).rolling(horizon).sum().dropna()
    assert model.forecast() == pytest.approx(weibull_var(outcomes))


def test_the_plain_filtered_var_follows_the_market():
    returns = np.random.default_rng(2).normal(0, 0.01, (1000, 1))
    returns[-60:] *= 4
    model = sv.StressVaR(period=None, method="filtered", window=500).fit(returns[:-60])
    assert model.forecast() == pytest.approx(0.0233, rel=0.3)
    assert model.forecast(returns[-60:]) == pytest.approx(0.093, rel=0.35)


def test_a_crash_does_not_lower_the_stressed_filtered_var(stocks):
    model = sv.StressVaR(period=("2008-09-04", "2009-05-13"), method="filtered")
    daily = model.fit(stocks[:"2019"]).predict(stocks["2020":])
    assert daily["2020-03":"2020-04"].min() >= 0.95 * daily[:"2020-02-20"].iloc[-1]


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("period", ["auto", "worst_year", None])
def test_a_walk_forward_equals_refits_and_never_sees_its_future(market, period, ragged):
    if ragged:
        market.iloc[:200, 0] = market.iloc[600:630, 1] = np.nan
    model = sv.StressVaR(period=period, random_state=0)
    daily = sv.walk_forward(model, market, market.index[500], every=200)
    by_hand = [model.fit(market[:row]).transform(market[row : row + 200]) for row in (500, 700)]
    pd.testing.assert_frame_equal(daily.iloc[:, :4], pd.concat(by_hand), check_freq=False)
    assert sv.backtest(daily).loc["kupiec_pof", "n_days"] == 400 - 30 * ragged
    assert len(sv.backtest_shortfall(daily)) == 3
    market.iloc[620:] *= -5
    changed = sv.walk_forward(model, market, 500, every=200)
    pd.testing.assert_frame_equal(changed.iloc[:121, 1:], daily.iloc[:121, 1:])


def test_a_walk_forward_needs_rows_on_both_sides_of_its_start(market):
    with pytest.raises(ValueError, match="must leave rows before it"):
        sv.walk_forward(sv.StressVaR(), market, "2030-01-01")


def test_the_severity_plot_draws_every_year_and_the_chosen_period(market):
    model = sv.StressVaR(random_state=0).fit(market)
    curve, chosen = sv.plot.plot_severity(model).lines[:2]
    expected = [shortfall(year) for year in years(market.mean(axis=1))]
    np.testing.assert_allclose(curve.get_ydata()[: len(expected)], expected)
    assert tuple(chosen.get_xdata()) == model.stress_period_

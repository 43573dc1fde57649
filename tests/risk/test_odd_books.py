"""Books and inputs on which a careless figure would be wrong without a word."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import segvol as sv

CRISIS = ("2008-09-04", "2009-05-13")


@pytest.fixture(scope="module")
def prices():
    return sv.datasets.load_sample_prices()


@pytest.fixture
def three(stocks):
    return stocks.loc[:"2016", ["JPM", "KO", "XOM"]]


def test_a_dcc_model_of_a_short_period_keeps_its_level_for_years(prices):
    returns = sv.log_returns(prices.loc["2000":"2022", ["BBY", "HD"]])
    model = sv.StressVaR(period=("2002-07", "2003-03"), method="dcc").fit(returns)
    expected = 2.33 * returns["2002-07":"2003-03"].mean(axis=1).std()
    assert model.forecast() == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("method", ["historical", "replay", "filtered", "dcc"])
def test_cash_cancels_no_risk(method):
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 0.01, (1500, 4))
    returns[300:500] *= 3
    rate = np.interp(np.arange(1500), [300, 500, 1000, 1200], [2.4, 0.1, 0.1, 5.3])
    returns[:, 3] = (rate + rng.normal(0, 0.01, 1500)) / 25200
    with_cash, alone = (
        sv.StressVaR(None, (300, 499), method, held).fit(returns[:, : len(held)]).forecast()
        for held in ([0.05, 0.05, 0.05, 0.85], [0.05, 0.05, 0.05])
    )
    assert with_cash == pytest.approx(alone, rel=0.1)


@pytest.mark.parametrize("days", [200, 240, 249, 400])
def test_a_halted_asset_keeps_its_stress_risk_with_a_warning(three, days):
    frozen, model = three.copy(), sv.StressVaR(period=CRISIS, portfolio={"JPM": 1})
    frozen.iloc[-days:, 0] = 0
    with pytest.warns(sv.DataWarning, match="'JPM' is still or halted"):
        figure = model.fit(frozen).forecast()
    assert figure == pytest.approx(-three.loc[slice(*CRISIS), "JPM"].quantile(0.01), rel=0.25)


def test_a_crash_does_not_take_the_default_below_the_plain_var(prices):
    returns = sv.log_returns(prices.loc["1995":"2000-09-29", ["AAPL"]])
    plain = -np.quantile(returns[-250:], 0.01, method="weibull")
    assert sv.StressVaR(random_state=0).fit(returns).forecast() >= plain - 1e-12


def test_a_forecast_does_not_hold_a_later_row_of_weights(three):
    returns = three.loc[:"2016-06-15", ["JPM", "KO"]]
    days = pd.to_datetime(["2007-01-01", "2016-12-01"])
    table = pd.DataFrame([[0, 1], [1, 0]], days, returns.columns)
    by_table, held = (sv.StressVaR(period=CRISIS, portfolio=p) for p in (table, {"KO": 1}))
    assert by_table.fit(returns).forecast() == held.fit(returns).forecast()


@pytest.mark.parametrize("column", [0, 2])
def test_a_missing_weight_on_the_forecast_day_is_an_error(three, column):
    table = 0 * three + 1 / 3
    table.iloc[-1, column] = np.nan
    with pytest.raises(ValueError, match="portfolio"):
        sv.StressVaR(period=None, portfolio=table).fit(three[:-1]).forecast()


@pytest.mark.parametrize("wrap", [np.asarray, lambda X: pl.DataFrame(X.to_dict("list"))])
def test_undated_rows_get_no_later_rows_as_history(three, wrap):
    model = sv.StressVaR(period=None).fit(wrap(three[300:700]))
    assert np.isnan(np.asarray(model.predict(wrap(three[:700])))[:250]).all()


def test_a_closing_time_does_not_show_a_day_its_own_return(three):
    model = sv.StressVaR(period=None, method="dcc").fit(three[:"2008-10-31"])
    days = three["2008-09-29":"2008-10-31"]
    np.testing.assert_array_equal(model.predict(days.shift(freq="16h")), model.predict(days))


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%Y-%m-%d", "%d.%m.%Y", "%Y%m%d"])
def test_dates_as_text_or_integers_are_checked_for_order(prices, spelling):
    labels = prices.loc["2008"].index.strftime(spelling)
    labels = labels.astype(int) if labels[0].isdigit() else labels
    with pytest.raises(ValueError, match="not sorted by date"):
        sv.log_returns(prices.loc["2008"].set_axis(labels)[::-1])


@pytest.mark.parametrize("swap", [False, True])
def test_a_frame_of_several_fields_gives_its_closes(prices, swap):
    close = prices.loc["2008", ["JPM", "KO"]]
    frame = pd.concat({"Close": close, "High": 1.01 * close, "Volume": 1e6 / close}, axis=1)
    returns = sv.log_returns(frame.swaplevel(axis=1) if swap else frame)
    np.testing.assert_allclose(returns[["JPM", "KO"]], np.log(close).diff()[1:])
    assert returns.shape[1] == 2


def test_an_ambiguous_period_says_how_it_was_read(three):
    with pytest.warns(UserWarning, match="01/09/2008.*(January|2008-01-09)"):
        sv.StressVaR(period=("01/09/2008", "2009-05-13")).fit(three)


def test_the_default_quantile_is_passed_at_its_rate():
    returns = np.random.default_rng(0).normal(0, 0.01, (40_000, 1))
    daily = sv.StressVaR(period=None).fit(returns[:250]).transform(returns[250:])
    assert (daily.portfolio_return < -daily.value_at_risk).mean() == pytest.approx(0.01, abs=0.001)


def test_a_window_too_short_for_the_confidence_is_warned_of(three):
    with pytest.warns(UserWarning, match="window=250 is too short.*3,333 rows"):
        sv.StressVaR(period=None, confidence=0.9997).fit(three)


def test_a_changed_setting_does_not_relabel_the_fitted_figure(three):
    model = sv.StressVaR(period=None).fit(three).set_params(confidence=0.95)
    assert model.transform(three[-5:])["confidence"].iloc[0] == 0.99

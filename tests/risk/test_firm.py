"""Currencies, desks, what-ifs, events and pricers, beside a few lines of pandas."""

import numpy as np
import pandas as pd
import pytest

import segvol as sv

PERIOD = ("2008-09-02", "2009-08-31")
DESKS = {
    "US": sv.Book({"JPM": 2e6, "USD": 9e6}, currency="EUR", quoted_in={"JPM": "USD"}),
    "UK": sv.Book({"XOM": 3e6}, currency="EUR", quoted_in={"XOM": "GBp"}),
    "EU": sv.Book({"KO": -1e6}, {"GE": 500}, "EUR"),
}
FIRM = sum(DESKS.values())


def var(profits):
    return -np.quantile(profits, 0.01, method="weibull")


@pytest.fixture(scope="module")
def ecb(closes):
    steps = np.random.default_rng(0).normal(0, 0.006, (len(closes), 2))
    return pd.DataFrame([1.3, 0.8] * np.exp(steps.cumsum(axis=0)), closes.index, ["USD", "GBP"])


def by_hand(closes, ecb, book, horizon):
    """Each position's profit over the days to each date."""
    in_euros = closes.assign(
        JPM=closes["JPM"] / ecb["USD"], XOM=closes["XOM"] / ecb["GBP"], USD=1 / ecb["USD"]
    )
    parts = {n: size * in_euros[n].pct_change(horizon) for n, size in book.values.items()}
    parts |= {n: size * closes[n].diff(horizon) for n, size in book.sensitivities.items()}
    return pd.DataFrame(parts)


def fitted(closes, ecb, book=FIRM, **settings):
    moves = FIRM.moves(closes, rates=ecb, per="EUR")
    return sv.StressVaR(**{"period": PERIOD, "method": "replay"} | settings, portfolio=book).fit(
        moves
    )


@pytest.mark.parametrize("horizon", [1, 10])
def test_each_desk_and_the_firm_in_three_currencies(closes, ecb, horizon):
    table = fitted(closes, ecb, horizon=horizon).by_desk(DESKS)
    for name, book in (DESKS | {"total": FIRM}).items():
        profits = by_hand(closes, ecb, book, horizon)[slice(*PERIOD)][horizon - 1 :].sum(axis=1)
        assert table.loc[name, "value_at_risk"] == pytest.approx(var(profits))
    total = table.loc["total", "value_at_risk"]
    assert table["contribution"][list(DESKS)].sum() == pytest.approx(total)
    assert table["value_at_risk"].drop("total").sum() == pytest.approx(total)


def test_yahoos_pairs_give_the_moves_of_the_ecbs_columns(closes, ecb):
    yahoo = pd.DataFrame({"EURUSD=X": ecb["USD"], "GBPUSD=X": ecb["USD"] / ecb["GBP"]})
    expected = FIRM.moves(closes, rates=ecb[::-1], per="EUR")
    pd.testing.assert_frame_equal(FIRM.moves(closes, rates=yahoo), expected)


def test_mixed_currencies_without_rates_are_an_error(closes, ecb):
    with pytest.raises(ValueError, match=r"'JPM' in USD.*rates="):
        FIRM.moves(closes)
    with pytest.raises(ValueError, match="do not convert GBP into EUR"):
        FIRM.moves(closes, rates=ecb[["USD"]], per="EUR")
    with pytest.raises(ValueError, match="cannot be added"):
        FIRM + sv.Book({"KO": 1.0}, currency="USD")


@pytest.mark.parametrize("method", ["historical", "replay", "filtered", "dcc"])
def test_a_what_if_is_the_figure_of_a_refit(closes, ecb, method):
    after = FIRM + sv.Book({"AAPL": 4e6, "KO": 5e5}, currency="EUR")
    model, refit = (fitted(closes, ecb, book, method=method) for book in (FIRM, after))
    assert model.forecast(portfolio=after) == pytest.approx(refit.forecast())
    assert model.contributions(portfolio=after)["AAPL"] == pytest.approx(
        refit.contributions()["AAPL"]
    )


def test_an_event_compounds_from_the_close_before_it(closes, ecb):
    table = fitted(closes, ecb).replay({"week": ("2008-09-15", "2008-09-19"), "day": "2010-05-06"})
    for name, last, length in (("week", "2008-09-19", 5), ("day", "2010-05-06", 1)):
        expected = by_hand(closes, ecb, FIRM, length).loc[last]
        assert table.loc[name].to_dict() == pytest.approx(expected.to_dict())


def test_a_young_asset_is_proxied_in_an_event(closes):
    book, prices = sv.Book({"NEW": 1e6}), closes[["KO"]].assign(NEW=closes["KO"]["2015":])
    model = sv.StressVaR(period=None, portfolio=book, imputer=sv.ProxyImputer({"NEW": "KO"}))
    with pytest.warns(sv.exceptions.ProxyWarning, match="event"):
        table = model.fit(book.moves(prices)).replay({"day": "2008-10-15"})
    assert table.iloc[0, 0] == pytest.approx(1e6 * closes["KO"].pct_change()["2008-10-15"])


def short_puts(moves):
    return -1e6 * np.maximum(-moves["JPM"] - 0.02, 0)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_pricer_revalues_each_scenario_over_the_whole_horizon(closes, horizon):
    book = sv.Book({"KO": 1e5}, currency="USD", pricers={"puts": (["JPM"], short_puts)})
    model = sv.StressVaR(period=PERIOD, method="replay", portfolio=2 * book, horizon=horizon)
    moves = closes.pct_change(horizon)[slice(*PERIOD)][horizon - 1 :]
    expected = 2 * var(short_puts(moves) + 1e5 * moves["KO"])
    assert model.fit(book.moves(closes)).forecast() == pytest.approx(expected)
    assert model.contributions()[["KO", "puts"]].sum() == pytest.approx(expected)


@pytest.mark.parametrize("function", [lambda m: m["nothing"], lambda m: m["JPM"] * np.nan, len])
def test_a_pricer_that_fails_is_named(closes, function):
    book = sv.Book(pricers={"puts": (["JPM"], function)})
    with pytest.raises(ValueError, match="'puts'"):
        sv.StressVaR(period=PERIOD, portfolio=book).fit(book.moves(closes))

"""Exchange rates are prices, and prices may be on other days than they seem."""

import warnings

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol import exceptions as kinds
from segvol._input.panel import as_panel
from segvol._input.spacing import Spacing
from segvol.portfolio import unconverted

DAYS = pd.bdate_range("2018-01-01", periods=400, name="Date")
_STEPS = np.random.default_rng(0).normal(0, 0.005, (400, 5))
PRICES = pd.DataFrame(50 * np.exp((_STEPS[:, :3] + _STEPS[:, 3:4]).cumsum(axis=0)), DAYS, [*"ABC"])
RATE = pd.Series(1.2 * np.exp(_STEPS[:, 4].cumsum()), DAYS, name="EURUSD")
BOOK = sv.Book({"A": 1.0}, currency="EUR", quoted_in={"A": "USD"})
WILD = RATE.mask(DAYS == "2018-06-13", 100 * RATE)


def moves(rates, **options):
    return BOOK.moves(PRICES, rates=rates, **options)["A"]


def by_hand(rate):
    return (PRICES["A"] / rate.reindex(DAYS).ffill()).pct_change()[1:]


def test_sound_rates_and_prices_get_no_warning():
    rates = RATE.to_frame().assign(USDEUR=1 / RATE)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (BOOK + sv.Book({"B": 1, "C": 1}, currency="EUR")).moves(PRICES, rates=rates)


def test_a_missing_rate_is_the_last_one():
    rate = RATE.drop(DAYS[[50, 51, 200]])
    with pytest.warns(kinds.GapWarning, match="'EURUSD' on 3 days"):
        np.testing.assert_allclose(moves(rate), by_hand(rate))


@pytest.mark.parametrize(
    ("rates", "kind", "words"),
    [
        (WILD, kinds.SpikeWarning, "'EURUSD' on 2018-06-13"),
        (RATE.mask(DAYS > "2018-06-13", RATE / 100), kinds.JumpWarning, "'EURUSD' -99%"),
        (RATE * 0 + 1.2, kinds.StalePriceWarning, "pegged.*'EURUSD'"),
        ((RATE / 2).round(2), kinds.StalePriceWarning, "'EURUSD' is rounded"),
        (RATE[:-6], kinds.StalePriceWarning, f"'EURUSD' is that of {DAYS[-7]:%Y-%m-%d}"),
        (RATE[4::5], kinds.SparsePriceWarning, "'EURUSD' is priced weekly"),
        (RATE.to_frame().assign(USDEUR=RATE), kinds.UnitWarning, "'EURUSD'.*'USDEUR'"),
        (RATE.to_frame().assign(EURGBP=0.9, GBPUSD=2.0), kinds.UnitWarning, "'EURGBP' and 'GBP"),
        (RATE.shift(-1, freq="D"), kinds.LaggedPriceWarning, "'EURUSD' run from Sunday"),
    ],
)
def test_a_fault_names_the_rate(rates, kind, words):
    with pytest.warns(kind, match=words):
        moves(rates)


def test_remove_spikes_reaches_the_rates():
    np.testing.assert_allclose(moves(WILD, remove_spikes=True), by_hand(RATE.drop("2018-06-13")))


def test_the_moves_without_the_rates_have_no_removed_spike():
    given = BOOK.moves(PRICES, rates=WILD, remove_spikes=True)
    local = unconverted(BOOK, as_panel(given), WILD, None)
    np.testing.assert_allclose(local[1:], PRICES.pct_change()[2:])


def test_stamps_of_the_evening_before_need_their_zone(run):
    bars = RATE.tz_localize("Australia/Sydney").tz_convert("UTC")
    with pytest.raises(ValueError, match="time zone"):
        moves(bars)
    np.testing.assert_allclose(moves(bars.tz_convert("Australia/Sydney")), by_hand(RATE))
    bars.to_csv("rates.csv")
    pd.DataFrame({"Ticker": ["A"], "Value": [RATE.iloc[99]], "Ccy": "USD"}).to_csv("book.csv")
    line = f"positions book.csv --currency EUR --rates rates.csv --as-of {DAYS[99]:%Y-%m-%d}"
    assert "--timezone" in run(line)[2]
    assert f"converted at {RATE.iloc[99]:.6g}" in run(f"{line} --timezone Australia/Sydney")[2]


@pytest.mark.parametrize(
    ("name", "power"), [("DEXUSEU", 1), ("FXUSDEUR", -1), ("EXR.D.USD.EUR.SP00.A", 1)]
)
def test_the_central_banks_names_are_pairs(name, power):
    np.testing.assert_allclose(moves((RATE**power).rename(name)), by_hand(RATE))


def test_a_ticker_that_is_a_currency_code_is_converted():
    book = sv.Book({"AZN": 1.0}, currency="EUR", quoted_in={"AZN": "USD"})
    ours = book.moves(PRICES.rename(columns={"A": "AZN US Equity"}), rates=RATE)
    np.testing.assert_allclose(ours["AZN US Equity"], by_hand(RATE))


def test_a_book_refuses_a_currency_that_is_not_known():
    with pytest.raises(ValueError, match="not a known currency"):
        sv.Book({"A": 1.0}, currency="EUR", quoted_in={"A": "XYZ"})


@pytest.mark.parametrize(("shift", "word"), [(-1, "next"), (1, "last")])
@pytest.mark.parametrize("to_moves", [sv.log_returns, sv.Book({"A": 1, "B": 1, "C": 1}).moves])
def test_an_asset_that_is_a_day_off_is_named(to_moves, shift, word):
    with pytest.warns(kinds.LaggedPriceWarning, match=f"'B' with their {word} day.*horizon"):
        to_moves(PRICES.assign(B=PRICES["B"].shift(shift)).dropna())


def test_log_returns_drops_weekends_that_repeat_friday():
    filled = PRICES.asfreq("D").ffill()
    with pytest.warns(kinds.CalendarWarning, match="Dropped 158 rows"):
        np.testing.assert_allclose(sv.log_returns(filled), np.log(PRICES).diff()[1:])
    with pytest.warns(kinds.CalendarWarning, match="carried over weekends.*'A'"):
        sv.log_returns(filled.assign(coin=np.arange(1.0, len(filled) + 1)))


@pytest.mark.parametrize(("step", "rows"), [("W", 52), ("ME", 12), ("h", 8766)])
def test_many_rows_of_any_spacing_are_counted(step, rows):
    assert Spacing.of(pd.date_range("1950", periods=600, freq=step)).rows_in_a_year == rows

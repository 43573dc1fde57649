import json

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.exceptions import (
    ChangedSettingsWarning,
    LeftOutWarning,
    RevisedPriceWarning,
    StalePriceWarning,
)

DAYS = pd.bdate_range("2019-01-01", periods=200)
PERIOD = ("2019-01-02", "2019-06-28")
STEPS = np.random.default_rng(1).normal(0, 0.01, (200, 4))
PRICES = pd.DataFrame(50 * np.exp(STEPS.cumsum(axis=0)), DAYS, ["AAA", "BBB", "CCC", "DDD"])
RETURNS = PRICES.pct_change()[1:]
BOOK = sv.Book({"AAA": 1e6}, currency="USD")


def model(**settings):
    return sv.StressVaR(**{"period": PERIOD, "method": "replay", "window": 100} | settings)


def usd(**values):
    return sv.Book(values, currency="USD")


def var(profits):
    return -np.quantile(profits, 0.01, method="weibull")


def firm(log):
    return log.history().xs("total", level="desk")


@pytest.fixture
def log(tmp_path):
    return sv.RiskLog(tmp_path / "log.jsonl")


def test_the_days_after_a_missed_run_are_tested_on_the_last_book(log):
    prices = PRICES.assign(AAA=PRICES["AAA"] * np.where(DAYS[-1] <= DAYS, 0.9, 1))
    desks = {"Shares": usd(AAA=1e6), "Amount": usd(BBB=1e6)}
    first = log.run(prices[:-3], desks, model(), in_shares=["AAA"])
    line = log.run(prices, desks, model())
    profits = log.history()["profit"].unstack()[1:]
    np.testing.assert_allclose(profits["Amount"], 1e6 * RETURNS["BBB"][-3:], rtol=1e-10)
    shares = 1e6 / prices["AAA"].iloc[-4]
    np.testing.assert_allclose(profits["Shares"], shares * prices["AAA"].diff()[-3:], rtol=1e-10)
    assert [test["value_at_risk"] for test in line["backtests"]] == [first["one_day_var"]] * 3
    assert line["backtest"]["breach"] and line["traffic_light"]["n_logged"] == 3
    assert firm(log)["stressed_var"].notna().tolist() == [True, False, False, True]


def test_a_loss_that_equals_the_var_is_no_breach(log):
    limit = log.run(PRICES[:-1], BOOK, model())["one_day_var"]
    checks = [
        log.run(PRICES, BOOK, model(), actual=-own)["checks"] for own in (limit, limit + 0.01)
    ]
    assert [own["total"]["actual_breach"] for own in checks] == [False, True]


@pytest.mark.parametrize("restated", ["split", "corrected close"])
def test_a_day_that_is_run_again_on_restated_prices_leaves_the_next_profit_right(log, restated):
    first, again = PRICES.copy(), PRICES / 2 if restated == "split" else PRICES
    first.iloc[-2] *= 1 if restated == "split" else 1.04
    for prices in (first[:-1], first, again[:-1]):
        log.run(prices, BOOK, model())
    assert firm(log)["profit"].iloc[-1] == pytest.approx(1e6 * RETURNS["AAA"].iloc[-1], rel=1e-10)


def test_a_late_day_may_hold_what_its_neighbours_do_not_and_in_other_units(log):
    for day in (-3, -1):
        log.run(PRICES[:day], BOOK, model())
    log.run(PRICES[:-2], sv.Book(sensitivities={"CCC": 700}, currency="USD"), model())
    assert firm(log)["profit"].iloc[-1] == pytest.approx(700 * PRICES["CCC"].diff().iloc[-2])


def test_a_new_listing_takes_no_day_from_the_light(log):
    prices = PRICES.assign(DDD=PRICES["DDD"][-70:])
    alone = log.run(prices, BOOK, model())["traffic_light"]
    line = log.run(prices, usd(AAA=1e6, DDD=1), model())
    assert line["traffic_light"] == alone and alone["n_days"] == 99
    assert log.run(prices, usd(DDD=1e6), model())["proxied_share"] == pytest.approx(1)


def test_a_floor_is_applied_on_any_day_and_the_figure_before_it_is_logged(log):
    prices = PRICES * np.exp((2 * STEPS * (PERIOD[1] < DAYS)[:, None]).cumsum(axis=0))
    profits = 1e6 * prices["AAA"].pct_change()
    log.run(prices[:-1], {"One": BOOK}, model())
    with pytest.warns(ChangedSettingsWarning, match="floor from False to True"):
        line = log.run(prices, {"One": BOOK}, model(floor=True))
    rows = log.history().loc[DAYS[-1], ["stressed_var", "stressed_var_before_floor"]]
    expected = [var(profits[-100:]), var(profits[slice(*PERIOD)])]
    np.testing.assert_allclose(rows, [expected] * 2, rtol=1e-10)
    assert line["change"]["stressed_var"]["settings"] == pytest.approx(expected[0] - expected[1])


class Scaled:
    def __init__(self, factor):
        self.factor = factor

    def fit(self, stress):
        self.stress_ = stress
        return self

    def scenarios(self, past, sizes, horizon):
        return self.factor * (past[-100:] if self.stress_ is None else self.stress_)


def test_a_users_method_is_logged_and_a_change_in_it_starts_the_averages_anew(log):
    lines = [log.run(PRICES[:day], BOOK, model(method=Scaled(2))) for day in (-3, -2)]
    doubled = (1 + RETURNS["AAA"][slice(*PERIOD)]) ** 2 - 1
    assert lines[1]["figures"]["stressed_var"] == pytest.approx(var(1e6 * doubled))
    with pytest.warns(ChangedSettingsWarning, match=r"Scaled\(factor=2\) to Scaled\(factor=3\)"):
        log.run(PRICES[:-1], BOOK, model(method=Scaled(3)))
    assert firm(log)[["n_averaged", "n_logged"]].to_numpy().tolist() == [[1, 0], [2, 1], [1, 0]]


def test_a_corrected_first_day_chooses_its_period_again(log):
    wild = PRICES.assign(BBB=50 * np.exp((STEPS[:, 1] * np.repeat([1, 5], 100)).cumsum()))
    wild["AAA"] = 50 * np.exp((STEPS[:, 0] * np.repeat([5, 1], 100)).cumsum())
    rule = model(period=sv.risk.WorstYear(months=3))
    log.run(wild, usd(BBB=1e6), rule)
    assert log.stress_period()[0] > DAYS[70]
    log.run(wild, BOOK, rule)
    assert log.stress_period()[0] < DAYS[70]


def test_rates_and_revised_prices_are_the_markets_and_a_trade_is_not(log):
    rates = pd.DataFrame({"EURUSD": PRICES["CCC"] / 50, "USDJPY": 2 * PRICES["DDD"]})

    def positions(prices, shares):
        euros_a_yen = 1 / rates.loc[prices.index[-1]].prod()
        book = sv.Book({"AAA": shares * prices["AAA"].iloc[-1]}, {"BBB": 1e6 * euros_a_yen}, "EUR")
        change = log.run(prices, book, model(), rates=rates)["change"]
        return change and change["stressed_var"]["positions"]

    wrong = PRICES[:-2].copy()
    wrong.iloc[-1] *= 1.04
    positions(wrong, 1000)
    with pytest.warns(RevisedPriceWarning):
        assert positions(PRICES[:-1], 1000) == 0
    assert abs(positions(PRICES, 1001)) > 0.01


def test_a_desk_or_a_firm_may_go_flat(log):
    desks = {"Long": usd(AAA=1e6), "Short": usd(AAA=-1e6)}
    log.run(PRICES[:-1], desks | {"Gone": usd(BBB=1e6)}, model())
    line = log.run(PRICES, desks, model(), limits={"Gone": 1e3})
    rows = log.history().loc[DAYS[-1]]
    assert (
        rows["stressed_var"][["Gone", "total"]].tolist() == [0, 0] == [line["limits"][0]["use"]] * 2
    )
    assert rows["stressed_var"]["Long"] == pytest.approx(var(1e6 * RETURNS["AAA"][slice(*PERIOD)]))
    assert rows["profit"]["Gone"] == pytest.approx(1e6 * RETURNS["BBB"].iloc[-1])
    with pytest.raises(ValueError, match="name no desk"):
        log.run(PRICES, BOOK, model(), limits={"Long": 1e3})


def test_an_asset_that_left_the_prices_costs_only_its_own_desk_a_day(log):
    log.run(PRICES[:-1], {"Kept": BOOK, "Sold": usd(BBB=1e6)}, model())
    with pytest.warns(LeftOutWarning, match=r"lack \['BBB'\]"):
        log.run(PRICES.drop(columns="BBB"), {"Kept": BOOK}, model())
    profits = log.history().loc[DAYS[-1], "profit"].dropna().to_dict()
    assert profits == pytest.approx({"Kept": 1e6 * RETURNS["AAA"].iloc[-1]})


def test_a_book_with_a_pricer_has_figures_and_no_hypothetical_profit(log):
    option = sv.Book(currency="USD", pricers={"Put": (["BBB"], lambda moves: 2e6 * moves["BBB"])})
    for day in (-2, -1):
        log.run(PRICES[:day], {"Cash": BOOK, "Options": option}, model(), actual=-1e6)
    rows = log.history().loc[DAYS[-2]]
    assert rows["profit"].notna().to_dict() == {"Cash": True, "Options": False, "total": False}
    assert rows["plain_var"]["Options"] == pytest.approx(var(2e6 * RETURNS["BBB"][-101:-1]))
    assert rows["actual_breach"]["total"]


def test_the_capital_charge_has_the_lights_add_on(log):
    """Each of the last six days loses more than any before it: Basel's add-on for six is 0.5."""
    steps = np.r_[
        np.tile([0.01, -0.01], 60), np.tile([0.005, -0.005], 122), -0.02 - np.arange(6) / 100
    ]
    steps[:-6] *= np.linspace(1, 0.9, len(steps) - 6)
    prices = pd.DataFrame({"AAA": np.exp(steps.cumsum())}, pd.bdate_range("2019", periods=370))
    line = log.run(prices, BOOK, model(horizon=10), multiplier=3.25, limits="capital:1e9")
    assert (line["traffic_light"]["n_breaches"], line["traffic_light"]["n_days"]) == (6, 250)
    profits = 1e6 * prices["AAA"].pct_change(10).dropna()
    expected = 3.75 * (var(profits[-91:]) + var(profits[: PERIOD[1]]))
    assert [line["capital"], 1e9 * line["limits"][0]["use"]] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (["1000", "total=1e9"], "given twice"),
        ("2%", "net assets"),
        ({"Nobody": 1}, "neither the positions nor the log"),
        ("plane_var:1000", "one of the measures"),
        ("capital:1000", "without horizon=10"),
        ("proxied_share:One=5%", "only the firm"),
        (float("nan"), "above zero"),
    ],
)
def test_a_limit_that_cannot_be_checked_is_an_error(log, limits, words):
    with pytest.raises(ValueError, match=words):
        log.run(PRICES, {"One": BOOK}, model(), limits=limits)
    assert not log.path.exists()


def test_a_percent_of_a_book_of_weights_needs_no_net_assets(log):
    line = log.run(PRICES, {"A:B": sv.Book({"AAA": 1})}, model(), limits=["plain_var:A:B=2%"])
    assert line["limits"][0]["use"] == pytest.approx(var(RETURNS["AAA"][-100:]) / 0.02)


def test_closes_that_repeat_are_named_unless_that_is_likely(log):
    prices, book = PRICES.copy(), usd(AAA=1, BBB=1, CCC=1, DDD=1)
    prices.iloc[-1, 0] = prices.iloc[-2, 0]
    assert log.run(prices, book, model())["warnings"] == []
    prices.iloc[-1, 1] = prices.iloc[-2, 1]
    with pytest.warns(StalePriceWarning) as told:
        log.run(prices, book, model())
    assert "['AAA', 'BBB'] have not moved on" in str(told[-1].message)


def test_a_warning_is_new_if_more_than_its_counts_have_changed(log):
    notes = ["'7203.T' lacks 1 day.", "Valued on 2019-10-03.", "'7203.T' is odd."]
    log.run(PRICES[:-2], BOOK, model(), notes=notes)
    notes = ["'7203.T' lacks 2 days.", "Valued on 2019-10-04.", "'6758.T' is odd."]
    assert log.run(PRICES[:-1], BOOK, model(), notes=notes)["new_warnings"] == notes[2:]


def test_numbered_assets_and_stamps_with_a_zone_are_logged(log):
    prices = PRICES.set_axis(range(4), axis=1).tz_localize("Asia/Tokyo")
    for day in (-1, -3, -2):
        log.run(prices[:day], {7: sv.Book({1: 1e6}, currency="JPY")}, model())
    profits = log.history().xs("7", level="desk")["profit"]
    np.testing.assert_allclose(profits[1:], 1e6 * RETURNS["BBB"][-3:-1])


def test_the_record_is_the_line_and_averages_stop_at_sixty_days(log):
    line = log.run(PRICES[:-80], BOOK, model(period=("2019-01-02", "2019-05-31")))
    assert line == json.loads(log.path.read_text())
    copies = [
        line | {"date": f"{day:%Y-%m-%d}", "figures": line["figures"] | {"plain_var": float(at)}}
        for at, day in enumerate(DAYS[-81:-1])
    ]
    log.path.write_text("".join(json.dumps(own) + "\n" for own in copies))
    last = log.run(PRICES, BOOK, model(period="auto"))
    expected = (sum(range(21, 80)) + last["figures"]["plain_var"]) / 60
    assert last["averages"]["plain_var"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("order", "evening"),
    [((0, 1, 2), np.nan), ((0, 2, 1), np.nan), ((1, 2, 0), np.nan), ((0, 1, 2, 0), 50.0)],
)
def test_a_close_that_comes_late_or_is_corrected_gives_that_days_profit(log, order, evening):
    prices = PRICES.assign(AAA=PRICES["AAA"] * np.where(DAYS[-2] <= DAYS, 0.8, 1))
    files = [prices[:-2], prices[:-1].copy(), prices]
    files[1].loc[DAYS[-2], "AAA"] = evening
    for at in order:
        book = usd(AAA=1000 * files[at]["AAA"].ffill().iloc[-1], BBB=0.001)
        log.run(files[at], book, model(), in_shares=["AAA"])
    expected = 1000 * prices["AAA"].diff() + 0.001 * RETURNS["BBB"]
    np.testing.assert_allclose(firm(log)["profit"][1:], expected[-2:], rtol=1e-10)
    assert json.loads(log.path.read_text().splitlines()[1])["backtest"]["breach"]


def test_a_dividend_is_no_trade_and_buys_no_shares(log):
    close = PRICES[["AAA"]].mul(np.where(DAYS[-3] > DAYS, 1 / 0.95, 1), axis=0)
    prices = pd.concat({"Close": close, "Adj Close": PRICES[["AAA"]]}, axis=1)
    for day in (DAYS[-5], DAYS[-1], DAYS[-4]):
        log.run(prices[:day], usd(AAA=1000 * close["AAA"][day]), model(), in_shares=["AAA"])
    expected = 1000 * close["AAA"].shift() * RETURNS["AAA"]
    np.testing.assert_allclose(firm(log)["profit"][1:], expected[-4:], rtol=1e-10)
    assert firm(log)["change_from_positions"].dropna().tolist() == [0, 0]


@pytest.mark.parametrize("order", [(-2, -1), (-1, -2)])
def test_removing_spikes_is_a_change_of_settings(log, order):
    prices = PRICES.copy()
    prices.loc[DAYS[50], "AAA"] *= 0.4
    for day in order:
        log.run(prices[:day], BOOK, model(), remove_spikes=day == -1)
    cleaned = prices["AAA"].drop(DAYS[50]).reindex(DAYS).ffill()
    before, after = (var(1e6 * p.pct_change()[slice(*PERIOD)]) for p in (prices["AAA"], cleaned))
    changes = firm(log)[["change_from_market", "change_from_settings"]].iloc[-1]
    assert changes.tolist() == pytest.approx([0, after - before])


def test_the_firms_actual_profit_needs_that_of_a_desk_on_the_day_it_closes(log):
    log.run(PRICES[:-1], {"Kept": BOOK, "Closed": usd(BBB=1e6)}, model())
    with pytest.warns(LeftOutWarning, match=r"\['Closed'\] held positions"):
        log.run(PRICES, {"Kept": BOOK}, model(), actual={"Kept": -5})
    assert firm(log)["actual_profit"].isna().all()
    log.run(PRICES, {"Kept": BOOK}, model(), actual={"Kept": -5, "Closed": -7})
    assert firm(log)["actual_profit"].iloc[-1] == -12


@pytest.mark.parametrize(("names", "words"), [(["AA"], r"\['AA'\], which"), ("AAA", "be a list")])
def test_shares_must_be_a_list_of_known_assets(log, names, words):
    with pytest.raises((TypeError, ValueError), match=words):
        log.run(PRICES, BOOK, model(), in_shares=names)


def test_a_users_rule_that_asks_for_a_floor_gets_one(log):
    class FirstHalf:
        floors, needs_breaks = True, False

        def choose(self, profits, breaks):
            return 0, 129

    assert log.run(PRICES, BOOK, model(period=FirstHalf()))["period"]["floor"] is True

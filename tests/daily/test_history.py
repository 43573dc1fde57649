"""Sixty days of a firm in two currencies, with trades, a listing and a holiday."""

import json
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from sklearn.impute import SimpleImputer

import segvol as sv

DAYS = pd.bdate_range("2019-01-01", periods=240)
RUN, PERIOD, WINDOW, LEVEL = DAYS[-60:], ("2019-01-15", "2019-04-30"), 60, 0.95
MODEL = sv.StressVaR(period=PERIOD, method="replay", window=WINDOW, confidence=LEVEL, horizon=10)
LIMITS = {"Europe": 120_000, ("average_stressed_var", "total"): "2%"}

rng = np.random.default_rng(5)
scale = np.where((PERIOD[1] >= DAYS) | (RUN[40] <= DAYS), 0.02, 0.008)[:, None]
LEVELS = np.exp((scale * (rng.normal(size=(240, 5)) + rng.normal(size=(240, 1)))).cumsum(axis=0))
PRICES = pd.DataFrame(50 * LEVELS[:, :4], DAYS, ["AAA", "BBB", "EEE", "NEW"])
RATES = pd.DataFrame({"EURUSD": 1.1 * LEVELS[:, 4] ** 0.3}, DAYS)
PRICES.loc[RUN[6], "EEE"] = np.nan
PRICES.loc[: RUN[24], "NEW"] = np.nan
DOLLARS = PRICES.ffill().assign(EEE=PRICES["EEE"].ffill() * RATES["EURUSD"])
SHARES = pd.DataFrame(
    {
        ("America", "AAA"): 20_000,
        ("America", "BBB"): np.where(np.arange(60) < 8, -5_000, -9_000),
        ("America", "NEW"): np.where(np.arange(60) < 56, 0, 3_000),
        ("Europe", "EEE"): np.where(np.arange(60) < 30, 15_000, 22_000),
        ("Europe", "AAA"): np.where(np.arange(60) == 3, -4_000, 0),
    },
    RUN,
)
BOOKED = pd.Series(rng.normal(0, 30_000, 60), RUN)
# The listing's proxy is plain enough for pandas: it did not move before it was listed.
MODEL.imputer = SimpleImputer(strategy="constant")


def values(day, desk):
    shares = SHARES.loc[day].groupby(level=1).sum() if desk == "total" else SHARES.loc[day, desk]
    return (shares * DOLLARS.loc[day]).dropna().loc[lambda own: own != 0]


def run(log, day, mistyped=1):
    desks = {}
    for desk in ("America", "Europe"):
        quoted_in = {"EEE": "EUR"} if desk == "Europe" else None
        desks[desk] = sv.Book(mistyped * values(day, desk), None, "USD", quoted_in)
    options = {"limits": LIMITS, "nav": 1e7, "actual": BOOKED[day], "rates": RATES[:day]}
    return log.run(PRICES[:day], desks, MODEL, **options)


@pytest.fixture(scope="module", autouse=True)
def no_monitor():
    """No test here looks at the alarm or the review, which are a good part of each run."""
    with pytest.MonkeyPatch.context() as patch:
        quiet = None, None, {"due": False, "reason": ""}
        patch.setattr("segvol.daily._measuring._watch", lambda *_: quiet)
        yield


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    log = sv.RiskLog(tmp_path_factory.mktemp("firm") / "log.jsonl")
    for day in RUN:
        run(log, day)
    return log


RETURNS = DOLLARS.pct_change(fill_method=None)[1:].fillna(0)


def var(held, returns, horizon):
    runs = np.expm1(np.log1p(returns[held.index]).rolling(horizon).sum().dropna())
    return -np.quantile(runs @ held, 1 - LEVEL, method="weibull")


@cache
def by_pandas(desk):
    rows = {}
    for before, day in zip([None, *RUN], RUN, strict=False):
        held, window = values(day, desk), RETURNS[:day][-WINDOW:]
        rows[day] = {
            "stressed_var": var(held, RETURNS[slice(*PERIOD)], 10),
            "plain_var": var(held, window, 10),
            "one_day_var": var(held, window, 1),
            "profit": (values(before, desk) * RETURNS.loc[day]).sum() if before else np.nan,
        }
    table = pd.DataFrame.from_dict(rows, "index")
    table["breach"] = table["profit"] < -table["one_day_var"].shift()
    return table.join(
        table[["stressed_var", "plain_var"]].expanding().mean().add_prefix("average_")
    )


@pytest.fixture(scope="module")
def history(log):
    return log.history()


@pytest.mark.parametrize("desk", ["America", "Europe", "total"])
def test_each_figure_is_that_of_a_few_lines_of_pandas(history, desk):
    ours, theirs = history.xs(desk, level="desk"), by_pandas(desk)
    assert list(ours.index) == list(RUN) and theirs["breach"].sum() > 2
    for name in theirs.columns.drop("breach"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-10, err_msg=name)
    assert list(ours["breach"][1:]) == list(theirs["breach"][1:])
    if desk != "total":
        counts, n_days = theirs["breach"].cumsum()[2:], np.arange(2, 60)
        chance = binom.cdf(counts, n_days, 0.05) * (counts > 0)
        assert list(ours["n_breaches"][2:]) == list(counts)
        zones = np.select([chance >= 0.9999, chance >= 0.95], ["red", "yellow"], "green")
        assert list(ours["zone"][2:]) == list(zones)


def test_the_firms_light_has_the_logged_days_and_todays_book_on_the_others(history):
    held, logged = values(RUN[-1], "total"), by_pandas("total")["breach"][1:]
    earlier = [
        RETURNS.iloc[at][held.index] @ held < -var(held, RETURNS[at - WINDOW : at], 1)
        for at in range(WINDOW, len(RETURNS) - 59)
    ]
    row = history.loc[RUN[-1], "total"]
    assert (row["n_breaches"], row["n_days"]) == (sum(earlier) + logged.sum(), len(earlier) + 59)


def test_capital_limits_and_booked_profit_follow_from_the_figures(history):
    ours, theirs = history.xs("total", level="desk"), by_pandas("total")
    green = ours["zone"] == "green"
    terms = [
        np.maximum(theirs[n], 3 * theirs[f"average_{n}"]) for n in ("plain_var", "stressed_var")
    ]
    assert green.any()
    np.testing.assert_allclose(ours["capital"][green], sum(terms)[green], rtol=1e-10)
    np.testing.assert_allclose(ours["limit_use"], theirs["average_stressed_var"] / 2e5, rtol=1e-10)
    broken = by_pandas("Europe")["stressed_var"] > 120_000
    assert list(history.xs("Europe", level="desk")["limit_broken"]) == list(broken)
    assert 0 < broken.sum() < 60
    breaches = (-theirs["one_day_var"].shift() > BOOKED)[1:]
    assert list(ours["actual_breach"][1:]) == list(breaches)
    assert ours["actual_n_breaches"].iloc[-1] == breaches.sum() > 0


def test_a_change_is_put_down_to_positions_on_the_days_of_trades_alone(history):
    ours, stress = history.xs("total", level="desk"), RETURNS[slice(*PERIOD)]
    expected = []
    for before, day in pairwise(RUN):
        untraded = (SHARES.loc[before].groupby(level=1).sum() * DOLLARS.loc[day]).dropna()
        expected.append(var(values(day, "total"), stress, 10) - var(untraded, stress, 10))
    np.testing.assert_allclose(ours["change_from_positions"][1:], expected, atol=1e-6)
    total = ours["change_from_positions"] + ours["change_from_market"]
    np.testing.assert_allclose(total, ours["stressed_var"].diff(), atol=1e-6)


def disordered(log, days, seed):
    """Run the days in any order, some of them twice and some with a mistyped book first."""
    rng = np.random.default_rng(seed)
    for at in rng.permutation(len(days))[: len(days) // 5]:
        run(log, days[at], mistyped=rng.choice([1, 10]))
    for at in rng.permutation(len(days)):
        run(log, days[at])
    return log


def test_misses_reruns_and_corrections_in_any_order_give_the_same_history(log, history, tmp_path):
    other = disordered(sv.RiskLog(tmp_path / "log.jsonl"), RUN[:10], seed=0)
    expected = history[: RUN[9]]
    pd.testing.assert_frame_equal(other.history(), expected, rtol=1e-10, check_index_type=False)
    for ours, theirs in zip(*(o.path.read_text().splitlines() for o in (other, log)), strict=False):
        ours, theirs = json.loads(ours), json.loads(theirs)
        for key in ("backtests", "traffic_light", "averages", "limits", "checks", "closes"):
            assert ours[key] == theirs[key]

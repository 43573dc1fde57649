import json
import os
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import segvol as sv

LINE = "daily today.csv --weights book.csv --log log.jsonl --method replay"
PERIOD = ("2008-09-02", "2009-08-31")


def var(profits):
    return -np.quantile(profits, 0.01, method="weibull")


def log():
    return [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]


@pytest.fixture
def daily(run, closes):
    def daily(day, flags="", ko=-1e6, prices=None):
        (closes[["JPM", "KO", "XOM"]] if prices is None else prices)[:day].to_csv("today.csv")
        book = f"Desk,Ticker,Value (USD)\nBanks,JPM,2e6\nOther,XOM,1e6\nOther,KO,{ko}\n"
        Path("book.csv").write_text(book)
        period = "" if "--period" in flags or Path("log.jsonl").exists() else "--period {}:{}"
        return run(f"{LINE} {flags} {period.format(*PERIOD)}")

    return daily


def test_two_days_have_the_figures_of_a_few_lines_of_pandas(daily, closes):
    assert daily("2011-08-05")[0] == 0
    status, text, _ = daily("2011-08-08", ko=-3e6)
    returns = closes[["JPM", "XOM", "KO"]].pct_change()[:"2011-08-08"]
    old, new = returns @ [2e6, 1e6, -1e6], returns @ [2e6, 1e6, -3e6]
    first, second = log()
    assert second["figures"]["stressed_var"] == pytest.approx(var(new[slice(*PERIOD)]))
    assert second["figures"]["plain_var"] == pytest.approx(var(new[-250:]))
    assert second["desks"]["Banks"]["plain_var"] == pytest.approx(var(2e6 * returns["JPM"][-250:]))
    market, positions = var(old[-250:]) - var(old[-251:-1]), var(new[-250:]) - var(old[-250:])
    assert list(second["change"]["plain_var"].values()) == pytest.approx([market, positions, 0])
    assert second["averages"]["plain_var"] == pytest.approx(
        (var(old[-251:-1]) + var(new[-250:])) / 2
    )
    assert second["backtest"] == pytest.approx(
        {
            "date": "2011-08-08",
            "profit": old.iloc[-1],
            "value_at_risk": var(old[-251:-1]),
            "breach": True,
        }
    )
    assert (status, first["version"], second["traffic_light"]["n_logged"]) == (0, 1, 1)
    assert f"{var(new[slice(*PERIOD)]):,.0f} USD" in text and "a breach" in text


def test_the_period_is_kept_until_another_is_asked_for(daily, monkeypatch):
    daily("2008-06-02", "--period auto")
    with monkeypatch.context() as patch:
        patch.delattr(sv.DoubleCusumSegmenter, "fit")
        assert "A review is due" in daily("2009-12-01")[1]
    daily("2009-12-02", "--reselect")
    first, kept, anew = (entry["period"] for entry in log())
    assert first == kept
    assert (
        anew["start"] < "2008-10-01" < "2008-11-30" < anew["end"]
        and anew["chosen_on"] == "2009-12-02"
    )
    assert log()[-1]["change"]["stressed_var"]["settings"] > 0


def test_each_failure_has_its_own_status(daily):
    every = "--fail-on alarm,limit,review"
    assert daily("2017-06-01", f"{every} --limit 9e6")[0] == 0
    assert daily("2017-06-02", f"{every} --limit Banks=1e3")[0] == 8
    assert daily("2017-06-05", "--limit Banks=1e3")[0] == 0
    assert daily("2020-03-12", "--fail-on alarm")[0] == 4
    assert daily("2020-03-12", "--fail-on review")[0] == 16
    assert log()[1]["limits"][0]["use"] == log()[1]["desks"]["Banks"]["stressed_var"] / 1e3


def test_a_second_run_replaces_its_day_and_old_or_revised_prices_are_told(daily, closes):
    daily("2009-10-01")
    assert "revised" not in daily("2009-10-02")[2]
    assert "have not moved on" in daily("2009-10-02", ko=5e5)[2]
    assert [(e["date"], e["book"]["values"]["KO"]) for e in log()] == [
        ("2009-10-01", -1e6),
        ("2009-10-02", 5e5),
    ]
    revised = closes[["JPM", "KO", "XOM"]].copy()
    revised.loc["2009-03-02", "KO"] += 0.01
    assert "['KO'] up to 2009-10-02 have been revised" in daily("2009-10-05", prices=revised)[2]
    assert "revised" not in daily("2009-10-06", prices=revised["2008":])[2]


def test_a_full_disk_or_a_damaged_line_loses_no_day(daily, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    daily("2009-10-01")
    before = Path("log.jsonl").read_text()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert daily("2009-10-02")[0] == 1
    assert Path("log.jsonl").read_text() == before
    damaged = {
        '{"version": 1, "da': "line 2 is no day",
        before.replace("2009-10-01", "01/05/2012"): "line 2 is no day",
        '{"version": 7}': "later",
    }
    for line, words in damaged.items():
        Path("log.jsonl").write_text(before + line)
        assert words in daily("2009-10-02")[2]
        assert Path("log.jsonl").read_text() == before + line


def test_a_run_waits_for_another_and_keeps_its_day(daily):
    daily("2009-10-01")
    theirs = json.dumps(log()[0] | {"date": "2009-09-30"}) + "\n"
    lock = FileLock(".log.jsonl.lock", thread_local=False)
    lock.acquire()

    def finish():
        Path("log.jsonl").write_text(theirs + Path("log.jsonl").read_text())
        lock.release()

    threading.Timer(1, finish).start()
    daily("2009-10-02")
    assert [entry["date"] for entry in log()] == ["2009-09-30", "2009-10-01", "2009-10-02"]


def test_shares_that_are_not_traded_change_with_the_market_alone(run, closes):
    Path("book.csv").write_text("Ticker,Shares\nJPM,1000\nKO,-500\n")
    for day in ("2011-08-05", "2011-08-09"):
        closes[["JPM", "KO"]]["2010":day].to_csv("today.csv")
        text = run(f"{LINE} --period worst_year --format json")[1]
    figures = pd.DataFrame(json.loads(text)["figures"])
    assert (figures["from_market"].abs() > 10).all()
    np.testing.assert_allclose(figures["from_positions"], 0, atol=1e-6)


@pytest.mark.parametrize("days", [("03", "04", "05"), ("04", "05")])
def test_a_holiday_of_the_book_leaves_the_day_before_at_its_own_rate(run, closes, days):
    prices = closes.loc["2010":"2011-08-05", ["JPM", "KO"]].copy()
    prices.loc["2011-08-04", "JPM"] = np.nan
    prices.to_csv("today.csv")
    (rate := (closes["XOM"][prices.index] / 50).rename("EURUSD")).to_csv("rates.csv")
    Path("book.csv").write_text("Ticker,Currency,Shares\nJPM,EUR,1000\n")
    flags = "--currency USD --rates rates.csv --period worst_year"
    told = {day: run(f"{LINE} {flags} --actual {day} --as-of 2011-08-{day}")[2] for day in days}
    first, last = log()
    values = (1000 * prices["JPM"] * rate)[["2011-08-03", "2011-08-05"]].tolist()
    assert [own["book"]["values"]["JPM"] for own in (first, last)] == pytest.approx(values)
    assert last["backtest"]["profit"] == pytest.approx(values[1] - values[0])
    assert last["change"]["stressed_var"]["positions"] == 0
    assert first["actual"]["total"] == int(days[0]) and "last traded on 2011-08-03" in told["04"]


def test_a_day_after_the_last_prices_is_named_beside_theirs(daily):
    status, _, told = daily("2011-08-05", "--as-of 2012-03-16")
    assert status == 0 and "2012-03-16, but the last prices up to then are of 2011-08-05" in told

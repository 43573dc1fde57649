import json
import os
import shutil
import stat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.daily import is_log
from segvol.exceptions import LeftOutWarning

# The released log has three days of these. Its second had a mistyped book, and was corrected last.
DAYS = pd.bdate_range("2019-01-01", periods=200)
STEPS = np.random.RandomState(1).normal(0, 0.01, (200, 2))
PRICES = pd.DataFrame(50 * np.exp(STEPS.cumsum(axis=0)), DAYS, ["AAA", "BBB"]).round(4)
DESKS = {"One": sv.Book({"AAA": 1e6}, currency="USD"), "Two": sv.Book({"BBB": 5e5}, currency="USD")}
MODEL = sv.StressVaR(method="replay", window=100)
PROFITS = PRICES.pct_change() @ [1e6, 5e5]


@pytest.fixture
def log(tmp_path):
    return sv.RiskLog(shutil.copy(Path(__file__).with_name("log_of_0_3_0.jsonl"), tmp_path / "log"))


def lines(log):
    return [json.loads(line) for line in log.path.read_text().splitlines()]


def test_a_released_log_goes_on_without_the_profit_of_a_mistyped_book(log):
    released = log.path.read_text()
    line = log.run(PRICES[:-2], DESKS, MODEL)
    assert log.path.read_text().startswith(released)
    assert (line["averages"]["n_days"], line["traffic_light"]["n_logged"]) == (4, 2)
    assert log.stress_period() == (pd.Timestamp("2019-01-02"), pd.Timestamp("2019-06-28"))
    expected = PROFITS[-6:-2] * [np.nan, 1, np.nan, 1]
    np.testing.assert_allclose(log.history().xs("total", level="desk")["profit"], expected)
    assert line["change"]["stressed_var"]["positions"] == 0 and line["warnings"] == []


def test_a_correction_before_a_released_line_asks_for_that_day_again(log):
    log.run(PRICES[:-5], DESKS, MODEL)
    assert lines(log)[1]["backtest"]["profit"] == pytest.approx(PROFITS.iloc[-5])
    with pytest.warns(LeftOutWarning, match="run 2019-10-01 again"):
        log.run(PRICES[:-5], {"One": DESKS["One"]}, MODEL)
    assert lines(log)[1]["backtest"] is None


def test_a_day_before_the_first_keeps_the_logs_dates_unless_it_asks_for_others(log):
    assert log.run(PRICES[:-6], DESKS, MODEL)["period"] == lines(log)[1]["period"]


def through_pandas(date_format):
    def save(path):
        frame = pd.read_json(path, lines=True)
        frame["date"] = frame["date"].astype("datetime64[ms]")
        if date_format == "milliseconds":
            frame["date"] = frame["date"].astype("int64")
        frame.to_json(path, orient="records", lines=True, date_format="iso")

    return save


SAVED = {
    "utf-16": lambda path: path.write_text(path.read_text(), "utf-16", newline="\r\n"),
    "carriage returns": lambda path: path.write_text(path.read_text(), newline="\r"),
    "a mark of utf-8": lambda path: path.write_text(path.read_text(), "utf-8-sig"),
    "iso dates": through_pandas("iso"),
    "milliseconds": through_pandas("milliseconds"),
    "swapped": lambda path: path.write_text("\n".join(path.read_text().splitlines()[::-1])),
    "repeated": lambda path: path.write_text(path.read_text() + "\n" + path.read_text()),
}


def test_a_log_that_another_program_saved_has_the_same_days(log):
    log.run(PRICES[:-2], DESKS, MODEL)
    expected, dates = log.history(), list(DAYS[-6:-2].strftime("%Y-%m-%d"))
    for how, save in SAVED.items():
        save(log.path)
        assert is_log(log.path) and len(log.run(PRICES[:-2], DESKS, MODEL)["warnings"]) == 1, how
        pd.testing.assert_frame_equal(log.history(), expected, rtol=1e-8, obj=how)
        assert [line["date"] for line in lines(log)] == dates, how


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"one_day_var"', '"other"', "line 1 .* one_day_var is missing"),
        ('"plain_var"', '"other"', "line 1 .* figures.plain_var is missing"),
        ('"floor": false', '"floor": "no"', 'line 1 .* period.floor cannot be "no"'),
        ("500000.0", "null", "line 1 .* book.values.BBB cannot be null"),
        ("500000.0", "NaN", "line 1 .*NaN is not a number"),
        ("2019-09-30", "2019-09-31", "line 1 .* its date"),
        ("2019-09-30", "2019-10-01", "lines 1 and 2 are both of 2019-10-01"),
    ],
)
def test_a_damaged_line_is_named_and_left_as_it_is(log, old, new, words):
    log.path.write_text(damaged := log.path.read_text().replace(old, new, 1))
    for use in (log.history, lambda: log.run(PRICES[:-2], DESKS, MODEL)):
        with pytest.raises(ValueError, match=words):
            use()
    assert log.path.read_text() == damaged


def test_the_draft_of_a_killed_run_is_removed(log):
    log.path.with_name(".log.part").write_text('{"version": 1, "seg')
    log.run(PRICES[:-2], DESKS, MODEL)
    assert {path.name for path in log.path.parent.iterdir()} <= {"log", ".log.lock"}


@pytest.mark.skipif(not hasattr(os, "chown"), reason="groups are those of POSIX")
def test_a_shared_log_keeps_its_group_and_anyone_may_take_its_lock(log, monkeypatch):
    group = 4321 if os.geteuid() == 0 else max(os.getgroups(), default=os.getgid())
    os.chown(log.path, -1, group)
    log.path.chmod(0o660)
    lock, modes = log.path.with_name(".log.lock"), []
    monkeypatch.setattr(os, "fsync", lambda _: modes.append(stat.S_IMODE(lock.stat().st_mode)))
    log.run(PRICES[:-2], DESKS, MODEL)
    status = log.path.stat()
    assert (status.st_gid, stat.S_IMODE(status.st_mode), modes) == (group, 0o660, [0o666])

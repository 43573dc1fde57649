import base64
import importlib
import json
import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from segvol.cli import main

DAILY = "daily p.csv --weights book.csv --log log --period 2015-01-05:2015-06-30 --window 100"
DESK = "<b>\x1b[31mRed"


@pytest.fixture
def daily(run):
    prices = pd.read_csv("prices.csv", index_col=0)[:200]
    Path("book.csv").write_text(f"Desk,Ticker,Value (USD)\n{DESK},A,2e6\nTwo,B,-1e6\n")

    def daily(day, flags=""):
        prices[:day].to_csv("p.csv")
        return run(f"{DAILY} {flags}")

    daily.profits = (prices.pct_change()[["A", "B"]] @ [2e6, -1e6]).to_dict()
    return daily


def test_a_log_is_printed_drawn_and_backtested(daily, run):
    assert "no day to test yet" in (daily(-8), run("backtest log"))[1][2]
    _, *printed = daily(-4, f"--actual -1.5e6 --limit plain_var:{DESK}=1% --nav 1e5")
    assert "Actual profit on 2015-10-01: -1,500,000" in printed[0]
    assert "Red on plain_var: " in printed[0] and "of 1,000: BROKEN" in printed[0]

    rows = json.loads(run("history log --format json")[1])
    profits = {row["date"]: row["profit"] for row in rows[3:] if row["desk"] == "total"}
    assert profits == pytest.approx(dict(list(daily.profits.items())[-8:-4]))
    assert run("history log --format csv")[1].startswith("date,desk,stressed_var,")

    tests = pd.DataFrame(json.loads(run("backtest log --format json")[1]))
    counts = tests.query("test == 'kupiec_pof' and desk == 'total'")
    assert counts[["profit", "n_days"]].to_numpy().tolist() == [["hypothetical", 4], ["actual", 1]]
    assert "\x1b" not in "".join([*printed, *run("history log")[1:], *run("backtest log")[1:]])

    assert run("history log -o log")[0] == 1 and run("history log -o page.html")[0] == 0
    page = Path("page.html").read_text()
    charts = [base64.b64decode(own) for own in re.findall(r'src="[^,]*,([^"]*)', page)]
    assert len(charts) == 6 and b"Actual breach" in charts[1] and b"Its limit" in charts[2]
    assert "A limit is broken:</b> &lt;b&gt;" in page


def test_a_new_warning_comes_last_and_is_marked(daily):
    daily(-3, "--confidence 0.995")
    *routine, last = daily(-2, "--confidence 0.996")[2].splitlines()
    assert routine and all(line.startswith("segvol: warning: as before: ") for line in routine)
    assert last.startswith("segvol: warning: NEW: Changed since")


def test_flags_that_cannot_be_checked_are_refused(daily):
    assert "give a --limit" in daily(-1, "--fail-on limit")[2]
    assert "net assets as --nav" in daily(-1, "--limit 2%")[2]
    assert "given twice" in daily(-1, "--actual 1 --actual total=2")[2]


def test_a_broken_limit_keeps_its_status_when_the_reader_has_left(daily, monkeypatch):
    read, write = os.pipe()
    os.close(read)
    with open(write, "w", buffering=1) as closed, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", closed)
        assert daily(-1, "--limit 1 --fail-on limit")[0] == 8


@pytest.mark.parametrize("in_a_compiled_module", [False, True])
def test_an_interrupt_during_the_imports_gives_one_line(monkeypatch, capsys, in_a_compiled_module):
    def interrupted(name):
        if in_a_compiled_module:
            raise ImportError("initialization failed") from KeyboardInterrupt()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(importlib, "import_module", interrupted)
        assert main(["history", "log"]) == 130
    assert capsys.readouterr().err == "segvol: interrupted\n"

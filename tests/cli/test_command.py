import hashlib
import io
import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import segvol as sv


def test_segment_prints_the_librarys_segments_in_each_format(run, market):
    expected = (
        sv.make_detector(random_state=0)
        .fit(market[1:])[-1]
        .segments_["start"]
        .dt.strftime("%F")
        .tolist()
    )
    status, text, progress = run("segment prices.csv")
    assert status == 0
    assert all(day in text for day in expected)
    assert "Segmenting" not in progress
    assert (
        pd.read_csv(io.StringIO(run("segment prices.csv --format csv")[1]))["start"].tolist()
        == expected
    )
    assert [
        row["start"] for row in json.loads(run("segment prices.csv --format json")[1])
    ] == expected


def test_a_name_cannot_become_a_spreadsheet_formula(run, market):
    market.set_axis(["=A1", "+B", "-C", "@D", "=E"], axis=1).to_csv("returns.csv")
    table = pd.read_csv(io.StringIO(run("segment returns.csv --returns log --format csv")[1]))
    assert table["most_changed"][1:].str.startswith("'").tolist() == [True, True]


@pytest.mark.usefixtures("no_page")
def test_an_asset_whose_returns_start_late_is_kept(run, market):
    market.assign(E=market["E"][400:]).to_csv("returns.csv")
    status, text, messages = run("report returns.csv --returns log --no-backtest --format json")
    assert status == 0
    assert "segvol: warning: Missing history is filled by proxy: 'E' on 400 days" in messages
    assert 0 < json.loads(text)["headline"][0]["proxied_share"] < 0.3


def test_a_report_repeats_to_the_byte_and_records_its_input(run, price_file):
    price_file.with_name("weights.csv").write_text("Asset;Weight\nA;60%\nC;40%\n")
    line = (
        "report prices.csv --train-end 2017-12-29 --weights weights.csv --method dcc --format json"
    )
    _, text, _ = run(f"{line} -o one.html --jobs 1")
    run(f"{line} -o two.html --jobs 2")
    page = price_file.with_name("one.html").read_bytes()
    assert page == price_file.with_name("two.html").read_bytes()
    assert hashlib.sha256(price_file.read_bytes()).hexdigest().encode() in page
    returns, book = sv.read_prices(price_file).pct_change()[1:], sv.Book({"A": 0.6, "C": 0.4})
    model = sv.StressVaR(portfolio=book, method="dcc", random_state=0).fit(returns[:"2017"])
    assert json.loads(text)["latest"][0]["value_at_risk"] == pytest.approx(model.forecast(returns))


def test_a_failed_run_leaves_the_earlier_report(run, price_file, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    price_file.with_name("report.html").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert run("report prices.csv --train-end 2030")[0] == 1
    assert price_file.with_name("report.html").read_text() == "earlier"
    assert sorted(os.listdir()) == ["prices.csv", "report.html"]


@pytest.mark.parametrize("dated", [True, False])
def test_backtest_reads_a_users_own_figures(run, market, dated):
    pd.DataFrame({"VaR 99": 0.05, "P&L": market["A"]}).to_csv("own.csv", index=dated)
    row = json.loads(run("backtest own.csv --format json")[1])[0]
    assert (row["n_days"], row["n_breaches"]) == (900, np.sum(market["A"] < -0.05))
    assert "Too many breaches" in run("backtest own.csv")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("segment nowhere.csv", "no such file"),
        ("segment prices.csv --seed x", "--seed"),
        ("segment prices.csv --field Close", "--field 'Close'"),
        ("segment dates.csv", "--dayfirst or --monthfirst"),
        ("report prices.csv --confidence 99", "0.99"),
        ("report prices.csv --weights Z=1", "--weights names assets"),
        ("report prices.csv --weights nowhere.csv", "not an existing file"),
        ("report prices.csv --train-end 1999-01-01", "--train-end"),
        ("report prices.csv --train-end 2015-03-01", "too few training days"),
        ("report prices.csv --period soon", "worst_year"),
        ("report prices.csv --weights A=50%,B=0.5", "percent sign"),
        ("report prices.csv --proxy A=Z", "ASSET=PROXY"),
        ("report prices.csv -o prices.csv", "one of the input files"),
        ("report prices.csv -o nowhere/report.html", "folder does not exist"),
        ("backtest prices.csv", "--var-column"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_a_mistake_is_one_line_and_a_failure(run, price_file, line, cause):
    price_file.with_name("dates.csv").write_text("Date,A\n01/02/2021,1.5\n02/03/2021,1.6\n")
    status, text, error = run(line)
    assert (status != 0, text, error.count("\n")) == (True, "", 1)
    assert cause in error


@pytest.mark.usefixtures("no_page")
def test_the_demo_prints_the_answer_and_saves_a_figure(run, price_file):
    status, text, _ = run("demo")
    assert status == 0
    assert re.match("Stress period: (2008-09|2020-02)", text) and "No review is due" in text
    assert re.search(r"(?s)Candidates.*Breaks.*2020-02-2\d +\d+% +firm", text)
    assert "kupiec_pof" not in text and "Segments" not in text
    assert price_file.with_name("segvol-demo.png").read_bytes().startswith(b"\x89PNG")


def test_details_prints_the_other_tables(run):
    text = run("report prices.csv --period worst_year --details")[1]
    assert all(word in text for word in ("Segments", "kupiec_pof", "Sensitivity", "Breaks"))


@pytest.mark.parametrize("flag", ["--weights", "--rates"])
def test_an_oversized_file_is_refused_before_any_is_hashed(run, price_file, monkeypatch, flag):
    price_file.with_name("large.csv").write_bytes(b"A,1\n" * 300_000)
    monkeypatch.setenv("SEGVOL_MAX_FILE_MB", "1")
    monkeypatch.delattr(hashlib, "sha256")
    assert re.search("large.csv.*past the limit", run(f"report prices.csv {flag} large.csv")[2])


def test_money_is_shown_as_money_and_equals_a_direct_revaluation(run, price_file, request):
    line = (
        "report prices.csv --weights A=20e6,B=-15e6 --sensitivities C=1000 --currency EUR "
        "--period 2016-03-01:2016-10-31 --method replay --horizon 10 --no-backtest"
    )
    prices = pd.read_csv(price_file, index_col=0, parse_dates=True)["2016-02-29":"2016-10-31"]
    profit = prices[["A", "B"]].pct_change(10) @ [20e6, -15e6] + 1000 * prices["C"].diff(10)
    expected = -np.quantile(profit.dropna(), 0.01, method="weibull")
    assert f"Stressed 10-day 99% VaR: {expected:,.0f} EUR" in run(line)[1]
    assert f"{expected:,.0f} EUR" in price_file.with_name("report.html").read_text("utf-8")
    request.getfixturevalue("no_page")
    [headline] = json.loads(run(f"{line} --format json")[1])["headline"]
    assert headline["replay_value_at_risk"] == pytest.approx(expected)
    assert headline["unit"] == "EUR"


@pytest.mark.usefixtures("no_page")
def test_weights_may_be_written_in_percent(run):
    line = "report prices.csv --period worst_year --no-backtest --format json --weights "
    percent, fractions = (json.loads(run(line + w)[1]) for w in ("A=50%,b=50%", "A=.5,B=.5"))
    assert percent["latest"] == fractions["latest"]


def test_csv_keeps_names_on_a_cp1252_console(market, tmp_path):
    market.add_prefix("日経").to_csv(tmp_path / "returns.csv")
    line = [sys.executable, "-m", "segvol", "segment", "returns.csv", "--returns=log"]
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    text = subprocess.check_output([*line, "--format=csv"], cwd=tmp_path, env=environment)
    assert pd.read_csv(io.BytesIO(text))["most_changed"][1].startswith("日経")


def test_help_loads_no_numerical_library():
    code = (
        "import sys, segvol.cli\ntry: segvol.cli.main(['--help'])\n"
        "finally: print(sorted({'numpy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("[]\n")

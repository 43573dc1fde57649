import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import segvol as sv
from segvol.report import assess, write_report
from segvol.report._verdict import all_backtests, verdict

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
PROBE = """<script>onload = () => document.title = JSON.stringify([
    [...document.images].filter(image => image.naturalWidth > 0).length,
    document.images.length,
    document.scripts.length,
    document.documentElement.scrollWidth <= innerWidth,
    performance.getEntriesByType("resource").length])</script>"""


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_a_browser_shows_every_figure_and_hostile_names_as_text(market, tmp_path):
    market.columns = ["<script>alert(1)</script>", "A&B", r"$\x$", "=1+1", "日経"]
    page = tmp_path / "report.html"
    write_report(assess(market, portfolio=sv.MarkowitzRebalancer()), page)
    page.write_bytes(page.read_bytes() + PROBE.encode())
    command = [BROWSER, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    command += ["--no-sandbox"] if getattr(os, "geteuid", lambda: 1)() == 0 else []
    shown = subprocess.run(
        [*command, page.as_uri()], capture_output=True, timeout=120
    ).stdout.decode()
    assert "<title>[9,9,1,true,0]</title>" in shown
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in shown


def test_the_page_opens_with_the_librarys_own_figures(market, tmp_path):
    write_report(assess(market, "2017-06-30"), tmp_path / "report.html", ["A <note>."])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    opening = page[: page.index("<h2")]
    for period in ("auto", None):
        model = sv.StressVaR(period=period, random_state=0).fit(market[:"2017-06-30"])
        assert f"{model.forecast(market):.2%}" in opening
        assert f"{model.forecast_shortfall(market):.2%}" in opening
    assert "A &lt;note&gt;." in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_one_asset_without_a_break_or_test_days_gets_an_honest_report(market, tmp_path):
    write_report(assess(market["A"][500:], "2030"), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "No break was found, so" in page
    assert "Not backtested" in page


@pytest.mark.parametrize(
    ("rows", "headline"),
    [
        ([], "Too cautious"),
        (range(50, 1000, 100), "Breaches as expected"),
        (range(20, 1000, 30), "Too many breaches"),
        (range(100, 110), "Breaches as expected in number, but not in timing"),
    ],
)
def test_the_verdict_tells_the_direction(rows, headline):
    returns = np.where(np.isin(np.arange(1000), rows), -2.0, 0.0)
    assert verdict(sv.backtest(returns, 1.0))[0] == headline


def test_without_a_train_end_the_headline_sees_a_crisis_in_the_last_quarter(market, tmp_path):
    returns = pd.concat([market[480:], market[:450]]).set_axis(market.index[:870])
    assessment = assess(returns)
    assert abs(returns.index.get_loc(assessment.stressed.stress_period_[0]) - 720) <= 10
    daily = assessment.daily["Stressed"]
    assert (daily["stress_end"] < daily.index).all()
    write_report(assessment, tmp_path / "report.html")
    assert "has just been chosen" in (tmp_path / "report.html").read_text("utf-8")


def test_positions_are_never_shown_as_percent(market, tmp_path):
    assessment = assess(market, portfolio=[20, 15, 10, 4, 0], backtest=False)
    write_report(assessment, tmp_path / "report.html")
    page, figure = (tmp_path / "report.html").read_text("utf-8"), assessment.stressed.forecast()
    assert f"<b>{figure:.3f}</b>" in page
    assert f"{figure:.2%}" not in page


def test_a_stressed_figure_is_judged_on_one_side():
    calm, wild = (sv.backtest(np.where(np.arange(1000) % n, 0.0, -2), 1.0) for n in (1000, 25))
    assert verdict(calm, stressed=True)[0] == "Not too many breaches"
    assert verdict(wild, stressed=True)[0] == "Too many breaches"


def test_a_verdict_opens_with_the_test_that_failed():
    returns = np.where(
        np.isin(np.arange(1250), [*range(50, 1000, 110), *range(1010, 1250, 40)]), -2.0, 0
    )
    headline, words = verdict(sv.backtest(returns, 1.0))
    assert headline == "Too many breaches"
    assert words.startswith("The traffic light is yellow, with 6 in the latest 250 days, where 2.5")
    assert "15 of 1,250 days, where 12.5 would be expected, which passes" in words


def test_a_shortfall_that_is_too_low_is_a_verdict_with_its_numbers():
    returns = np.zeros(1000)
    returns[50::100] = np.linspace(-2.5, -3.5, 10)
    daily = pd.DataFrame(
        {"portfolio_return": returns, "value_at_risk": 1.0, "expected_shortfall": 1.2}
    )
    headline, words = verdict(all_backtests(daily), daily=daily)
    assert headline == "Expected shortfall too low"
    assert re.search(r"McNeil and Frey's test \(p [<=] 0.0\d+\).* were 2.50 times", words)


def test_the_diagnostics_find_the_autocorrelation_that_was_put_in(market):
    returns = market[500:].assign(A=market["A"] + 0.8 * market["A"].shift())
    p_values = assess(returns, backtest=False).diagnostics()["ljung_box"]
    assert p_values["A"] < 1e-6 and p_values.drop("A").min() > 0.001

"""Positions, rates, events and vectors of profit and loss, through the command."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FILES = Path(__file__).parents[1] / "io/faults"
PERIOD = ("2016-03-01", "2016-10-31")


def var(profits, method="weibull"):
    return -np.quantile(profits, 0.01, method=method)


def test_desks_currencies_and_events_are_on_the_page_and_in_the_json(run, market, request):
    dollars = 1.2 * np.exp(market["E"].cumsum()).round(4)
    ecb = pd.DataFrame({"USD": dollars, "CYP": np.nan})[::-1].rename_axis("Date")
    Path("ecb.csv").write_text(ecb.to_csv(na_rep="N/A").replace("\n", ",\n"))
    Path("book.csv").write_text(
        "Desk,Ticker,Ccy,Value (EUR)\nUS,A,USD,2e6\nEU,B,EUR,-1e6\nTotal,,,1e6"
    )
    line = (
        "report prices.csv --weights book.csv --rates ecb.csv --rates-per EUR --method replay "
        "--no-backtest --event Week=2016-03-07:2016-03-11 --period {}:{} --format".format(*PERIOD)
    )
    tables = json.loads(run(f"{line} json")[1])
    local = pd.read_csv("prices.csv", index_col=0, parse_dates=True)[["A", "B"]]
    euros, sizes = local.assign(A=local["A"] / dollars), [2e6, -1e6]
    moved, still = (var((p.pct_change() @ sizes)[slice(*PERIOD)]) for p in (euros, local))
    assert [row["value_at_risk"] for row in tables["currencies"]] == pytest.approx(
        [moved, still, moved - still]
    )
    assert [row["desk"] for row in tables["desks"]] == ["US", "EU", "total", "diversification"]
    week = (euros.pct_change(5) @ sizes)["2016-03-11"]
    assert tables["events"][0]["profit"] == pytest.approx(week)
    page = Path("report.html").read_text("utf-8")
    for shown in (f"{week:,.0f}", f"{abs(moved - still):,.0f} EUR", "<h3>Desks", "a total"):
        assert shown in page
    request.getfixturevalue("no_page")
    assert "exchange_rates,value_at_risk" in run(f"{line} csv")[1]
    assert "--rates" in run("report prices.csv --weights book.csv")[2]


@pytest.mark.usefixtures("no_page")
def test_a_vector_takes_its_horizon_from_its_pair_of_dates(run, market):
    profits = (1e6 * market["A"]).rolling(10).sum().dropna().round(2)[1:]
    days = {"PLDate1": market.index[: len(profits)], "PLDate2": profits.index}
    table = pd.DataFrame({"#Portfolio": "All", "RiskClass": "All", **days, "PLAmount": profits})
    table.to_csv("pnl.csv", index=False)
    status, text, _ = run("report --pnl pnl.csv --quantile inverted_cdf")
    assert status == 0 and "Stressed 10-day 99% VaR" in text
    assert f"{var(profits, 'inverted_cdf'):,.2f}" in text.split("Every row")[1]
    assert "over 10 days, and not 5" in run("report --pnl pnl.csv --horizon 5")[2]


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.usefixtures("no_page")
def test_a_vector_for_each_desk_counts_the_total_once(run, market, is_long):
    desks = (1e6 * market[["A", "B"]]).round(2).rename_axis(index="Date", columns="Desk")
    table = desks.assign(Total=desks.sum(axis=1))
    (table.stack().rename("P&L") if is_long else table).to_csv("pnl.csv")
    line = "report --pnl pnl.csv --no-backtest --format json --period {}:{}".format(*PERIOD)
    figures = [row["value_at_risk"] for row in json.loads(run(line)[1])["desks"]]
    assert figures[:3] == pytest.approx([var(table[name][slice(*PERIOD)]) for name in table])


def test_positions_shows_each_row_and_the_totals(run):
    line = f"positions {FILES / 'sections.csv'} {FILES / 'prices.csv'} --format json"
    tables = json.loads(run(line)[1])
    rows = [(row["line"], row["size"], row["left_out"]) for row in tables["positions"]]
    assert rows == [(4, 1000, ""), (5, -500, ""), (6, None, "a total")]
    assert (tables["totals"][0]["gross"], tables["totals"][0]["net"]) == (1500, 500)


@pytest.mark.usefixtures("no_page")
def test_a_positions_refusal_names_its_own_flag(run):
    Path("book.csv").write_text("Ticker,Earlier,Now\nA,0.5,0.4\nB1,0.5,0.6\n")
    line = "report prices.csv --weights book.csv --no-backtest --period worst_year"
    assert "--positions-field to one of" in run(line)[2]
    assert run(f"{line} --positions-field Now --name B1=B")[0] == 0


@pytest.mark.parametrize(
    ("name", "breaches"), [("tail_label", [3, 16]), ("quantile_sign", [3]), ("unlabelled_95", [16])]
)
def test_a_desks_levels_and_signs_are_read_or_hinted_at(run, name, breaches):
    _, text, messages = run(f"backtest {FILES / f'desk_{name}.csv'} --format json")
    rows = [row for row in json.loads(text) if row["test"] == "kupiec_pof"]
    assert [row["n_breaches"] for row in rows] == breaches
    assert [row["expected_breaches"] for row in rows] == [2.5, 12.5][: len(rows)]
    assert ("--confidence 0.95" in messages) == (name == "unlabelled_95")

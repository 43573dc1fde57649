"""``segvol backtest`` on files as desks keep them. Their numbers are invented."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from segvol.cli import main

FILES = Path(__file__).parents[1] / "io/faults"


@pytest.fixture
def run(capsys):
    def run(path, flags=""):
        status = main(["backtest", str(path), "--format", "json", *flags.split()])
        text, messages = capsys.readouterr()
        return None if status else pd.DataFrame(json.loads(text)).set_index("test"), messages

    return run


@pytest.fixture
def write(tmp_path):
    def write(**columns):
        days = pd.bdate_range("2023", periods=500, name="Date")
        pd.DataFrame(columns, days).to_csv(tmp_path / "desk.csv")
        return tmp_path / "desk.csv"

    return write


PROFIT = np.random.default_rng(0).normal(0, 1000, 500)
VAR = 2326 * np.random.default_rng(1).uniform(0.7, 1.3, 500)


@pytest.mark.parametrize(
    ("name", "breaches", "said"),
    [
        ("loss_column", [12], "'Loss', losses are positive"),
        ("var95", [9], "at 95%"),
        ("var_in_percent", [2], "in percent"),
        ("histvar_first", [2], "VaR from 'HistVaR'"),
        ("var_dated_day_before", [2], "covers the next row"),
        ("negative_var", [2], "stored as negative"),
        ("several_desks_long", [2, 2], "FX: "),
        ("several_desks_two_rows", [2, 2], "FX: "),
        ("two_levels", [9, 2], "at 99%"),
        ("last_pnl_blank", [2], "left out: 1 row without 'P&L'"),
        ("accounting_dash", [2], "'P&L'"),
        ("comment_column", [2], "'P&L'"),
        ("units_row", [3], "'P&L'"),
    ],
)
def test_a_desk_file_is_read_as_its_header_says(run, name, breaches, said):
    table, messages = run(FILES / f"desk_{name}.csv")
    assert table.loc[["kupiec_pof"], "n_breaches"].tolist() == breaches
    assert said in messages


def test_another_horizon_is_refused_and_the_flag_overrides_it(run):
    table, messages = run(FILES / "desk_var_10day.csv")
    assert table is None
    assert "'VaR 10d' has a horizon of 10 days" in messages
    assert run(FILES / "desk_var_10day.csv", "--horizon 1")[0]["n_breaches"].iloc[0] == 0


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"PnL": PROFIT, "VaR (EUR thousands)": VAR / 1000}, ""),
        ({"PnL": PROFIT, "VaR": VAR / 1000}, "--var-unit thousands"),
        ({"PnL": PROFIT / 1e6, "VaR": VAR}, "--return-unit millions"),
        ({"PnL": -PROFIT, "VaR": VAR}, "--losses positive"),
        ({"Loss": PROFIT, "VaR": VAR}, "--losses negative"),
        ({"PnL": PROFIT, "VaR": -VAR}, "--var-sign negative"),
        ({"PnL": PROFIT, "VaR 95%": VAR}, "--confidence 0.99"),
        ({"PnL": PROFIT, "VaR (next day)": VAR}, "--no-shift-var"),
        ({"a": VAR, "b": PROFIT, "c": 2 * VAR}, "--return-column b --var-column a"),
    ],
)
def test_each_reading_has_a_flag(run, write, columns, flags):
    row = run(write(**columns), flags)[0].loc["kupiec_pof"]
    assert (row["n_breaches"], row["expected_breaches"]) == ((-VAR > PROFIT).sum(), 5)


def test_a_var_dated_the_day_before_can_be_shifted(run, write):
    row = run(write(PnL=PROFIT, VaR=VAR), "--shift-var")[0].loc["kupiec_pof"]
    assert (row["n_breaches"], row["n_days"]) == ((PROFIT[1:] < -VAR[:-1]).sum(), 499)


def test_a_shortfall_column_is_tested(run, write):
    table, _ = run(write(PnL=PROFIT, VaR=VAR, ES=1.15 * VAR))
    expected = 1 + (PROFIT * (-VAR > PROFIT) / (1.15 * VAR)).sum() / 5
    assert table.loc["acerbi_szekely", "statistic"] == pytest.approx(expected)


def test_an_implausible_scale_is_warned_of_in_the_files_own_names(run, write):
    assert "implausible" not in run(write(PnL=PROFIT, VaR=VAR))[1]
    assert (
        "scale of 'Desk VaR' is implausible" in run(write(PnL=PROFIT, **{"Desk VaR": 99 * VAR}))[1]
    )


def test_one_desk_keeps_the_released_columns(run, write):
    table, _ = run(write(PnL=PROFIT, VaR=VAR))
    assert " ".join(table) == "statistic p_value reject n_breaches expected_breaches n_days zone"
    assert len(table) == 6

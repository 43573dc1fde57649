"""Copying a day's rows of the history into its line, for programs that read the file."""

import pandas as pd

from segvol._input.dates import format_day
from segvol._stored.daily_log import MEASURES, TOTAL, Line, TestedDay
from segvol.daily._history import AVERAGES
from segvol.daily._warnings import new_warnings

_CHECKS = (
    "profit tested_var breach zone n_breaches n_days actual_profit actual_breach actual_zone "
    "actual_n_breaches actual_n_days"
)


def write_results(line: Line, before: Line | None, history: pd.DataFrame) -> None:
    """Set the keys of a line that depend on the lines before it."""
    dates, day = history.index.get_level_values("date"), pd.Timestamp(line["date"])
    since = pd.Timestamp(before["date"]) if before else pd.Timestamp.min
    rows = history[dates == day].droplevel("date").to_dict("index")
    firm = rows[TOTAL]
    covered = history[(dates > since) & (dates <= day)].xs(TOTAL, level="desk")
    tests: list[TestedDay] = [
        {
            "date": format_day(date),
            "profit": row["profit"],
            "value_at_risk": row["tested_var"],
            "breach": row["breach"],
        }
        for date, row in covered[covered["breach"].notna()].to_dict("index").items()
    ]
    line["backtest"], line["backtests"] = tests[-1] if tests else None, tests
    line["averages"] = {name: firm[own] for name, own in zip(MEASURES, AVERAGES, strict=True)}
    line["averages"]["n_days"] = firm["n_averaged"]
    line["traffic_light"] = None
    if pd.notna(firm["zone"]):
        line["traffic_light"] = {
            "zone": firm["zone"],
            "n_breaches": firm["n_breaches"],
            "n_days": firm["n_days"],
            "n_logged": firm["n_logged"],
        }
    line["checks"] = {
        desk: {name: row[name] for name in _CHECKS.split() if pd.notna(row[name])}
        for desk, row in rows.items()
    }
    if pd.notna(firm["capital"]):
        line["capital"] = firm["capital"]
    for limit in line["limits"]:
        row = rows[limit["desk"]]
        if pd.notna(figure := row[limit.get("measure", "stressed_var")]):
            limit["stressed_var"], limit["figure"] = row["stressed_var"], figure
            limit["use"], limit["is_broken"] = figure / limit["limit"], figure > limit["limit"]
    line["new_warnings"] = new_warnings(line, before)

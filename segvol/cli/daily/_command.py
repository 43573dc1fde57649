"""Running the day under the log's lock, and saying what it found."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from segvol._input.dates import format_day
from segvol._input.panel import as_panel
from segvol._stored.daily_log import Entry, as_lines, read_log
from segvol.cli._arguments import FAILURES
from segvol.cli._inputs import read_holdings, read_levels
from segvol.cli._tables import Notes, Output
from segvol.cli.daily._day import MEASURES, Day
from segvol.report._findings import format_amount, unit_of
from segvol.report._saving import check_destination, save

_SECONDS_TO_WAIT = 600


def daily(options: Namespace, notes: Notes) -> Output:
    """Add today to the log, or replace it there."""
    log = check_destination(options.log)
    options.method, options.horizon = options.method or "historical", options.horizon or 1
    prices = read_levels(options)
    holdings = read_holdings(prices, options)
    if holdings.rebalances:
        raise ValueError("A daily run needs the positions that are held, and not min-variance.")
    limits = _limits(options.limit or [], [str(desk) for desk in holdings.desks])
    moves = holdings.moves(prices, options)
    try:
        with FileLock(_lock_of(log), timeout=_SECONDS_TO_WAIT):
            entries = read_log(log)
            date = format_day(moves.index[-1])
            logged = [entry for entry in entries if entry["date"] <= date]
            entry = Day(prices, holdings, moves, options, logged).entry()
            entry["limits"] = _use_of(limits, entry)
            entry["warnings"] = list(map(str, notes()))
            others = [other for other in entries if other["date"] != date]
            save(as_lines(sorted([*others, entry], key=lambda own: own["date"])), log)
    except Timeout:
        raise ValueError(f"{options.log} is in use by another run; try again later.") from None
    if later := [other["date"] for other in others if other["date"] > date]:
        print(f"segvol: the prices end on {date}, and the log on {later[-1]}", file=sys.stderr)

    happened = {
        "alarm": entry["alarm"] is not None,
        "limit": any(limit["is_broken"] for limit in entry["limits"]),
        "review": entry["review"]["due"],
    }
    status = sum(FAILURES[name] for name in set(options.fail_on or ()) if happened[name])
    tables = _tables(entry)
    if options.format != "table":
        return Output(tables, status)
    unit = unit_of(holdings.book, typical := entry["figures"]["stressed_var"])
    amount = partial(format_amount, unit=unit, typical=typical)
    horizon = as_panel(moves).spacing.horizon(options.horizon)
    print("\n".join(_sentences(entry, horizon, amount, unit)), end="\n\n")
    shown = {name: tables[name] for name in ("figures", "desks") if name in tables}
    return Output(
        {name: table.map(amount, na_action="ignore") for name, table in shown.items()}, status
    )


def _lock_of(log: Path) -> Path:
    """The log itself is replaced at each run, so it cannot carry the lock."""
    return log.with_name(f".{log.name}.lock")


def _limits(given: list[str], desks: list[str]) -> dict[str, float]:
    limits = {}
    for text in given:
        desk, _, number = text.rpartition("=")
        try:
            limit = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
        except ValueError:
            limit = 0.0
        if not 0 < limit < float("inf"):
            raise ValueError(f"--limit {text!r} must be an amount above zero, or DESK=AMOUNT.")
        if desk and desk not in ["total", *desks]:
            raise ValueError(f"--limit names the desk {desk!r}, and the positions have {desks}.")
        limits[desk or "total"] = limit
    return limits


def _use_of(limits: dict[str, float], entry: Entry) -> list[dict[str, Any]]:
    """Each limit is on a stressed VaR."""
    rows = []
    for desk, limit in limits.items():
        figure = entry["desks"].get(desk, entry["figures"])["stressed_var"]
        use = {"stressed_var": figure, "use": figure / limit, "is_broken": figure > limit}
        rows.append({"desk": desk, "limit": limit, **use})
    return rows


def _tables(entry: Entry) -> dict[str, pd.DataFrame]:
    figures = pd.DataFrame({"today": entry["figures"]}).rename_axis("measure")
    if change := entry["change"]:
        parts = pd.DataFrame({name: change[name] for name in MEASURES}).T
        figures = figures.assign(change=parts.sum(axis=1)).join(parts.add_prefix("from_"))
    figures["average"] = pd.Series(entry["averages"])
    headline = {f"stress_{name}": entry["period"][name] for name in ("start", "end")}
    headline |= entry["figures"] | {"days_averaged": entry["averages"]["n_days"]}
    for part in ("backtest", "traffic_light", "review"):
        headline |= {f"{part}_{name}": value for name, value in (entry[part] or {}).items()}
    headline |= {"alarm": (entry["alarm"] or {}).get("date"), "evidence": entry["evidence"]}
    tables = {"headline": pd.DataFrame([headline], pd.Index([entry["date"]], name="date"))}
    tables["figures"] = figures
    if entry["desks"]:
        tables["desks"] = pd.DataFrame(entry["desks"]).T.rename_axis("desk")
    if entry["limits"]:
        tables["limits"] = pd.DataFrame(entry["limits"]).set_index("desk")
    return tables


def _sentences(
    entry: Entry, horizon: str, amount: Callable[[float], str], unit: str | None
) -> list[str]:
    period, level = entry["period"], f"{100 * entry['settings']['confidence']:g}%"
    stressed, plain = (entry["figures"][name] for name in ("stressed_var", "plain_var"))
    currency = "" if unit in (None, "%") else f" {unit}"
    floored = (
        ", which is the plain VaR as its floor" if period["floor"] and stressed == plain else ""
    )
    lines = [
        f"Positions after {entry['date']}",
        f"Stress period: {period['start']} to {period['end']}, set on {period['chosen_on']}",
        f"Stressed {horizon} {level} VaR: {amount(stressed)}{currency}{floored}",
    ]
    if test := entry["backtest"]:
        lines.append(
            f"Profit on {test['date']}: {amount(test['profit'])}, against a VaR of "
            f"{amount(test['value_at_risk'])}: {'a breach' if test['breach'] else 'no breach'}"
        )
    if light := entry["traffic_light"]:
        lines.append(
            f"Traffic light: {light['zone']}, with {light['n_breaches']} of {light['n_days']} days "
            f"breached ({light['n_logged']} from the log, the others for today's positions)"
        )
    for limit in entry["limits"]:
        broken = ": BROKEN" if limit["is_broken"] else ""
        lines.append(
            f"Limit of {limit['desk']}: {limit['use']:.0%} of {amount(limit['limit'])}{broken}"
        )
    if alarm := entry["alarm"]:
        assets = ", ".join(map(str, alarm["assets"]))
        lines.append(
            f"ALARM since {alarm['date']}, with its onset on {alarm['onset']}, led by {assets}"
        )
    review = entry["review"]
    lines.append(f"{'A' if review['due'] else 'No'} review is due. {review['reason']}")
    since = f"; the change is since {entry['change']['since']}" if entry["change"] else ""
    return [
        *lines,
        f"Logged days in the averages: {entry['averages']['n_days']}{since}.",
    ]

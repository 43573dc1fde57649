"""A desk's own file of profit and loss and VaR, read as its header says."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import binomtest

from segvol._input.checks import check_confidence
from segvol._input.dates import format_day
from segvol._input.labels import key
from segvol._input.notices import counted
from segvol.io._options import ReadOptions
from segvol.io._raw_table import RawTable
from segvol.io._table import NoDates, find_table, find_undated_table
from segvol.io.cells._dates import parse_dates
from segvol.io.desks._desk_columns import (
    Column,
    numeric_columns,
    pair_columns,
    setting_of,
    without_accounting_zeros,
)
from segvol.io.formats._files import list_files, load_sheet, reporting
from segvol.io.prices._long import is_text

UNITS = {
    "ones": 1.0,
    "percent": 0.01,
    "bp": 1e-4,
    "thousands": 1e3,
    "millions": 1e6,
    "billions": 1e9,
}
# A warning is given if the VaR is outside these multiples of what the profit and loss suggests. The
# upper limit is higher for a stressed VaR.
_TOO_LOW, _TOO_HIGH, _TOO_HIGH_IF_STRESSED = 0.25, 2.75, 12.0


@dataclass(frozen=True)
class Overrides:
    """What the user says in place of the header."""

    return_column: str | None = None
    var_column: str | None = None
    shortfall_column: str | None = None
    desk_column: str | None = None
    confidence: float | None = None
    horizon: int | None = None
    return_unit: str | None = None
    var_unit: str | None = None
    losses: str | None = None
    var_sign: str | None = None
    shift_var: bool | None = None
    stressed: bool | None = None


@dataclass(frozen=True)
class Desk:
    """One profit and loss against one VaR, as the frame that the backtests take."""

    name: str
    return_column: str
    var_column: str
    frame: pd.DataFrame
    is_stressed: bool
    reading: str


class _OtherHorizon(ValueError):
    """The VaR is not for the profit and loss's number of days."""


def read_desks(path: Path, given: Overrides, options: ReadOptions) -> list[Desk]:
    """Every desk and level in a file."""
    with reporting(list_files(path)[0]) as notes:
        sheet = load_sheet(path, options, notes)
        try:
            table = find_table(sheet, options, notes)
            days = parse_dates(table.stamps(table.date_columns[0]), options)
        except NoDates:
            table = find_undated_table(sheet, options, notes)
            days = pd.Index(table.body.index)
            if is_text(table.body[0]) and table.body[0].is_unique:
                raise
        table = replace(table, body=table.body.apply(without_accounting_zeros))
        columns = numeric_columns(table)
        pairs = pair_columns(columns, given.return_column, given.var_column, given.shortfall_column)
        used = {c for pnl, var, tails in pairs for c in (pnl, var, *tails)}
        settings = {setting_of(c): c for c in columns if setting_of(c)}
        numbers = {c.at: table.numbers(c.at, repr(c.name)) for c in (*used, *settings.values())}
        desks, refused = [], []
        for name, rows in _groups(table, pd.DataFrame(numbers, days), settings, given):
            for pair in pairs:
                try:
                    desks.append(_desk(name, rows, pair, settings, given, notes))
                except _OtherHorizon as error:
                    refused.append(str(error))
        if not desks:
            raise ValueError(refused[0])
        tested = " ".join(desk.reading for desk in desks)
        for column in sorted(used, key=lambda column: column.at):
            if column.header.role == "shortfall" and repr(column.name) not in tested:
                notes.append(f"{column.name!r} is not tested: that needs a VaR of its own level.")
        notes += [f"not tested: {reason}" for reason in dict.fromkeys(refused)]
        return desks


def _groups(
    table: RawTable, rows: pd.DataFrame, settings: dict[str, Column], given: Overrides
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each desk and level of a long table, oldest first."""
    labels = {
        at: next((r[at] for r in table.header[::-1] if r[at]), "") for at in table.value_columns
    }
    levels = [rows[c.at].to_numpy() for c in settings.values() if rows[c.at].nunique() > 1]
    body, names = table.body, np.full(len(rows), "")

    def repeats(*keys: np.ndarray) -> np.ndarray:
        return pd.MultiIndex.from_arrays([rows.index, *levels, *keys]).duplicated()

    if given.desk_column is not None:
        found = [at for at, label in labels.items() if key(label) == key(given.desk_column)]
        if not found:
            raise ValueError(
                f"Set --desk-column to one of the file's columns: {list(labels.values())}."
            )
        names = body[found[0]].map(str).to_numpy()
    elif repeats().mean() > 0.2:
        few = [at for at in labels if at not in rows and 1 < body[at].nunique() <= len(body) / 2]
        options = [
            body[at].map(str).to_numpy() for at in sorted(few, key=lambda at: body[at].nunique())
        ]
        options += [a + " " + b for n, a in enumerate(options) for b in options[n + 1 :]]
        names = next((cells for cells in options if not repeats(cells).any()), names)
    same = rows.assign(_day=rows.index, _name=names).duplicated().to_numpy()
    if (clash := repeats(names) & ~same).any():
        raise ValueError(
            f"line {body.index[clash][0]} repeats the date {format_day(rows.index[clash][0])} with "
            f"other figures. Remove one, or set --desk-column to the column that tells them apart."
        )
    for keys, group in rows[~same].groupby([k[~same] for k in (names, *levels)], sort=False):
        yield str(keys[0]), group.sort_index()


def _desk(
    name: str,
    rows: pd.DataFrame,
    pair: tuple[Column, Column, list[Column]],
    settings: dict[str, Column],
    given: Overrides,
    notes: list[str],
) -> Desk:
    pnl, var, tails = pair
    stated = {setting: float(rows[column.at].median()) for setting, column in settings.items()}
    horizon = given.horizon or stated.get("horizon") or var.header.horizon or 1
    if horizon != (pnl.header.horizon or 1):
        raise _OtherHorizon(
            f"{var.name!r} has a horizon of {horizon:g} days, and {pnl.name!r} one of "
            f"{pnl.header.horizon or 1}. Give figures of one horizon, or set --horizon "
            f"{pnl.header.horizon or 1} if the header is wrong."
        )
    if horizon != 1:
        notes.append(
            f"{pnl.name!r} covers {horizon:g} days; the tests hold only if its rows do not overlap."
        )
    own = stated.get("confidence") or var.header.confidence
    own = own / 100 if own and own > 1 else own
    confidence = given.confidence or own or 0.99
    check_confidence(confidence)
    source = "as set" if given.confidence else "as the file says" if own else "by default"

    said = {pnl: [], var: [f"at {100 * confidence:g}% ({source})"]}
    losses = given.losses == "positive" if given.losses else pnl.header.role == "loss"
    returns = _scaled(rows, pnl, given.return_unit, said[pnl]) * (-1 if losses else 1)
    said[pnl].append(f"losses are {'positive' if losses else 'negative'}")
    frame = pd.DataFrame({"portfolio_return": returns})
    tails = [
        c for c in tails if np.isclose(c.header.confidence or own or confidence, own or confidence)
    ]
    tails = [c for c in tails if (c.header.horizon or horizon) == horizon or given.horizon]
    tails = [
        c for c in tails if c.header.is_stressed == var.header.is_stressed or given.shortfall_column
    ]
    for role, column in zip(
        ("value_at_risk", "expected_shortfall"), (var, *tails[:1]), strict=False
    ):
        figures = _scaled(rows, column, given.var_unit, said.setdefault(column, []))
        negative = (figures < 0).sum() > 0.5 * figures.count()
        if given.var_sign == "negative" or (negative and given.var_sign is None):
            figures = -figures
            said[column].append("stored as negative")
        if var.header.is_for_next_day if given.shift_var is None else given.shift_var:
            figures = figures.shift()
            said[column].append("each covers the next row")
        frame[role] = figures
    stressed = var.header.is_stressed if given.stressed is None else given.stressed
    said[var] += ["stressed"] * stressed
    frame = _complete(frame, said, notes).assign(confidence=confidence)
    _doubt_scale(frame, pnl, var, stressed, notes)
    if not (given.confidence or own):
        _doubt_level(frame, var, notes)
    roles = zip(("profit and loss", "VaR", "shortfall"), said.items(), strict=False)
    reading = "; ".join(
        ", ".join([f"{role} from {c.name!r}", *words]) for role, (c, words) in roles
    )
    return Desk(name or var.group, pnl.name, var.name, frame, stressed, reading)


def _scaled(rows: pd.DataFrame, column: Column, unit: str | None, said: list[str]) -> pd.Series:
    scale = UNITS[unit] if unit else column.header.unit or 1.0
    said += [f"in {name}" for name, size in UNITS.items() if size == scale != 1]
    return rows[column.at] * scale


def _complete(frame: pd.DataFrame, said: dict[Column, list[str]], notes: list[str]) -> pd.DataFrame:
    """The rows from the first VaR that have every figure."""
    frame = frame[frame["value_at_risk"].notna().cummax()]
    for column, (_, blank) in zip(said, frame.isna().items(), strict=True):
        if blank.any():
            first = blank.idxmax()
            where = format_day(first) if isinstance(first, pd.Timestamp) else f"line {first}"
            notes.append(
                f"left out: {counted(blank.sum(), 'row')} without {column.name!r}, from {where}."
            )
    if frame.dropna().empty:
        raise ValueError(f"no row has all of {[column.name for column in said]}.")
    return frame.dropna()


def _doubt_scale(
    frame: pd.DataFrame, pnl: Column, var: Column, stressed: bool, notes: list[str]
) -> None:
    returns, typical = frame["portfolio_return"], frame["value_at_risk"].median()
    if len(returns) >= 20 and ((returns > 0).all() or (returns < 0).all()):
        notes.append(f"every value of {pnl.name!r} has one sign; check --losses and the column.")
    # The VaR of Gaussian days whose larger moves are of this size.
    implied = returns.abs().quantile(0.9) / ndtri(0.95) * ndtri(frame["confidence"].iloc[0])
    most = _TOO_HIGH_IF_STRESSED if stressed else _TOO_HIGH
    if len(returns) >= 20 and implied > 0 and not _TOO_LOW < typical / implied < most:
        notes.append(
            f"the scale of {var.name!r} is implausible: it is {typical / implied:,.3g} times what "
            f"{pnl.name!r} suggests. Check --var-unit, --return-unit and the horizon, or set "
            f"--stressed for a stressed VaR."
        )


def _doubt_level(frame: pd.DataFrame, var: Column, notes: list[str]) -> None:
    """Point to the usual level that the breaches fit, if they do not fit the assumed one."""
    n_days = len(frame)
    n_breaches = int((frame["portfolio_return"] < -frame["value_at_risk"]).sum())
    chances = {
        level: binomtest(n_breaches, n_days, 1 - level).pvalue for level in (0.99, 0.975, 0.95, 0.9)
    }
    best = max(chances, key=chances.__getitem__)
    if chances[0.99] < 0.01 and chances[best] > 0.05:
        notes.append(
            f"{var.name!r} states no level, and is tested at 99%. Its {n_breaches} breaches in "
            f"{n_days} days would fit --confidence {best}."
        )

"""Vectors of profit and loss from a bank's own engine: one, or one for each desk."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.labels import key
from segvol.io._options import ReadOptions
from segvol.io._raw_table import RawTable
from segvol.io._table import find_table
from segvol.io.cells._dates import parse_dates
from segvol.io.desks._desk_columns import Column, named, numeric_columns, without_accounting_zeros
from segvol.io.formats._files import list_files, load_sheet, reporting
from segvol.io.positions._words import currency_in

_TOTALS = ("all", "total", "firm", "sum")


@dataclass(frozen=True)
class Vectors:
    """Dates by desks. Each row is a profit over ``horizon`` rows' time, dated at its end."""

    profits: pd.DataFrame
    horizon: int
    currency: str | None


def read_vectors(path: Path, horizon: int | None, options: ReadOptions) -> Vectors:
    """``horizon`` is the user's. Otherwise a pair of dates or the labels give it, or it is one."""
    with reporting(list_files(path)[0]) as notes:
        table = find_table(load_sheet(path, options, notes), options, notes)
        table = replace(table, body=table.body.apply(without_accounting_zeros))
        dates = [parse_dates(table.stamps(at), options) for at in table.date_columns[:2]]
        dates.sort(key=lambda own: own.max())
        columns = _profit_columns(table, options.field, notes)
        numbers = {
            column.name: table.numbers(column.at, repr(column.name))
            * (column.header.unit or 1)
            * (-1 if column.header.role == "loss" else 1)
            for column in columns
        }
        profits = _by_desk(table, pd.DataFrame(numbers, dates[-1]), notes)
        if len(gaps := np.argwhere(profits.isna().to_numpy())):
            day, desk = profits.index[gaps[0, 0]], profits.columns[gaps[0, 1]]
            raise ValueError(f"{desk!r} has no profit on {format_day(day)}. Fill it in.")
        stated = _stated_horizon(columns, dates)
        if horizon is not None and stated not in (None, horizon):
            raise ValueError(
                f"its rows are profits over {stated} days, and not {horizon}. Leave out --horizon."
            )
        horizon = horizon or stated or 1
        notes.append(f"each row is read as a profit over {horizon} row(s) of time, to its date.")
        currencies = {currency_in(column.name) for column in columns} - {None}
        if len(currencies) > 1:
            raise ValueError(f"its columns are in several currencies, {currencies}; convert them.")
        profits = _without_total(profits, notes).rename_axis("Date")
        return Vectors(profits, horizon, currencies.pop() if currencies else None)


def _profit_columns(table: RawTable, field: str | None, notes: list[str]) -> list[Column]:
    numeric = numeric_columns(table)
    if field is not None:
        return named(numeric, field, "--field")
    columns = [c for c in numeric if c.header.role not in ("var", "shortfall")]
    labelled = [c for c in columns if c.header.role in ("pnl", "loss")]
    # A scenario's number rises by one in each row.
    others = [c for c in columns if (np.diff(table.numbers(c.at, repr(c.name))) != 1).any()]
    if not (chosen := labelled or others):
        raise ValueError("it has no column of profit and loss; set field= to one.")
    if left := [column.name for column in numeric if column not in chosen]:
        notes.append(f"{left} are no profit and loss, and are left out.")
    return chosen


def _by_desk(table: RawTable, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A long table has its desks in a column of words. Its breakdowns by risk are left out."""
    if not rows.index.has_duplicates:
        return rows.sort_index()
    texts = {at: table.body[at].map(str).to_numpy() for at in table.value_columns}
    texts = {at: own for at, own in texts.items() if not table.has_number(at) and len(set(own)) > 1}
    wanted = table.options.asset_column
    desk = next(
        (at for at in texts if wanted is None or key(table.labels[at]) == key(wanted)), None
    )
    kept = np.ones(len(rows), bool)
    for at, cells in texts.items():
        if at != desk and (is_total := np.isin([key(cell) for cell in cells], _TOTALS)).any():
            kept &= is_total
            notes.append(f"of {table.labels[at]!r}, only the rows of the total are read.")
    if desk is not None and rows.shape[1] == 1:
        long = rows.iloc[:, 0].set_axis([rows.index, texts[desk]])[kept]
        if not long.index.has_duplicates:
            return long.unstack().sort_index()
    raise ValueError(
        f"the date {format_day(rows.index[rows.index.duplicated()][0])} is repeated. Set "
        f"asset_column= to the column of desks, and field= to that of the profit."
    )


def _without_total(profits: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A column that is the sum of the others would count the firm twice."""
    for name in profits if profits.shape[1] > 1 else ():
        others, is_named = profits.drop(columns=name), key(name).startswith(_TOTALS[1])
        room = 0.01 * profits[name].abs().mean()
        if (others.sum(axis=1) - profits[name]).abs().max() <= room and (
            others.shape[1] > 1 or is_named or key(name) in _TOTALS
        ):
            notes.append(f"{name!r} is the sum of the other desks, and is left out.")
            return others
        if is_named or key(name) in _TOTALS:
            notes.append(f"{name!r} is not the sum of the other desks, so it alone is read.")
            return profits[[name]]
    return profits


def _stated_horizon(columns: list[Column], dates: list[pd.DatetimeIndex]) -> int | None:
    if len(dates) == 2 and (dates[0] < dates[1]).all():
        # Counted on the file's own calendar, which knows its holidays.
        calendar = dates[0].union(dates[1]).unique()
        spans = calendar.get_indexer(dates[1]) - calendar.get_indexer(dates[0])
        if np.median(spans) > 1:
            return int(np.median(spans))
        return 1
    stated = {column.header.horizon for column in columns} - {None}
    if len(stated) > 1:
        raise ValueError("its columns have several horizons; set field= to one of them.")
    return stated.pop() if stated else None

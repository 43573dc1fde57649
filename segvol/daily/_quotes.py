"""The prices and rates of a run, and the part of them that its line keeps."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, format_day, on_one_clock
from segvol._input.labels import heads_dates
from segvol._input.notices import collecting
from segvol._input.prices import closes, price_panel
from segvol._stored.daily_log import Closes, Levels
from segvol._typing import Table
from segvol.portfolio import Book, spelled_as

# The log's first line keeps this many rows, for the days before it that may yet be run.
_ROWS_OF_THE_FIRST_LINE = 250


@dataclass(frozen=True)
class Quotes:
    """Prices and rates by dates without a time zone, and the other arguments of ``Book.moves``."""

    prices: pd.DataFrame
    rates: pd.DataFrame | None
    per: str | None
    max_gap: int
    remove_spikes: bool

    @classmethod
    def of(
        cls,
        prices: Table,
        rates: pd.DataFrame | pd.Series | None,
        per: str | None,
        max_gap: int,
        remove_spikes: bool,
    ) -> "Quotes":
        """From a user's tables."""
        panel = price_panel(prices)
        if panel.dates is None:
            raise ValueError("A daily run needs prices in a pandas frame, with dates as its index.")
        frame = pd.DataFrame(panel.values, panel.dates.tz_localize(None), panel.assets)
        dated = None if rates is None else _dated_rates(rates, panel.dates)
        return cls(frame, dated, per, max_gap, remove_spikes)

    def moves(self, book: Book) -> pd.DataFrame:
        """The ``X`` of a book."""
        return book.moves(self.prices, self.max_gap, self.remove_spikes, self.rates, self.per)

    def up_to(self, date: str) -> "Quotes":
        """Without the later prices."""
        return replace(self, prices=self.prices.loc[: pd.Timestamp(date)])

    @cached_property
    def _by_text(self) -> dict[str, Hashable]:
        return {str(column): column for column in self.prices}

    def column(self, name: Hashable) -> Hashable:
        """The label of an asset that a book or the log names; else the name itself."""
        if str(name) in self._by_text:
            return self._by_text[str(name)]
        return spelled_as(name, self.prices.columns)

    def held(self, names: Iterable[Hashable]) -> pd.DataFrame:
        """The prices of these assets. Cash has none."""
        return self.prices.loc[:, self.prices.columns.isin([self.column(name) for name in names])]

    def rates_on(self, days: pd.DatetimeIndex) -> pd.DataFrame | None:
        """The latest rates on each of some days."""
        if self.rates is None:
            return None
        return self.rates.ffill().reindex(days, method="ffill")

    def closes_since(self, date: str | None) -> Closes:
        """What a line keeps, if the line before it is of ``date``.

        Every column is kept, since a day that is run late may hold assets that this one does not.
        """
        days = self.prices.index
        first = len(days) - _ROWS_OF_THE_FIRST_LINE if date is None else _row_before(days, date)
        rows = self.prices.iloc[max(first, 0) :]
        rates = self.rates_on(rows.index)
        kept = None if rates is None else _as_levels(rates)
        return {"prices": _as_levels(rows), "rates": kept, "per": self.per}

    def continued_by(self, kept: Closes, in_differences: Iterable[str]) -> "Quotes | None":
        """With a later line's closes after these prices; ``None`` if days lie between the two.

        Adjusted prices are restated after a split or a dividend, so the later ones are brought to
        the same level. That is measured on the day before the last, since the last close may
        be a corrected one.
        """
        later = as_frame(kept["prices"]).rename(columns=self.column)
        last = self.prices.index[-1]
        if later.empty or later.index[0] > last:
            return None
        ours = self.prices.reindex(columns=later.columns)
        shared = later.index[later.index < last].intersection(ours.index)[-1:]
        added = later[later.index > last]
        if len(shared):
            now, then = ours.loc[shared[0]], later.loc[shared[0]]
            adds = later.columns.isin([self.column(name) for name in in_differences])
            factor = (now / then).where(~adds & (now > 0) & (then > 0), 1.0)
            added = added * factor + (now - then).where(adds).fillna(0.0)
        rates, per = self.rates, self.per
        if kept["rates"] is not None:
            theirs, per = as_frame(kept["rates"]), per or kept["per"]
            rates = theirs if rates is None else rates.rename(columns=str).combine_first(theirs)
        return replace(self, prices=pd.concat([ours, added]), rates=rates, per=per)


def trimmed(kept: Closes, date: str) -> Closes:
    """A line's closes, now that the line before it is of ``date``."""

    def cut(levels: Levels) -> Levels:
        first = max(_row_before(pd.DatetimeIndex(levels["days"]), date), 0)
        return {**levels, "days": levels["days"][first:], "rows": levels["rows"][first:]}

    return {**kept, "prices": cut(kept["prices"]), "rates": kept["rates"] and cut(kept["rates"])}


def as_frame(levels: Levels) -> pd.DataFrame:
    """A table of the log."""
    values = np.array(levels["rows"], float).reshape(len(levels["days"]), len(levels["columns"]))
    return pd.DataFrame(values, pd.DatetimeIndex(levels["days"]), levels["columns"])


def _as_levels(frame: pd.DataFrame) -> Levels:
    values = frame.to_numpy(float)
    return {
        "days": [format_day(day) for day in frame.index],
        "columns": [str(column) for column in frame],
        "rows": np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist(),
    }


def _row_before(days: pd.DatetimeIndex, date: str) -> int:
    return int(days.searchsorted(pd.Timestamp(date))) - 1


def _dated_rates(rates: pd.DataFrame | pd.Series, days: pd.DatetimeIndex) -> pd.DataFrame:
    """As numbers, oldest first, on the clock of the prices' ``days``."""
    if not isinstance(rates, (pd.DataFrame, pd.Series)):
        raise TypeError(f"rates must be a pandas frame, not {type(rates).__name__}.")
    table = pd.DataFrame(rates)
    if heads := [name for name in table if isinstance(name, str) and heads_dates(name)]:
        table = table.set_index(heads[0])
    if (dates := as_dates(table.index)) is None:
        raise ValueError("A daily run needs rates with dates as their index.")
    with collecting(quiet=True):
        table = closes(table).apply(pd.to_numeric, errors="coerce")
    if dates.has_duplicates:
        raise ValueError(f"rates has {format_day(dates[dates.duplicated()][0])} more than once.")
    table = table.set_axis(dates).sort_index()
    return table.groupby(on_one_clock(days, table.index)[1].tz_localize(None)).last()

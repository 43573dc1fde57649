"""The prices and rates of a run, and the part of them that its line keeps."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, format_day, on_one_clock
from segvol._input.labels import heads_dates
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._input.prices import TRADED_PRICES, closes, price_panel
from segvol._stored.daily_log import Closes, Levels, Line
from segvol._typing import BoolArray, Table
from segvol.portfolio import Book, spelled_as

# The log's first line keeps this many rows, for the days before it that may yet be run.
_ROWS_OF_THE_FIRST_LINE = 250


@dataclass(frozen=True)
class Quotes:
    """Prices and rates by dates without a time zone, and the other arguments of ``Book.moves``.

    ``prices`` give the returns. Shares are worth the ``traded`` ones, which are not adjusted.
    """

    prices: pd.DataFrame
    traded: pd.DataFrame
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
        traded_prices: pd.DataFrame | None,
    ) -> "Quotes":
        """From a user's tables."""
        panel = price_panel(prices)
        if panel.dates is None:
            raise ValueError("A daily run needs prices in a pandas frame, with dates as its index.")
        frame = _as_table(panel)
        with collecting(quiet=True):
            unadjusted = price_panel(
                prices if traded_prices is None else traded_prices, TRADED_PRICES
            )
        if unadjusted.dates is None:
            raise ValueError("traded_prices needs dates as its index.")
        traded = _as_table(unadjusted).reindex_like(frame)
        traded = traded.where(traded.notna() & frame.notna(), frame)
        dated = None if rates is None else _dated_rates(rates, panel.dates)
        return cls(frame, traded, dated, per, max_gap, remove_spikes)

    def moves(self, book: Book) -> pd.DataFrame:
        """The ``X`` of a book."""
        return book.moves(self.prices, self.max_gap, self.remove_spikes, self.rates, self.per)

    def up_to(self, date: str) -> "Quotes":
        """Without the later prices."""
        day = pd.Timestamp(date)
        return replace(self, prices=self.prices.loc[:day], traded=self.traded.loc[:day])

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

    @cached_property
    def filled_rates(self) -> pd.DataFrame | None:
        """The latest rates on each day of the prices."""
        return self.rates_on(pd.DatetimeIndex(self.prices.index))

    def rates_on(self, days: pd.DatetimeIndex) -> pd.DataFrame | None:
        """The latest rates on each of some days."""
        if self.rates is None:
            return None
        return self.rates.ffill().reindex(days, method="ffill")

    @property
    def filling(self) -> tuple[int, bool]:
        """How gaps and spikes are treated."""
        return self.max_gap, self.remove_spikes

    def filled_as(self, line: Line) -> "Quotes":
        """With gaps and spikes treated as they were for a line."""
        options = line.get("options")
        if not options or "max_gap" not in options:
            return self
        return replace(self, max_gap=options["max_gap"], remove_spikes=options["remove_spikes"])

    def closes_since(self, date: str | None) -> Closes:
        """What a line keeps, if the line before it is of ``date``.

        Every column is kept, since a day that is run late may hold assets that this one does not.
        """
        days = self.prices.index
        first = len(days) - _ROWS_OF_THE_FIRST_LINE if date is None else _row_before(days, date)
        rows, traded = (own.iloc[max(first, 0) :] for own in (self.prices, self.traded))
        rates = self.rates_on(rows.index)
        kept = None if rates is None else _as_levels(rates)
        closes: Closes = {"prices": _as_levels(rows), "rates": kept, "per": self.per}
        if (differs := ((traded - rows).abs() > 0).any()).any():
            closes["traded"] = _as_levels(traded.loc[:, differs])
        return closes

    def tables_of(self, kept: Closes) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A line's adjusted and traded prices, with the labels that these prices have."""
        prices = as_frame(kept["prices"]).rename(columns=self.column)
        traded = prices.copy()
        if "traded" in kept:
            traded.update(as_frame(kept["traded"]).rename(columns=self.column))
        return prices, traded

    def continued_by(self, kept: Closes, in_differences: Iterable[str]) -> "Quotes | None":
        """With a later line's closes in the gaps and at the end; ``None`` if days lie between."""
        prices, traded = self.tables_of(kept)
        if prices.empty or prices.index[0] > self.prices.index[-1]:
            return None
        adds = prices.columns.isin([self.column(name) for name in in_differences])
        rates, per = self.rates, self.per
        if kept["rates"] is not None:
            theirs, per = as_frame(kept["rates"]), per or kept["per"]
            rates = theirs if rates is None else rates.rename(columns=str).combine_first(theirs)
        prices, traded = (
            _continued(self.prices, prices, adds),
            _continued(self.traded, traded, adds),
        )
        return replace(self, prices=prices, traded=traded, rates=rates, per=per)


def _continued(ours: pd.DataFrame, later: pd.DataFrame, adds: BoolArray) -> pd.DataFrame:
    """Prices are restated after a split or a dividend, so the later ones are brought to our level.

    That is measured before our last day, since its close may be a corrected one.
    """
    last, ours = ours.index[-1], ours.reindex(columns=ours.columns.union(later.columns, sort=False))
    then = later[later.index < last]
    if len(then):
        now = ours.reindex_like(then)
        factor = (now / then).where((now > 0) & (then > 0)).ffill().iloc[-1].mask(adds)
        later = later * factor.fillna(1.0) + (now - then).ffill().iloc[-1].where(adds).fillna(0.0)
    later = later.reindex(columns=ours.columns)
    filled = ours.where(ours.notna(), later.reindex(ours.index))
    return pd.concat([filled, later[later.index > last]])


def latest_closes(line: Line) -> Closes:
    """Those that a line keeps, as the latest run knew them."""
    return line.get("revised_closes") or line["closes"]


def trimmed(kept: Closes, date: str) -> Closes:
    """A line's closes, now that the line before it is of ``date``."""

    def cut(levels: Levels) -> Levels:
        first = max(_row_before(pd.DatetimeIndex(levels["days"]), date), 0)
        return {**levels, "days": levels["days"][first:], "rows": levels["rows"][first:]}

    kept = {**kept, "prices": cut(kept["prices"]), "rates": kept["rates"] and cut(kept["rates"])}
    if "traded" in kept:
        kept["traded"] = cut(kept["traded"])
    return kept


def as_frame(levels: Levels) -> pd.DataFrame:
    """A table of the log."""
    values = np.array(levels["rows"], float).reshape(len(levels["days"]), len(levels["columns"]))
    return pd.DataFrame(values, pd.DatetimeIndex(levels["days"]), levels["columns"])


def _as_table(panel: Panel) -> pd.DataFrame:
    return pd.DataFrame(panel.values, pd.DatetimeIndex(panel.dates).tz_localize(None), panel.assets)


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

"""Currencies, and exchange rates between any two of them."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, on_one_clock
from segvol._input.labels import heads_dates
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._input.prices import closes
from segvol._typing import FloatArray

# Pence, South African cents and agorot. "GBp" and "ZAc" differ from their majors by case alone.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "ILa": "ILS"}
_PAIR = re.compile(r"([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X?|[ .](?:CURNCY|FOREX|FX))?")
_YAHOO_DOLLAR = re.compile(r"([A-Z]{3})=X")


def major(code: str) -> str:
    """The currency in which rates are quoted: "GBP" for pence."""
    code = code.strip()
    return _HUNDREDTHS.get(code) or _HUNDREDTHS.get(code.upper()) or code.upper()


def share_of_major(code: str) -> float:
    """A hundredth for pence, and one for pounds."""
    return 0.01 if code.strip() in _HUNDREDTHS or code.strip().upper() in _HUNDREDTHS else 1.0


@cache
def _codes() -> frozenset[str]:
    from babel.numbers import list_currencies

    return frozenset(list_currencies())


def is_currency(name: object) -> bool:
    """Whether ``name`` is a currency's code as it is written: "USD" or "GBp", but not "usd"."""
    return isinstance(name, str) and len(name) == 3 and (name in _HUNDREDTHS or name in _codes())


class NoRate(ValueError):
    """The rates do not lead from one currency to another."""


@dataclass(frozen=True)
class Rates:
    """For each pair (base, quote), the units of the quote for one of the base, by date or row."""

    pairs: dict[tuple[str, str], pd.Series]

    @classmethod
    def of(cls, rates: pd.DataFrame | pd.Series | None, per: str | None) -> "Rates":
        """Read a user's table. Columns that name no currencies are passed over."""
        if rates is None:
            if per is not None:
                raise ValueError("per= describes the columns of rates=, and there are none.")
            return cls({})
        table, pairs = _dated(rates), {}
        bare = [name for name in table if is_currency(str(name).strip().upper())]
        for name in table:
            text = str(name).strip().upper()
            if match := _PAIR.fullmatch(text):
                pair = match[1], match[2]
            elif match := _YAHOO_DOLLAR.fullmatch(text):
                pair = "USD", match[1]
            elif per is not None and name in bare:
                pair = major(per), text
            else:
                continue
            if all(map(is_currency, pair)) and len(series := _numbers(table[name], name)):
                pairs[pair] = series
        if not pairs and bare and per is None:
            raise ValueError(
                f"The columns of rates, such as {bare[0]!r}, do not say against what they are "
                f"quoted. Set per= to that currency: per='EUR' if {bare[0]} is the price of one "
                f"euro, as the ECB has it."
            )
        if not pairs:
            raise ValueError(
                f"No column of rates names a pair such as 'EURUSD', or with per= a currency; they "
                f"are {table.columns[:5].tolist()}."
            )
        return cls(pairs)

    def between(self, home: str, foreign: str, days: Panel, max_gap: int) -> FloatArray:
        """Units of ``foreign`` for one of ``home`` on each day; NaN where the rate is too old."""
        rate = np.full(len(days), share_of_major(home) / share_of_major(foreign))
        for base, quote in self._route(major(home), major(foreign)):
            if (base, quote) in self.pairs:
                rate *= _on_days(self.pairs[base, quote], days, max_gap)
            else:
                rate /= _on_days(self.pairs[quote, base], days, max_gap)
        return rate

    def _route(self, home: str, foreign: str) -> list[tuple[str, str]]:
        """The shortest chain of pairs."""
        routes: dict[str, list[tuple[str, str]]] = {home: []}
        waiting = [home]
        for here in waiting:
            for pair in self.pairs:
                there = pair[1] if pair[0] == here else pair[0]
                if here in pair and there not in routes:
                    routes[there] = [*routes[here], (here, there)]
                    waiting.append(there)
        if foreign in routes:
            return routes[foreign]
        if not self.pairs:
            raise NoRate(f"there are no rates to convert {foreign} into {home}; give rates=")
        known = ", ".join(sorted({code for pair in self.pairs for code in pair})[:12])
        raise NoRate(f"the rates do not convert {foreign} into {home}; they have {known}")


def _dated(rates: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The table with its dates as the index, oldest first."""
    if not isinstance(rates, (pd.DataFrame, pd.Series)):
        raise TypeError(
            f"rates must be a pandas frame, not {type(rates).__name__}; segvol.read_prices reads "
            f"one from a file."
        )
    table = rates.to_frame() if isinstance(rates, pd.Series) else rates
    if heads := [name for name in table if isinstance(name, str) and heads_dates(name)]:
        table = table.set_index(heads[0])
    with collecting(quiet=True):
        table = closes(table)
    if (dates := as_dates(table.index)) is None:
        return table.reset_index(drop=True)
    if dates.has_duplicates:
        raise ValueError(f"rates has {dates[dates.duplicated()][0]:%Y-%m-%d} more than once.")
    return table.set_axis(dates).sort_index()


def _numbers(column: pd.Series, name: object) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float).dropna()
    if len(bad := numbers[(numbers <= 0) | np.isinf(numbers)]):
        raise ValueError(
            f"A rate must be above zero, but {name!r} is {bad.iloc[0]:g} at {bad.index[0]}. "
            f"Correct it, or mark it as missing."
        )
    return numbers


def _on_days(rate: pd.Series, days: Panel, max_gap: int) -> FloatArray:
    """The latest rate on each day, if it is at most ``max_gap`` rows old."""
    if isinstance(rate.index, pd.DatetimeIndex) != (days.dates is not None):
        raise ValueError("The prices and the rates must both have dates, or both have none.")
    ours, theirs = days.days, rate.index
    if days.dates is not None:
        ours, theirs = on_one_clock(days.dates, rate.index)
    latest = theirs.searchsorted(ours, side="right") - 1
    age = np.arange(len(ours)) - ours.searchsorted(theirs[latest], side="right") + 1
    usable = (latest >= 0) & (age <= max_gap)
    if days.dates is not None:
        # Rows before the first do not count toward a rate's age, so the calendar does.
        usable &= ours - theirs[latest] <= (max_gap + 1) * days.spacing.slack
    return np.where(usable, rate.to_numpy()[latest], np.nan)

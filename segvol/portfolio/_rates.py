"""Exchange rates between any two currencies, from a user's table."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, on_one_clock
from segvol._input.labels import heads_dates
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._input.prices import closes
from segvol._typing import FloatArray, IntArray
from segvol.portfolio._currencies import currency_code, is_currency, major, share_of_major

# "EURUSD", "EUR/USD", Yahoo's "EURUSD=X", and the Bank of Canada's "FXEURCAD".
_PAIR = re.compile(r"(?:FX)?([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X?|[ .](?:CURNCY|FOREX|FX))?")
_YAHOO_DOLLAR = re.compile(r"([A-Z]{3})=X")
# These two name the quote first: the ECB's series key, and FRED's, which has codes of its own.
_ECB_KEY = re.compile(r"EXR\.[A-Z]\.([A-Z]{3})\.([A-Z]{3})\.SP00")
_FRED = re.compile(r"DEX([A-Z]{2})([A-Z]{2})")
_FRED_CODES = {
    "AL": "AUD", "BZ": "BRL", "CA": "CAD", "CH": "CNY", "DN": "DKK", "EU": "EUR", "HK": "HKD",
    "IN": "INR", "JP": "JPY", "KO": "KRW", "MA": "MYR", "MX": "MXN", "NO": "NOK", "NZ": "NZD",
    "SD": "SEK", "SF": "ZAR", "SI": "SGD", "SL": "LKR", "SZ": "CHF", "TA": "TWD", "TH": "THB",
    "UK": "GBP", "US": "USD",
}  # fmt: skip
_MONDAY, _FRIDAY, _SUNDAY = 0, 4, 6


class NoRate(ValueError):
    """The rates do not lead from one currency to another."""


@dataclass(frozen=True, eq=False)
class Pair:
    """The units of ``quote`` for one of ``base``, by date or row, under the column's name."""

    base: str
    quote: str
    rates: pd.Series

    def rows_on(self, days: Panel) -> tuple[IntArray, IntArray]:
        """For each day, the row of the latest rate (-1 before the first), and its age in days."""
        ours, theirs = self._on_one_clock(days)
        latest = theirs.searchsorted(ours, side="right") - 1
        return latest, np.arange(len(ours)) - ours.searchsorted(theirs[latest], side="right") + 1

    def on(self, days: Panel, max_gap: int) -> FloatArray:
        """The latest rate on each day, if it is at most ``max_gap`` rows old."""
        latest, age = self.rows_on(days)
        usable = (latest >= 0) & (age <= max_gap)
        if days.dates is not None:
            # Rows before the first do not count toward a rate's age, so the calendar does.
            ours, theirs = self._on_one_clock(days)
            usable &= ours - theirs[latest] <= (max_gap + 1) * days.spacing.slack
        return np.where(usable, self.rates.to_numpy()[latest], np.nan)

    def is_a_day_early(self, days: Panel) -> bool:
        """Whether it runs from Sunday to Thursday, as a week of midnights does further west."""
        if days.dates is None:
            return False
        ours, theirs = self._on_one_clock(days)
        stamps = self.rates.index
        # London's midnight is the day before in UTC, but only in summer.
        is_late = (stamps.hour >= 11) | (stamps.hour == 0).all()
        return _has_sundays_for_fridays(theirs[is_late]) and not _has_sundays_for_fridays(ours)

    def _on_one_clock(self, days: Panel) -> tuple[pd.Index, pd.Index]:
        if isinstance(self.rates.index, pd.DatetimeIndex) != (days.dates is not None):
            raise ValueError("The prices and the rates must both have dates, or both have none.")
        if days.dates is None:
            return days.days, self.rates.index
        return on_one_clock(days.dates, self.rates.index)


def _has_sundays_for_fridays(dates: pd.DatetimeIndex) -> bool:
    counts = np.bincount(dates.day_of_week, minlength=7)
    return bool(min(counts[_SUNDAY], counts[_MONDAY]) > 1 + 4 * counts[_FRIDAY])


Route = list[tuple[Pair, int]]
"""Pairs, each with the power to which it is raised: 1, or -1 where it is turned around."""


@dataclass(frozen=True)
class Rates:
    """The columns of a table that are exchange rates."""

    pairs: list[Pair]

    @classmethod
    def of(cls, rates: pd.DataFrame | pd.Series | None, per: str | None) -> "Rates":
        """Read a user's table. Columns that name no currencies are passed over."""
        if rates is None:
            if per is not None:
                raise ValueError("per= describes the columns of rates=, and there are none.")
            return cls([])
        table, pairs = _dated(rates), []
        for name in table:
            codes = _currencies_of(str(name).strip().upper(), per)
            if codes and all(map(is_currency, codes)) and len(own := _numbers(table[name], name)):
                base, quote = codes
                in_majors = own * (share_of_major(quote) / share_of_major(base))
                pairs.append(Pair(major(base), major(quote), in_majors))
        bare = [name for name in table if is_currency(str(name).strip().upper())]
        if not pairs and bare and per is None:
            raise ValueError(
                f"The columns of rates, such as {bare[0]!r}, do not say against what they are "
                f"quoted. Set per= to that currency: per='EUR' if {bare[0]} is the price of one "
                f"euro, as the ECB has it."
            )
        if not pairs:
            raise ValueError(
                f"No column of rates names a pair such as 'EURUSD', or with per= a currency; they "
                f"are {table.columns[:5].tolist()}. Give each its pair's name with "
                f"rates.rename(columns=...)."
            )
        return cls(pairs)

    @property
    def currencies(self) -> list[str]:
        """All that any pair names."""
        return sorted({code for pair in self.pairs for code in (pair.base, pair.quote)})

    def between(self, home: str, foreign: str, days: Panel, max_gap: int) -> FloatArray:
        """Units of ``foreign`` for one of ``home`` on each day; NaN where the rate is too old."""
        rate = np.full(len(days), share_of_major(home) / share_of_major(foreign))
        for pair, power in self.route(home, foreign):
            rate = rate * pair.on(days, max_gap) if power > 0 else rate / pair.on(days, max_gap)
        return rate

    def route(self, home: str, foreign: str) -> Route:
        """The shortest chain of pairs. Of two columns for one pair, the later is used."""
        home, foreign = major(home), major(foreign)
        routes: dict[str, Route] = {home: []}
        waiting = [home]
        for here in waiting:
            steps = {p.base: (p, -1) for p in self.pairs if p.quote == here}
            steps |= {p.quote: (p, 1) for p in self.pairs if p.base == here}
            for there in [code for code in steps if code not in routes]:
                routes[there] = [*routes[here], steps[there]]
                waiting.append(there)
        if foreign in routes:
            return routes[foreign]
        if not is_currency(home):
            raise NoRate(
                f"the book's currency, {home!r}, is not a known one, so nothing can be converted "
                f"into it; write its ISO code, such as USD"
            )
        if not self.pairs:
            raise NoRate(f"there are no rates to convert {foreign} into {home}; give rates=")
        known = ", ".join(self.currencies[:12])
        raise NoRate(f"the rates do not convert {foreign} into {home}; they have {known}")


def _currencies_of(label: str, per: str | None) -> tuple[str, str] | None:
    """The base and the quote that a column's label names."""
    if match := _PAIR.fullmatch(label):
        return currency_code(match[1]) or "", currency_code(match[2]) or ""
    if match := _YAHOO_DOLLAR.fullmatch(label):
        return "USD", match[1]
    if match := _ECB_KEY.search(label):
        return match[2], match[1]
    if match := _FRED.fullmatch(label):
        return _FRED_CODES.get(match[2], ""), _FRED_CODES.get(match[1], "")
    return None if per is None else (major(per), currency_code(label) or "")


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
    if table.columns.has_duplicates:
        raise ValueError(f"rates has {table.columns[table.columns.duplicated()][0]!r} twice.")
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

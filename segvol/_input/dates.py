"""Row labels as dates, and dates from two tables on one clock."""

import warnings
from typing import TypeVar

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

Stamps = TypeVar("Stamps", pd.Timestamp, pd.DatetimeIndex)
_COMPACT = {(19_000_101, 21_001_231): "%Y%m%d", (190_001, 210_012): "%Y%m"}
_UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SPREADSHEET_DAYS = (10_000, 80_000)


def format_day(day: object) -> str:
    """A row label for people: a date, without the time if that is midnight."""
    if isinstance(day, pd.Timestamp) and day == day.normalize():
        return f"{day:%Y-%m-%d}"
    return str(day)


def as_dates(index: pd.Index | None) -> pd.DatetimeIndex | None:
    """Time stamps from an index of stamps, periods, or dates as text or numbers; else ``None``."""
    if index is None or isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.MultiIndex):
        return as_dates(index.get_level_values(0)) if index.nlevels == 1 else None
    if isinstance(index, pd.RangeIndex) or not len(index):
        return None
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(object)
    if index.inferred_type in ("integer", "floating"):
        return None if index.hasnans else _from_numbers(index.to_numpy(np.float64), index)
    if index.inferred_type not in ("date", "datetime", "datetime64", "string"):
        return None
    if index.inferred_type == "string" and all(str(label).isdigit() for label in index):
        return as_dates(pd.Index([int(label) for label in index]))
    readings = [_parse(index, "ISO8601")]
    if readings[0] is None and index.inferred_type == "string":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            guesses = [guess_datetime_format(str(index[0]), first) for first in (False, True)]
        short_years = [f"%{a}{mark}%{b}{mark}%y" for a, b in ("md", "dm") for mark in "/.-"]
        patterns = [*filter(None, guesses), *short_years, "%d-%b-%y", "%d %b %y", "%d %b %Y"]
        readings = [_parse(index, pattern) for pattern in dict.fromkeys(patterns)]
    # With day and month swapped, the dates jump back and forth, so the smoothest reading is right.
    valid = [dates for dates in readings if dates is not None]
    return min(valid, key=lambda dates: np.abs(np.diff(dates.asi8 / 1.0)).sum(), default=None)


def _parse(index: pd.Index, pattern: str) -> pd.DatetimeIndex | None:
    # Stamps with summer and winter offsets can only be held in UTC.
    for utc in (False, True):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)
                return pd.DatetimeIndex(pd.to_datetime(index, format=pattern, utc=utc))
        except (ValueError, TypeError):
            continue
    return None


def _from_numbers(numbers: np.ndarray, index: pd.Index) -> pd.DatetimeIndex | None:
    low, high = numbers.min(), numbers.max()
    for (first, last), pattern in _COMPACT.items():
        if first <= low and high <= last:
            return _parse(pd.Index(numbers.astype(np.int64).astype(str)), pattern)
    for unit, per_second in _UNIX_UNITS.items():
        if 1e8 <= high / per_second < 5e9:
            return pd.DatetimeIndex(pd.to_datetime(index, unit=unit))
    if _SPREADSHEET_DAYS[0] <= low and high <= _SPREADSHEET_DAYS[1] and len(numbers) > 20:
        # Row numbers are as large, but do not skip weekends.
        dates = pd.DatetimeIndex(pd.to_datetime(numbers, unit="D", origin="1899-12-30"))
        return dates if (dates.day_of_week < 5).all() else None
    return None


def in_zone_of(day: Stamps, dates: pd.DatetimeIndex | pd.Timestamp) -> Stamps:
    """A time stamp or several, made comparable with ``dates``: by clock time if one has no zone."""
    return day.tz_localize(dates.tz) if (day.tz is None) != (dates.tz is None) else day


def on_one_clock(
    rows: pd.DatetimeIndex, others: pd.DatetimeIndex
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Both, ready to compare. Where ``rows`` are daily, the hour of a stamp does not count."""
    days = rows.tz_localize(None).normalize()
    if days.has_duplicates:
        return rows, in_zone_of(others, rows)
    if rows.tz is not None and others.tz is not None:
        converted = others.tz_convert(rows.tz)
        if converted[0].time() in set(rows.time):
            others = converted
    return days, others.tz_localize(None).normalize()

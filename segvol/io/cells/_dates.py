"""Dates in the spellings that vendors use. A whole column is read by one rule."""

import calendar
import re
from datetime import date, datetime

import numpy as np
import pandas as pd

from segvol._typing import IntArray
from segvol.io._options import ReadOptions
from segvol.io.cells._months import month_number
from segvol.io.cells._numbers import distinct, is_bare_number

_TIME = re.compile(
    r"(?:[T\s,_]+|:(?=\d\d:\d\d:\d\d))(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?)\s*"
    r"(Z|(?:UTC|GMT)?\s?[+-]\d\d(?::?\d\d)?|[A-Z]{2,5}|[A-Z]+/\w+)?(?:\[.*\])?$",
    re.IGNORECASE,
)
_SPELLED = re.compile(
    r"(?:[^\W\d]{2,10}[.,]? )?"
    r"(?:\d{1,4} ?(?P<s>[-/.]) ?\d{1,2} ?(?P=s) ?(?:\d{4}|\d{1,2})\.?|\d{4}[-/M]\d\d?|\d\d?/\d{4}"
    r"|\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    r"|(?:\d{1,4}(?:st|nd|rd|th)?[-/. ]*(?:de )?)?(?P<month>[^\W\d]{3,13})[-/., ]*(?:de )?"
    r"(?:\d\d?(?:st|nd|rd|th)?[-/., ]+)?\d{2,4}(?: ?[гr]?\.)?)",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(?:1[89]|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?(?:\.0)?")
_COUNTED = re.compile(r"\d{5}(?:\.\d+)?|-?\d{5,19}(?:\.0+)?")
_COUNT = re.compile(r"-?\d{1,19}(?:\.\d+)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_ZONED = re.compile(r"Z|UTC|GMT|.*\d", re.IGNORECASE)


def is_spelled_date(cell: object) -> bool:
    """Whether a cell is a date that could not be a number."""
    if not isinstance(cell, str):
        return isinstance(cell, date) and cell is not pd.NaT
    if _ISO.fullmatch(cell):
        return True
    if is_bare_number(cell):
        return False
    match = _SPELLED.fullmatch(_TIME.sub("", cell)) if 5 < len(cell) < 64 else None
    if match is None:
        return bool(":" in cell and _COMPACT.fullmatch(_TIME.sub("", cell)))
    return match["month"] is None or month_number(match["month"]) is not None


def is_compact_date(cell: object) -> bool:
    """Whether a cell could be 20210104 or 202101."""
    return bool(_COMPACT.fullmatch(str(cell)))


def is_counted_date(cell: object) -> bool:
    """Whether a cell could be a spreadsheet's day number, or Unix seconds or milliseconds."""
    return bool(_COUNTED.fullmatch(str(cell)))


def is_count(cell: object) -> bool:
    """Whether a cell can stand among counted dates, as the small numbers around 1970 do."""
    return bool(_COUNT.fullmatch(str(cell)))


def parse_dates(cells: pd.Series, options: ReadOptions) -> pd.DatetimeIndex:
    """Time stamps without a zone; plain dates if no day has two. The index holds line numbers."""
    codes, days = date_codes(cells, options)
    return days[codes]


def date_codes(cells: pd.Series, options: ReadOptions) -> tuple[IntArray, pd.DatetimeIndex]:
    """:func:`parse_dates` of the different cells, and each cell's place among them."""
    codes, unique = distinct(cells)
    texts = pd.Series([str(cell) for cell in unique], unique.index, object)
    if options.date_format is not None:
        texts = texts.map(lambda text: _by_format(text, options.date_format) or text)
    elif all(map(is_count, texts)) and sum(map(is_compact_date, texts)) < len(texts) / 2:
        texts = _from_counts(texts.astype(float))
    times = [_TIME.search(text) if ":" in text else None for text in texts]
    bare = [text[: time.start()] if time else text for text, time in zip(texts, times, strict=True)]
    days = _parse_days(pd.Series(bare, texts.index, object), options.dayfirst)
    stamps = days
    if any(times):
        stamps = _with_times(days, times, options.timezone)
        days = stamps.normalize()
    result = stamps if len(days.unique()) < len(stamps.unique()) * 0.75 else days
    return codes, result.as_unit(pd.to_datetime(["2000-01-01"]).unit)


def matches_format(cell: object, pattern: str) -> bool:
    """Whether a cell is a date by the user's ``date_format``."""
    return isinstance(cell, date) or _by_format(str(cell), pattern) is not None


def _by_format(text: str, pattern: str) -> str | None:
    try:
        return datetime.strptime(text, pattern).isoformat()
    except ValueError:
        return None


def _from_counts(counts: pd.Series) -> pd.Series:
    """A spreadsheet's day numbers, or Unix time in the unit that the largest of them fits."""
    if counts.between(0, 1e5).all():
        days = pd.to_datetime(counts, unit="D", origin="1899-12-30").dt.round("s")
        return days.dt.strftime("%Y-%m-%d %H:%M:%S")
    units = {1e11: "s", 1e14: "ms", 1e17: "us", np.inf: "ns"}
    unit = next(unit for most, unit in units.items() if counts.abs().max() < most)
    return pd.to_datetime(counts, unit=unit).dt.strftime("%Y-%m-%d %H:%M:%SZ")


def _parse_days(texts: pd.Series, dayfirst: bool | None) -> pd.DatetimeIndex:
    """Try each order of day, month and year on the whole column, and keep the one that fits."""
    if all(map(_ISO.fullmatch, texts)):
        days = pd.to_datetime(texts.tolist(), format="%Y-%m-%d", errors="coerce")
        if not days.hasnans:
            return days
    orders = {None: ("dmy", "mdy", "ymd"), True: ("dmy", "ymd"), False: ("mdy", "ymd")}[dayfirst]
    if dayfirst is None and any(re.match(r"\d\d?\. ?\d\d?\.", text) for text in texts):
        # Where dates are written with full stops, the day comes first unless it cannot.
        orders = ("dmy", "ymd") if not _read_as(texts, "dmy").hasnans else orders
    readings = {order: _read_as(texts, order) for order in orders}
    valid = {order: days for order, days in readings.items() if not days.hasnans}
    if not valid:
        best = min(readings.values(), key=lambda days: days.isna().sum())
        at = int(best.isna().argmax())
        raise ValueError(
            f"line {texts.index[at]} has {texts.iloc[at]!r}, which is not a date written like the "
            f"others. Correct it, or set dayfirst= or date_format=."
        )
    if "ymd" in valid and len(valid) > 1:
        # A two-digit year can pass for a day, but then each row seems a year from the last.
        year_first = valid.pop("ymd")
        if _typical_step(year_first) < min(map(_typical_step, valid.values())):
            return year_first
    first, *others = valid.values()
    if others and not first.equals(others[0]):
        at = int((first != others[0]).argmax())
        raise ValueError(
            f"the dates are ambiguous: nothing says whether the day or the month comes first, so "
            f"{texts.iloc[at]!r} on line {texts.index[at]} may be {first[at]:%d %B} or "
            f"{others[0][at]:%d %B}. Set dayfirst=True or dayfirst=False."
        )
    return first


def _typical_step(days: pd.DatetimeIndex) -> np.timedelta64:
    return np.median(np.abs(np.diff(days.to_numpy()))) if len(days) > 1 else np.timedelta64(0)


def _read_as(texts: pd.Series, order: str) -> pd.DatetimeIndex:
    return pd.to_datetime([_iso(text, order) for text in texts], format="%Y-%m-%d", errors="coerce")


def _iso(text: str, order: str) -> str:
    """One date as YYYY-MM-DD, or "". ``order`` settles only what the text leaves open."""
    if is_compact_date(text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:8].replace('.0', '')}"
    numbers, spelled = re.findall(r"\d+", text), _SPELLED.fullmatch(text)
    if spelled and spelled["month"]:
        parts = {"m": str(month_number(spelled["month"]) or 0)}
        order = order.replace("m", "")
    else:
        parts = {}
    if len(numbers) + len(parts) == 2:
        # A month alone stands for its last day.
        year, month = sorted([*numbers, *parts.values()], key=len, reverse=True)
        if len(year) != 4 or not 1 <= int(month) <= 12:
            return ""
        return f"{year}-{int(month):02}-{calendar.monthrange(int(year), int(month))[1]}"
    if len(numbers) != len(order):
        return ""
    if len(numbers[0]) == 4:
        order = "yd" if parts else "ymd"
    elif len(numbers[-1]) == 4 and parts:
        order = "dy"
    parts.update(zip(order, numbers, strict=True))
    year_number = int(parts["y"])
    if len(parts["y"]) == 2:
        year_number += 2000 if 2000 + year_number <= date.today().year + 1 else 1900
    if year_number < 1000 or len(parts["d"]) > 2:
        return ""
    return f"{year_number}-{int(parts['m']):02}-{int(parts['d']):02}"


def _with_times(
    days: pd.DatetimeIndex, times: list[re.Match[str] | None], zone: str | None
) -> pd.DatetimeIndex:
    clocks = [
        f"{day} {time[1].replace(',', '.') if time else '00:00'}"
        for day, time in zip(days.strftime("%Y-%m-%d"), times, strict=True)
    ]
    offsets = [time[2] if time and time[2] and _ZONED.fullmatch(time[2]) else "" for time in times]
    if zone is not None and all(offsets):
        zoned = [
            f"{c} {re.sub('(?i)(UTC|GMT) ?(?=[+-])', '', o)}"
            for c, o in zip(clocks, offsets, strict=True)
        ]
        try:
            return (
                pd.to_datetime(zoned, format="mixed", utc=True).tz_convert(zone).tz_localize(None)
            )
        except KeyError:
            raise ValueError(
                f"timezone={zone!r} is unknown; use a name like 'Asia/Tokyo'."
            ) from None
    try:
        stamps = pd.to_datetime(clocks, format="ISO8601")
    except ValueError:
        stamps = pd.to_datetime(clocks, format="mixed")
    weekdays = set(stamps.day_of_week)
    if all(offsets) and weekdays == {6, 0, 1, 2, 3} and stamps.hour.min() >= 11:
        raise ValueError(
            "the time stamps run from Sunday to Thursday and fall late in the day, so they may be "
            "midnights of another zone. Set timezone= to the market's, such as 'Europe/Berlin'."
        )
    return stamps

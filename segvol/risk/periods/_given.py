"""Periods that the user gives: two days, or a segment's number."""

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, format_day
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol.exceptions import PeriodWarning
from segvol.risk.periods._severity import Span

_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)[-/. ](\d\d?)[-/. ](\d\d|\d{4})\b.*")


def numbered_segment(number: int, bounds: Sequence[int]) -> Span:
    """A segment by its number; negative ones count from the end."""
    segments = list(pairwise(bounds))
    if not -len(segments) <= number < len(segments):
        raise ValueError(
            f"period={number}, but the segments are numbered 0 to {len(segments) - 1}."
        )
    return segments[number]


def given_span(period: Sequence[Hashable], panel: Panel, must_cover: str = "") -> Span:
    """The rows from a first to a last day, both included, given as dates or as positions.

    ``must_cover`` names the period in a warning, if the rows cover only part of it.
    """
    if len(period) != 2:
        raise ValueError(f"period must be a pair (start, end), got {period!r}.")
    covered = f"X runs from {panel.day(0)} to {panel.day(len(panel) - 1)}"
    rows = [int(day) for day in period if isinstance(day, (int, np.integer))]
    if len(rows) == 2:
        dates = as_dates(pd.Index(rows)) if min(rows) >= len(panel) else None
        if dates is not None and panel.dates is not None:
            return given_span(list(dates), panel, must_cover)
        if not 0 <= rows[0] <= rows[1] < len(panel):
            raise ValueError(f"period={period!r} must be rows between 0 and {len(panel) - 1}.")
        return rows[0], rows[1] + 1
    if panel.dates is None:
        raise ValueError(f"period={period!r} needs returns with dates; or give two row positions.")
    if (
        all(day in panel.days for day in period if isinstance(day, str))
        and panel.days.inferred_type == "string"
    ):
        period = [
            panel.dates[panel.days.get_loc(day)] if isinstance(day, str) else day for day in period
        ]
    period = _day_and_month_settled(period)
    try:
        first, last = (_clock_time(day, panel.dates, end) for end, day in enumerate(period))
    except (TypeError, ValueError, KeyError) as error:
        raise ValueError(f"period={period!r} must be two dates or two row positions.") from error
    if last < first:
        raise ValueError(f"period={period!r} ends before it starts; give the first day first.")
    clock = panel.dates.tz_localize(None)
    inside = ((clock >= first) & (clock <= last)).nonzero()[0]
    if not len(inside):
        raise ValueError(f"period={period!r} holds no training day: {covered}.")
    if must_cover and max(clock[0] - first, last - clock[-1]) > panel.spacing.slack:
        tell(
            f"{must_cover} runs from {format_day(first)} to {last:%Y-%m-%d}, but the data cover "
            f"only {panel.day(inside[0])} to {panel.day(inside[-1])} of it, so its worst days may "
            f"be missing",
            PeriodWarning,
        )
    return int(inside[0]), int(inside[-1]) + 1


def _clock_time(day: Hashable, dates: pd.DatetimeIndex, is_last: int) -> pd.Timestamp:
    """The first or last instant of a day, or as in pandas of "2008", on the clock of ``dates``."""
    if isinstance(day, str) and pd.Timestamp(day).tz is None:
        day = pd.Period(day)
    if isinstance(day, pd.Period):
        return day.end_time if is_last else day.start_time
    stamp = pd.Timestamp(day)
    if stamp is pd.NaT:
        raise ValueError("The date is missing.")
    if stamp.tz is not None:
        stamp = (stamp if dates.tz is None else stamp.tz_convert(dates.tz)).tz_localize(None)
    # A last day counts whole, at whatever hour its row is stamped.
    return stamp.to_period("D").end_time if is_last and stamp == stamp.normalize() else stamp


def _day_and_month_settled(period: Sequence[Hashable]) -> Sequence[Hashable]:
    """Both ends of ("01/09/2008", "13/05/2009") by one rule, and a warning of which."""
    found = [_DAY_AND_MONTH.fullmatch(day) if isinstance(day, str) else None for day in period]
    numbers = [(int(match[1]), int(match[2])) for match in found if match]
    dayfirst = any(first > 12 for first, _ in numbers)
    if dayfirst and any(second > 12 for _, second in numbers):
        raise ValueError(
            f"period={period!r} mixes day-first and month-first dates; use YYYY-MM-DD."
        )
    try:
        read = [
            pd.to_datetime(day, dayfirst=dayfirst) if match else day
            for day, match in zip(period, found, strict=True)
        ]
    except ValueError as error:
        raise ValueError(f"period={period!r} must be two dates or two row positions.") from error
    if any(first != second and max(first, second) <= 12 for first, second in numbers):
        order = "day" if dayfirst else "month"
        tell(
            f"period={period!r} is ambiguous, and was read with the {order} first: "
            f"{format_day(read[0])} to {format_day(read[1])}. Write YYYY-MM-DD to be sure",
            PeriodWarning,
        )
    return read

"""Periods by the released rules. A span is a first row and the row after the last."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, format_day, in_zone_of
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.risk._tails import (
    Position,
    Tail,
    loss,
    overlapping,
    quantile_weights,
    shortfall_weights,
    value_at_risk,
)
from segvol.segmentation._segments import span_table

Span = tuple[int, int]
ROWS_IN_A_YEAR = 250
# A clusterer can give thousands of segments. Past this many, only the shortest runs are ranked.
_MANY_SEGMENTS, _RUNS_FROM_A_START = 200, 10
_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)[-/. ](\d\d?)[-/. ](\d\d|\d{4})\b.*")


@dataclass(frozen=True)
class Severity:
    """Ranks spans by the portfolio's ``outcomes``, each over ``horizon`` rows from its own."""

    name: str
    outcomes: FloatArray
    horizon: int
    weights: Callable[[int], FloatArray]

    @classmethod
    def of(cls, rank_by: str, moves: FloatArray, position: Position, tail: Tail) -> "Severity":
        """The measure that ``rank_by`` names."""
        horizon = tail.horizon if rank_by == "value_at_risk" else 1
        outcomes = position.outcomes(overlapping(moves[:, position.assets], horizon))
        if rank_by == "var_95":
            return cls.var_95(outcomes)
        weights = {
            "expected_shortfall": partial(shortfall_weights, confidence=0.975),
            "value_at_risk": partial(
                quantile_weights, confidence=tail.confidence, method=tail.quantile
            ),
        }
        return cls(rank_by, outcomes, horizon, weights[rank_by])

    @classmethod
    def var_95(cls, outcomes: FloatArray) -> "Severity":
        """The paper's measure."""
        return cls(
            "var_95", outcomes, 1, partial(quantile_weights, confidence=0.95, method="linear")
        )

    def __call__(self, span: Span) -> float:
        inside = self.outcomes[span[0] : max(span[1] - self.horizon + 1, 0)]
        # Rounded, so that spans with the same worst days tie.
        return float(f"{loss(inside, self.weights(len(inside))):.13g}") if len(inside) else -np.inf


def worst_segments(severity: Severity, bounds: Sequence[int], min_days: int) -> Span:
    """The most severe run of consecutive segments that is at least ``min_days`` long."""
    edges, best, outcomes = np.asarray(bounds), (bounds[0], bounds[-1]), severity.outcomes
    highest = severity(best)
    worse_days = np.append(0, np.cumsum(outcomes < -highest))
    for start in bounds:
        stops = edges[edges >= start + min_days]
        if severity.name == "var_95":
            # Most runs have too few bad days to win.
            needed = 0.05 * (stops - start - 1) - 1e-9
            stops = stops[worse_days[stops] - worse_days[start] > needed]
        elif len(bounds) > _MANY_SEGMENTS:
            stops = stops[:_RUNS_FROM_A_START]
        for stop in stops.tolist():
            if (risk := severity((start, stop))) > highest:
                best, highest = (start, stop), risk
                worse_days = np.append(0, np.cumsum(outcomes < -highest))
    return best


def years(panel: Panel) -> list[Span]:
    """Every twelve months, or 250 undated rows, that the panel holds."""
    if panel.dates is None:
        stops, whole = np.arange(len(panel)) + ROWS_IN_A_YEAR, len(panel) - ROWS_IN_A_YEAR + 1
    else:
        dates = panel.dates.tz_localize(None)
        ends = dates + pd.DateOffset(years=1)
        stops = dates.searchsorted(ends)
        # The sample may end a usual step, or a long weekend, short of the twelve months.
        slack = max(pd.Series(dates).diff().median() * 1.1, pd.Timedelta(days=4))
        whole = int((ends <= dates[-1] + slack).sum())
    return [(start, int(stops[start])) for start in range(whole)]


def worst_of(severity: Severity, spans: list[Span]) -> Span:
    """Many overlapping spans share their worst days; the most volatile of them is taken."""
    severities = np.array([severity(span) for span in spans])
    tied = [spans[at] for at in np.flatnonzero(severities == severities.max())]
    return max(tied, key=lambda span: severity.outcomes[slice(*span)].std())


def numbered_segment(number: int, bounds: Sequence[int]) -> Span:
    """A segment by its number; negative ones count from the end."""
    segments = list(pairwise(bounds))
    if not -len(segments) <= number < len(segments):
        raise ValueError(
            f"period={number}, but the segments are numbered 0 to {len(segments) - 1}."
        )
    return segments[number]


def given_span(period: Sequence[Any], panel: Panel) -> Span:
    """The rows from a first to a last day, both included, given as dates or as positions."""
    if len(period) != 2:
        raise ValueError(f"period must be a pair (start, end), got {period!r}.")
    covered = f"X runs from {panel.day(0)} to {panel.day(len(panel) - 1)}"
    if all(isinstance(day, Integral) for day in period):
        dates = as_dates(pd.Index(period)) if min(period) >= len(panel) else None
        if dates is not None and panel.dates is not None:
            return given_span(list(dates), panel)
        if not 0 <= period[0] <= period[1] < len(panel):
            raise ValueError(f"period={period!r} must be rows between 0 and {len(panel) - 1}.")
        return int(period[0]), int(period[1]) + 1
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
        # As in pandas, "2008" or "2008-09" stands for the whole year or month.
        ends = [
            day if isinstance(day, str) else in_zone_of(pd.Timestamp(_start_of(day)), panel.dates)
            for day in period
        ]
        if isinstance(ends[1], pd.Timestamp) and ends[1] == ends[1].normalize():
            # A last day counts whole, at whatever hour its row is stamped.
            ends[1] += pd.Timedelta(days=1, seconds=-1)
        start, stop = panel.dates.slice_locs(*ends)
    except (TypeError, ValueError, KeyError) as error:
        raise ValueError(f"period={period!r} must be two dates or two row positions.") from error
    if stop <= start:
        raise ValueError(f"period={period!r} holds no training day: {covered}.")
    return int(start), int(stop)


def _day_and_month_settled(period: Sequence[Any]) -> Sequence[Any]:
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
            UserWarning,
        )
    return read


def _start_of(day: Any) -> Any:
    return day.to_timestamp() if isinstance(day, pd.Period) else day


def period_table(
    returns: FloatArray, days: pd.Index, bounds: Sequence[int], stress: Span | None
) -> pd.DataFrame:
    """Each segment, then the stress period, with the 95% and 99% VaR of ``returns``."""
    spans: dict[Any, Span] = dict(enumerate(pairwise(bounds)))
    if stress is not None:
        spans["stress"] = stress
    table = span_table(days, *zip(*spans.values(), strict=True))
    for level in (95, 99):
        table[f"var_{level}"] = [
            value_at_risk(returns[a:b], level / 100) for a, b in spans.values()
        ]
    return table.set_axis(pd.Index(list(spans), dtype=object, name="period"))

"""The choice of the stress period. A span is a first row and the row after the last."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.history import in_zone_of
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.risk._tails import value_at_risk
from segvol.segmentation._segments import span_table

Span = tuple[int, int]
_RANKING_CONFIDENCE = 0.95
_ROWS_IN_A_YEAR = 250


def worst_segments(returns: FloatArray, bounds: Sequence[int], min_days: int) -> Span:
    """The run of consecutive segments, at least ``min_days`` long, with the highest 95% VaR."""
    edges, best = np.asarray(bounds), (bounds[0], bounds[-1])
    highest = value_at_risk(returns, _RANKING_CONFIDENCE)
    worse_days = np.append(0, np.cumsum(returns < -highest))
    for start in bounds:
        # A clusterer can give thousands of segments. Most runs have too few bad days to win.
        stops = edges[edges >= start + min_days]
        needed = (1 - _RANKING_CONFIDENCE) * (stops - start - 1) - 1e-9
        for stop in stops[worse_days[stops] - worse_days[start] > needed].tolist():
            if (risk := value_at_risk(returns[start:stop], _RANKING_CONFIDENCE)) > highest:
                best, highest = (start, stop), risk
                worse_days = np.append(0, np.cumsum(returns < -highest))
    return best


def worst_year(returns: FloatArray, panel: Panel) -> Span:
    """The twelve months, or 250 undated rows, with the highest 95% VaR.

    Many overlapping years share one quantile; the most volatile of them is taken.
    """
    if panel.dates is None:
        stops, whole = np.arange(len(panel)) + _ROWS_IN_A_YEAR, len(panel) - _ROWS_IN_A_YEAR + 1
    else:
        dates = panel.dates.tz_localize(None)
        ends = dates + pd.DateOffset(years=1)
        stops = dates.searchsorted(ends)
        # The sample may end a usual step, or a long weekend, short of the twelve months.
        slack = max(pd.Series(dates).diff().median() * 1.1, pd.Timedelta(days=4))
        whole = int((ends <= dates[-1] + slack).sum())
    if whole < 1:
        raise ValueError(
            f"period='worst_year' needs twelve months of returns, but X has {len(panel)} rows, "
            f"from {panel.day(0)} to {panel.day(len(panel) - 1)}."
        )

    def severity(span: Span) -> tuple[float, float]:
        year = returns[slice(*span)]
        return value_at_risk(year, _RANKING_CONFIDENCE), float(year.std())

    return max(((start, int(stops[start])) for start in range(whole)), key=severity)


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
        if not 0 <= period[0] <= period[1] < len(panel):
            raise ValueError(f"period={period!r} must be rows between 0 and {len(panel) - 1}.")
        return int(period[0]), int(period[1]) + 1
    if panel.dates is None:
        raise ValueError(f"period={period!r} needs returns with dates; or give two row positions.")
    try:
        # As in pandas, "2008" or "2008-09" stands for the whole year or month.
        ends = [
            day if isinstance(day, str) else in_zone_of(pd.Timestamp(_start_of(day)), panel.dates)
            for day in period
        ]
        start, stop = panel.dates.slice_locs(*ends)
    except (TypeError, ValueError, KeyError) as error:
        raise ValueError(f"period={period!r} must be two dates or two row positions.") from error
    if stop <= start:
        raise ValueError(f"period={period!r} holds no training day: {covered}.")
    return int(start), int(stop)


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

"""How severe a span is. A span is a first row and the row after the last."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.risk._measures import Tail, quantile_weights, shortfall_weights

Span = tuple[int, int]
SEVERITIES = {"expected_shortfall": "97.5% shortfall", "value_at_risk": "VaR", "var_95": "95% VaR"}
# A clusterer can give thousands of segments. Past this many, only the shortest runs are ranked.
_MANY_SEGMENTS, _RUNS_FROM_A_START = 200, 10
_CELLS_AT_ONCE, _SPANS_FOR_A_BAR = 50_000, 50


@dataclass(frozen=True)
class Severity:
    """Ranks spans by the portfolio's ``outcomes``, each over ``horizon`` rows from its own."""

    name: str
    outcomes: FloatArray
    tail: Tail
    weights: Callable[[int], FloatArray]

    @classmethod
    def of(cls, rank_by: str, outcomes: FloatArray, tail: Tail | None = None) -> "Severity":
        """The measure that ``rank_by`` names. "value_at_risk" needs the model's ``tail``."""
        if rank_by == "expected_shortfall":
            tail = Tail(0.975, "linear", 1)
            return cls(rank_by, outcomes, tail, partial(shortfall_weights, confidence=0.975))
        if rank_by == "var_95" or tail is None:
            tail = Tail(0.95, "linear", 1)
        weights = partial(quantile_weights, confidence=tail.confidence, method=tail.quantile)
        return cls(rank_by, outcomes, tail, weights)

    @property
    def horizon(self) -> int:
        """The rows of each outcome."""
        return self.tail.horizon

    def __call__(self, span: Span) -> float:
        inside = self.outcomes[span[0] : max(span[1] - self.horizon + 1, 0)]
        return float(self._losses(inside[None].copy())[0]) if len(inside) else -np.inf

    def of_each(self, spans: Sequence[Span]) -> FloatArray:
        """The severity of many spans; those of one length are sorted together."""
        starts, stops = np.array(spans, int).reshape(-1, 2).T
        lengths, severities = stops - starts - self.horizon + 1, np.full(len(starts), -np.inf)
        for length in np.unique(lengths[lengths > 0]):
            alike = np.flatnonzero(lengths == length)
            windows = np.lib.stride_tricks.sliding_window_view(self.outcomes, length)
            for some in np.array_split(alike, len(alike) * length // _CELLS_AT_ONCE + 1):
                severities[some] = self._losses(windows[starts[some]])
        return severities

    def worst_of(self, spans: Sequence[Span]) -> Span:
        """Many overlapping spans share their worst days; the most volatile of them is taken."""
        spans = self._contenders(spans)
        severities = self.of_each(spans)
        tied = [spans[at] for at in np.flatnonzero(severities == severities.max()).tolist()]
        return max(tied, key=lambda span: self.outcomes[slice(*span)].std())

    def _contenders(self, spans: Sequence[Span]) -> Sequence[Span]:
        """No span is more severe than its worst day, so a few spans rule most others out."""
        bar = self.of_each(spans[:: len(spans) // _SPANS_FOR_A_BAR + 1]).max()
        if not np.isfinite(bar):
            return spans
        milder = -self.outcomes < bar - 1e-9 * abs(bar)
        as_bad = np.append(0, np.cumsum(~milder))
        starts, stops = np.minimum(spans, len(self.outcomes)).T
        return [spans[at] for at in np.flatnonzero(as_bad[stops] > as_bad[starts]).tolist()]

    def _losses(self, rows: FloatArray) -> FloatArray:
        """Of each row. It reorders them."""
        weights = self.weights(rows.shape[1])
        rows.partition(len(weights) - 1, axis=1)
        worst = np.sort(rows[:, : len(weights)], axis=1)
        digits, powers = np.frexp(-(worst * weights).sum(axis=1))
        # Rounded, so that spans with the same worst days tie.
        return np.ldexp(digits.round(13), powers)


def worst_segments(severity: Severity, bounds: Sequence[int], min_days: int) -> Span:
    """The most severe run of consecutive segments that is at least ``min_days`` long."""
    edges, best, outcomes = np.asarray(bounds), (bounds[0], bounds[-1]), severity.outcomes
    highest = severity(best)
    worse_days = np.append(0, np.cumsum(outcomes < -highest))
    for start in bounds:
        stops = edges[edges >= start + min_days]
        if severity.name == "var_95":
            # Skip the runs with too few large losses to be the most severe.
            needed = 0.05 * (stops - start - 1) - 1e-9
            stops = stops[worse_days[stops] - worse_days[start] > needed]
        elif len(bounds) > _MANY_SEGMENTS:
            stops = stops[:_RUNS_FROM_A_START]
        for stop in stops.tolist():
            if (risk := severity((start, stop))) > highest:
                best, highest = (start, stop), risk
                worse_days = np.append(0, np.cumsum(outcomes < -highest))
    return best


def years(panel: Panel, months: int = 12) -> list[Span]:
    """Every twelve months that the panel holds; undated, a year is 250 rows."""
    if panel.dates is None:
        length = round(panel.spacing.rows_in_a_year * months / 12)
        stops, whole = np.arange(len(panel)) + length, len(panel) - length + 1
    else:
        dates = panel.dates.tz_localize(None)
        ends = dates + pd.DateOffset(months=months)
        stops = dates.searchsorted(ends)
        # The sample may end a usual step, or a long weekend, short of the twelve months.
        slack = max(pd.Series(dates).diff().median() * 1.1, pd.Timedelta(days=4))
        whole = int((ends <= dates[-1] + slack).sum())
    return list(enumerate(stops[: max(whole, 0)].tolist()))

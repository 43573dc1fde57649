"""The choice of the stress period among segments, episodes and twelve-month windows."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.checks import MIN_ROWS
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.risk import _periods as periods
from segvol.risk._periods import Severity, Span
from segvol.segmentation._episodes import episode_table, find_episodes, steady_stretches
from segvol.segmentation._segments import span_table

# A break opens an episode if they start within this many rows of each other.
_SAME_ONSET = 10
_OTHER_CRISES = 3
# The automatic period has at least this share of the volatility of period="worst_year".
_AS_VOLATILE = 0.95


@dataclass(frozen=True)
class Selection:
    """The periods of one portfolio, whose one-day profits are ``outcomes``.

    ``bounds`` are each segment's first row, then the number of rows. Unless ``tested``, they are
    descriptions, as episodes are, and not breaks.
    """

    panel: Panel
    outcomes: FloatArray
    severity: Severity
    bounds: list[int]
    tested: bool
    min_days: int

    @cached_property
    def stretches(self) -> list[int]:
        """Where the size of the portfolio's own returns changes."""
        return steady_stretches(self.outcomes).tolist()

    @cached_property
    def episodes(self) -> list[tuple[int, int, float]]:
        """Start, stop and volatility ratio, most severe first."""
        return find_episodes(self.outcomes, np.array(self.stretches, int))

    @cached_property
    def worst_year(self) -> Span | None:
        """The most severe twelve months, if there are that many."""
        spans = periods.years(self.panel)
        return periods.worst_of(self.severity, spans) if spans else None

    @cached_property
    def worst_run(self) -> Span:
        """The paper's choice."""
        return periods.worst_segments(self.severity, self.bounds, self.min_days)

    @cached_property
    def crises(self) -> list[Span]:
        """The worst stretch from each break or episode, most severe first."""
        n_rows, best = len(self.panel), []
        stops = np.array(sorted({*self.bounds, *self.stretches}))
        starts = {*self.bounds[1:-1], *(start for start, *_ in self.episodes)}
        longest = 2 * max(self.min_days, periods.ROWS_IN_A_YEAR)
        for start in sorted(start for start in starts if start + self.min_days <= n_rows):
            ends = stops[(stops > start + self.min_days) & (stops <= start + longest)].tolist()
            spans = [(start, stop) for stop in (start + self.min_days, *ends)]
            best.append(max(spans, key=self.severity))
        return sorted(best, key=lambda span: (-self.severity(span), -self._volatility(span)))

    def choose(self, period: Any) -> Span | None:
        """The rows that ``StressVaR``'s ``period`` stands for."""
        panel = self.panel
        if period is None:
            return None
        if isinstance(period, Integral):
            span = periods.numbered_segment(int(period), self.bounds)
        elif not isinstance(period, str):
            span = periods.given_span(period, panel)
        elif period == "auto":
            span = self._automatic()
        elif period == "worst_segment":
            span = self.worst_run
            if len(self.bounds) == 2:
                tell(
                    "No break was found, so the stress period is the whole training sample. "
                    "period='auto' is never milder than the worst twelve months",
                    UserWarning,
                )
        elif self.worst_year is None:
            raise ValueError(
                f"period='worst_year' needs twelve months of returns, but X has {len(panel)} rows, "
                f"from {panel.day(0)} to {panel.day(len(panel) - 1)}."
            )
        else:
            span = self.worst_year
        if span[1] - span[0] < MIN_ROWS:
            raise ValueError(
                f"period={period!r} holds {span[1] - span[0]} rows; its covariance needs at "
                f"least {MIN_ROWS}."
            )
        return span

    def _automatic(self) -> Span:
        n_rows, years = len(self.panel), periods.years(self.panel) or [(0, len(self.panel))]
        year = self.worst_year or years[0]
        floor = self.severity(year)
        shortest = [(row, row + self.min_days) for row in range(n_rows - self.min_days + 1)]
        if year[1] - year[0] < MIN_ROWS or self.min_days > max(year[1] - year[0], 250):
            year, years = periods.worst_of(self.severity, shortest), shortest
        # One crash can make a calm period severe, but a restated VaR rests on its covariance.
        usual = periods.worst_of(Severity.var_95(self.outcomes), years)
        volatile = _AS_VOLATILE * self._volatility(usual)
        runs = [self.worst_run] if len(self.bounds) > 2 else []
        for span in (*runs, *self.crises, year):
            if self.severity(span) >= floor and self._volatility(span) >= volatile:
                return span
        severe = [span for span in (*shortest, *years) if self.severity(span) >= floor]
        return max(severe or [year], key=self._volatility)

    def _volatility(self, span: Span) -> float:
        return float(self.outcomes[slice(*span)].std())

    def origin(self, start: int) -> str:
        """Where a first day comes from; empty if from neither a break nor an episode."""
        if start in self.bounds[1:-1]:
            return "break" if self.tested else "episode"
        return "episode" if any(start == first for first, *_ in self.episodes) else ""

    def episode_table(self) -> pd.DataFrame:
        """``StressVaR.episodes_``."""
        breaks = np.array(self.bounds[1:-1] if self.tested else [], int)
        opened = [(np.abs(breaks - start) <= _SAME_ONSET).any() for start, *_ in self.episodes]
        table = episode_table(self.outcomes, self.panel.days, self.episodes)
        return table.assign(significant=np.array(opened, bool))

    def candidate_table(self, chosen: Span | None, is_given: bool) -> pd.DataFrame:
        """``StressVaR.candidates_``."""
        kinds: dict[Span, str] = {}
        if len(self.bounds) > 2:
            kinds[self.worst_run] = "worst segments"
        if self.worst_year is not None:
            kinds.setdefault(self.worst_year, "worst twelve months")
        if chosen is not None:
            other = "given" if is_given else "worst window"
            kinds.setdefault(chosen, "crisis" if chosen in self.crises else other)
        taken = [chosen or self.worst_year or (0, 0)]
        for start, stop in self.crises:
            if len(taken) <= _OTHER_CRISES and all(stop <= a or b <= start for a, b in taken):
                taken.append((start, stop))
                kinds.setdefault((start, stop), "crisis")
        spans = sorted(kinds, key=lambda span: (span != chosen, -self.severity(span)))
        otherwise = {"given": "given", "worst segments": "first day"}
        table = span_table(self.panel.days, [s[0] for s in spans], [s[1] for s in spans])
        return table.assign(
            severity=np.array([self.severity(span) for span in spans], float),
            kind=[kinds[span] for span in spans],
            origin=[self.origin(s[0]) or otherwise.get(kinds[s], "window") for s in spans],
            chosen=np.array([span == chosen for span in spans], bool),
        ).rename_axis("candidate")

    def year_severities(self) -> pd.Series:
        """The severity of the twelve months from each day."""
        spans = periods.years(self.panel)
        return pd.Series([self.severity(s) for s in spans], self.panel.days[: len(spans)], float)

"""The spans that could be a book's stress period: runs of segments, crises and twelve months."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.risk.periods._severity import Severity, Span, worst_segments, years
from segvol.segmentation import find_episodes, steady_stretches


@dataclass(frozen=True)
class Survey:
    """Of a book whose profit on each row of ``panel`` is ``outcomes``.

    ``bounds`` are each segment's first row, then the number of rows. ``support`` is that of each
    break, if there was a vote.
    """

    panel: Panel
    outcomes: FloatArray
    severity: Severity
    bounds: list[int]
    min_rows: int
    support: FloatArray | None = None

    def support_at(self, row: int) -> float:
        """Of the break at this row; NaN if there is none, or there was no vote."""
        if self.support is None or row not in self.bounds[1:-1]:
            return np.nan
        return float(self.support[self.bounds.index(row) - 1])

    @property
    def profits(self) -> pd.Series:
        """The outcomes, as a rule is given them: by date, if the rows have dates."""
        days = self.panel.days if self.panel.dates is None else self.panel.dates
        return pd.Series(self.outcomes.copy(), days, name="profit")

    @cached_property
    def stretches(self) -> list[int]:
        """Where the size of the book's own profits changes."""
        return steady_stretches(self.outcomes).tolist()

    @cached_property
    def episodes(self) -> list[tuple[int, int, float]]:
        """Start, stop and volatility ratio, most severe first."""
        return find_episodes(self.outcomes, np.array(self.stretches, int))

    @cached_property
    def years(self) -> list[Span]:
        """Every twelve months."""
        return years(self.panel)

    @cached_property
    def worst_year(self) -> Span | None:
        """The most severe twelve months, if there are that many."""
        return self.severity.worst_of(self.years) if self.years else None

    @cached_property
    def worst_run(self) -> Span:
        """The paper's choice."""
        return worst_segments(self.severity, self.bounds, self.min_rows)

    @cached_property
    def from_events(self) -> list[Span]:
        """The worst stretch from each break or episode, most severe first."""
        n_rows, best = len(self.panel), []
        stops = np.array(sorted({*self.bounds, *self.stretches}))
        starts = {*self.bounds[1:-1], *(start for start, *_ in self.episodes)}
        longest = 2 * max(self.min_rows, self.panel.spacing.rows_in_a_year)
        for start in sorted(start for start in starts if start + self.min_rows <= n_rows):
            ends = stops[(stops > start + self.min_rows) & (stops <= start + longest)].tolist()
            spans = [(start, stop) for stop in (start + self.min_rows, *ends)]
            best.append(max(spans, key=self.severity))
        return sorted(best, key=lambda span: (-self.severity(span), -self.volatility(span)))

    def volatility(self, span: Span) -> float:
        """The standard deviation of the book's profit."""
        return float(self.outcomes[slice(*span)].std())

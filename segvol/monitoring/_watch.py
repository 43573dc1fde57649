"""A market that is followed from day to day."""

import copy
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segvol._estimators.stored import State, as_fields
from segvol._typing import FloatArray
from segvol.monitoring._evidence import WINDOWS, Ranks, alarm_starts, evidence
from segvol.monitoring._market import FilterState, OrdinaryMarket

FEATURES = ("evidence", "volatility", "correlation", "days_since_alarm")
_LONGEST, _ASSETS_NAMED = max(WINDOWS), 3


class Alarm(NamedTuple):
    """``row`` and ``onset`` count from the first day followed; ``assets`` are columns."""

    row: int
    onset: int
    evidence: float
    assets: list[Hashable]


@dataclass
class Watch:
    """The model, and its state after ``n_rows`` days. The state does not grow with the days."""

    market: OrdinaryMarket
    ranks: Ranks
    threshold: float
    filters: FilterState
    recent_scores: FloatArray
    recent_moves: FloatArray
    n_rows: int = 0
    last_on: float = -np.inf

    @classmethod
    def starting(cls, market: OrdinaryMarket, ranks: Ranks, threshold: float) -> "Watch":
        """Before the first day."""
        moves = np.zeros((_LONGEST, len(market.scales)))
        return cls(market, ranks, threshold, market.start(), np.ones(_LONGEST), moves)

    def rewound(self) -> "Watch":
        """The same model, before the first day."""
        return self.starting(self.market, self.ranks, self.threshold)

    def branch(self) -> "Watch":
        """A copy that can go on by itself."""
        twin = copy.copy(self)
        twin.filters = copy.deepcopy(self.filters)
        return twin

    def advance(self, returns: FloatArray) -> tuple[FloatArray, list[Alarm]]:
        """Take in the next days, and give their ``FEATURES`` and the alarms that begin on them."""
        days = self.market.surprises(np.array(returns, float, order="C"), self.filters)
        scores = self.ranks.scores(days.component, days.remainders)
        heights, lengths = evidence(scores, self.recent_scores)
        heights = heights - self.threshold
        all_scores = np.concatenate([self.recent_scores, scores])
        moves = np.concatenate([self.recent_moves, np.nan_to_num(days.by_asset)])

        alarms = []
        for at in alarm_starts(heights > 0, self.n_rows - 1 - self.last_on).tolist():
            stop = _LONGEST + at + 1
            # The onset is the start of the run whose scores exceed twice their mean by most.
            length = int(np.cumsum(all_scores[stop - lengths[at] : stop][::-1] - 2).argmax()) + 1
            drivers = np.argsort(-np.abs(moves[stop - length : stop]).sum(axis=0), kind="stable")
            row, named = self.n_rows + at, drivers[:_ASSETS_NAMED].tolist()
            named = [column for column in named if moves[stop - length : stop, column].any()]
            alarms.append(Alarm(row, max(row - length + 1, 0), float(heights[at]), named))

        rows = self.n_rows + np.arange(len(returns))
        last_on = np.maximum.accumulate(np.where(heights > 0, rows, self.last_on))
        self.recent_scores, self.recent_moves = all_scores[-_LONGEST:], moves[-_LONGEST:].copy()
        self.n_rows, self.last_on = self.n_rows + len(returns), float(last_on[-1])
        since = rows - np.maximum(last_on, -1)
        return np.column_stack([heights, days.volatility, days.correlation, since]), alarms

    def as_plain(self) -> State:
        """Arrays and numbers, as a stored model keeps them."""
        return as_fields(self) | {name: as_fields(getattr(self, name)) for name in _PARTS}

    @classmethod
    def from_plain(cls, fields: State) -> "Watch":
        """The reverse of :meth:`as_plain`."""
        fields = copy.deepcopy(fields)
        return cls(**fields | {name: kind(**fields[name]) for name, kind in _PARTS.items()})


_PARTS = {"market": OrdinaryMarket, "ranks": Ranks, "filters": FilterState}

"""Today's book on every day so far: its replays, its alarm, and whether its period still serves."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from segvol._input.checks import varies
from segvol._input.dates import format_day
from segvol._input.notices import collecting
from segvol._input.panel import as_panel
from segvol.monitoring import StressMonitor
from segvol.portfolio import Book
from segvol.risk import StressVaR
from segvol.risk.periods._severity import Severity, years

# A review is due once the plain VaR reaches this share of the stressed one,
NEAR = 0.8
# or other twelve months have this many times the period's shortfall,
CLEARLY_WORSE = 1.15
# or the monitor's evidence was over its threshold in this many of the latest rows.
ALARM_LASTS = 10
_ROWS_TO_LEARN = 250
_STRETCHES = (5, 20)


@dataclass(frozen=True)
class Today:
    """``model`` is fitted to the first rows of ``moves``, or to all of them.

    Rows that ``overlap`` are each a profit over several days, which no monitor can watch.
    """

    model: StressVaR
    moves: pd.DataFrame
    overlap: bool = False

    @property
    def later(self) -> pd.DataFrame | None:
        """The days after the training days, if there are any."""
        later = self.moves.iloc[len(self.model.X_fit_) :]
        return later if len(later) else None

    def refitted(self, moves: pd.DataFrame | None = None, **settings: Any) -> StressVaR:
        """A model of today's positions on the same period, by replay and without a floor."""
        own = self.model.portfolio
        usual: dict[str, object] = {"segmenter": None, "method": "replay", "floor": False}
        positions = own if isinstance(own, Book) else self.model.weights(self.later)
        usual |= {"portfolio": positions, "period": self.model.stress_period_}
        with collecting(quiet=True):
            model = clone(self.model).set_params(**usual | settings)
            return model.fit(self.moves if moves is None else moves)

    @cached_property
    def replayed(self) -> StressVaR:
        """The period's own days, with every day at hand for events."""
        return self.refitted()

    @cached_property
    def profits(self) -> pd.DataFrame:
        """Of each of today's positions, on every day."""
        with collecting(quiet=True):
            return self.model.profit_and_loss(self.later)

    @cached_property
    def worst_stretches(self) -> pd.DataFrame:
        """The week and the month that lose most."""
        rows = {n: self._worst_stretch(n) for n in _STRETCHES if n < len(self.moves)}
        table = pd.DataFrame.from_dict(rows, "index", columns=["start", "end", "loss"])
        return table.rename_axis("n_days")

    def _worst_stretch(self, n_rows: int) -> tuple[pd.Timestamp, pd.Timestamp, float]:
        """The first and last day of the run of so many rows that loses most, and its loss."""
        whole = self.refitted(period=(0, len(self.moves) - 1), horizon=n_rows, rank_by="var_95")
        with collecting(quiet=True):
            profits = whole.scenarios().sum(axis=1).to_numpy()
        first = int(profits.argmin())
        return self.moves.index[first], self.moves.index[first + n_rows - 1], -profits[first]

    def events(self, events: Mapping[Hashable, Any]) -> pd.DataFrame:
        """Each event's days and profit, and the position that loses most in it."""
        profits = self.replayed.replay(events)
        ends = [own if isinstance(own, (tuple, list)) else (own, own) for own in events.values()]
        table = pd.DataFrame(ends, profits.index, ["start", "end"])
        return table.assign(profit=profits.sum(axis=1), worst_position=profits.idxmin(axis=1))

    @cached_property
    def watched(self) -> pd.DataFrame:
        """The held columns, from which the monitor learns and which it watches."""
        book = self.model.portfolio
        names = [*self.profits, *(book.priced_columns if isinstance(book, Book) else ())]
        return self.moves.loc[:, self.moves.columns.isin(names)].dropna(how="all")

    @cached_property
    def n_learned(self) -> int:
        """The monitor is refitted each April, to the rows before that year."""
        dates = self.watched.index
        year = (dates[-1] - pd.DateOffset(months=3)).year
        return max(int((dates.year < year).sum()), _ROWS_TO_LEARN)

    @cached_property
    def monitor(self) -> StressMonitor | None:
        """It has taken in every day; ``None`` if there are too few to learn from."""
        learned, since = self.watched.iloc[: self.n_learned], self.watched.iloc[self.n_learned :]
        if self.overlap or since.empty or not varies(learned.to_numpy()).any():
            return None
        with collecting(quiet=True):
            return StressMonitor(random_state=0).fit(learned).partial_fit(since)

    @cached_property
    def evidence(self) -> pd.Series:
        """The monitor's, over its threshold, on the latest rows."""
        if self.monitor is None:
            return pd.Series(dtype=float)
        with collecting(quiet=True):
            return self.monitor.decision_function(self.watched[self.n_learned :][-ALARM_LASTS:])

    @property
    def alarm(self) -> pd.Series | None:
        """The row of ``alarms_`` that is on, if any is."""
        if self.monitor is None or not (self.evidence > 0).any() or self.monitor.alarms_.empty:
            return None
        return self.monitor.alarms_.iloc[-1]

    @cached_property
    def nearness(self) -> float:
        """The plain VaR over the stressed one, both by replay."""
        with collecting(quiet=True):
            stressed = self.replayed.forecast()
            window = max(self.model.window, self.model.horizon)
            plain = self.refitted(period=None, window=window).forecast()
        return plain / stressed if stressed > 0 else float(plain > 0)

    @cached_property
    def worse_year(self) -> tuple[pd.Timestamp, pd.Timestamp, float] | None:
        """Twelve months that are clearly worse than the period, and their shortfall over its."""
        days, outcomes = self.moves.index, self.profits.sum(axis=1).to_numpy()
        if not (spans := years(as_panel(self.moves))):
            return None
        severity = Severity.of("expected_shortfall", outcomes)
        first, last = days.get_indexer(list(self.model.stress_period_ or ()))
        worst, own = severity.worst_of(spans), severity((first, last + 1))
        if not severity(worst) > CLEARLY_WORSE * max(own, 0):
            return None
        return days[worst[0]], days[worst[1] - 1], severity(worst) / own if own > 0 else np.inf

    @cached_property
    def reasons_to_review(self) -> list[str]:
        """A sentence for each; none if no review is due."""
        reasons = []
        if self.nearness >= NEAR:
            reasons.append(
                f"The plain VaR is {self.nearness:.0%} of the stressed one, both by replay."
            )
        if self.worse_year is not None:
            first, last, ratio = self.worse_year
            reasons.append(
                f"For today's book, the twelve months from {format_day(first)} to "
                f"{format_day(last)} have {ratio:.1f} times the period's 97.5% shortfall."
            )
        if self.alarm is not None:
            reasons.append(f"An alarm has been on since {format_day(self.alarm['date'])}.")
        return reasons

    @property
    def review(self) -> tuple[str, str]:
        """The verdict, and its reason."""
        if self.reasons_to_review:
            return "A review is due", " ".join(self.reasons_to_review)
        alarm = "no monitor could be run" if self.monitor is None else "no alarm is on"
        return "No review is due", (
            f"The plain VaR is {self.nearness:.0%} of the stressed one, both by replay; no twelve "
            f"months are clearly worse; and {alarm}."
        )

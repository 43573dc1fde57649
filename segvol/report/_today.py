"""Today's book on every day so far: its profits, its replays and its alarm."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from segvol._input.checks import varies
from segvol._input.notices import collecting
from segvol._input.panel import as_panel
from segvol._typing import FloatArray
from segvol.monitoring import StressMonitor
from segvol.portfolio import Book
from segvol.report._amounts import AmountFormat
from segvol.report._rules import severity_words
from segvol.risk import Events, Span, StressVaR, held_to

# An alarm is on if the monitor's evidence was over its threshold in this many of the latest rows.
ALARM_LASTS = 10
_ROWS_TO_LEARN = 250
_STRETCHES = (5, 20)
# A total this small beside the positions' own profits is rounding error, as in a perfect hedge.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Today:
    """``model`` is fitted to the first rows of ``moves``, or to all of them.

    Each row is a profit over ``row_horizon`` days. Rows of several days overlap, and no monitor
    can watch them.
    """

    model: StressVaR
    moves: pd.DataFrame
    row_horizon: int = 1

    @property
    def overlap(self) -> bool:
        """Whether the rows overlap."""
        return self.row_horizon > 1

    @cached_property
    def span(self) -> Span:
        """The rows of the model's stress period."""
        first, last = self.moves.index.get_indexer(list(self.model.stress_period_ or ()))
        return int(first), int(last) + 1

    @cached_property
    def amounts(self) -> AmountFormat:
        """How the book's amounts are written."""
        with collecting(quiet=True):
            return AmountFormat.of(self.model, self.later)

    def severity_words(self, rank_by: str) -> str:
        """A measure of severity with its horizon, such as "one-day 97.5% shortfall"."""
        spacing, rows = as_panel(self.moves).spacing, (1, self.model.horizon)
        one_row, horizon = (spacing.horizon(n * self.row_horizon, True) for n in rows)
        return severity_words(rank_by, self.model, one_row, horizon)

    @property
    def later(self) -> pd.DataFrame | None:
        """The days after the training days, if there are any."""
        later = self.moves.iloc[len(self.model.X_fit_) :]
        return later if len(later) else None

    def refitted(self, moves: pd.DataFrame | None = None, **settings: object) -> StressVaR:
        """A model of today's positions on the same period, by replay and without a floor."""
        own = self.model.portfolio
        positions = own if isinstance(own, Book) else self.model.weights(self.later)
        usual: dict[str, object] = {"portfolio": positions, "method": "replay", "floor": False}
        with collecting(quiet=True):
            model = held_to(self.model, self.model.stress_period_, **usual | settings)
            return model.fit(self.moves if moves is None else moves)

    def on_period(self, span: Span) -> "Today":
        """Today's positions on other rows, by the model's own method and without a floor."""
        n_training = len(self.model.X_fit_)
        training = self.moves.iloc[:n_training] if span[1] <= n_training else self.moves
        settings = {"period": (span[0], span[1] - 1), "method": self.model.method, "rank_by": None}
        return Today(self.refitted(training, **settings), self.moves, self.row_horizon)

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
    def total(self) -> pd.Series:
        """The whole book's profit on every day."""
        return self.profits.sum(axis=1)

    @cached_property
    def is_flat(self) -> bool:
        """Whether the book neither gains nor loses on any day."""
        return bool(self.total.abs().max() <= _ROUNDING * self.profits.abs().sum(axis=1).max())

    @cached_property
    def horizon_profits(self) -> FloatArray:
        """The book's profit over the model's horizon, from each row."""
        return self._profits_over(self.model.horizon)

    def _profits_over(self, n_rows: int) -> FloatArray:
        if n_rows == 1:
            return self.total.to_numpy()
        whole = self.refitted(period=(0, len(self.moves) - 1), horizon=n_rows, rank_by="var_95")
        with collecting(quiet=True):
            return whole.scenarios().sum(axis=1).to_numpy()

    @cached_property
    def worst_stretches(self) -> pd.DataFrame:
        """The week and the month that lose most."""
        rows = {n: self._worst_stretch(n) for n in _STRETCHES if n < len(self.moves)}
        table = pd.DataFrame.from_dict(rows, "index", columns=["start", "end", "loss"])
        return table.rename_axis("n_days")

    def _worst_stretch(self, n_rows: int) -> tuple[pd.Timestamp, pd.Timestamp, float]:
        """The first and last day of the run of so many rows that loses most, and its loss."""
        profits = self._profits_over(n_rows)
        first = int(profits.argmin())
        return self.moves.index[first], self.moves.index[first + n_rows - 1], -profits[first]

    def events(self, events: Events) -> pd.DataFrame:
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
        if self.watched.empty:
            return None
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

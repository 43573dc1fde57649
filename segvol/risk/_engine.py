"""From fitted methods and a position to one day's table of scenarios, and its figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, repeat
from typing import NamedTuple, Protocol, cast

import numpy as np

from segvol._compute.parallel import Workers, blas_threads
from segvol._input.checks import list_assets
from segvol._input.notices import tell
from segvol._typing import BoolArray, FloatArray
from segvol.exceptions import HaltWarning
from segvol.portfolio import Position, to_earnings
from segvol.protocols import VaRMethod
from segvol.risk._measures import Reading, Tail
from segvol.risk._training import History
from segvol.risk.methods._base import ROUNDING

# Below this many assets a day's time is mostly spent in Python, where threads do not help.
_ASSETS_FOR_THREADS = 60
_DAYS_AT_ONCE = 32


class _WithShortcuts(Protocol):
    """The optional members of a method."""

    ignores_positions: bool

    def daily_profits(
        self, moves: FloatArray, sizes: FloatArray, horizon: int, /
    ) -> FloatArray | None: ...

    def day_by_day(self, rows: FloatArray, start: int, /) -> Iterator[VaRMethod]: ...

    def exact(
        self, past: FloatArray, sizes: FloatArray, horizon: int, confidence: float, /
    ) -> FloatArray: ...


class DayRisk(NamedTuple):
    """The figures of a position, from scenarios in which one unit has these ``earnings``.

    If ``is_exact``, they come from a method's formula, and ``earnings`` hold the tail alone.
    """

    reading: Reading
    earnings: FloatArray
    method: VaRMethod
    floored: bool = False
    is_exact: bool = False

    @property
    def at_var(self) -> FloatArray:
        """The earnings of the scenarios that set the VaR."""
        return self.earnings[self.reading.rows]


@dataclass(frozen=True)
class Engine:
    """Methods fitted to the needed columns of a ``history``. Its positions are on those columns.

    ``methods`` are the model's own, and then its floor if it has one. Each figure is for the day
    after ``past``, which :meth:`moves_of` gives.
    """

    history: History
    methods: Sequence[VaRMethod]
    tail: Tail
    window: int
    in_matrix_form: bool
    on_threads: bool
    _shortcuts: dict[tuple[type, str], bool] = field(default_factory=dict)

    def risks(self, past: FloatArray, positions: Sequence[Position]) -> list[DayRisk] | None:
        """Each position's figures; ``None`` if there is too little history."""
        if len(past) < self.rows_needed(self.methods[0]):
            return None
        ready = [method for method in self.methods if len(past) >= self.rows_needed(method)]
        by_method = [self._risks_by(method, past, positions) for method in ready]
        return list(map(self._floored, by_method[0], by_method[-1]))

    def earnings(self, method: VaRMethod, past: FloatArray, position: Position) -> FloatArray:
        """What one unit of each asset earns in each of a method's scenarios."""
        moves = method.scenarios(past, self._sizes(position), self.tail.horizon)
        return to_earnings(checked_moves(moves, past, method), self.compounds)

    def _risks_by(
        self, method: VaRMethod, past: FloatArray, positions: Sequence[Position]
    ) -> list[DayRisk]:
        """One table of scenarios serves every position, if the method ignores the positions."""
        risks, earnings = [], None
        for position in positions:
            if not position.pricers and self.has(method, "exact"):
                risks.append(self._exact_risk(method, past, position))
                continue
            if earnings is None or not self._ignores_positions(method):
                earnings = self.earnings(method, past, position)
            risks.append(DayRisk(self.tail.read(_profits(position, earnings)), earnings, method))
        return risks

    def _exact_risk(self, method: VaRMethod, past: FloatArray, position: Position) -> DayRisk:
        exact = cast(_WithShortcuts, method).exact
        moves = exact(past, self._sizes(position), self.tail.horizon, self.tail.confidence)
        earnings = to_earnings(checked_moves(moves, past, method), self.compounds)
        losses = 0.0 - _profits(position, earnings)
        reading = Reading(float(losses[0]), float(losses[1:].mean()), np.zeros(1, int), np.ones(1))
        return DayRisk(reading, earnings, method, is_exact=True)

    def _floored(self, own: DayRisk, floor: DayRisk) -> DayRisk:
        """The one with the higher VaR."""
        risk = own
        if floor.reading.value_at_risk > own.reading.value_at_risk:
            risk = floor._replace(floored=True)
        if self.in_matrix_form:
            # In the matrix form the shortfall has a floor of its own, as stored models expect.
            highest = max(own.reading.expected_shortfall, floor.reading.expected_shortfall)
            risk = risk._replace(reading=risk.reading._replace(expected_shortfall=highest))
        return risk

    def _sizes(self, position: Position) -> FloatArray:
        """The sizes that a method is given, in which a pricer is replaced by its sensitivities."""
        if position.pricers:
            position = position.linearized(self.history.moves.std(axis=0))
        return position.sizes.copy()

    def _ignores_positions(self, method: VaRMethod) -> bool:
        has_flag = self.has(method, "ignores_positions")
        return has_flag and cast(_WithShortcuts, method).ignores_positions

    def halted(self, past: FloatArray, position: Position) -> BoolArray:
        """The assets that the model's own method says are halted."""
        flag = getattr(self.methods[0], "halted", None)
        return np.zeros(len(position.sizes), bool) if flag is None else flag(past, position.sizes)

    def has(self, method: VaRMethod, shortcut: str) -> bool:
        """Whether one of the methods has this optional member, and it may be relied on."""
        if (key := (type(method), shortcut)) not in self._shortcuts:
            self._shortcuts[key] = _is_intact(method, shortcut, _read_only(self.history.moves))
        return self._shortcuts[key]

    def _day_by_day(self, method: VaRMethod, moves: FloatArray, start: int) -> Iterator[VaRMethod]:
        # A subclass's day_by_day copies the subclass, so it is safe. A wrapper's copies the method
        # inside it, so it must be checked.
        if hasattr(type(method), "day_by_day") or self.has(method, "day_by_day"):
            return cast(_WithShortcuts, method).day_by_day(moves, start)
        return repeat(method)

    @property
    def compounds(self) -> BoolArray:
        """Which of the needed columns are log returns."""
        return self.history.compounds[self.history.needed]

    def rows_needed(self, method: VaRMethod) -> int:
        """The history that a method needs for a day."""
        return int(getattr(method, "rows_needed", self.window))

    def moves_of(self, rows: FloatArray) -> FloatArray:
        """Filled rows, as the methods take them."""
        moves = self.history.moves if rows is self.history.filled else self.history.additive(rows)
        return _read_only(moves)

    def daily(self, rows: FloatArray, start: int, positions: list[Position | None]) -> FloatArray:
        """Columns of VaR and shortfall, for positions held from row ``start`` on."""
        moves = _read_only(self.history.additive(rows))
        halted, figures = np.zeros(moves.shape[1], bool), np.full((len(positions), 2), np.nan)
        # Fixed holdings are one object for all the days.
        distinct = {id(own): own for own in positions if own is not None}
        on_needed = {key: own.on(self.history.needed) for key, own in distinct.items()}
        held = [on_needed.get(id(own)) for own in positions]

        def measure(task: tuple[int, tuple[VaRMethod, ...]]) -> None:
            number, methods = task
            engine = replace(self, methods=methods)
            past, position = moves[: start + number], held[number]
            if position is not None and (risks := engine.risks(past, [position])):
                figures[number] = risks[0].reading[:2]
                halted[engine.halted(past, position)] = True

        each_day = zip(*(self._day_by_day(m, moves, start) for m in self.methods), strict=False)
        tasks = zip(range(len(positions)), each_day, strict=False)
        wide = self.on_threads and moves.shape[1] >= _ASSETS_FOR_THREADS
        # Days run side by side on the threads that BLAS would have used within one day.
        with Workers(blas_threads() if wide else 1) as workers:
            # A few days at a time, to save memory: each day's method may hold a covariance matrix.
            while batch := list(islice(tasks, _DAYS_AT_ONCE)):
                days = slice(batch[0][0], batch[-1][0] + 1)
                together = self._together(moves[: start + days.stop - 1], held[days])
                if together is None:
                    workers.map_here(measure, batch)
                else:
                    figures[days] = together
        self.warn_of_halts(halted)
        return figures

    def _together(self, past: FloatArray, positions: list[Position | None]) -> FloatArray | None:
        """The figures of consecutive days, the last of which follows ``past``.

        A method with ``daily_profits`` needs no table of scenarios for the ordinary days of a
        linear book. ``None`` means that these days do.
        """
        linear = [own.sizes for own in positions if own is not None and not own.pricers]
        first = len(past) - len(positions) + 1 - self.window
        if len(linear) < len(positions) or first < 0 or not np.isfinite(past[first:]).all():
            return None
        readings = []
        for method in self.methods:
            if not self.has(method, "daily_profits"):
                return None
            profits = cast(_WithShortcuts, method).daily_profits(
                past[first:], np.array(linear), self.tail.horizon
            )
            if profits is None:
                return None
            readings.append(np.array([self.tail.read(day)[:2] for day in profits]))
        own, floor = readings[0], readings[-1]
        return np.where(floor[:, :1] > own[:, :1], floor, own)

    def warn_of_halts(self, halted: BoolArray) -> None:
        """Name those of the needed columns."""
        if halted.any():
            columns = np.flatnonzero(self.history.needed)[halted]
            tell(
                f"The price of {list_assets(self.history.given, columns, most=20)} is still or "
                f"halted on many days of the window, so it keeps the risk that it had in the "
                f"stress period",
                HaltWarning,
            )


def checked_moves(output: object, past: FloatArray, method: object) -> FloatArray:
    """A method's scenarios, or an error that names it."""
    moves, name = np.asarray(output, dtype=float), type(method).__name__
    if moves.ndim != 2 or not len(moves) or moves.shape[1] != past.shape[1]:
        raise ValueError(
            f"{name}.scenarios must give an array of scenarios by the {past.shape[1]} assets; it "
            f"gave the shape {moves.shape}."
        )
    if not np.isfinite(moves).all():
        raise ValueError(f"{name}.scenarios gave a missing or infinite move.")
    return moves


def _profits(position: Position, earnings: FloatArray) -> FloatArray:
    """Each scenario's total; zero where positions cancel but for rounding."""
    profits = position.profits(earnings)
    some = earnings[:: max(len(earnings) // 8, 1)]
    gross = sum((np.abs(some) @ np.abs(position.sizes)).tolist()) / len(some)
    return np.where(np.abs(profits) <= ROUNDING * gross, 0.0, profits)


def _is_intact(method: VaRMethod, shortcut: str, past: FloatArray) -> bool:
    """Whether a method has a shortcut that still stands for its own scenarios.

    A subclass that replaces ``scenarios`` loses the shortcuts of its bases. A wrapper keeps those
    that it passes on, if the method inside it has them too and gives the same scenarios.
    """
    for kind in type(method).__mro__:
        if shortcut in vars(kind):
            return True
        if "scenarios" in vars(kind) and not hasattr(kind, "__getattr__"):
            return False
    if not hasattr(method, shortcut):
        return False
    inner = getattr(getattr(method, shortcut), "__self__", method)
    if inner is method or not _is_intact(inner, shortcut, past):
        return False
    probe = past, np.ones(past.shape[1]), 1
    return np.array_equal(method.scenarios(*probe), inner.scenarios(*probe))


def _read_only(moves: FloatArray) -> FloatArray:
    view = moves.view()
    view.flags.writeable = False
    return view

"""What is held on one day, and what it earns from moves."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from segvol._input.panel import Panel
from segvol._typing import BoolArray, FloatArray, IntArray
from segvol.portfolio._books import Book
from segvol.portfolio._by_name import columns_of
from segvol.portfolio._currencies import major
from segvol.portfolio._moves import cash_of
from segvol.portfolio._pricers import Pricer, revalue

_TOTAL_LOSS = -1 + 1e-12


def to_earnings(moves: FloatArray, compounds: BoolArray) -> FloatArray:
    """What one unit earns: simple returns from the log returns of the columns that compound."""
    if compounds.all():
        return np.expm1(moves)
    if not compounds.any():
        return moves
    return np.where(compounds, np.expm1(np.where(compounds, moves, 0)), moves)


def to_additive(earnings: FloatArray, compounds: BoolArray) -> FloatArray:
    """The reverse of :func:`to_earnings`. No asset loses more than it is worth."""
    if not compounds.any():
        return earnings
    logs = np.log1p(np.maximum(earnings, _TOTAL_LOSS))
    return logs if compounds.all() else np.where(compounds, logs, earnings)


@dataclass(frozen=True)
class Position:
    """A size for each column, and the ``pricers``, each with the columns that it reads.

    The columns that ``compound`` are returns, and are added up over days as log returns.
    """

    sizes: FloatArray
    compounds: BoolArray
    pricers: Mapping[Hashable, tuple[IntArray, Pricer]] = field(default_factory=dict)
    # In a sum of desks, the columns that any of them holds, though they may net to nothing.
    netted: BoolArray | None = None

    @classmethod
    def linear(cls, weights: FloatArray) -> "Position":
        """Weights on the columns as they come."""
        return cls(weights, np.zeros(len(weights), bool))

    @classmethod
    def of_book(cls, book: Book, panel: Panel) -> "Position":
        """A book, on the columns of its moves."""
        values = book.values
        if cash := cash_of(book, panel):
            if foreign := [code for code in cash if major(code) != major(str(book.currency))]:
                raise ValueError(
                    f"The book names assets that the data do not have: {foreign}. If that is cash, "
                    f"book.moves(prices, rates=...) gives it a column."
                )
            values = {name: size for name, size in values.items() if name not in cash}
        sizes, compounds = np.zeros(len(panel.assets)), np.zeros(len(panel.assets), bool)
        columns = columns_of([*values, *book.sensitivities], panel, "The book")
        sizes[columns] = [*values.values(), *book.sensitivities.values()]
        pricers = {
            name: (columns_of(pricer[0], panel, f"The pricer {name!r}"), pricer)
            for name, pricer in book.pricers.items()
        }
        for read, _ in pricers.values():
            compounds[read] = True
        compounds[columns] = np.arange(len(columns)) < len(values)
        return cls(sizes, compounds, pricers)

    @property
    def priced(self) -> BoolArray:
        """The columns that pricers read."""
        priced = np.zeros(len(self.sizes), bool)
        for columns, _ in self.pricers.values():
            priced[columns] = True
        return priced

    @property
    def needed(self) -> BoolArray:
        """The columns whose moves matter."""
        held = self.sizes != 0 if self.netted is None else self.netted
        return held | self.priced if self.pricers else held

    def on(self, columns: BoolArray) -> "Position":
        """The same position, on fewer columns."""
        places = np.cumsum(columns) - 1
        pricers = {name: (places[read], pricer) for name, (read, pricer) in self.pricers.items()}
        return Position(self.sizes[columns], self.compounds[columns], pricers)

    def table(self, earnings: FloatArray) -> FloatArray:
        """Each row's profit on each column, and then on each pricer."""
        linear = np.where(self.sizes != 0, earnings, 0.0) * self.sizes
        return np.column_stack([linear, *self._revalued(earnings)]) if self.pricers else linear

    def profits(self, earnings: FloatArray) -> FloatArray:
        """Each row's total, from finite ``earnings``."""
        return sum(self._revalued(earnings), earnings @ self.sizes)

    def linearized(self, steps: FloatArray) -> "Position":
        """With each pricer replaced by its slopes, between moves of minus and plus ``steps``."""
        sizes = self.sizes.copy()
        for name, (columns, pricer) in self.pricers.items():
            bumps = np.diag(
                np.clip(steps[columns], 1e-8, np.where(self.compounds[columns], 0.5, np.inf))
            )
            up, down = np.split(revalue(name, pricer, np.r_[bumps, -bumps]), 2)
            sizes[columns] += (up - down) / (2 * bumps.diagonal())
        return replace(self, sizes=sizes, pricers={})

    def _revalued(self, earnings: FloatArray) -> list[FloatArray]:
        return [revalue(name, own, earnings[:, read]) for name, (read, own) in self.pricers.items()]

"""Which rows and assets of a ragged interval are tested: a rectangle without a missing day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from segvol._typing import BoolArray, FloatArray

# A gap of up to this many rows, such as one exchange's holiday, counts as days without a move.
_SHORT_GAP = 10


@dataclass(frozen=True)
class Rectangle:
    """Rows ``start`` to ``stop - 1`` of some columns."""

    start: int
    stop: int
    columns: tuple[int, ...]

    def of(self, values: FloatArray) -> FloatArray:
        """That part of a panel; all its columns if a transformer changed their number."""
        rows = values[self.start : self.stop]
        return rows[:, list(self.columns)] if np.isnan(rows.sum()) else rows


def bridge_short_gaps(values: FloatArray) -> FloatArray:
    """``values`` with zeros in the short gaps between days that an asset has."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    rows = pd.DataFrame(np.where(missing, np.nan, np.arange(len(values))[:, None]))
    short = (rows.bfill() - rows.ffill() <= _SHORT_GAP + 1).to_numpy()
    return np.where(missing & short, 0.0, values)


def complete_rectangle(missing: BoolArray, start: int, stop: int) -> Rectangle:
    """The assets that are complete in an interval, which is trimmed if that admits many more.

    Length counts far more than breadth, since a break in the rows left out would go unseen.
    """
    absent = missing[start:stop]
    if not absent.any():
        return Rectangle(start, stop, tuple(range(missing.shape[1])))
    edges = np.diff(np.pad(~absent, ((1, 1), (0, 0))).astype(np.int8), axis=0).T
    (assets, firsts), beyond = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
    best, top = Rectangle(start, start, ()), 0.0
    for first in np.unique(firsts).tolist():
        ends = -np.sort(-beyond[(firsts <= first) & (beyond > first)])
        worth = (ends - first) ** 2 * np.sqrt(np.arange(1, len(ends) + 1))
        if worth.max() > top:
            top, end = worth.max(), int(ends[worth.argmax()])
            columns = assets[(firsts <= first) & (beyond >= end)]
            best = Rectangle(start + first, start + end, tuple(columns.tolist()))
    return best

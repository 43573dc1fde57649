"""The cells of one file, before anything is known of their layout."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import pyarrow

Cell = Hashable
"""A text, a number or a date. An empty cell is an empty text."""
Rows = dict[int, list[Cell]]
"""The cells of each row that has any, by line number."""
# The layout of a long file is worked out from its first and last rows.
HEAD_ROWS, TAIL_ROWS = 130, 25


@dataclass(frozen=True)
class Middle:
    """The lines between a text file's first and last ones, as pyarrow's columns of text.

    It is read like a frame, and becomes one only when whole, since a wide frame is slow to make.
    """

    columns: list["pyarrow.ChunkedArray"]
    index: pd.RangeIndex

    def __getitem__(self, at: int) -> pd.Series:
        return pd.Series(pd.arrays.ArrowExtensionArray(self.columns[at]), self.index)

    def between(self, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
        """With some rows of text on either side."""
        import pyarrow as pa

        ends = pa.array(np.vstack([before, after]).T.ravel(), pa.string())
        n_before, n_after, joined = len(before), len(after), {}
        for at, column in enumerate(self.columns):
            first = at * (n_before + n_after)
            head, tail = ends.slice(first, n_before), ends.slice(first + n_before, n_after)
            joined[at] = pd.arrays.ArrowExtensionArray(
                pa.chunked_array([head, *column.chunks, tail])
            )
        return pd.DataFrame(joined, before.index.append(self.index).append(after.index), copy=False)


@dataclass(frozen=True)
class Sheet:
    """Of a long file, ``rows`` are a sample, and ``bulk`` is a text's middle or a whole frame.

    ``in_full`` then gives a sheet of all its rows, for a layout that the sample does not show.
    """

    rows: Rows
    separator: str | None = None
    guessed_encoding: str | None = None
    bulk: Middle | pd.DataFrame | None = None
    in_full: Callable[[], "Sheet"] | None = None


def tidy_rows(rows: Iterable[Iterable[Cell]], first: int = 1) -> Rows:
    """Typed cells without padding, with "" for missing ones, and whole numbers as such."""
    tidied = ([_tidy(cell) for cell in row] for row in rows)
    return {line: row for line, row in enumerate(tidied, first) if row.count("") < len(row)}


def _tidy(cell: Cell) -> Cell:
    if type(cell) is float:
        return int(cell) if cell.is_integer() else cell if cell == cell else ""
    return cell.strip() if isinstance(cell, str) else "" if pd.isna(cell) is True else cell

"""The cells of one file, before anything is known of their layout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

Rows = dict[int, list[Any]]
"""The cells of each row that has any, by line number."""
# The layout of a long file is worked out from its first and last rows.
HEAD_ROWS, TAIL_ROWS = 130, 25


@dataclass(frozen=True)
class Sheet:
    """Of a long file, ``rows`` are a sample, and ``bulk`` is the middle or all of it, by column.

    ``in_full`` then gives a sheet of all its rows, for a layout that the sample does not show.
    """

    rows: Rows
    separator: str | None = None
    guessed_encoding: str | None = None
    bulk: pd.DataFrame | None = None
    in_full: Callable[[], "Sheet"] | None = None


def tidy_rows(rows: list[list[Any]], first: int = 1) -> Rows:
    """Typed cells without padding, with "" for missing ones, and whole numbers as such."""
    tidied = ([_tidy(cell) for cell in row] for row in rows)
    return {line: row for line, row in enumerate(tidied, first) if row.count("") < len(row)}


def _tidy(cell: object) -> Any:
    if type(cell) is float:
        return int(cell) if cell.is_integer() else cell if cell == cell else ""
    return cell.strip() if isinstance(cell, str) else "" if pd.isna(cell) is True else cell

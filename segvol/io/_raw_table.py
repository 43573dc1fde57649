"""A table's header and cells, once found, and its columns as numbers."""

import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from segvol._typing import FloatArray
from segvol.io._options import ReadOptions
from segvol.io.cells._numbers import (
    decimal_marks,
    has_number,
    is_number,
    parse_numbers,
    parse_together,
)

_FEW_COLUMNS = 20
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?")


@dataclass(frozen=True)
class RawTable:
    """The rows above the data, and the data by line number. Columns go by position."""

    header: list[list[str]]
    body: pd.DataFrame
    date_columns: list[int]
    separator: str | None
    options: ReadOptions

    @property
    def value_columns(self) -> list[int]:
        """The columns that hold no dates."""
        return [column for column in self.body if column not in self.date_columns]

    def numbers(self, column: int, name: str) -> FloatArray:
        """One column as floats; ``name`` is for messages."""
        if column in self._plain:
            return self._plain[column]
        return parse_numbers(self.body[column], name, self.options.decimal, lambda: self._decimal)

    def has_number(self, column: int) -> bool:
        """Whether any cell of a column is one."""
        return column in self._plain or has_number(self.body[column])

    @cached_property
    def _plain(self) -> dict[int, FloatArray]:
        """The columns that can be read together, which pays in a wide table."""
        wide = self.body.shape[1] > _FEW_COLUMNS and self.options.decimal != ","
        return parse_together(self.body, self.value_columns) if wide else {}

    @property
    def labels(self) -> list[str]:
        """The lowest header row; without one, the columns' numbers from 1."""
        return self.header[-1] if self.header else [str(column + 1) for column in self.body]

    def stamps(self, column: int) -> pd.Series:
        """A column of dates, with the times in the next column if its days repeat."""
        days, clock = self.body[column], self.body.get(column + 1)
        if clock is None or not all(_CLOCK.fullmatch(str(cell)) for cell in clock.iloc[:50]):
            return days
        return days.astype(str) + " " + clock.astype(str) if clock.nunique() > 1 else days

    @cached_property
    def _decimal(self) -> str | None:
        """The mark that the whole table points to, for a column that reads both ways."""
        first_rows = self.body.iloc[: 200_000 // self.body.shape[1] + 1]
        cells = first_rows[self.value_columns].to_numpy(object).ravel()
        texts = [cell for cell in cells if isinstance(cell, str) and is_number(cell)]
        marks = decimal_marks(texts)
        if len(marks) == 1:
            return marks[0]
        # 1.234 alone is a decimal, unless semicolons or a neighbour such as 987 suggest otherwise.
        doubtful = any("," in text or re.fullmatch(r"[1-9]\d\d", text) for text in texts)
        return None if doubtful or self.separator == ";" else "."

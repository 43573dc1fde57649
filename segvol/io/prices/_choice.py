"""The choice of one field for each asset, and the codes that vendors put among its numbers."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.labels import RETURNS, best, key
from segvol._typing import FloatArray
from segvol.io._raw_table import RawTable
from segvol.io.cells._numbers import parse_numbers

_CRSP_PRICES, _CRSP_RETURNS = ("prc", "dlyprc", "altprc"), ("ret", "retx", "dlyret", "dlyretx")

_ADVICE = "Remove one, or set asset_column= to a column that tells them apart."


def choose_field(fields: Iterable[str], ranking: list[str], wanted: str | None) -> str:
    """The field that is wanted, or else stands highest in ``ranking``."""
    fields = list(dict.fromkeys(fields))
    if wanted in fields:
        return wanted
    field = best(fields, ranking if wanted is None else [key(wanted)])
    if field is None:
        problem = (
            "it is unclear which column to read" if wanted is None else f"it has no {wanted!r}"
        )
        raise ValueError(f"{problem}. Set field= to one of {fields}.")
    rivals = {label.casefold(): label for label in fields if key(label) == key(field)}
    if len(rivals) > 1:
        raise ValueError(
            f"it is unclear which column to read. Set field= to one of {sorted(rivals.values())}."
        )
    return field


def field_values(
    table: RawTable, column: int, name: str, field: str, notes: list[str]
) -> FloatArray:
    """One column's numbers, with CRSP's codes undone."""
    if key(field) in (*_CRSP_RETURNS, *RETURNS) and table.body[column].dtype.kind not in "fiu":
        cells = table.body[column]
        letters = [cell for cell in cells.unique() if re.fullmatch(r"\.?[A-E]", str(cell))]
        if letters and key(field) != "value":
            notes.append(f"the codes {letters} in {name} are read as missing returns.")
            return parse_numbers(cells.mask(cells.isin(letters), ""), name, ".", lambda: ".")
    values = table.numbers(column, name)
    if key(field) in _CRSP_PRICES and (values <= 0).any():
        notes.append(
            f"a negative {field} is read as the midpoint of bid and ask, and 0 as missing."
        )
        return np.where(values == 0, np.nan, np.abs(values))
    return values


def one_per_date(frame: pd.DataFrame, advice: str = _ADVICE) -> pd.DataFrame:
    """Oldest first and without exact repeats; two values for one date are an error."""
    if not frame.index.has_duplicates:
        return frame.sort_index()
    low, high = frame.groupby(level=0).min(), frame.groupby(level=0).max()
    if len(clashes := np.argwhere((low < high).to_numpy().T)):
        column, row = clashes[0]
        raise ValueError(
            f"{frame.columns[column]!r} has two values on the repeated date "
            f"{format_day(low.index[row])}: {low.iat[row, column]:.10g} and "
            f"{high.iat[row, column]:.10g}. {advice}"
        )
    return low

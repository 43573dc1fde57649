"""Dates whose year, month and day stand in columns of their own."""

import re

from segvol._input.labels import key
from segvol.io.cells._months import month_number
from segvol.io.formats._sheet import Cell, Rows

_MONTH_LABELS = ("month", "mon", "mo", "mm", "m", "monat", "mois", "mes", "mese")
# From the year's column: those of the month and the day, in the orders in use.
_PLACES = ((1, 2), (-1, -2), (-2, -1), (2, 1))


def with_joined_dates(rows: Rows) -> Rows | None:
    """The rows with one column of ISO dates in place of the parts, if they have such parts."""
    sample = list(rows.values())
    data = sample[len(sample) // 2 :]
    data = data[: max(len(data) * 3 // 4, 1)]
    for year in range(min(len(data[0]), 8)):
        if not all(re.fullmatch(r"(1[89]|20)\d\d", str(_at(row, year))) for row in data):
            continue
        fitting: list[tuple[int, ...]] = [
            (year, year + month, year + day)
            for month, day in _PLACES
            if all(_part(row, year + month, 12) and _part(row, year + day, 31) for row in data)
        ]
        fitting = fitting or [(year, year + 1)] * all(_part(row, year + 1, 12) for row in data)
        if fitting:
            named = [
                p for p in fitting if any(key(_at(r, p[1])) in _MONTH_LABELS for r in sample[:20])
            ]
            return {line: _joined(row, (named or fitting)[0]) for line, row in rows.items()}
    return None


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if 0 <= column < len(row) else ""


def _part(row: list[Cell], column: int, most: int) -> int | None:
    text = str(_at(row, column))
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= most else None
    return month_number(text) if most == 12 and text.isalpha() else None


def _joined(row: list[Cell], parts: tuple[int, ...]) -> list[Cell]:
    if len(row) <= max(parts):
        return row
    date = "Date" if all(row[at] != "" for at in parts) else ""
    if str(row[parts[0]]).isdecimal():
        month = _part(row, parts[1], 12) or row[parts[1]]
        date = "-".join(
            f"{cell:0>2}" for cell in (row[parts[0]], month, *(row[at] for at in parts[2:]))
        )
    return [*row[: min(parts)], date, *row[max(parts) + 1 :]]

"""Finding the table among a sheet's titles, notes and footers."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np
import pandas as pd

from segvol._input.labels import key, names_dates
from segvol.io._options import ReadOptions
from segvol.io._raw_table import RawTable
from segvol.io.cells import _dates as dates
from segvol.io.cells._numbers import (
    distinct,
    is_missing,
    is_number,
)
from segvol.io.cells._split_dates import with_joined_dates
from segvol.io.formats._sheet import Cell, Middle, Rows, Sheet

IsDate = Callable[[Cell], bool]


class NoDates(ValueError):
    """The sheet has no column of dates."""


def find_table(sheet: Sheet, options: ReadOptions, notes: list[str]) -> RawTable:
    """The first table of a sheet, whether its dates run down or across."""
    if sheet.bulk is not None and sheet.in_full is not None:
        sample_notes: list[str] = []
        with contextlib.suppress(ValueError):
            found = _date_columns(sheet.rows, options)
            table = _with_bulk(_find_table(sheet, options, sample_notes, found), sheet.bulk, *found)
            notes += sample_notes
            return table
        sheet = sheet.in_full()
    try:
        return _find_table(sheet, options, notes)
    except NoDates:
        if (joined := with_joined_dates(sheet.rows)) is None:
            raise
        return _find_table(replace(sheet, rows=joined), options, notes)


def _with_bulk(
    table: RawTable, bulk: Middle | pd.DataFrame, columns: list[int], is_date: IsDate
) -> RawTable:
    """The sample's table with the bulk in its place; an error if that is not more of the same."""
    lines, body = bulk.index, table.body
    before, after = body.loc[: lines[0] - 1], body.loc[lines[-1] + 1 :]
    # The table must be under way where the bulk begins.
    edge = lines[0] - bool(len(before))
    fits = columns == table.date_columns and len(bulk.columns) == body.shape[1]
    dated = np.zeros(len(lines), bool)
    for column in columns if fits else ():
        codes, cells = distinct(bulk[column])
        dated |= cells.map(is_date).to_numpy(bool)[codes]
    if not (fits and edge in body.index and dated.all()):
        raise ValueError("the sample does not show the layout.")
    return replace(table, body=bulk.between(before, after) if isinstance(bulk, Middle) else bulk)


def _find_table(
    sheet: Sheet,
    options: ReadOptions,
    notes: list[str],
    found: tuple[list[int], IsDate] | None = None,
) -> RawTable:
    """``found`` is the result of :func:`_date_columns`, if that is known."""
    rows = sheet.rows
    if not rows:
        raise ValueError("it is empty.")
    if not any(_has_number(row, []) for row in rows.values()) and max(map(len, rows.values())) > 1:
        raise ValueError("it has no rows of numbers.")
    columns, is_date = found or _date_columns(rows, options)
    top = [[c for c in row[:50] if dates.is_spelled_date(c)] for row in list(rows.values())[:20]]
    if max(map(len, top)) > 2 and (not columns or sum(map(bool, top)) == 1):
        turned = zip_longest(*rows.values(), fillvalue="")
        rows = {line: list(row) for line, row in enumerate(turned, 1)}
        columns, is_date = _date_columns(rows, options)
    if not columns:
        raise NoDates(
            "no column of dates with numbers beside it was found. If there is one, set "
            "date_column=, date_format= or separator=."
        )
    dated = {line for line, row in rows.items() if any(is_date(_at(row, c)) for c in columns)}
    first = next(
        (line for line in rows if line in dated and _has_number(rows[line], columns)), None
    )
    if first is None:
        raise ValueError("it has dates but no numbers.")
    above = {line: row for line, row in rows.items() if line < first and line not in dated}
    if len(above) > 1 and _has_decimals(rows[max(above)], columns):
        raise _bad_date(max(above), _at(rows[max(above)], columns[0]))
    header = [[str(cell) for cell in row] for row in above.values()]
    body = _body({k: row for k, row in rows.items() if k >= first}, dated, header, columns, notes)
    return _assemble(header, body, columns, sheet, options, notes)


def find_undated_table(sheet: Sheet, options: ReadOptions, notes: list[str]) -> RawTable:
    """The rows from the first that has two numbers, or nothing else."""
    sheet = sheet.in_full() if sheet.in_full else sheet
    numeric = (
        line
        for line, row in sheet.rows.items()
        if sum(map(is_number, row)) >= min(2, len(row) - row.count(""))
    )
    first = next(numeric, None)
    if first is None:
        raise ValueError("it has no rows of numbers.")
    header = [[str(cell) for cell in row] for line, row in sheet.rows.items() if line < first]
    body = {line: row for line, row in sheet.rows.items() if line >= first}
    return _assemble(header, body, [], sheet, options, notes)


def _date_columns(rows: Rows, options: ReadOptions) -> tuple[list[int], IsDate]:
    everything = list(rows.values())
    sample = everything[:100] + everything[100:][-20:]
    candidates = range(max(map(len, sample)))
    if options.date_column is not None:
        wanted = key(options.date_column)
        named = [c for row in sample for c, cell in enumerate(row) if key(cell) == wanted]
        named = named or [c for c in candidates if str(c + 1) == str(options.date_column)]
        if not named:
            raise ValueError(f"it has no date_column={options.date_column!r}.")
        candidates = range(named[0], named[0] + 1)

    def is_announced(column: int) -> bool:
        cells = (_at(row, column) for row in sample)
        return options.date_column is not None or any(names_dates(c) for c in cells if c != "")

    kinds: list[IsDate] = [dates.is_spelled_date, dates.is_compact_date, dates.is_counted_date]
    if options.date_format is not None:
        kinds = [partial(dates.matches_format, pattern=options.date_format)]
    n_numeric = sum(_has_number(row[:20] + row[20:][-20:], []) for row in sample)
    for kind in kinds:
        # In a wide table, a few rows show which columns are worth counting.
        few = sample[:: 1 + len(sample) // 8 * (len(candidates) > 50)]
        likely = [c for c in candidates if any(kind(_at(row, c)) for row in few)]
        counts = {c: sum(kind(_at(row, c)) for row in sample) for c in likely}
        found = [c for c, n in counts.items() if n > max(counts.values()) / 3 and n > n_numeric / 5]
        if kind in (dates.is_compact_date, dates.is_counted_date):
            # Volumes and codes look like these too, so they need a label or an outer place.
            edge = [c for c in found if c in (0, candidates[-1]) and kind is dates.is_compact_date]
            # Without a header, a first column of ten digits or more holds Unix times.
            edge += [0] * (0 in found and all(re.fullmatch(r"1\d{9,}", str(r[0])) for r in sample))
            found = ([c for c in found if is_announced(c)] or edge)[:1]
        if found:
            return found, dates.is_count if kind is dates.is_counted_date else kind
    return [], kinds[0]


def _body(
    rows: Rows, dated: set[int], header: list[list[str]], columns: list[int], notes: list[str]
) -> Rows:
    """The dated rows, down to the start of a second table."""
    body, last_dated, after_title = {}, max(dated), False
    for line, row in rows.items():
        if line in dated:
            body[line], after_title = row, False
            continue
        label, filled = str(_at(row, columns[0])), [cell for cell in row if cell != ""]
        if ([str(cell) for cell in row] in header and not after_title) or label.startswith("#"):
            continue
        if _has_number(row, columns) or re.fullmatch(r"\d[\d\W]*", label):
            if line < last_dated or label[:1].isdigit():
                raise _bad_date(line, label)
            notes.append(f"line {line} has no date and is left out ({label or filled[0]!r}).")
        elif (len(filled) > 1 or not label) and not all(map(is_missing, filled)):
            if any(_has_number(later, columns) for at, later in rows.items() if at > line):
                notes.append(
                    f"it has more than one table; only the first, above line {line}, is read."
                )
                break
        else:
            after_title = True
    return body


def _assemble(
    header: list[list[str]],
    body: Rows,
    columns: list[int],
    sheet: Sheet,
    options: ReadOptions,
    notes: list[str],
) -> RawTable:
    """Line the header up with the data, refusing rows whose cells may have slipped."""
    usual = Counter(map(len, body.values())).most_common(1)[0][0]
    if (
        header
        and len(header[-1]) == usual - 1
        and columns == [0]
        and not names_dates(header[-1][0])
    ):
        # R leaves the column of row names out of the header.
        header = [*header[:-1], ["", *header[-1]]]
    width = max(map(len, header[-3:])) if header else usual
    for line, row in body.items():
        if any(cell != "" for cell in row[width:]) or (len(row) > usual >= width and row[-1] != ""):
            raise ValueError(
                f"line {line} has {len(row)} cells where {width} are expected. A number or name "
                f"may hold an unquoted separator; or set separator=."
            )
    named = max(
        (at + 1 for at, label in enumerate(header[-1] if header else []) if label), default=usual
    )
    if short := [line for line, row in body.items() if len(row) < named]:
        notes.append(
            f"{len(short)} lines are short, from line {short[0]}; absent cells count as missing."
        )
    cells = [row[:width] + [""] * (width - len(row)) for row in body.values()]
    header = [row[:width] + [""] * (width - len(row)) for row in header]
    return RawTable(
        header, pd.DataFrame(cells, list(body), dtype=object), columns, sheet.separator, options
    )


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _has_number(row: list[Cell], but: list[int]) -> bool:
    return any(is_number(cell) for at, cell in enumerate(row) if at not in but)


def _has_decimals(row: list[Cell], but: list[int]) -> bool:
    cells = [cell for at, cell in enumerate(row) if at not in but and cell != ""]
    return all(map(is_number, cells)) and any(re.search(r"\d[.,]\d", str(cell)) for cell in cells)


def _bad_date(line: int, label: object) -> ValueError:
    return ValueError(
        f"line {line} has {label!r} where a date should be. Correct it, or set date_format=."
    )

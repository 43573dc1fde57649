"""Workbooks, read by calamine."""

import io
import re
import zipfile
from functools import reduce
from typing import Any

from segvol.io._numbers import is_number
from segvol.io._sheet import Rows, Sheet, tidy_rows

# calamine lays a sheet out as a full rectangle, so wider empty stretches than this are closed up.
_WIDEST_GAP = 100
_CELL = re.compile(rb'(<(?:\w+:)?(?:c|row)\b[^>]*?\br=")([A-Z]*)(\d+)"')
_DIMENSION = re.compile(rb'dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
_REPEATED = re.compile(rb'(number-(?:rows|columns)-repeated=")\d{4,}')


def is_workbook(members: list[str]) -> bool:
    """Whether a zip archive of these files is one."""
    return "[Content_Types].xml" in members or "content.xml" in members


def workbook_sheet(data: bytes, wanted: str | int | None, notes: list[str]) -> Sheet:
    """The sheet that is wanted, or else the first with figures."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_closed_up(data)))
        names = book.sheet_names
        if wanted is not None:
            numbered = {str(number): name for number, name in enumerate(names)}
            if wanted not in names and str(wanted) not in numbered:
                raise ValueError(f"it has no sheet={wanted!r}; its sheets are {names}.")
            names = [str(wanted) if wanted in names else numbered[str(wanted)]]
        sheets = {
            name: tidy_rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in names
        }
    except CalamineError as error:
        raise ValueError(f"it is a damaged or password-protected workbook ({error}).") from None
    tables = [name for name in names if _has_figures(sheets[name])] or names[:1]
    if len(tables) > 1:
        notes.append(f"only the sheet {tables[0]!r} of {tables} is read; sheet= picks another.")
    return Sheet(sheets[tables[0]])


def _has_figures(rows: Rows) -> bool:
    found = (
        row for row in rows.values() if len(row) - row.count("") > 1 and any(map(is_number, row))
    )
    return next(found, None) is not None and next(found, None) is not None


def _closed_up(data: bytes) -> bytes:
    """The workbook with its far cells moved near, if it has any."""
    if not data.startswith(b"PK"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    changed = {}
    for name in archive.namelist():
        if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            xml = archive.read(name)
            near = _REPEATED.sub(rb"\g<1>1", xml) if name == "content.xml" else _near_cells(xml)
            if near != xml:
                changed[name] = near
    if not changed:
        return data
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, changed.get(name) or archive.read(name))
    return file.getvalue()


def _near_cells(xml: bytes) -> bytes:
    declared, n_cells = _DIMENSION.search(xml[:5000]), xml.count(b"<c ")
    if declared and 0 < n_cells <= _column_number(declared[1]) * int(declared[2]) < 4 * n_cells:
        return xml
    cells = _CELL.findall(xml)
    rows = _without_gaps({int(row) for *_, row in cells})
    columns = _without_gaps({_column_number(letters) for letters in {cell[1] for cell in cells}})
    if all(old == new for old, new in (*rows.items(), *columns.items())):
        return xml

    def moved(match: Any) -> bytes:
        letters = _column_letters(columns[_column_number(match[2])])
        return b'%s%s%d"' % (match[1], letters, rows[int(match[3])])

    return _DIMENSION.sub(b'dimension ref="A1"', _CELL.sub(moved, xml))


def _without_gaps(used: set[int]) -> dict[int, int]:
    places, old, new = {}, 0, 0
    for place in sorted(used):
        old, new = place, new + min(place - old, _WIDEST_GAP)
        places[old] = new
    return places


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)


def _column_letters(number: int) -> bytes:
    return _column_letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""

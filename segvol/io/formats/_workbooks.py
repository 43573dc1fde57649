"""Workbooks, read by calamine."""

import io
import re
import struct
import zipfile
from bisect import bisect_left
from functools import reduce

from segvol.io.cells._numbers import is_number
from segvol.io.formats._sheet import Rows, Sheet, tidy_rows

# calamine lays a sheet out as a full rectangle, so wider empty stretches than this are closed up.
_WIDEST_GAP = 100
_CELL = re.compile(rb'(<(?:\w+:)?(?:c|row)\b[^>]*?\br=")([A-Z]*)(\d+)"')
_DIMENSION = re.compile(rb'dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
_REPEATED_ROWS = re.compile(rb'(number-rows-repeated=")\d{4,}')
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b[^>]*>|<table:table-row\b")
_REPEATED_COLUMNS = re.compile(rb'number-columns-repeated="(\d+)"')
# The records of an .xls file that hold cells, and the one that declares a sheet's extent.
_XLS_CELLS, _XLS_EXTENT = {0x06, 0xBD, 0xBE, 0xD6, 0xFD, 0x201, 0x203, 0x204, 0x205, 0x27E}, 0x200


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
        return _near_xls_cells(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    changed = {}
    for name in archive.namelist():
        if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            xml = archive.read(name)
            near = _near_ods_cells(xml) if name == "content.xml" else _near_cells(xml)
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

    def moved(match: re.Match[bytes]) -> bytes:
        letters = _column_letters(columns[_column_number(match[2])])
        return b'%s%s%d"' % (match[1], letters, rows[int(match[3])])

    return _DIMENSION.sub(b'dimension ref="A1"', _CELL.sub(moved, xml))


def _near_ods_cells(xml: bytes) -> bytes:
    """Columns are closed up alike in every row, so that each cell stays under its header."""
    xml = _REPEATED_ROWS.sub(rb"\g<1>1", xml)
    if not re.search(rb'columns-repeated="\d{4}', xml):
        return xml
    spans, used, column = {}, set[int](), 0
    for match in _ODS_CELL.finditer(xml):
        if match[0] == b"<table:table-row":
            column = 0
            continue
        length = int(repeated[1]) if (repeated := _REPEATED_COLUMNS.search(match[0])) else 1
        if b"value-type" in match[0]:
            used.update(range(column, column + length))
        spans[match.start()], column = (column, column + length), column + length
    # An empty column is kept if it is near one that is used, on its left.
    kept = sorted({at + step for at in (0, *used) for step in range(_WIDEST_GAP)})

    def closed_up(match: re.Match[bytes]) -> bytes:
        start, stop = spans.get(match.start(), (0, 0))
        length = bisect_left(kept, stop) - bisect_left(kept, start)
        if not length and stop and match[0].endswith(b"/>"):
            return b""
        return _REPEATED_COLUMNS.sub(b'number-columns-repeated="%d"' % max(length, 1), match[0])

    return _ODS_CELL.sub(closed_up, xml)


def _near_xls_cells(data: bytes) -> bytes:
    """Rows far below the others are moved up, where a sheet's records stand in one piece."""
    changed = bytearray(data)
    for sheet in re.finditer(rb"\x09\x08\x10\x00\x00\x06\x10\x00", data):
        at, kind, cells, extent = sheet.start(), 0, [], None
        while kind != 0x0A and at + 4 <= len(data):
            kind, length = struct.unpack_from("<HH", data, at)
            if kind in _XLS_CELLS and length >= 6 and at + 6 <= len(data):
                cells.append((at + 4, struct.unpack_from("<H", data, at + 4)[0] + 1))
            extent = at + 4 if kind == _XLS_EXTENT and length == 14 else extent
            at += 4 + length
        rows = _without_gaps({row for _, row in cells})
        if kind != 0x0A or length or extent is None or max(rows, default=0) < 2 * len(rows) + 1000:
            continue
        for place, row in cells:
            struct.pack_into("<H", changed, place, rows[row] - 1)
        struct.pack_into("<II", changed, extent, 0, max(rows.values()))
    return bytes(changed)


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

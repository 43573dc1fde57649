"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from itertools import islice

from segvol.io.cells._dates import is_compact_date, is_counted_date, is_spelled_date
from segvol.io.cells._numbers import is_number
from segvol.io.formats._sheet import Rows

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of preference: a comma can also be a decimal mark, and a space part of a name.
_SEPARATORS = "\t;|, "
_SAMPLE_LINES = 130
INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the encoding if it had to be guessed."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    known = encoding or next(marked, None)
    if known is None and data[:400].count(0) > len(data[:400]) // 4:
        known = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(known or "utf-8"), None
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        if known is not None:
            raise ValueError(
                f"it is not {known} text (byte {error.start}). Set encoding=."
            ) from None
        damaged, line = data.decode(errors="replace"), data.count(b"\n", 0, error.start) + 1
    if len(re.findall("[^\0-\x7f\ufffd]", damaged)) > 5 * damaged.count("\ufffd"):
        raise ValueError(f"it is UTF-8 but for a stray byte on line {line}. Correct that line.")
    guess = _guess_encoding(data)
    return data.decode(guess, errors="replace"), guess


def _guess_encoding(data: bytes) -> str:
    from charset_normalizer import from_bytes

    telling = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 200))
    # A few lone accents tell a detector nothing, and nearly always come from Windows-1252.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", telling):
        return "cp1252"
    best = from_bytes(telling).best()
    return "cp1252" if best is None or best.encoding.startswith("utf") else best.encoding


def split_rows(text: str, separator: str | None) -> tuple[Rows, str]:
    """The cells of each line that has any, by line number, and the separator."""
    for mark in INVISIBLE:
        text = text.replace(mark, "")
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    if "\0" in text.rstrip("\0"):
        raise ValueError(
            "it has null bytes, so it is no text file, workbook or stored frame, or is damaged."
        )
    text = text.rstrip("\0")
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        sample = list(islice((line for line in io.StringIO(text) if line.strip()), _SAMPLE_LINES))
        separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    line, clean = 1, _unwrap if '="' in text or "'" in text else str.strip
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(cell, separator) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            if any(cells := list(map(clean, row))):
                rows[line] = [*cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split into cells: {error}.") from None
    return rows, separator


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell that runs over several lines has swallowed data, and is not just a note."""
    mark = re.escape(separator)
    return bool(re.search(rf"\n\W?\d[^\s{mark}]*(?: \d\S*)?{mark}|{mark}-?[\d.]+(?:\n|$)", cell))


def _unwrap(cell: str) -> str:
    """Without padding, or the ="..." and '...' with which spreadsheets protect text."""
    cell = cell.strip()
    if cell[:1] not in "='":
        return cell
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def _fit(lines: list[str], separator: str) -> tuple[bool, bool, bool, int]:
    """Whether this separator sets dates apart, and whether it splits the lines at all."""
    try:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            for line in lines
            if separator in line
        ]
    except csv.Error:
        return False, False, False, 0
    if separator == "," and _has_decimal_commas(rows):
        return False, False, False, 0
    rows = [[_unwrap(cell) for cell in row[:8] + row[8:][-2:]] for row in rows if len(row) > 1]
    dated = sum(any(is_spelled_date(c) or is_compact_date(c) for c in row) for row in rows)
    counted = sum(is_counted_date(row[0]) for row in rows)
    # A title may hold a date and spaces, so splitting at spaces must work on most lines.
    enough = len(lines) / 2 if separator == " " else min(2, len(lines) / 4)
    # Long notes may outnumber the rows of a short table, and then its numbers tell.
    numbered = sum(any(map(is_number, row)) for row in rows) * (separator != " ")
    has_dates = dated + counted > max(enough, len(lines) / 20)
    splits_most = len(rows) > len(lines) / 2 and not (separator == " " and _has_marks(lines))
    return has_dates, splits_most, dated > 0, 0 if splits_most else numbered


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether, split at commas, most rows have a cell of decimals that runs on into other cells."""
    runs_on = re.compile(r"\d+[;\t|]")
    return 2 * sum(any(map(runs_on.match, row[1:])) for row in rows) > len(rows)


def _has_marks(lines: list[str]) -> bool:
    """Whether some lines are plainly cells between commas or semicolons."""
    return sum(bool(re.search(r"[A-Za-z]\S*[,;]\S", line)) for line in lines) > 1

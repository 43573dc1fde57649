"""The middle of a long text file, split into columns by pyarrow."""

import codecs
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from segvol.io.formats._sheet import HEAD_ROWS, TAIL_ROWS, Middle, Sheet
from segvol.io.formats._text import INVISIBLE, decode, split_rows

if TYPE_CHECKING:
    import pyarrow

_FEW_BYTES = 200_000
_SAMPLE_BYTES, _FEWEST_HEAD_ROWS = 60_000, 16


def text_sheet(data: bytes, encoding: str | None, separator: str | None) -> Sheet:
    """The cells of a text file; those of a long one as a sample and a bulk."""
    data, guessed = _as_utf8(data, encoding)
    start = data[:2000].decode(errors="ignore").lstrip("\ufeff").lstrip()
    if start[:1] in ("<", "{") and not start.upper().startswith(("<TICK", "<DATE", "<DTYY")):
        raise ValueError("it holds a web page, XML or JSON, not a table. Export it as CSV.")

    def in_full() -> Sheet:
        return Sheet(*split_rows(data.decode(), separator), guessed)

    sampled = _sampled(data, separator) if len(data) > _FEW_BYTES else None
    return replace(sampled, guessed_encoding=guessed, in_full=in_full) if sampled else in_full()


def _as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    data = data.removeprefix(codecs.BOM_UTF8) if encoding is None else data
    if encoding is None and data.isascii() and 0 not in data[:400]:
        return data, None
    text, guessed = decode(data, encoding)
    return text.encode(errors="replace"), guessed


def _sampled(data: bytes, separator: str | None) -> Sheet | None:
    """``None`` where pyarrow might split a line otherwise than the slow path does."""
    first, last = 0, len(data)
    # The sample is split in Python, so of very long lines it takes fewer.
    line = len(data[:_SAMPLE_BYTES]) / max(data.count(b"\n", 0, _SAMPLE_BYTES), 1)
    n_head = min(max(int(_SAMPLE_BYTES / line), _FEWEST_HEAD_ROWS), HEAD_ROWS)
    for _ in range(n_head):
        first = data.find(b"\n", first) + 1 or len(data)
    for _ in range(TAIL_ROWS * n_head // HEAD_ROWS):
        last = max(data.rfind(b"\n", 0, last), 0)
    if first >= last:
        return None
    try:
        head, separator = split_rows(data[:first].decode(), separator)
        tail, _ = split_rows(data[last + 1 :].decode(), separator)
    except ValueError:
        return None
    if not head or max(head) != n_head or separator == " " or not separator.isascii():
        return None
    mark = separator.encode()
    odd = [b"\0", b"\x1a", b"\r\r"]
    odd += [] if data.isascii() else [c.encode() for c in INVISIBLE]
    odd += [b'="', mark + b' "'] if b'"' in data else []
    odd += [b"\n'", mark + b"'", b"\"'", b" '"] if b"'" in data else []
    if any(text[:1] in data and data.find(text, first - 1, last) >= 0 for text in odd):
        return None
    width = Counter(map(len, head.values())).most_common(1)[0][0]
    columns = _columns(data, first, last + 1, separator, width)
    if columns is None or len(columns[0]) != data.count(b"\n", first, last + 1):
        return None
    lines = pd.RangeIndex(n_head + 1, n_head + 1 + len(columns[0]))
    rows = head | {lines[-1] + line: row for line, row in tail.items()}
    return Sheet(rows, separator, bulk=Middle(columns, lines))


def _columns(
    data: bytes, start: int, stop: int, separator: str, width: int
) -> list["pyarrow.ChunkedArray"] | None:
    import pyarrow as pa
    from pyarrow import compute, csv

    names = [str(column) for column in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:stop]),
            csv.ReadOptions(column_names=names, block_size=max(2**20, width * 2**14)),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    columns = table.columns
    spaces = (space.encode() for space in " \t" if space != separator)
    if not data.isascii() or any(data.find(space, start, stop) >= 0 for space in spaces):
        columns = [compute.utf8_trim_whitespace(column) for column in columns]
    return columns

"""From paths to the raw cells of each file."""

import bz2
import gzip
import io
import lzma
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from segvol._input.limits import check_file_size, max_file_bytes
from segvol.io._numbers import is_number
from segvol.io._options import ReadOptions
from segvol.io._text import decode, split_rows

Source = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq"}
_SUFFIXES |= {".gz", ".bz2", ".xz", ".zip"}
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


@dataclass(frozen=True)
class Sheet:
    """The cells of each row that has any, by line number."""

    rows: dict[int, list[Any]]
    separator: str | None = None
    guessed_encoding: str | None = None


def list_files(source: Source) -> list[Path]:
    """The named files, and the data files directly inside the named folders."""
    if hasattr(source, "read") or hasattr(source, "columns"):
        raise TypeError(f"Give the path of a file or folder, not a {type(source).__name__}.")
    files = []
    for item in [source] if isinstance(source, (str, os.PathLike)) else source:
        path = Path(item).expanduser()
        if not path.exists():
            raise FileNotFoundError(f"{path}: there is no such file or folder.")
        if not path.is_dir():
            files.append(path)
            continue
        shown = [p for p in sorted(path.iterdir()) if not p.name.startswith((".", "~$"))]
        found = [p for p in shown if p.suffix.lower() in _SUFFIXES and p.is_file()]
        if not found:
            raise ValueError(f"{path}: the folder has no CSV, TSV, xlsx or Parquet file.")
        if others := [p.name for p in shown if p not in found]:
            warnings.warn(
                f"{path}: not read, being no data file: {', '.join(others[:5])}.", stacklevel=2
            )
        files += found
    if not files:
        raise ValueError("No file was given.")
    return files


def bare_name(path: Path) -> str:
    """A file's name without its format's suffixes, so that BRK.B.csv.gz is BRK.B."""
    while path.suffix.lower() in _SUFFIXES:
        path = path.with_suffix("")
    return path.name


def load_sheet(path: Path, options: ReadOptions, notes: list[str]) -> Sheet:
    """The cells of a file, whose format is told by its first bytes."""
    check_file_size(path.stat().st_size)
    try:
        with path.open("rb") as file:
            data = _read_within_limit(file)
        for magic, packer in _PACKERS.items():
            if data.startswith(magic):
                data = _read_within_limit(packer.open(io.BytesIO(data)))
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_file_size(sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" in archive.namelist():
                return _workbook(data, options.sheet, notes)
            members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(members) != 1:
                raise ValueError(
                    f"the archive holds {len(members)} files; unpack it into a folder."
                )
            data = _read_within_limit(archive.open(members[0]))
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, lzma.LZMAError) as error:
        raise ValueError(f"it is damaged or cut short ({error}).") from None
    if data.startswith(b"PAR1"):
        return _parquet(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or password-protected workbook; save it as xlsx or CSV.")
    text, guessed = decode(data, options.encoding)
    if text.lstrip()[:1] in ("<", "{") and not text.lstrip().upper().startswith(("<TICK", "<DATE")):
        raise ValueError("it holds a web page, XML or JSON, not a table. Export it as CSV.")
    return Sheet(*split_rows(text, options.separator), guessed)


def _read_within_limit(file: Any) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(min(2**24, max_file_bytes() + 1)):
        size += len(chunk)
        check_file_size(size)
        chunks.append(chunk)
    return b"".join(chunks)


def _workbook(data: bytes, wanted: str | int | None, notes: list[str]) -> Sheet:
    try:
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
    except Exception as error:
        raise ValueError(f"it is not a readable xlsx workbook ({error}).") from None
    names = book.sheet_names
    if wanted is not None:
        numbered = {str(number): name for number, name in enumerate(names)}
        if wanted not in names and str(wanted) not in numbered:
            raise ValueError(f"it has no sheet={wanted!r}; its sheets are {names}.")
        names = [wanted if wanted in names else numbered[str(wanted)]]
    sheets = {}
    for name in names:
        frame = book.parse(name, header=None, dtype=object, keep_default_na=False)
        sheets[name] = _rows(frame.to_numpy().tolist())
    tables = [name for name in names if _has_figures(sheets[name])] or names[:1]
    if len(tables) > 1:
        notes.append(f"only the sheet {tables[0]!r} of {tables} is read; sheet= picks another.")
    return Sheet(sheets[tables[0]])


def _has_figures(rows: dict[int, list[Any]]) -> bool:
    return (
        sum(
            sum(cell != "" for cell in row) > 1 and any(map(is_number, row))
            for row in rows.values()
        )
        > 1
    )


def _parquet(data: bytes) -> Sheet:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        check_file_size(8 * file.metadata.num_rows * file.metadata.num_columns)
        frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"it is damaged or cut short ({error}).") from None
    if isinstance(frame.index, pd.PeriodIndex):
        frame.index = frame.index.to_timestamp()
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(at) for at in range(frame.columns.nlevels)]
    header = [[str(label) for label in level] for level in levels]
    return Sheet(_rows(header + frame.to_numpy(object).tolist()))


def _rows(rows: list[list[Any]]) -> dict[int, list[Any]]:
    def tidy(cell: Any) -> Any:
        return cell.strip() if isinstance(cell, str) else "" if pd.isna(cell) is True else cell

    tidied = ([tidy(cell) for cell in row] for row in rows)
    return {line: row for line, row in enumerate(tidied, 1) if any(cell != "" for cell in row)}

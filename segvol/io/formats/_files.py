"""From paths to the raw cells of each file."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import IO

from segvol._input.limits import check_file_size, max_file_bytes
from segvol._input.notices import tell
from segvol.exceptions import LeftOutWarning, ReadingWarning
from segvol.io._options import ReadOptions
from segvol.io.formats._bulk import text_sheet
from segvol.io.formats._frames import frame_sheet, is_frame
from segvol.io.formats._sheet import Sheet
from segvol.io.formats._workbooks import is_workbook, workbook_sheet

Source = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq"}
_SUFFIXES |= {".xlsb", ".ods", ".dta", ".feather", ".arrow", ".gz", ".bz2", ".xz", ".zip"}
_ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, ModuleType] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def list_files(source: Source) -> list[Path]:
    """The named files, and the data files directly inside the named folders. None is too large."""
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
            raise ValueError(f"{path}: the folder has no text file, workbook or stored frame.")
        if others := [p.name for p in shown if p not in found]:
            tell(f"{path}: not read, being no data file: {', '.join(others[:5])}", LeftOutWarning)
        files += found
    if not files:
        raise ValueError("No file was given.")
    for file in files:
        with reporting(file):
            check_file_size(file.stat().st_size)
    return files


def bare_name(path: Path) -> str:
    """A file's name without its format's suffixes, so that BRK.B.csv.gz is BRK.B."""
    while path.suffix.lower() in _SUFFIXES:
        path = path.with_suffix("")
    return path.name


def load_sheet(path: Path, options: ReadOptions, notes: list[str]) -> Sheet:
    """The cells of a file, whose format is told by its first bytes."""
    try:
        with path.open("rb") as file:
            data = file.read() if path.is_file() else _read_within_limit(file)
        for magic, packer in _PACKERS.items():
            if data.startswith(magic):
                data = _read_within_limit(packer.open(io.BytesIO(data)))
        if data.startswith(_ZIP) and not _is_zipped_workbook(data):
            data = _only_member(zipfile.ZipFile(io.BytesIO(data)))
        if data.startswith(_ZIP):
            if not _is_zipped_workbook(data):
                raise ValueError("the archive holds another archive; unpack it.")
            return workbook_sheet(data, options.sheet, notes)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, lzma.LZMAError) as error:
        raise ValueError(f"it is damaged or cut short ({error}).") from None
    if is_frame(data):
        return frame_sheet(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook_sheet(data, options.sheet, notes)
    return text_sheet(data, options.encoding, options.separator)


def _is_zipped_workbook(data: bytes) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_file_size(sum(member.file_size for member in archive.infolist()))
    return is_workbook(archive.namelist())


def _only_member(archive: zipfile.ZipFile) -> bytes:
    members = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if len(members) != 1:
        raise ValueError(f"the archive holds {len(members)} files; unpack it into a folder.")
    try:
        return _read_within_limit(archive.open(members[0]))
    except RuntimeError as error:
        is_locked = not isinstance(error, NotImplementedError)
        cause = "has a password" if is_locked else "is packed in a way that Python cannot read"
        raise ValueError(f"the archive {cause}; unpack it first.") from None


def _read_within_limit(file: IO[bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(min(2**24, max_file_bytes() + 1)):
        size += len(chunk)
        check_file_size(size)
        chunks.append(chunk)
    return b"".join(chunks)


@contextmanager
def reporting(path: Path) -> Iterator[list[str]]:
    """Put the file's name before every error and note."""
    notes: list[str] = []
    try:
        yield notes
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for note in notes:
        tell(f"{path}: {note.removesuffix('.')}", ReadingWarning)

"""The log's file: read a line at a time, and replaced whole under a lock."""

import io
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from filelock import FileLock, Timeout

from segvol._stored.daily_log import Line, format_line, parse_line, skim_date

_SECONDS_TO_WAIT = 600
_BUFFER_BYTES = 2**20


class _Place(NamedTuple):
    """Where a day's line is. One that is not ``as_written`` was saved by another program."""

    number: int
    offset: int
    length: int
    as_written: bool


class LogFile:
    """An open log, which is empty if there is no file yet.

    Opening finds each line's date. A line is parsed and checked when it is asked for, so that a run
    costs little more on a long log than on a short one.
    """

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file = path, file
        self._places: dict[str, _Place] = {}
        offset = 0
        for number, text in enumerate(file, 1):
            if not text.isspace():
                date = skim_date(text)
                place = _Place(number, offset, len(text), date is not None)
                self._add(date or self._parse(text, number)["date"], place, text)
            offset += len(text)
        self.dates = sorted(self._places)

    @classmethod
    @contextmanager
    def opened(cls, path: Path) -> Iterator["LogFile"]:
        """The log at ``path``."""
        with _as_utf8(path) as file:
            yield cls(path, file)

    def __getitem__(self, date: str) -> Line:
        place = self._places[date]
        return self._parse(self._read(place), place.number)

    def replace(self, dates: set[str], line_of: Callable[[str], Line]) -> None:
        """Write the log anew, with ``line_of`` each of these ``dates``. The lock must be held.

        The draft is swapped in only once it is complete, so a failure leaves the log as it was.
        """
        draft = _beside(self.path, "part")
        try:
            with draft.open("xb", _BUFFER_BYTES) as file:
                _share_alike(self.path, draft)
                for date in sorted(dates | self._places.keys()):
                    if date in dates:
                        file.write(format_line(line_of(date)))
                    elif self._places[date].as_written:
                        file.write(self._read(self._places[date]).rstrip() + b"\n")
                    else:
                        file.write(format_line(self[date]))
                file.flush()
                os.fsync(file.fileno())
            # Windows does not replace a file that is open.
            self._file.close()
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)

    def _add(self, date: str, place: _Place, text: bytes) -> None:
        """A line that is repeated word for word counts once."""
        first = self._places.setdefault(date, place)
        if first is not place and self._read(first).strip() != text.strip():
            raise ValueError(
                f"{self.path}: lines {first.number} and {place.number} are both of {date}, and "
                f"differ. The file is left as it is: remove the one that is wrong."
            )

    def _read(self, place: _Place) -> bytes:
        position = self._file.tell()
        self._file.seek(place.offset)
        text = self._file.read(place.length)
        self._file.seek(position)
        return text

    def _parse(self, text: bytes, number: int) -> Line:
        try:
            return parse_line(text)
        except ValueError as error:
            raise ValueError(f"{self.path}: line {number} {error}") from None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for any other run on this log, and remove the draft of one that was killed."""
    # The log itself is replaced at each run, so it cannot carry the lock. Every user who may
    # write the log must be able to open the lock, which holds nothing.
    lock = FileLock(_beside(path, "lock"), timeout=_SECONDS_TO_WAIT, mode=0o666)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(f"{path} is in use by another run; try again later.") from None
    except PermissionError:
        raise PermissionError(
            f"{lock.lock_file} belongs to another user. Remove it while no run is under way."
        ) from None
    try:
        _beside(path, "part").unlink(missing_ok=True)
        yield
    finally:
        lock.release()


def is_log(path: Path) -> bool:
    """Whether a file begins as a log does, in any encoding."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(400)
    if not head.decode(json.detect_encoding(head), "ignore").lstrip().startswith("{"):
        return False
    with _as_utf8(path) as text:
        return b'"segvol"' in next(line for line in text if not line.isspace())


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def _as_utf8(path: Path) -> BinaryIO:
    """Another program may have saved the log as UTF-16, or with carriage returns alone."""
    if not path.exists():
        return io.BytesIO()
    with path.open("rb") as file:
        first = file.readline()
    encoding = json.detect_encoding(first)
    if encoding.startswith("utf-8") and b"\r{" not in first:
        return path.open("rb")
    try:
        return io.BytesIO(path.read_text(encoding).encode())
    except UnicodeError:
        raise ValueError(f"{path} is not text in {encoding}, as its first bytes suggest.") from None


def _share_alike(log: Path, draft: Path) -> None:
    """Give the draft the log's group and permissions and, where the system allows, its owner."""
    if not log.exists():
        return
    if hasattr(os, "chown"):
        status = log.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    shutil.copystat(log, draft)

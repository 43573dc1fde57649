"""The log of ``segvol daily``: JSON Lines, oldest first, with a version on each line."""

import json
import re
from pathlib import Path
from typing import Any

VERSION = 1
Entry = dict[str, Any]
_NEEDED = {"date", "period", "settings", "book", "figures", "prices"}


def read_log(path: Path) -> list[Entry]:
    """Every day; none if there is no log yet. A line that cannot be read is never passed over."""
    entries = []
    lines = path.read_bytes().splitlines() if path.exists() else []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
        except ValueError:
            entry = None
        version = entry.get("version") if isinstance(entry, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise ValueError(
                f"{path}: line {number} has version {version}, from a later segvol. This one reads "
                f"up to version {VERSION}; upgrade it."
            )
        if version != VERSION or not _is_a_day(entry):
            raise ValueError(
                f"{path}: line {number} is no day of a segvol log. The file is left as it is: "
                f"remove or restore that line, or name another --log."
            )
        entries.append(entry)
    return entries


def _is_a_day(entry: Entry) -> bool:
    """Days are ordered and replaced by the text of their dates, so those must be as written."""
    return entry.keys() >= _NEEDED and bool(re.match(r"\d{4}-\d\d-\d\d", str(entry["date"])))


def as_lines(entries: list[Entry]) -> bytes:
    """The file's content."""
    lines = (json.dumps(entry, ensure_ascii=False, allow_nan=False) + "\n" for entry in entries)
    return "".join(lines).encode()

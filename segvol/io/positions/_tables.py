"""Finding the tables of a file among its titles, sections and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import pandas as pd

from segvol._input.labels import ASSET_COLUMNS, key
from segvol.io.cells._dates import is_spelled_date
from segvol.io.cells._numbers import is_missing, is_number
from segvol.io.formats._sheet import Cell, Rows
from segvol.io.positions._words import (
    CASH,
    TOTAL,
    TRADES,
    as_currency,
    numeric_role,
    plain,
    text_role,
)

SIZES = (
    "sensitivity",
    "basis point value",
    "contracts",
    "market value",
    "value",
    "notional",
    "weight",
    "quantity",
    "face",
    "position",
)
_HOLDINGS = re.compile(r"\b(?:open positions?|holdings?|positions?|bestand)\b")
_BALANCES = re.compile(r"\b(?:forex|fx|cash|currency) (?:balances?|positions?)\b")


@dataclass
class Section:
    """The ``rows`` under one header, or under several alike. Each has the ``titles`` above it.

    A row's ``part`` is the title that stands above its own copy of the header. ``file_titles`` are
    all those of the file, by their own lines.
    """

    line: int
    labels: list[str]
    preamble: str = ""
    rows: Rows = field(default_factory=dict)
    titles: dict[int, str] = field(default_factory=dict)
    parts: dict[int, str] = field(default_factory=dict)
    file_titles: dict[int, str] = field(default_factory=dict)

    def body(self) -> pd.DataFrame:
        """The cells by line, with a column for each label."""
        width = len(self.labels) or max(map(len, self.rows.values()))
        for line, row in self.rows.items():
            if any(cell != "" for cell in row[width:]):
                raise ValueError(
                    f"line {line} has more cells than the header. Quote a number that holds the "
                    f"separator."
                )
        cells = [(row + [""] * width)[:width] for row in self.rows.values()]
        return pd.DataFrame(cells, list(self.rows), dtype=object)

    @property
    def holds_positions(self) -> bool:
        """Whether its labels speak of assets and their sizes, and not of trades."""
        named = any(text_role(label) in ("name", "identifier", "title") for label in self.labels)
        sized = any(numeric_role(label) in SIZES for label in self.labels)
        return (named or self.labels[:1] == [""]) and sized and not self.lists_trades

    @property
    def lists_trades(self) -> bool:
        """Whether its rows are transactions. Lots have a trade date too, and also a value."""
        valued = any(numeric_role(label) == "market value" for label in self.labels)
        return not valued and sum(bool(TRADES.search(plain(label))) for label in self.labels) > 1


def filled(row: Sequence[Cell]) -> list[Cell]:
    """The cells that are not empty."""
    return [cell for cell in row if cell != ""]


def find_tables(rows: Rows, header_line: int | None, notes: list[str]) -> list[Section]:
    """The tables of positions; a note tells of any other."""
    sections = list(filter(_has_numbers, _sections(_upright(_join_titles(rows)), header_line)))
    if not sections:
        raise ValueError("it must have a column of asset names and one of their positions.")
    if header_line is not None:
        chosen = [section for section in sections if section.line == header_line]
        if not chosen:
            lines = [section.line for section in sections if section.labels]
            raise ValueError(f"no table starts at header_line={header_line}; try one of {lines}.")
        return chosen
    chosen = [section for section in sections if section.holds_positions]
    # A statement's other sections, such as its performance, name assets and sizes as well.
    announced = [section for section in chosen if _HOLDINGS.search(plain(section.labels[0]))]
    if any(len({row[0] for row in section.rows.values()}) == 1 for section in announced):
        held = [b for b in announced if "open" in plain(b.labels[0])] or announced
        chosen = [b for b in chosen if b in held or _BALANCES.search(plain(b.labels[0]))]
    chosen = chosen or [
        max(sections, key=lambda section: (bool(section.labels), len(section.rows)))
    ]
    if chosen[0].lists_trades:
        raise ValueError(
            f"it lists trades, and not what is held. Export the positions; or, if these rows add "
            f"up to them, set header_line={chosen[0].line}."
        )
    if others := [section.line for section in sections if section not in chosen and section.labels]:
        notes.append(
            f"the tables at lines {others[:12]} are not read. If one has further positions or "
            f"foreign cash, add its rows to a table that is."
        )
    return chosen


def _has_numbers(section: Section) -> bool:
    return any(any(map(is_number, row)) and len(filled(row)) > 1 for row in section.rows.values())


def _join_titles(rows: Rows) -> Rows:
    """A title in two cells, such as "Currency:" and "JPY", is put in one."""
    joined, width = dict(rows), max(map(len, map(filled, rows.values())), default=0)
    for line, row in rows.items():
        if len(cells := filled(row)) == 2 and as_currency(cells[1]):
            label = str(cells[0])
            heads_numbers = width == 2 and any(map(is_number, rows.get(line + 1, ())))
            if text_role(label) == "currency" and (label.endswith(":") or not heads_numbers):
                joined[line] = [f"{label.removesuffix(':')}: {cells[1]}"]
    return joined


def _upright(rows: Rows) -> Rows:
    """A row of names above one row of sizes is turned into two columns."""
    wide = [row for row in rows.values() if len(filled(row)) > 1]
    if len(wide) != 2 or not all(map(is_number, wide[1][1:])) or is_number(wide[0][0]):
        return rows
    sized = any(numeric_role(str(cell)) in SIZES for cell in wide[0][1:])
    is_header = sized or key(wide[0][0]) in ("", *ASSET_COLUMNS)
    if (is_number(wide[1][0]) and not is_header) or (len(wide[0]) > 2 and not sized):
        return dict(enumerate(map(list, zip_longest(*wide, fillvalue="")), 1))
    return rows


def _sections(rows: Rows, header_line: int | None) -> list[Section]:
    sections, title, part, above = [section := Section(0, [])], "", "", list[str]()
    titles = section.file_titles
    for line, row in rows.items():
        if line == header_line or _is_header(row, section):
            labels = [str(cell) for cell in row]
            alike = (own for own in sections if filled(own.labels) == filled(labels))
            if (found := next(alike, None)) is None or line == header_line:
                sections.append(found := Section(line, labels, " ".join(above), file_titles=titles))
            section, part = (
                found,
                title if line - 1 not in section.rows or _is_title(rows, line) else "",
            )
            title = part
            continue
        if len(filled(row)) == 1 and not is_number(filled(row)[0]):
            title = titles[line] = str(filled(row)[0])
        if not section.labels:
            above += map(str, filled(row))
        section.rows[line], section.titles[line], section.parts[line] = row, title, part
    return sections


def _is_title(rows: Rows, header: int) -> bool:
    return len(filled(rows[header - 1])) == 1


def _is_header(row: list[Cell], current: Section) -> bool:
    """A row of words starts a table, unless it can be a row of the table that is under way."""
    # pandas heads an unnamed Series with an empty cell and a zero.
    if row in (["", "0"], ["", 0]) and not current.labels:
        return True
    if any(map(is_number, reversed(row))):
        return False
    said = [cell for cell in row if not is_missing(cell)]
    cells = [cell for cell in said if isinstance(cell, str) and len(cell) <= 80]
    if len(cells) < len(said):
        return False
    if len(cells) < 2 and not (cells and row[0] == "" and numeric_role(cells[0]) in SIZES):
        return False
    if cells[0].startswith("#") and not numeric_role(cells[-1]):
        return False
    if filled(row) == filled(current.labels):
        return True
    known = sum(bool(numeric_role(cell) or text_role(cell)) for cell in cells)
    if not (current.labels and _has_numbers(current)):
        is_dated = any(map(is_spelled_date, cells))
        return (
            known > 1
            or not (is_dated or _has_numbers(current) or current.holds_positions)
            or (known == 1 and not is_dated and not current.labels)
        )
    if TOTAL.search(plain(cells[0])) or CASH.search(plain(cells[0])):
        return known > 2
    # A new table has labels where this one has numbers, or is a section with a name of its own.
    numeric = {at for own in current.rows.values() for at, c in enumerate(own) if is_number(c)}
    displaces = any(not is_missing(row[at]) for at in numeric if at < len(row))
    return "Header" in row[1:2] or (known >= 2 and (displaces or len(row) != len(current.labels)))

"""A table whose every column has a role: what its label proposes, and its cells bear out."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from segvol._input.labels import ASSET_COLUMNS, key
from segvol.io.cells._dates import is_compact_date, is_spelled_date
from segvol.io.cells._numbers import decimal_marks, is_missing, is_number, parse_numbers
from segvol.io.formats._sheet import Cell
from segvol.io.positions import _words as words
from segvol.io.positions._options import BookOptions
from segvol.io.positions._tables import SIZES, Section
from segvol.io.positions._titles import without_currency
from segvol.portfolio import Spellings

_YES, _NO = ("y", "yes", "true", "x", "1"), ("n", "no", "false", "0")
_OF_CODES = ("desk", "lot", "name", "identifier")
_UNUSED = ("", "unit", "note", "listing", "kind", "title", "identifier", "description", "lot")
_STRUCTURE = {"data", "summary", "lot", "total", "subtotal", "header", "detail"}


@dataclass
class Columns:
    """``body`` is the cells by line. ``roles`` is "" for a column that nothing explains."""

    section: Section
    options: BookOptions
    assets: pd.Index
    separator: str | None
    roles: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.body = self.section.body()
        self.labels = (self.section.labels + [""] * self.body.shape[1])[: self.body.shape[1]]
        self.spellings, self._parsed = Spellings(self.assets), dict[int, pd.Series]()
        self._mapped: dict[tuple[int, Callable[[Cell], object]], pd.Series] = {}
        # Titles and footnotes say nothing of what a column holds.
        self.is_note = (self.body != "").sum(axis=1) < 2
        self.roles = {at: self._role(at) for at in self.body}
        ignored = [self.named("ignore", label) for label in self.options._listed("ignore")]
        self.roles |= dict.fromkeys(ignored, "ignored")
        for role in ("side", "desk", "date"):
            if (label := getattr(self.options, f"{role}_column")) is not None:
                self.roles |= dict.fromkeys(self.having(role), "note")
                self.roles[self.named(f"{role}_column", label)] = role
        self.names_at = self._column_of_names()
        self.roles |= dict.fromkeys(self.having("name"), "identifier") | {self.names_at: "name"}
        self.roles |= dict.fromkeys(
            filter(self._lists_currencies, self.having(*_UNUSED)), "currency"
        )

    @cached_property
    def titles(self) -> pd.Series:
        """The plain words of the title above each row, without any currency."""
        titles = pd.Series(self.section.titles)
        return titles.map({text: words.plain(without_currency(text)) for text in set(titles)})

    def label(self, at: int) -> str:
        """As an option names the column."""
        return self.labels[at] or str(at + 1)

    def named(self, option: str, label: str) -> int:
        """The column that an option names."""
        listed = [self.label(at) for at in self.body]
        for same in (str, words.plain, key):
            if found := [at for at in self.body if same(listed[at]) == same(label)]:
                return found[0]
        raise ValueError(f"it has no {option}={label!r}, only {listed}.")

    def having(self, *roles: str) -> list[int]:
        """The columns with any of these roles."""
        return [at for at, role in self.roles.items() if role in roles]

    def texts(self, at: int) -> pd.Series:
        """A column's cells as text, empty where missing."""
        return self.mapped(at, _text)

    def plain(self, at: int) -> pd.Series:
        """A column's cells as plain words, empty where missing."""
        return self.mapped(at, _words)

    def mapped(self, at: int, function: Callable[[Cell], object]) -> pd.Series:
        """A function of each cell. It is called once for each different one, and is remembered."""
        if (at, function) not in self._mapped:
            cells = self.body[at].tolist()
            known = {cell: function(cell) for cell in set(cells)}
            self._mapped[at, function] = pd.Series([known[c] for c in cells], self.body.index)
        return self._mapped[at, function]

    def numbers(self, at: int) -> pd.Series:
        """A column's cells as they are written, and NaN for anything else."""
        if at not in self._parsed:
            cells = self.body[at].where(self.mapped(at, is_number), "")
            if self.mapped(at, has_percent).any():
                cells = cells.map(_without_percent)
            values = parse_numbers(cells, repr(self.label(at)), self.options.decimal, self._mark)
            self._parsed[at] = pd.Series(values, cells.index)
        return self._parsed[at]

    def asset(self, name: str) -> Hashable:
        """The name among the prices that one in the file stands for; else that name."""
        name = (self.options.names or {}).get(name, name)  # type: ignore[assignment]
        return self.spellings.find(name) if len(self.assets) else name

    def is_numeric(self, at: int) -> bool:
        """Whether most of a column's cells are numbers."""
        is_said = self.mapped(at, _is_said) & ~self.is_note
        return bool(is_said.any() and self.mapped(at, is_number)[is_said].mean() >= 0.5)

    def _cells(self, at: int) -> list[Cell]:
        return self.body[at][self.mapped(at, _is_said) & ~self.is_note].tolist()

    def _mark(self) -> str | None:
        return self._decimal

    @cached_property
    def _decimal(self) -> str | None:
        """The mark that the whole table points to; ``None`` if 1.500 could be either."""
        cells = self.body[[at for at in self.body if self.is_numeric(at)]].to_numpy().ravel()
        texts = [cell for cell in set(cells) if isinstance(cell, str) and is_number(cell)]
        if len(marks := decimal_marks(texts)) == 1:
            return marks[0]
        if self.separator == ";":
            return ","
        has_points = any("." in text for text in texts) and not any("$" in text for text in texts)
        return None if has_points and any(re.fullmatch(r"-?\d{2,3}", t) for t in texts) else "."

    def _role(self, at: int) -> str:
        label, cells = self.labels[at], self._cells(at)
        said, texts = words.text_role(label), set(map(str, set(cells))) - {"-"}
        if not texts:
            return "empty"
        if said == "date" and all(is_compact_date(c) or is_spelled_date(c) for c in set(cells)):
            return "date"
        if self.is_numeric(at):
            role = words.numeric_role(label)
            if said == "side" and (not role or all(map(words.side_of, texts))):
                return "side" if role != "value" or texts <= {"0", "1", "-1"} else role
            return said if said in _OF_CODES and role in ("", "other") else role
        if all(map(words.as_currency, texts)) and (said == "currency" or not label):
            return "currency"
        if self.mapped(at, is_spelled_date)[~self.is_note].sum() > len(cells) / 2:
            return said if said in ("lot", "description") else "date"
        if said in ("name", "identifier", "desk", "side", "option", "currency"):
            return said
        if all(map(words.side_of, texts)) and (said in ("", "kind") or max(map(len, texts)) > 2):
            return "side" if min(map(words.side_of, texts)) < 0 else "note"
        if {words.plain(text) for text in texts} <= _STRUCTURE:
            return "kind"
        return "note" if said == "date" else said

    def _lists_currencies(self, at: int) -> bool:
        """Whether most of its cells are currencies, whatever its label, and are not the names."""
        cells = self.texts(at)[~self.is_note & (self.texts(at) != "")]
        codes = {cell: words.as_currency(cell) for cell in set(cells) - {"-"}}
        if not any(codes.values()) or (cells == self.texts(self.names_at)[cells.index]).all():
            return False
        if any(re.fullmatch(words.USUAL, code or "") for code in codes.values()):
            return bool(cells[cells != "-"].map(codes).notna().mean() >= 0.5)
        return all(codes.values()) and self.roles[at] in ("", "unit")

    def _column_of_names(self) -> int:
        """That whose cells match most of the prices; or else is labelled like names."""
        if self.options.asset_column is not None:
            return self.named("asset_column", self.options.asset_column)

        def merit(at: int) -> tuple[float, ...]:
            cells, role = set(map(str, set(self._cells(at)))), self.roles[at]
            may_name = role in ("name", "identifier", "title", "", "other") or len(self.roles) < 3
            matches = 0 if role in SIZES else self._count_matches(cells)
            labelled = key(self.labels[at])
            rank = ASSET_COLUMNS.index(labelled) if labelled in ASSET_COLUMNS else np.inf
            is_words = bool(cells) and not self.is_numeric(at)
            usable = matches * (may_name or len(cells) > 1)
            by_label = role == "name", -rank, may_name and is_words, role == "title"
            return usable, bool(cells), *by_label, -at

        return max(self.body, key=merit)

    def _count_matches(self, cells: set[str]) -> int:
        # A number with a decimal point is no ticker in any spelling, and there may be very many.
        names = [c for c in cells if c in self.assets or not re.fullmatch(r"-?\d+\.\d+", c)]
        return sum(self.asset(name) in self.assets for name in names)


def _text(cell: Cell) -> str:
    return "" if is_missing(cell) else str(cell)


def _words(cell: Cell) -> str:
    return words.plain(_text(cell))


def _is_said(cell: Cell) -> bool:
    return cell == "-" or not is_missing(cell)


def has_percent(cell: Cell) -> bool:
    """Whether a cell has a percent sign."""
    return isinstance(cell, str) and "%" in cell


def _without_percent(cell: object) -> object:
    return cell.replace("%", "").strip() if isinstance(cell, str) else cell


def signs(columns: Columns, lines: pd.Index) -> pd.Series:
    """-1 where the file says short, 1 where it says long, and 0 where it says nothing."""
    said, options = pd.Series(0, lines), columns.options
    shorts = [word.casefold() for word in options._listed("short")]
    for at in columns.having("side"):
        cells, label = columns.body[at][lines].map(str), columns.label(at)
        own = columns.mapped(at, words.side_of)[lines]
        if shorts:
            own = cells.str.casefold().isin(shorts).map({True: -1, False: 1})
        elif cells.str.casefold().isin([*_YES, *_NO, ""]).all() and "long" not in label.lower():
            flagged = cells.str.casefold().isin(_YES)
            own = -flagged.astype(int) if "short" in label.lower() else own
        elif (unknown := (own == 0) & ~columns.mapped(at, is_missing)[lines]).any():
            raise ValueError(
                f"line {unknown.idxmax()} has {cells[unknown].iloc[0]!r} for {label!r}, which says "
                f"neither long nor short. Set short= to the words that mean short, or "
                f"ignore={label!r}."
            )
        said = own.where(own != 0, said)
    if shorts and not columns.having("side"):
        raise ValueError("short= gives the words of a column; name it with side_column=.")
    for at in columns.having("kind", "note", ""):
        # Brokers list "Short" among types such as "Cash" and "Margin".
        is_short = columns.plain(at)[lines].isin(_SHORT_KINDS)
        said = said.mask(is_short & (said == 0), -1)
    under = columns.titles[lines]
    return said.mask(under.str.fullmatch(_SHORT_SECTION) & (said == 0), -1)


_SHORT_KINDS = (
    "short",
    "short sale",
    "short position",
    "sold short",
    "equity short",
    "short stock",
)
_SHORT_SECTION = r"shorts?(?: (?:positions?|sales|stocks?|equit\w+|book))?|.*\bsold short\b.*"


def check_explained(columns: Columns, lines: pd.Index, has_shorts: bool, known: list[int]) -> None:
    """Refuse a column of a few repeated words that nothing explains, if it could matter."""
    for at in (at for at in columns.having("", "unit", "kind") if at not in known):
        cells, label, role = columns.texts(at)[lines], columns.label(at), columns.roles[at]
        different = sorted(set(cells) - {""})
        is_flag = {cell.casefold() for cell in different} <= {*_YES, *_NO}
        scales = [cell for cell in different[:50] if len(cell.split()) < 3 and words.scale_in(cell)]
        is_wordy = any(len(cell) > 2 and not re.search("[2-9]", cell) for cell in scales)
        if scales and (role == "unit" or is_wordy or set(different) == {"K", "M"}):
            raise ValueError(
                f"the column {label!r}, with {different[:4]}, may give each row's unit. Write the "
                f"positions in one unit; or set ignore={label!r}."
            )
        if role == "unit" and len(different) > 1:
            raise ValueError(
                f"the column {label!r} gives the rows different units, {different[:4]}. Put each "
                f"unit in a column of its own, such as Value and Shares; or set ignore={label!r}."
            )
        if columns.is_numeric(at):
            could_be_side = set(columns.numbers(at)[lines]) == {1, -1}
        else:
            are_codes = all(len(cell) <= 2 for cell in different)
            repeats = len(different) < (cells != "").sum() and role == ""
            two_words = len(different) == 2 and (are_codes or repeats)
            some_side = len(different) <= 4 and any(words.side_of(cell) < 0 for cell in different)
            could_be_side = (two_words and not is_flag) or (some_side and role == "")
        if could_be_side and not has_shorts and not columns.having("side"):
            raise ValueError(
                f"the column {label!r}, with {different[:4]}, is unexplained, and could say long "
                f"or short. If so, set side_column={label!r}, and short= to the word for short. "
                f"If not, set ignore={label!r}."
            )

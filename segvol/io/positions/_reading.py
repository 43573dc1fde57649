"""A whole file of positions, as it was understood."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from segvol._input.notices import counted, tell
from segvol._input.prices import TRADED_PRICES, price_panel
from segvol._typing import Table
from segvol.exceptions import PositionWarning
from segvol.io.formats._files import list_files, load_sheet, reporting
from segvol.io.formats._sheet import Sheet
from segvol.io.positions import _rows as kinds
from segvol.io.positions._claims import claims_of, hold_foreign_cash, read_table
from segvol.io.positions._columns import Columns
from segvol.io.positions._currencies import book_currency, check_convertible
from segvol.io.positions._options import BookOptions
from segvol.io.positions._reconcile import disagreements
from segvol.io.positions._tables import find_tables
from segvol.portfolio import (
    Book,
    Market,
    Rates,
    Valued,
    book_of,
    currency_code,
    quote_currencies,
    value_claims,
)
from segvol.portfolio.claims import (
    CASH,
    CONTRACTS,
    SENSITIVITY,
    SHARES,
    UNSTATED,
    VALUE,
    WEIGHT,
    Remarks,
)

UNNAMED_UNIT = "units"
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 gb18030 big5 cp932 cp949 cp850 mac_roman"
_SHOWN = ["desk", "name", "asset", "kind", "size", "quoted_in", "left_out"]


@dataclass(frozen=True)
class PositionsFile:
    """``rows`` has each line of the file's tables, and ``columns`` each column's role."""

    path: Path
    rows: pd.DataFrame
    columns: pd.DataFrame
    currency: str | None
    positions: dict[int, Valued]
    quoted_in: dict[Hashable, str]

    @property
    def held(self) -> pd.DataFrame:
        """The rows that are positions."""
        return self.rows[self.rows["left_out"] == kinds.HELD]

    def book(self) -> Book:
        """All the desks together."""
        weights = self.held[self.held["kind"] == WEIGHT].groupby("desk")["size"].sum()
        if len(weights) > 1 and np.allclose(weights, 1, atol=0.1):
            raise ValueError(
                f"{self.path}: each of {weights.index.tolist()[:5]} has weights of its own, which "
                f"cannot be added up. Read them with read_books, or give their values."
            )
        return self._book(self.held)

    def books(self) -> dict[Hashable, Book]:
        """Each desk's; a file without desks is one, which bears its name."""
        groups = self.held.groupby("desk", sort=False)
        return {desk or self.path.stem: self._book(own) for desk, own in groups}

    def table(self) -> pd.DataFrame:
        """The rows for people to read: without empty columns, and with long notes cut short."""
        rows = self.rows.assign(name=self.rows["name"].str[:40])
        is_held = rows["left_out"] == kinds.HELD
        rows[["asset", "kind"]] = rows[["asset", "kind"]].where(is_held, "")
        return rows.loc[:, (rows != "").any()]

    def totals(self) -> pd.DataFrame:
        """The long, short, gross and net sizes of each kind."""
        sizes = self.held["size"]
        table = pd.DataFrame({"long": sizes.clip(lower=0), "short": sizes.clip(upper=0)})
        kind = self.held["kind"].replace(SHARES, VALUE).rename("kind")
        table = table.assign(gross=sizes.abs(), net=sizes).groupby(kind).sum()
        return table.assign(currency=self.currency or "")

    def _book(self, held: pd.DataFrame) -> Book:
        return book_of([self.positions[line] for line in held.index], self.currency, self.quoted_in)


def read_positions(
    path: str | os.PathLike[str],
    prices: Table | None,
    options: BookOptions,
    valued_on: pd.Timestamp | None = None,
) -> PositionsFile:
    """Account for every row and column, or refuse. ``valued_on`` is by default ``as_of``."""
    [file] = list_files([path])
    panel = None if prices is None else price_panel(prices, TRADED_PRICES)
    assets, doubts = pd.Index([]) if panel is None else panel.assets, list[str]()
    with reporting(file) as notes:
        market = Market(panel, Rates.of(options.rates, options.per), valued_on or options.day)
        sheet = _load(file, options, assets, notes)
        sections = find_tables(sheet.rows, options.header_line, notes)
        tables = [Columns(section, options, assets, sheet.separator) for section in sections]
        parts = [read_table(columns, notes) for columns in tables]
        _check_apart(tables, parts)
        rows = pd.concat(parts).sort_index()
        home = book_currency(rows[rows["left_out"] == kinds.HELD], options.currency, doubts)
        if options.rates is not None:
            check_convertible(rows, home)
        hold_foreign_cash(rows, home)
        _apply_quoted_in(rows, tables[0], home)
        positions = _value(rows, market, home, notes, doubts)
        for columns in tables:
            doubts += disagreements(columns, rows.loc[columns.body.index])
        currency = home or _unit_without_currency(rows[rows["left_out"] == kinds.HELD])
        quoted_in = quote_currencies(list(positions.values()), currency, assets)
        _tell_what_is_left_out(rows, options, len(assets) > 0, notes, doubts)
    for doubt in doubts:
        tell(f"{file}: {doubt.removesuffix('.')}", PositionWarning)
    explained = pd.concat([_explained(own, rows.loc[own.body.index]) for own in tables])
    shown = rows[_SHOWN].assign(kind=rows["kind"].replace(CONTRACTS, SENSITIVITY))
    return PositionsFile(file, shown.rename_axis("line"), explained, currency, positions, quoted_in)


def _load(file: Path, options: BookOptions, assets: pd.Index, notes: list[str]) -> Sheet:
    """Where the encoding is a guess, one in which more names match the prices is taken."""

    def load(own: BookOptions, notes: list[str]) -> Sheet:
        sheet = load_sheet(file, own, notes)
        return sheet.in_full() if sheet.in_full else sheet

    def matches(sheet: Sheet) -> int:
        return sum(cell in assets for row in sheet.rows.values() for cell in row)

    sheet = load(options, notes)
    if (encoding := sheet.guessed_encoding) is None:
        return sheet
    for other in _CODE_PAGES.split() if len(assets) else ():
        try:
            rival = load(replace(options, encoding=other), [])
        except ValueError:
            continue
        if matches(rival) > matches(sheet):
            sheet, encoding = rival, other
    notes.append(f"it is not UTF-8, and is read as {encoding}; encoding= overrides that guess.")
    return sheet


def _check_apart(tables: list[Columns], parts: list[pd.DataFrame]) -> None:
    """Several tables are read together only if no asset stands in two of them."""
    assets = pd.concat([part["asset"][part["left_out"] == ""].drop_duplicates() for part in parts])
    kinds_used = {kind for part in parts for kind in part["kind"][part["left_out"] == ""]}
    is_summary = len({own["is_priced"].any() for own in parts if (own["left_out"] == "").any()}) > 1
    if assets.duplicated().any() or is_summary or (WEIGHT in kinds_used and len(kinds_used) > 1):
        if len(parts) == 1:
            raise ValueError("it mixes weights with other sizes. Set field= to one column.")
        raise ValueError(
            f"it has several tables that may show the same positions. Set header_line= to one of "
            f"{[columns.section.line for columns in tables]}."
        )
    if assets.empty:
        raise ValueError("it holds no positions: every row is cash, a total or a note.")


def _apply_quoted_in(rows: pd.DataFrame, columns: Columns, home: str) -> None:
    """``quoted_in=`` overrides what the file says of the history's currencies."""
    given = {columns.asset(name): code for name, code in (columns.options.quoted_in or {}).items()}
    if not given:
        return
    if not currency_code(home):
        raise ValueError("quoted_in= needs the book's own currency; set currency=.")
    codes = rows["asset"].map(given).where(rows["instrument"] != CASH)
    rows["quoted_in"] = rows["quoted_in"].mask(codes.notna(), codes)
    known = {*rows["asset"], *columns.assets}
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"quoted_in= has {unknown}, which neither it nor the prices have.")


def _value(
    rows: pd.DataFrame, market: Market, home: str, notes: list[str], doubts: list[str]
) -> dict[int, Valued]:
    """The positions by line. The rows get their sizes, and keep those that were ``claimed``."""
    held, remarks = rows[rows["left_out"] == kinds.HELD], Remarks()
    positions = value_claims(claims_of(held, home), market, home, remarks)
    for told, sentences in zip((notes, doubts), remarks.sentences(), strict=True):
        told += sentences
    rows["claimed"], rows["is_confirmed"] = rows["size"], False
    valued = pd.DataFrame(positions, held.index).rename(columns={"converted_from": "currency"})
    for name in ("size", "quoted_in", "currency", "is_confirmed"):
        rows.loc[held.index, name] = valued[name]
    return dict(zip(held.index, positions, strict=True))


def _unit_without_currency(held: pd.DataFrame) -> str | None:
    """``None`` for weights, which bare numbers are if they add up to one."""
    is_whole = (held["kind"] == UNSTATED).all() and np.isclose(held["size"].sum(), 1, 0, 1e-3)
    return None if is_whole or (held["kind"] == WEIGHT).all() else UNNAMED_UNIT


def _tell_what_is_left_out(
    rows: pd.DataFrame, options: BookOptions, has_prices: bool, notes: list[str], doubts: list[str]
) -> None:
    known = {*rows["name"], *map(str, rows.index)}
    if unknown := [name for name in options._listed("leave_out") if name not in known]:
        raise ValueError(f"leave_out= has {unknown}, which no row is called.")
    reasons = rows["left_out"][~rows["left_out"].isin([kinds.HELD, kinds.NOTE])]
    if len(reasons):
        what = [f"{why} ({counted(n, 'row')})" for why, n in reasons.value_counts().items()]
        notes.append(f"left out: {', '.join(what)}.")
    unpriced = rows[(rows["left_out"] == kinds.HELD) & ~rows["is_priced"]]
    unpriced = unpriced[unpriced["instrument"] != CASH]
    if has_prices and len(unpriced):
        doubts.append(
            f"{unpriced['name'].unique().tolist()[:20]} are not among the prices. Set names= to "
            f"their names there, or leave_out=."
        )


def _explained(columns: Columns, rows: pd.DataFrame) -> pd.DataFrame:
    used = set(rows["column"][rows["left_out"] == kinds.HELD])
    roles = [
        "the position" if at in used else {"": "not used", "other": "not used"}.get(role, role)
        for at, role in columns.roles.items()
    ]
    labels = pd.Index([columns.label(at) for at in columns.roles], name="column")
    return pd.DataFrame({"taken_for": roles}, labels).query("taken_for != 'empty'")

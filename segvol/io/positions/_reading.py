"""A whole file of positions, as it was understood."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from segvol._input.notices import counted, tell
from segvol._input.prices import price_panel
from segvol._typing import Table
from segvol.exceptions import PositionWarning
from segvol.io.formats._files import list_files, load_sheet, reporting
from segvol.io.formats._sheet import Sheet
from segvol.io.positions import _rows as kinds
from segvol.io.positions import _valuing as valuing
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns, check_explained, signs
from segvol.io.positions._options import BookOptions
from segvol.io.positions._reconcile import disagreements
from segvol.io.positions._sizes import (
    SENSITIVITY,
    SHARES,
    UNSTATED,
    VALUE,
    WEIGHT,
    read_sizes,
    signed,
)
from segvol.io.positions._tables import find_tables
from segvol.portfolio import Book
from segvol.portfolio._currencies import is_currency, major

UNNAMED_UNIT = "units"
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 gb18030 big5 cp932 cp949 cp850 mac_roman"
_SHOWN = ["desk", "name", "asset", "kind", "size", "quoted_in", "left_out"]


@dataclass(frozen=True)
class Reading:
    """``rows`` has each line of the file's tables, and ``columns`` each column's role."""

    path: Path
    rows: pd.DataFrame
    columns: pd.DataFrame
    currency: str | None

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
        linear = held["kind"] == SENSITIVITY
        values, sensitivities = (
            held["size"][part].groupby(held["asset"][part], sort=False).sum()
            for part in (~linear, linear)
        )
        quoted_in = {}
        if is_currency(self.currency):
            codes = zip(held["asset"][~linear], held["quoted_in"][~linear], strict=True)
            quoted_in = {a: c for a, c in codes if is_currency(c) and c not in (a, self.currency)}
        return Book(values, sensitivities, self.currency, quoted_in)


def read_positions(
    path: str | os.PathLike[str], prices: Table | None, options: BookOptions
) -> Reading:
    """Account for every row and column, or refuse."""
    [file] = list_files([path])
    panel = None if prices is None else price_panel(prices)
    assets, doubts = pd.Index([]) if panel is None else panel.assets, list[str]()
    with reporting(file) as notes:
        last = None if panel is None else valuing.LastPrices.of(panel, options.day)
        sheet = _load(file, options, assets, notes)
        blocks = find_tables(sheet.rows, options.header_line, notes)
        tables = [Columns(block, options, assets, sheet.separator) for block in blocks]
        parts = [_read_table(columns, last, notes, doubts) for columns in tables]
        _check_apart(tables, parts)
        rows = pd.concat(parts).sort_index()
        currency = _settle_currency(rows, options, last, notes, doubts)
        _tell_what_is_left_out(rows, options, len(assets) > 0, notes, doubts)
    for doubt in doubts:
        tell(f"{file}: {doubt.removesuffix('.')}", PositionWarning)
    explained = pd.concat(map(_explained, tables, parts))
    return Reading(file, rows[_SHOWN].rename_axis("line"), explained, currency)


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


def _read_table(
    columns: Columns, last: valuing.LastPrices | None, notes: list[str], doubts: list[str]
) -> pd.DataFrame:
    rows = kinds.describe_rows(columns, notes)
    rows = rows.join(read_sizes(columns, rows, notes))
    kinds.mark_unlabelled_totals(rows, rows["written"])
    if (nameless := (rows["left_out"] == kinds.HELD) & (rows["name"] == "")).any():
        line = nameless.idxmax()
        raise ValueError(f"line {line} names no asset. Fill it in, or set leave_out=[{line}].")
    rows["currency"], rows["quoted_in"], stated_base = valuing.row_currencies(columns, rows)
    held = rows[rows["left_out"] == kinds.HELD].copy()
    held["size"] = signed(columns, held, signs(columns, held.index), notes)
    check_explained(columns, held.index, bool((held["size"] * held["factor"] < 0).any()))
    rows["size"] = held["size"]
    doubts += disagreements(columns, rows)
    valuing.value_shares(columns, held, last, notes, doubts)
    kinds.check_repeats(columns, held, notes)
    rows.loc[held.index, ["size", "currency"]] = held[["size", "currency"]]
    rows["base"] = stated_base or valuing.base_currency(columns, held) or ""
    rows["rate"] = valuing.own_rates(columns, rows.index)
    _name_cash(rows)
    used = held.groupby("column")["kind"].first()
    if len(used) and (sum(map(columns.is_numeric, columns.body)) > 1 or SHARES in used.tolist()):
        told = (f"{columns.label(at)!r} as {kind}" for at, kind in used.items())
        notes.append(f"the positions are read from {' and '.join(told)}.")
    return rows


def _name_cash(rows: pd.DataFrame) -> None:
    """Give each row of cash its size and its currency, since foreign cash is a position."""
    for line, row in rows[rows["left_out"] == kinds.CASH].iterrows():
        named = words.as_currency(row["name"]) or words.currency_in(row["name"])
        rows.loc[line, "quoted_in"] = named if is_currency(named) else row["quoted_in"]
        rows.loc[line, "size"] = row["written"] * row["factor"]
        if row["kind"] == SHARES:
            rows.loc[line, ["kind", "currency"]] = VALUE, rows.loc[line, "quoted_in"]


def _check_apart(tables: list[Columns], parts: list[pd.DataFrame]) -> None:
    """Several tables are read together only if no asset stands in two of them."""
    assets = pd.concat([part["asset"][part["left_out"] == ""].drop_duplicates() for part in parts])
    kinds_used = {kind for part in parts for kind in part["kind"][part["left_out"] == ""]}
    is_summary = len(parts) > 1 and any(
        part["is_priced"].any() != parts[0]["is_priced"].any() for part in parts
    )
    if assets.duplicated().any() or is_summary or (WEIGHT in kinds_used and len(kinds_used) > 1):
        if len(parts) == 1:
            raise ValueError("it mixes weights with other sizes. Set field= to one column.")
        raise ValueError(
            f"it has several tables that may show the same positions. Set header_line= to one of "
            f"{[columns.block.line for columns in tables]}."
        )
    if assets.empty:
        raise ValueError("it holds no positions: every row is cash, a total or a note.")


def _settle_currency(
    rows: pd.DataFrame,
    options: BookOptions,
    last: valuing.LastPrices | None,
    notes: list[str],
    doubts: list[str],
) -> str | None:
    """The book's currency, into which the sizes are converted; ``None`` for weights."""
    held = rows[rows["left_out"] == kinds.HELD]
    if (held["kind"] == WEIGHT).all():
        if options.currency is not None:
            raise ValueError("currency= needs amounts of money, and these are weights.")
        if len(codes := sorted({major(code) for code in held["quoted_in"] if code})) > 1:
            doubts.append(
                f"its assets are in {codes}, and weights leave out the risk of the rates."
            )
        return None
    said, base = sorted({major(code) for code in held["currency"] if code}), rows["base"].max()
    if len(said) > 1 and (held["currency"] == "").any():
        line = (held["currency"] == "").idxmax()
        raise ValueError(f"it is in {said}, and line {line} has no currency. Fill it in.")
    home = options.currency or (said[0] if len(said) == 1 else base)
    if len(said) > 1 and not home:
        raise ValueError(
            f"its positions are in several currencies, {said}, which cannot be added up. Set "
            f"currency= to the book's, and give rates=."
        )
    codes = sorted({major(code) for code in held["quoted_in"] if code})
    if len(codes) > 1 and not is_currency(home):
        doubts.append(
            f"its assets are in {codes}, and it does not say in which the values are. Set "
            f"currency=, or the risk of the exchange rates is left out."
        )
    if not home:
        are_weights = (held["kind"] == UNSTATED).all() and np.isclose(
            held["size"].sum(), 1, 0, 1e-3
        )
        return None if are_weights else UNNAMED_UNIT

    is_foreign = rows["quoted_in"].map(
        lambda code: is_currency(code) and major(code) != major(home)
    )
    cash = (rows["left_out"] == kinds.CASH) & is_foreign & (rows["size"].fillna(0) != 0)
    if is_currency(home):
        rows.loc[cash, "asset"], rows.loc[cash, "left_out"] = rows["quoted_in"][cash], kinds.HELD
    held = rows[rows["left_out"] == kinds.HELD].copy()
    if base:
        held["currency"] = held["currency"].replace("", base)
    held["rate"] = held["rate"].where(held["base"] == home)
    valuing.convert(held, home, options, last, notes)
    rows.loc[held.index, "size"] = held["size"]
    # A value in a foreign currency is that of an asset which is quoted in it.
    unsaid = held.index[(held["quoted_in"] == "") & held["currency"].map(is_currency)]
    rows.loc[unsaid, "quoted_in"] = held["currency"][unsaid]
    return str(home)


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
    unpriced = unpriced[unpriced["asset"] != unpriced["quoted_in"]]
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

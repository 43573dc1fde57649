"""What each row of a table claims to hold."""

from dataclasses import fields

import pandas as pd

from segvol.io.positions import _rows as kinds
from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns, check_explained, signs
from segvol.io.positions._currencies import rates_to_base, row_currencies
from segvol.io.positions._instruments import (
    are_forwards,
    are_funds,
    are_options,
    are_sized_by_face,
    instrument_columns,
    settle_bonds,
)
from segvol.io.positions._repeats import check_repeats
from segvol.io.positions._sizes import first_numbers, quantities, read_sizes, signed
from segvol.io.positions._sums import mark_undated_lots, mark_unlabelled_totals
from segvol.portfolio import SHARED_SIGNS, currency_code, is_currency, major
from segvol.portfolio.claims import CASH, CONTRACTS, SENSITIVITY, SHARES, VALUE, Claim


def read_table(columns: Columns, notes: list[str]) -> pd.DataFrame:
    """By line: each field of a :class:`Claim`, the ``desk``, and why the row is ``left_out``."""
    rows = kinds.describe_rows(columns, notes)
    rows = rows.join(read_sizes(columns, rows, notes))
    mark_undated_lots(rows)
    mark_unlabelled_totals(columns, rows)
    if (nameless := (rows["left_out"] == kinds.HELD) & (rows["name"] == "")).any():
        line = nameless.idxmax()
        raise ValueError(f"line {line} names no asset. Fill it in, or set leave_out=[{line}].")
    rows["instrument"] = settle_bonds(columns, rows)
    rows = rows.join(row_currencies(columns, rows))
    held = rows[rows["left_out"] == kinds.HELD].copy()
    rows["is_forward"] = are_forwards(columns, rows, rows["left_out"] == kinds.CASH)
    sides = signs(columns, held.index.union(rows.index[rows["is_forward"]]))
    rows["size"] = held["size"] = signed(columns, held, sides[held.index], notes)
    has_shorts = bool((held["size"] * held["factor"] < 0).any())
    check_explained(columns, held.index, has_shorts, instrument_columns(columns))
    check_repeats(columns, held, notes)
    _add_witnesses(columns, rows, sides)
    _name_cash(columns, rows)
    used = held.groupby("column")["kind"].first().replace(CONTRACTS, SENSITIVITY)
    if len(used) and (sum(map(columns.is_numeric, columns.body)) > 1 or SHARES in used.tolist()):
        told = (f"{columns.label(at)!r} as {kind}" for at, kind in used.items())
        notes.append(f"the positions are read from {' and '.join(told)}.")
    return rows


def _add_witnesses(columns: Columns, rows: pd.DataFrame, sides: pd.Series) -> None:
    """The row's other numbers, by which its size can be checked."""
    quantity = quantities(columns, scaled=True)
    quantity = quantity.mask(sides.reindex(rows.index) < 0, -quantity.abs())
    is_counted = rows["kind"].isin([SHARES, CONTRACTS]) & (rows["left_out"] != kinds.CASH)
    rows["quantity"] = quantity.mask(is_counted, rows["size"])
    rows["price"] = first_numbers(columns, "price")
    multiplier = first_numbers(columns, "multiplier")
    rows["multiplier"] = multiplier.mask(multiplier.isna() & rows["on_units"], 1.0)
    # An option's price is for one share, and its contract may be for any number of them.
    lacks_size = are_options(columns, rows) & rows["multiplier"].isna()
    rows["quantity"] = rows["quantity"].mask(lacks_size)
    rows.loc[lacks_size & (rows["kind"] == SHARES), "kind"] = CONTRACTS
    notional = first_numbers(columns, "notional", scaled=True)
    rows["notional"] = notional.mask(sides.reindex(rows.index) < 0, -notional.abs())
    rows["is_sized_by_face"] = are_sized_by_face(columns, rows)
    rows["rate"], rows["written_rate"] = rates_to_base(columns), first_numbers(columns, "rate")


def _name_cash(columns: Columns, rows: pd.DataFrame) -> None:
    """Give each row of cash its size and its currency, since foreign cash is a position."""
    if (is_cash := rows["left_out"] == kinds.CASH).any():
        rows["quantity"] = rows["quantity"].mask(is_cash & are_funds(columns))
    for line, row in rows[is_cash].iterrows():
        named = words.as_currency(row["name"]) or words.currency_in(row["name"]) or ""
        code = named if is_currency(named) else row["quoted_in"] or row["currency"]
        rows.loc[line, ["quoted_in", "instrument"]] = code, CASH
        rows.loc[line, "size"] = row["written"] * row["factor"]
        if any(words.side_of(columns.body[at][line]) < 0 for at in columns.having("side")):
            signed_numbers = ["size", "quantity", "notional"]
            rows.loc[line, signed_numbers] = -rows.loc[line, signed_numbers].astype(float).abs()
        if row["kind"] == SHARES:
            # Pence may be counted under the name GBP.
            unit = row["currency"] if major(row["currency"]) == major(code) else code
            rows.loc[line, ["kind", "currency", "is_currency_stated"]] = VALUE, unit, True


def hold_foreign_cash(rows: pd.DataFrame, home: str) -> None:
    """Cash in another currency than the book's is a position, which bears that currency's name."""
    has_size = (rows["size"].fillna(0) != 0) | rows["is_forward"]
    cash = rows[(rows["left_out"] == kinds.CASH) & has_size]
    for line, code in cash["quoted_in"].items() if currency_code(home) else ():
        if code and code not in SHARED_SIGNS and major(code) != major(home):
            rows.loc[line, ["asset", "left_out"]] = major(code), kinds.HELD


def claims_of(held: pd.DataFrame, home: str) -> list[Claim]:
    """The rows that are positions. A size without a currency is in the file's base."""
    held = held.assign(
        measure=held["kind"],
        currency=held["currency"].mask(held["currency"] == "", held["base"]),
        rate=held["rate"].where(held["base"] == home),
    )
    cells = (held[field.name].tolist() for field in fields(Claim))
    return [Claim(*row) for row in zip(*cells, strict=True)]

"""Files of positions, as people keep them."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.headers import read_header
from segvol._input.labels import key
from segvol._input.prices import price_panel
from segvol._typing import Table
from segvol.io._files import list_files, load_sheet, reporting
from segvol.io._numbers import decimal_marks, is_missing, is_number, parse_numbers
from segvol.io._options import ReadOptions
from segvol.io._positions_table import KINDS, asset_names, kind_of, only_holdings, positions_table
from segvol.io._sheet import Sheet
from segvol.portfolio import Book

_CURRENCY = re.compile(
    r"(?<![A-Z])(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|HKD|INR|SEK|NOK|DKK|BRL)|[$€£¥]"
)
_SYMBOLS = {"€": "EUR", "£": "GBP"}
_MONEY = ("market values", "values", "numbers of shares")
UNNAMED_UNIT = "units"


def read_book(path: str | os.PathLike[str], prices: Table | None = None, **options: Any) -> Book:
    """Read a file of positions: weights, values, numbers of shares or sensitivities.

    The header says which, and whether they are in percent or thousands. Totals and cash are left
    out, and the lots of one asset are added up. A warning tells of each such reading.

    Parameters
    ----------
    path : path
        A row or a column for each asset, in any format that :func:`read_prices` takes.
    prices : table, optional
        Values numbers of shares at the last price, and lends its spelling to the names.
    **options
        ``field`` names the column of positions, and ``asset_column`` that of names. See
        :class:`segvol.io.ReadOptions` for ``decimal``, ``separator``, ``encoding`` and ``sheet``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from segvol import read_book
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "book.csv")).write_text("Ticker,Value (kEUR)\\nA,5")
    ...     read_book(path)
    Book(values={'A': 5000.0}, currency='EUR')
    """
    settings, [file] = ReadOptions(**options), list_files([path])
    panel = None if prices is None else price_panel(prices)
    last = (
        None if panel is None else pd.DataFrame(panel.values, None, panel.assets).ffill().iloc[-1]
    )
    with reporting(file) as notes:
        sheet = load_sheet(file, settings, notes)
        labels, body = positions_table(sheet.in_full().rows if sheet.in_full else sheet.rows)
        names = asset_names(labels, body, last, settings)
        body, names = only_holdings(body, names, last, notes)
        return _book(labels, body, names, last, _Numbers(sheet, settings, body), notes)


class _Numbers:
    """Reads a column, by the decimal mark that the whole file points to."""

    def __init__(self, sheet: Sheet, options: ReadOptions, body: pd.DataFrame) -> None:
        texts = [c for c in body.to_numpy().ravel() if isinstance(c, str) and is_number(c)]
        marks, self.options = decimal_marks(texts), options
        self.mark = marks[0] if len(marks) == 1 else "," if sheet.separator == ";" else "."

    def __call__(self, cells: pd.Series, label: str) -> pd.Series:
        values = parse_numbers(
            cells, repr(label or "the position"), self.options.decimal, lambda: self.mark
        )
        in_percent = any("%" in str(cell) for cell in cells)
        return pd.Series(
            values * (0.01 if in_percent else read_header(label).unit or 1), cells.index
        )


def _book(
    labels: list[str],
    body: pd.DataFrame,
    names: pd.Series,
    last: Any,
    read: _Numbers,
    notes: list[str],
) -> Book:
    numeric = [
        at
        for at in body
        if body[at].map(lambda c: is_number(c) or is_missing(c)).mean() > 0.5
        and any(map(is_number, body[at]))
    ]
    kinds = {at: kind_of(labels[at]) for at in numeric if kind_of(labels[at])}
    if (wanted := read.options.field) is not None:
        kinds = {at: kind_of(labels[at]) for at in numeric if key(labels[at]) == key(wanted)}
    elif not kinds and len(numeric) == 1:
        kinds = {numeric[0]: ""}
    if not kinds:
        raise ValueError(
            f"it is unclear which column holds the positions. Head it Weight, Value, Shares or "
            f"Sensitivity; or, in read_book, set field= to one of {[labels[at] for at in numeric]}."
        )
    keys = {key(label): at for at, label in enumerate(labels) if at in body}
    sizes, linear = pd.Series(np.nan, body.index), pd.Series(False, body.index)
    used: dict[int, str] = {}
    for at, kind in sorted(kinds.items(), key=lambda item: [*KINDS, ""].index(item[1])):
        if sizes.notna().all() or (kind == "weights" and any(k in _MONEY for k in used.values())):
            continue
        column = read(body[at], labels[at])[sizes.isna()].dropna()
        if kind == "contracts":
            if "multiplier" not in keys:
                raise ValueError("it has numbers of contracts, which need a column Multiplier.")
            column *= read(body[keys["multiplier"]], "")[column.index]
        elif kind == "numbers of shares":
            column *= _last_prices(names[column.index], last)
        elif kind == "basis point values":
            notes.append(
                f"{labels[at]!r} is read as the loss for a basis point of a yield in percent."
            )
            column *= -100
        if len(column):
            sizes[column.index], used[at] = column, kind
            linear[column.index] = kind in list(KINDS)[:3]
    if sizes.isna().any():
        raise ValueError(
            f"line {sizes.isna().idxmax()} has no position for {names[sizes.isna()].iloc[0]!r}."
        )
    if (
        side := next((keys[k] for k in ("side", "longshort", "direction") if k in keys), None)
    ) is not None:
        sizes = sizes.mask(
            body[side].map(lambda cell: key(cell) in ("short", "s", "sell")), -sizes.abs()
        )
    if len(numeric) > 1 or "numbers of shares" in used.values():
        told = (f"{labels[at]!r} as {kind or 'positions'}" for at, kind in used.items())
        priced = ", valued at the last price" * ("numbers of shares" in used.values())
        notes.append(f"the positions are read from {' and '.join(told)}{priced}.")
    if names.duplicated().any():
        notes.append(f"the rows of {names[names.duplicated()].unique().tolist()} are added up.")
    values, sensitivities = (
        sizes[part].groupby(names[part], sort=False).sum() for part in (~linear, linear)
    )
    return Book(values, sensitivities, _currency(labels, body, used, keys, sizes, notes))


def _last_prices(names: pd.Series, last: Any) -> pd.Series:
    if last is None:
        raise ValueError("it has numbers of shares; give read_book the prices that value them.")
    if unknown := [name for name in names if not np.isfinite(last.get(name, np.nan))]:
        raise ValueError(f"it has shares of {unknown[:5]}, which have no price.")
    return names.map(last)


def _currency(
    labels: list[str],
    body: pd.DataFrame,
    used: dict[int, str],
    keys: dict[str, int],
    sizes: pd.Series,
    notes: list[str],
) -> str | None:
    """``None`` for weights: as the header says or, where it is silent, if they add up to one."""
    cells = " ".join(str(cell) for at in used for cell in body[at])
    if "weights" in used.values() or "%" in cells:
        if abs(sizes.sum()) > 5:
            notes.append(
                f"the weights add up to {sizes.sum():g}. If they are percent, put % in the header."
            )
        return None
    found = set(_CURRENCY.findall(" ".join(labels[at] for at in used))) or set(
        _CURRENCY.findall(cells)
    )
    column = next((keys[k] for k in ("currency", "ccy", "wahrung", "devise") if k in keys), None)
    if not found and column is not None:
        found = {str(cell) for cell in body[column] if not is_missing(cell)}
    if len(found) > 1:
        notes.append(f"it names several currencies, {sorted(found)}, and nothing is converted.")
    if len(found) == 1:
        return _SYMBOLS.get(name := found.pop(), name)
    return (
        None
        if set(used.values()) <= {"", "positions"} and np.isclose(sizes.sum(), 1, atol=1e-3)
        else UNNAMED_UNIT
    )

"""Finding the header, the names and the rows of holdings in a file of positions."""

import re
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.labels import ASSET_COLUMNS, key
from segvol.io._numbers import is_number
from segvol.io._options import ReadOptions
from segvol.io._sheet import Rows
from segvol.portfolio._by_name import spelled_as

# Where a row has several, the first of these is used.
KINDS = {
    "sensitivities": r"sensitiv",
    "basis point values": r"[dp]v01|\bbpv\b",
    "contracts": r"contracts",
    "market values": r"(?:market|mkt|current|total|position)\W*val|^mv\b|marktwert|kurswert",
    "values": r"value|amount|exposure|notional|wert|valeur|montant|valor|^(?:usd|eur|gbp|chf)$",
    "weights": r"weight|wgt|alloc|gewicht|anteil|poids|peso|pct|percent|%|^w$|^share$",
    "numbers of shares": r"shares|quantity|qty|units|st[uü]ck|anzahl|quantit|cantidad",
    "positions": r"position|holding|size",
}
_NO_POSITION = r"price|cost|gain|p&l|pnl|return|change|yield|date|\b(?:par|face|book)\b"
_TOTAL = re.compile(r"(?:grand|sub|account|portfolio)?(?:totale?|summe|sum|gesamt)(?:portfolio|s)?")
_CASH = re.compile(
    r"(?:[a-z]{3})?cash(?:[a-z]{3}|(?:and)?(?:cash)?(?:equiv|invest|balance)\w*)?|kasse|liquidit\w*"
)


def positions_table(rows: Rows) -> tuple[list[str], pd.DataFrame]:
    """The header's labels, empty if there is none, and the rows below it."""
    wide = [row for row in rows.values() if len(row) - row.count("") > 1]
    if len(wide) == 2 and all(map(is_number, wide[1][1:])) and not any(map(is_number, wide[0][:1])):
        is_header = key(wide[0][0]) in ("", *ASSET_COLUMNS) or any(
            map(kind_of, map(str, wide[0][1:]))
        )
        if (is_number(wide[1][0]) and not is_header) or (
            len(wide[0]) > 2 and not any(map(kind_of, map(str, wide[0][1:])))
        ):
            rows = dict(enumerate(map(list, zip_longest(*wide, fillvalue="")), 1))
    rows = {line: row for line, row in rows.items() if len(row) - row.count("") > 1 or len(row) > 1}
    # pandas heads an unnamed Series with an empty cell and a zero.
    data = [
        k
        for k, row in rows.items()
        if any(map(is_number, row[1:])) and row[:2] not in (["", "0"], ["", 0])
    ]
    data = data or [k for k, row in rows.items() if is_number(row[0]) and row[1] != ""]
    heads = [
        k
        for k, row in rows.items()
        if k not in data
        and any(kind_of(str(cell)) for cell in row)
        and (len(row) - row.count("") > 1 or row[0] == "")
    ]
    heads = [k for k in heads if any(line > k for line in data)]
    head = heads[0] if heads else max((k for k in rows if data and k < data[0]), default=0)
    body = {line: row for line, row in rows.items() if line > head}
    if not data or not body:
        raise ValueError("it must have a column of asset names and one of their positions.")
    labels = [str(cell) for cell in rows.get(head, [])]
    width = max(map(len, body.values()))
    if labels and any(cell != "" for row in body.values() for cell in row[len(labels) :]):
        line = next(k for k, row in body.items() if any(c != "" for c in row[len(labels) :]))
        raise ValueError(
            f"line {line} has more cells than the header. Quote a number that holds the separator."
        )
    cells = [row + [""] * (max(width, len(labels)) - len(row)) for row in body.values()]
    return labels + [""] * (width - len(labels)), pd.DataFrame(cells, list(body), dtype=object)


def kind_of(label: str) -> str:
    if re.search(_NO_POSITION, label, re.IGNORECASE):
        return ""
    found = [kind for kind, words in KINDS.items() if re.search(words, label, re.IGNORECASE)]
    return "weights" if "weights" in found and "values" in found else next(iter(found), "")


def asset_names(
    labels: list[str], body: pd.DataFrame, last: Any, options: ReadOptions
) -> pd.Series:
    """The column whose cells match most of the prices, or else is labelled like names."""
    keys = [key(label) for label in labels]
    if options.asset_column is not None and key(options.asset_column) not in keys:
        raise ValueError(f"it has no asset_column={options.asset_column!r}, only {labels}.")
    known = set() if last is None else {str(name).casefold() for name in last.index}

    def merit(at: int) -> tuple[float, ...]:
        matches = body[at].map(lambda cell: str(cell).casefold() in known).sum()
        rank = ASSET_COLUMNS.index(keys[at]) if keys[at] in ASSET_COLUMNS else np.inf
        asked = options.asset_column is not None and keys[at] == key(options.asset_column)
        words = body[at].map(lambda cell: cell != "" and not is_number(cell)).mean() > 0.5
        return asked, matches, -rank, words, -at

    names = body[max(body, key=merit)].map(str)
    return names if last is None else names.map(lambda name: spelled_as(name, last.index))


def only_holdings(
    body: pd.DataFrame, names: pd.Series, last: Any, notes: list[str]
) -> tuple[pd.DataFrame, pd.Series]:
    """Without totals, cash and footnotes."""
    priced = names.map(lambda name: last is not None and name in last.index).astype(bool)
    # Whichever cell is filled first says what a row is, where it has no name.
    said = [
        key(n or next((c for c in row if c != ""), ""))
        for n, row in zip(names, body.to_numpy(), strict=True)
    ]
    total = ~priced & np.array([bool(_TOTAL.fullmatch(text)) for text in said])
    cash = ~priced & np.array([bool(_CASH.fullmatch(text)) for text in said])
    footnote = (
        ~priced
        & ~body.drop(columns=names.name).map(is_number).any(axis=1)
        & (body.ne("").sum(axis=1) < 2)
    )
    footnote &= names.map(lambda name: " " in str(name) or str(name) == "")
    if total.any() or cash.any():
        what = ["the total"] * int(total.any()) + ["cash, which has no risk"] * int(cash.any())
        notes.append(f"left out: {' and '.join(what)}.")
    kept = ~(total | cash | footnote)
    if (nameless := kept & (names == "")).any():
        raise ValueError(f"line {nameless.idxmax()} names no asset. Fill it in, or remove it.")
    return body[kept].drop(columns=names.name), names[kept]

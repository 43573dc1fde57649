"""The columns of a desk's file: which hold the profit and loss, the VaR and the shortfall."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from segvol._input.headers import Header, read_header
from segvol._input.labels import key
from segvol.io._raw_table import RawTable
from segvol.io.cells._numbers import is_missing, is_number

SETTINGS = {
    "confidence": ("confidence", "confidencelevel", "level", "konfidenz"),
    "horizon": ("horizon", "holdingperiod", "horizondays"),
}


@dataclass(frozen=True)
class Column:
    """``name`` is the file's own label, under its ``group`` where an upper row names a desk."""

    at: int
    label: str
    group: str
    header: Header

    @property
    def name(self) -> str:
        return f"{self.group} {self.label}".strip()


def numeric_columns(table: RawTable) -> list[Column]:
    """Those that mostly hold numbers, with what their labels and any row of units say."""
    filled = {
        at: [cell for cell in table.body[at] if not is_missing(cell)] for at in table.value_columns
    }
    places = [at for at, cells in filled.items() if 2 * sum(map(is_number, cells)) > len(cells)]
    rows = [row for row in table.header if any(row[at] for at in places)] or [table.labels]
    scores = [sum(read_header(row[at]).role != "" for at in places) for row in rows]
    best = max(range(len(rows)), key=lambda n: (scores[n], n))
    if not scores[best]:
        best = max(range(len(rows)), key=lambda n: (len({rows[n][at] for at in places}), n))
    own, above, below = (
        pd.Series(row, dtype=object) for row in (rows[best], rows[best - 1], rows[-1])
    )
    spread_own, spread_above = (row.where(row != "").ffill().fillna("") for row in (own, above))
    # A unit in a title, such as "All figures in USD thousands", holds for unlabelled columns.
    titles = " ".join(cell for row in table.header for cell in row if len(row) - row.count("") == 1)
    stated = read_header(f"VaR {titles}") if read_header(titles).role == "var" else None
    columns = []
    for at in places:
        label, extra = (
            spread_own[at] if best < len(rows) - 1 else own[at],
            below[at] if best < len(rows) - 1 else "",
        )
        group = spread_above[at] if best and len({spread_above[c] for c in places}) > 1 else ""
        header = read_header(f"{label} {extra}")
        if (
            header.words - read_header(label).words
            and len({below[c] for c in places}) > 1
            and _repeats(spread_own, places)
        ):
            group, header = extra, read_header(label)
        if stated and header.role == "var":
            header = replace(
                header,
                confidence=header.confidence or stated.confidence,
                horizon=header.horizon or stated.horizon,
            )
        if any("%" in str(cell) for cell in filled[at]):
            header = replace(header, unit=0.01)
        if label or (len(filled[at]) > len(table.body) / 2 and at):
            columns.append(Column(at, label or str(at + 1), group, header))
    return columns


def _repeats(labels: pd.Series, places: list[int]) -> bool:
    return bool(labels[places].duplicated().any())


def setting_of(column: Column) -> str:
    """The setting that a column holds for each row, if any."""
    return next((name for name, labels in SETTINGS.items() if key(column.label) in labels), "")


def named(columns: list[Column], name: str, flag: str) -> list[Column]:
    """The columns that a flag names."""
    found = [c for c in columns if name in (c.name, c.label)]
    found = found or [
        c for c in columns if name.casefold() in (c.name.casefold(), c.label.casefold())
    ]
    if not found:
        raise ValueError(f"Set {flag} to one of the file's columns: {[c.name for c in columns]}.")
    return found


def pair_columns(
    columns: list[Column], returns: str | None, var: str | None, shortfall: str | None
) -> list[tuple[Column, Column, list[Column]]]:
    """Each profit and loss with each of its VaRs, and the shortfalls that could go with them."""
    figures = [column for column in columns if not setting_of(column)]
    listed = [column.name for column in figures]
    if len(figures) < 2:
        raise ValueError(f"it needs a column of returns and one of VaR, and has {listed}.")
    flags = {"--return-column": returns, "--var-column": var, "--shortfall-column": shortfall}
    given = [
        named(figures, name, flag) if name not in (None, "none") else []
        for flag, name in flags.items()
    ]
    if set(given[0]) & set(given[1]):
        raise ValueError(f"the column {var!r} cannot be both the returns and their VaR.")
    free = [column for column in figures if not any(column in chosen for chosen in given)]
    pnls, limits, tails = (
        chosen or [column for column in free if column.header.role in roles]
        for chosen, roles in zip(given, (("pnl", "loss"), ("var",), ("shortfall",)), strict=True)
    )
    rest = [column for column in free if not column.header.role]
    if not limits and len(rest) + bool(pnls) == 2:
        limits = [rest.pop()]
    if not limits:
        raise ValueError(f"Set --var-column to one of the file's columns: {listed}.")
    pairs = []
    for limit in limits:
        own = _alike(limit, pnls or (rest if len(rest) == 1 else []))
        if not own or (len(own) > 1 and not var and _other_desks(own, limit, limits)):
            raise ValueError(f"Set --return-column to one of the file's columns: {listed}.")
        pairs += [(pnl, limit, [] if shortfall == "none" else _alike(limit, tails)) for pnl in own]
    return pairs


def _alike(limit: Column, others: list[Column]) -> list[Column]:
    """Those under the same desk, whose labels share most of their other words with the VaR's."""
    others = [c for c in others if c.group == limit.group] or [c for c in others if not c.group]
    shared = {c: len(c.header.words & limit.header.words) for c in others}
    others = [c for c in others if shared[c] == max(shared.values())]
    return [c for c in others if c.header.words == limit.header.words] or others


def _other_desks(pnls: list[Column], limit: Column, limits: list[Column]) -> bool:
    """Whether one of these evidently belongs with another VaR."""
    foreign = set().union(*(c.header.words for c in limits)) - limit.header.words
    return any(pnl.header.words & foreign for pnl in pnls)


def without_accounting_zeros(cells: pd.Series) -> pd.Series:
    """A spreadsheet's accounting format writes zero as a currency sign and a dash."""
    zero = re.compile(r"[A-Z]{0,2}[$€£¥] *[-–] *|[-–] *[$€£¥]")
    return cells.map(lambda cell: "0" if zero.fullmatch(str(cell)) else cell).astype(object)

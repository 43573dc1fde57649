"""Tables on standard output."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from segvol._input.dates import format_day
from segvol.cli._terminal import printable

Notes = Callable[[], list[Warning]]
"""Gives the warnings so far."""


class Output(NamedTuple):
    """What a command prints, and its exit status.

    The ``sentences`` come before the tables. ``routine`` are the warnings that the last run gave
    too, or ``None`` if there is no run to compare with.
    """

    tables: dict[str, pd.DataFrame]
    status: int = 0
    sentences: Sequence[str] = ()
    routine: Sequence[str] | None = None


def format_tables(tables: dict[str, pd.DataFrame], style: str) -> str:
    """Text for people, CSV with a blank line between tables, or JSON.

    In JSON one table is a list of rows, and several are an object of such lists.
    """
    flat = {name: table.reset_index().astype(object).map(_plain) for name, table in tables.items()}
    if style == "json":
        rows = {
            name: json.loads(t.to_json(orient="records", double_precision=15))
            for name, t in flat.items()
        }
        return json.dumps(rows if len(rows) > 1 else rows.popitem()[1], indent=2)
    if style == "csv":
        texts = [t.map(_as_text).to_csv(index=False, lineterminator="\n") for t in flat.values()]
        return "\n".join(texts).rstrip("\n")
    return "\n\n".join(
        f"{name.capitalize().replace('_', ' ')}\n"
        + table.map(_readable).rename(columns=_readable).to_string(index=False)
        for name, table in flat.items()
    )


def _plain(cell: object) -> object:
    if cell is pd.NaT or cell is pd.NA:
        return None
    return format_day(cell) if isinstance(cell, pd.Timestamp) else cell


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell


def _readable(cell: object) -> str:
    if pd.isna(cell):
        return ""
    return printable(f"{cell:.4f}" if isinstance(cell, float) else str(cell))

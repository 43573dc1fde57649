"""Rows that are sums of others, or parts of another, though no label says so."""

import numpy as np
import pandas as pd

from segvol.io.positions import _words as words
from segvol.io.positions._columns import Columns
from segvol.io.positions._rows import ASKED, CASH, HELD, LOT, TOTAL, is_ticker
from segvol.io.positions._sizes import first_numbers, quantities


def is_sum_of(total: float, run: pd.Series, fewest: int = 1) -> bool:
    """Whether the first few of ``run`` add up to it, but for their rounding and its own."""
    return _rows_that_add_up(total, run.to_numpy(float), fewest) > 0


def _rows_that_add_up(total: float, run: np.ndarray, fewest: int = 1) -> int:
    """How many of the first of ``run`` do; zero if none."""
    rounding = np.sqrt(np.arange(1, len(run) + 1)) * _last_digit(run)
    room = np.maximum(rounding, 0.51 * _last_digit(np.array([total])))
    room = np.minimum(room, 0.002 * np.abs(run).cumsum()) + 1e-9 * abs(total)
    fits = np.flatnonzero((np.abs(run.cumsum() - total) <= room)[fewest - 1 :])
    return int(fits[0]) + fewest if len(fits) else 0


def _last_digit(numbers: np.ndarray) -> float:
    fitting = (n for n in range(7) if np.allclose(numbers, numbers.round(n), 0, 1e-9))
    return 10.0 ** -next(fitting, 9)


def mark_undated_lots(rows: pd.DataFrame) -> None:
    """Rows without a name that, with any dated lots among them, add up to the position above."""
    is_nameless = (rows["left_out"] == HELD) & (rows["name"] == "")
    if not is_nameless.any():
        return
    is_part = is_nameless | (rows["left_out"] == LOT)
    heads = rows.index.to_series().mask(is_part).ffill()
    for head, own in rows[is_part].groupby(heads[is_part]):
        is_whole = _rows_that_add_up(rows["written"][head], own["written"].to_numpy()) == len(own)
        if is_whole and rows["left_out"][head] == HELD:
            rows.loc[own.index, "left_out"] = LOT


def mark_unlabelled_totals(columns: Columns, rows: pd.DataFrame) -> None:
    """A row without a ticker that is the sum of the rows above it, or below it."""
    amounts = rows["written"]
    _mark_headings(columns, rows)
    counted = rows[rows["left_out"].isin([HELD, CASH, ASKED]) & amounts.notna()]
    unpriced = counted["name"][(counted["left_out"] == HELD) & ~counted["is_priced"]]
    doubtful = [line for line, name in unpriced.items() if not is_ticker(name)]
    # If the assets are listed by full name, a row that equals the sum of others does so by chance.
    if len(doubtful) > len(counted) / 2:
        doubtful = [line for line in doubtful if not unpriced[line]]
    plain = amounts[counted.index.difference(doubtful)]
    for line in doubtful:
        others = amounts[counted.index[rows["left_out"][counted.index] != TOTAL]].drop(line)
        runs = [own[own.index < line][::-1] for own in (plain, others)]
        runs.append(plain[plain.index > line])
        if any(is_sum_of(amounts[line], run, 2 if unpriced[line] else 1) for run in runs):
            rows.loc[line, "left_out"] = TOTAL


def _mark_headings(columns: Columns, rows: pd.DataFrame) -> None:
    """Among positions with quantities, a row that has only a value may head the rows below it."""
    amounts, has_quantity = rows["written"], quantities(columns).notna()
    is_counted = rows["left_out"].isin([HELD, CASH, ASKED]) & amounts.notna()
    is_bare = is_counted & ~has_quantity & first_numbers(columns, "price").isna()
    is_bare &= ~rows["is_priced"] & (rows["left_out"] != ASKED) & (amounts != 0)
    if not (has_quantity & is_counted).any():
        return
    # From the last, so that a heading of headings adds up their rows once.
    for line in rows.index[is_bare][::-1]:
        below = amounts[is_counted & (rows.index > line)]
        name = rows["name"][line]
        is_a_class = columns.texts(columns.names_at)[line] == "" or not is_ticker(name)
        if n_rows := _rows_that_add_up(amounts[line], below.to_numpy(), 1 if is_a_class else 2):
            parts = below.index[:n_rows]
            if rows["left_out"][line] == CASH or words.CASH.search(words.plain(name)):
                if not is_bare[parts].all():
                    continue
                rows.loc[parts, "left_out"] = CASH
            rows.loc[line, "left_out"], is_counted[line] = TOTAL, False

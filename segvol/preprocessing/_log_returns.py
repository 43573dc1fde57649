"""From prices, with the faults of real panels, to log returns."""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.checks import check_dates
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray, Table

_STALE_ROWS = 10
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50, 100])
_MOST_NAMED = 50


class DataWarning(UserWarning):
    """Something was done to the data, or looks wrong with them."""


def log_returns(prices: Table, max_gap: int = 10) -> Table:
    """Daily log returns, without missing values, in the container of ``prices``.

    A short gap, such as one exchange's holiday, is filled with the last price. An asset that lists
    late, delists or has a longer gap is left out. A :class:`DataWarning` tells of each of these, of
    stale prices, and of jumps that look like unadjusted splits, which are left as they are.

    Parameters
    ----------
    prices : table of shape (n_days, n_assets), or one series
        Oldest first, and above zero.
    max_gap : int
        The most rows in a row that are filled. The first rows are dropped if an asset starts at
        most this many late, since its earlier price is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import log_returns
    >>> log_returns(np.array([[100.0], [110.0], [99.0]])).round(3)
    array([[ 0.095],
           [-0.105]])
    """
    if not isinstance(max_gap, Integral) or max_gap < 0:
        raise ValueError(f"max_gap must be a number of rows, zero or more; got {max_gap!r}.")
    if isinstance(prices, (np.ndarray, list)) and np.ndim(prices) == 1:
        return log_returns(np.asarray(prices)[:, None], max_gap)[:, 0]
    panel = as_panel(prices, "prices")
    check_dates(panel, "prices")
    _check_positive(panel)
    has_row = ~np.isnan(panel.values).all(axis=1)
    if has_row.sum() < 2:
        raise ValueError(
            f"prices has too few rows with a price ({has_row.sum()}); a return needs two."
        )
    if not has_row.all():
        _tell(
            f"Dropped {(~has_row).sum()} rows without any price, from {panel.day(has_row.argmin())}"
        )
        panel = replace(panel, values=panel.values[has_row], index=_take(panel.index, has_row))
    present = ~np.isnan(panel.values)
    # In a short sample, a few missing rows are already much of it.
    edge = min(max_gap, max(len(panel) // 10, 1))
    reasons = {
        a: why for a, known in enumerate(present.T) if (why := _fault(panel, known, max_gap, edge))
    }
    if len(reasons) == present.shape[1]:
        raise ValueError(
            f"No asset has prices throughout: {_listing(panel, reasons)}. Cut the sample "
            f"to the dates that they share, or raise max_gap."
        )
    if reasons:
        _tell(f"Left out {len(reasons)} of {present.shape[1]} assets: {_listing(panel, reasons)}")
    kept = [asset for asset in range(present.shape[1]) if asset not in reasons]
    start = int(present[:, kept].argmax(axis=0).max())
    if start:
        _tell(
            f"Dropped the first {start} rows: some assets have no price before {panel.day(start)}"
        )
    filled = pd.DataFrame(panel.values).ffill().to_numpy()[start:]
    returns, days = np.diff(np.log(filled), axis=0), panel[start + 1 :]
    if not len(returns):
        raise ValueError("The assets share only one day with prices; a return needs two.")
    gaps = {a: f"on {n} days" for a in kept if (n := (~present[start:, a]).sum())}
    if gaps:
        _tell(f"Filled short gaps with the last price: {_listing(panel, gaps)}")
    _warn_of_faults(days, returns, kept, present[start + 1 :])
    return days.table(returns[:, kept], _take(panel.columns, kept))


def _take(labels: pd.Index | None, which: Any) -> pd.Index | None:
    return None if labels is None else labels[which]


def _check_positive(panel: Panel) -> None:
    bad = (panel.values <= 0) | np.isinf(panel.values)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        way_out = (
            "Are these returns already?"
            if bad.mean() > 0.25
            else "Correct it, or mark it as missing."
        )
        raise ValueError(
            f"Prices must be finite and above zero, but {panel.asset(column)} is "
            f"{panel.values[row, column]:g} on {panel.day(row)} ({bad.sum()} in all). {way_out}"
        )


def _fault(panel: Panel, present: BoolArray, max_gap: int, edge: int) -> str:
    """Why an asset cannot be used, if it cannot."""
    rows = np.flatnonzero(present)
    if not len(rows):
        return "has no prices"
    if rows[0] > edge:
        return f"lists late, on {panel.day(rows[0])}"
    if len(present) - 1 - rows[-1] > edge:
        return f"delists, after {panel.day(rows[-1])}"
    length, first = _longest_run(~present)
    return f"has a gap of {length} rows from {panel.day(first)}" if length > max_gap else ""


def _longest_run(flags: BoolArray) -> tuple[int, int]:
    """Its length and first row."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs = zip(edges[1::2] - edges[::2], edges[::2], strict=True)
    return max(runs, key=lambda run: run[0], default=(0, 0))


def _warn_of_faults(days: Panel, returns: FloatArray, kept: list[int], present: BoolArray) -> None:
    stale, splits = {}, {}
    for asset in kept:
        moves = returns[:, asset]
        still = moves == 0
        length, first = _longest_run(still & present[:, asset])
        if length >= _STALE_ROWS:
            stale[asset] = f"does not move for {length} rows from {days.day(first)}"
        elif len(moves) >= 2 * _STALE_ROWS and still.mean() > 0.5:
            stale[asset] = f"does not move on {still.mean():.0%} of days"
        sizes = np.abs(moves)
        large = np.flatnonzero(sizes > 0.35).tolist()
        if rows := [row for row in large if _looks_like_split(moves, row)]:
            splits[asset] = " and ".join(
                f"{np.expm1(moves[r]):+.0%} on {days.day(r)}" for r in rows[:3]
            )
    if stale:
        _tell(f"Stale prices, which understate risk: {_listing(days, stale)}", 4)
    if splits:
        _tell(
            f"Jumps that look like unadjusted splits, left as they are: {_listing(days, splits)}", 4
        )


def _looks_like_split(moves: FloatArray, row: int) -> bool:
    """A split is close to a round ratio and, unlike a crash, has ordinary days around it."""
    sizes = np.abs(moves)
    nearby = np.delete(sizes[max(row - 10, 0) : row + 11], min(row, 10))
    usual = np.quantile(nearby, 0.75) if len(nearby) else 0.0
    # Three for two is a common split, but two for three is not, and a rise by half does happen.
    room = np.where(_SPLIT_RATIOS < 2, 0.02 * (moves[row] < 0), np.clip(3 * usual, 0.06, 0.1))
    return bool(
        sizes[row] > 6 * usual and (np.abs(sizes[row] - np.log(_SPLIT_RATIOS)) < room).any()
    )


def _listing(panel: Panel, facts: dict[int, str]) -> str:
    named = [f"{panel.asset(asset)} {fact}" for asset, fact in facts.items()]
    rest = f"; and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return "; ".join(named[:_MOST_NAMED]) + rest


def _tell(message: str, depth: int = 3) -> None:
    warnings.warn(f"{message}.", DataWarning, stacklevel=depth)

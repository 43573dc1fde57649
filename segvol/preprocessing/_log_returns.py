"""From prices, with the faults of real panels, to log returns."""

from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from segvol._input.checks import list_assets
from segvol._input.notices import counted, listing, tell
from segvol._input.panel import Panel
from segvol._input.prices import check_one_calendar, price_panel
from segvol._typing import BoolArray, Table
from segvol.exceptions import CalendarWarning, GapWarning, LeftOutWarning
from segvol.preprocessing._faults import longest_run, sparse_pricing, warn_of_faults
from segvol.preprocessing._lags import warn_of_lags

# A day of the week is closed if the prices repeat on it at least this often, and never move.
_FEWEST_WEEKS = 4


def log_returns(prices: Table, max_gap: int = 10) -> Table:
    """Daily log returns, without missing values, in the container of ``prices``.

    A short gap, such as one exchange's holiday, is filled with the last price. An asset that lists
    late, delists or has a longer gap is left out, and so are weekends that only repeat Friday's
    prices. A :class:`DataWarning` tells of each of these, of stale prices, and of spikes and jumps
    that look like unadjusted splits, which are left as they are.
    :meth:`Book.moves` keeps every asset.

    Parameters
    ----------
    prices : table of shape (n_days, n_assets), or one series
        Oldest first, and above zero. Of several fields for each asset, the close is used.
    max_gap : int
        The most rows in a row that are filled. The first rows are dropped if an asset starts at
        most this many late, since its earlier price is unknown.

    Returns
    -------
    table of shape (n_days - 1, n_assets)

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import log_returns
    >>> log_returns(np.array([[100.0], [110.0], [99.0]])).round(3)
    array([[ 0.095],
           [-0.105]])
    """
    check_max_gap(max_gap)
    if isinstance(prices, (np.ndarray, list)) and np.ndim(prices) == 1:
        return log_returns(np.asarray(prices)[:, None], max_gap)[:, 0]
    panel = price_panel(prices)
    _check_positive(panel)
    panel = _without_closed_days(panel)
    check_one_calendar(panel, list(range(len(panel.assets))))
    has_row = ~np.isnan(panel.values).all(axis=1)
    if has_row.sum() < 2:
        raise ValueError(
            f"prices has too few rows with a price ({has_row.sum()}); a return needs two."
        )
    if not has_row.all():
        first = panel.day(int(has_row.argmin()))
        tell(f"Dropped {(~has_row).sum()} rows without any price, from {first}", LeftOutWarning)
        panel = replace(
            panel, values=panel.values[has_row], index=_take(panel.index, np.asarray(has_row))
        )
    present = ~np.isnan(panel.values)
    # In a short sample, a few missing rows are already much of it.
    edge = min(max_gap, max(len(panel) // 10, 1))
    reasons = {
        a: why for a, known in enumerate(present.T) if (why := _fault(panel, known, max_gap, edge))
    }
    if len(reasons) == present.shape[1]:
        raise ValueError(
            f"No asset has prices throughout: {listing(panel, reasons)}. Cut the sample "
            f"to the dates that they share, or raise max_gap."
        )
    if reasons:
        tell(
            f"Left out {len(reasons)} of {present.shape[1]} assets: {listing(panel, reasons)}",
            LeftOutWarning,
        )
    kept = [asset for asset in range(present.shape[1]) if asset not in reasons]
    start = int(present[:, kept].argmax(axis=0).max())
    if start:
        tell(
            f"Dropped the first {start} rows: some assets have no price before {panel.day(start)}",
            LeftOutWarning,
        )
    filled = pd.DataFrame(panel.values).ffill().to_numpy()[start:]
    returns, days = np.diff(np.log(filled), axis=0), panel[start + 1 :]
    if not len(returns):
        raise ValueError("The assets share only one day with prices; a return needs two.")
    gaps = {a: f"on {counted(n, 'day')}" for a in kept if (n := (~present[start:, a]).sum())}
    if gaps:
        tell(f"Filled short gaps with the last price: {listing(panel, gaps)}", GapWarning)
    warn_of_faults(days.with_values(returns), kept, present[start + 1 :])
    warn_of_lags(days.with_values(returns), kept)
    return days.table(returns[:, kept], _take(panel.columns, kept))


def check_max_gap(max_gap: object) -> None:
    """Refuse what is no number of rows."""
    if not isinstance(max_gap, Integral) or max_gap < 0:
        raise ValueError(f"max_gap must be a number of rows, zero or more; got {max_gap!r}.")


def _without_closed_days(panel: Panel) -> Panel:
    """Without the days of the week on which every price is only carried forward."""
    if panel.dates is None or panel.spacing.unit != "day" or len(panel) < 7 * _FEWEST_WEEKS:
        return panel
    steps = pd.DataFrame(panel.values).ffill().diff().where(np.isfinite(panel.values))
    weekdays = np.asarray(panel.dates.day_of_week)
    moves = (steps.abs() > 0).groupby(weekdays).any()
    # Days of the week by assets. An asset that moves on few weekdays is stale, and not closed.
    is_closed = ~moves & ((steps == 0).groupby(weekdays).sum() >= _FEWEST_WEEKS)
    is_closed &= moves.sum() >= 5
    closed = is_closed.index[is_closed.any(axis=1) & ~moves.any(axis=1)]
    if carried := np.flatnonzero(is_closed.drop(closed).any()).tolist():
        tell(
            f"Prices are carried over weekends on which other assets trade, so their zero returns "
            f"understate a day's risk: {list_assets(panel, carried, most=20)}. Drop those rows",
            CalendarWarning,
        )
    kept = ~np.isin(weekdays, closed) | (np.arange(len(panel)) == 0)
    if kept.all():
        return panel
    tell(f"Dropped {(~kept).sum()} rows of weekends that repeat the last prices", CalendarWarning)
    return replace(panel, values=panel.values[kept], index=_take(panel.index, kept))


def _take(labels: pd.Index | None, which: BoolArray | list[int]) -> pd.Index | None:
    return None if labels is None else labels[which]


def _check_positive(panel: Panel) -> None:
    bad = (panel.values <= 0) | np.isinf(panel.values)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        way_out = (
            "Are these returns already?"
            if bad.mean() > 0.25
            else "Correct it, mark it as missing, or hold it as a sensitivity of a segvol.Book."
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
    if longest_run(~present)[0] > max_gap and (often := sparse_pricing(panel, present)):
        return often
    if rows[0] > edge:
        return f"lists late, on {panel.day(rows[0])}"
    if len(present) - 1 - rows[-1] > edge:
        return f"delists, after {panel.day(rows[-1])}"
    length, first = longest_run(~present)
    return f"has a gap of {length} rows from {panel.day(first)}" if length > max_gap else ""

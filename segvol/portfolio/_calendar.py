"""The days on which a book trades, among those of all the prices that came with it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from segvol._input.notices import listing
from segvol._input.panel import Panel
from segvol._typing import BoolArray, FloatArray

# A weekend counts if at least this share of the positions, by size, moves on it.
_WEEKEND_SHARE = 0.25


def levels_on_trading_days(
    panel: Panel, sizes: FloatArray, max_gap: int
) -> tuple[Panel, BoolArray]:
    """Each asset's latest level on the book's days, and where it had a price.

    The first ``max_gap`` days of every gap are filled, since no day can know how long it will last.
    """
    present = np.isfinite(panel.values)
    unpriced = np.flatnonzero((sizes != 0) & ~present.any(axis=0)).tolist()
    if empty := dict.fromkeys(unpriced, "has no price"):
        raise ValueError(f"The book holds what cannot be valued: {listing(panel, empty)}.")
    trading = _trading_days(panel, present, sizes if sizes.any() else sizes + 1, max_gap)
    # A price from a day on which the book does not trade goes to its next trading day.
    next_day: np.ndarray = np.cumsum(trading) - trading
    levels = pd.DataFrame(panel.values).groupby(next_day).last().iloc[: trading.sum()]
    priced = levels.notna().to_numpy()
    filled = (levels.ffill(limit=max_gap) if max_gap else levels).to_numpy()
    index = None if panel.index is None else panel.index[trading]
    return replace(panel, values=filled, index=index), priced


def _trading_days(panel: Panel, present: BoolArray, sizes: FloatArray, max_gap: int) -> BoolArray:
    held = sizes != 0
    trading = np.asarray(present[:, held].any(axis=1))
    # A gap of ten trading days is some fourteen rows beside an asset that trades every day.
    reach = max(2 * max_gap, 10)
    covered = _bridged(trading[:, None], reach)[:, 0]
    if len(trading) - np.flatnonzero(trading)[-1] <= reach:
        covered[np.flatnonzero(trading)[-1] :] = True
    # Before any held asset has a price, the trading days are taken from the other assets whose
    # calendars agree best with the book's afterwards.
    alive = _bridged(present, reach)
    shared = alive & covered[:, None]
    agreement = ((present == trading[:, None]) & shared).sum(0) / np.maximum(shared.sum(0), 1)
    useful = (alive & ~covered[:, None]).any(axis=0)
    alike = useful & (agreement >= agreement[useful].max(initial=0) - 0.02)
    voters = np.where(np.asarray(alive[:, alike].any(axis=1))[:, None], alive & alike, alive)
    others = (present & voters).sum(axis=1) >= np.maximum(voters.sum(axis=1) / 2, 1)
    if panel.dates is None or len(panel) < 3:
        return np.where(covered, trading, others)
    weekend = np.asarray(panel.dates.day_of_week >= 5)
    steps = pd.DataFrame(panel.values[:, held]).ffill().diff().abs()
    risks = np.nan_to_num(np.abs(sizes[held]) * steps.where(steps > 0).median().to_numpy())
    # An asset that moves on weekends at all is open on them, though its price may repeat.
    opens = ((steps > 0).to_numpy() & weekend[:, None]).any(axis=0) | (risks == 0).all()
    listed = pd.DataFrame(panel.values[:, held]).ffill(limit=reach).notna().to_numpy()
    share = (present[:, held] & opens) @ risks >= _WEEKEND_SHARE * (listed @ risks)
    daily = np.median(np.diff(panel.dates.tz_localize(None))) < np.timedelta64(2, "D")
    trading &= ~(weekend & daily) | share
    usual = np.isin(panel.dates.day_of_week, panel.dates.day_of_week[trading]) | (not daily)
    return np.where(covered, trading, others & usual)


def _bridged(present: BoolArray, longest: int) -> BoolArray:
    """``present``, and the gaps inside it of at most ``longest`` rows."""
    rows = pd.DataFrame(np.where(present, np.arange(len(present))[:, None], np.nan))
    return (rows.bfill() - rows.ffill() <= longest + 1).to_numpy().copy()

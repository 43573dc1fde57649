"""Prices that move with the others' next or last day: misdated ones, and closes in far zones."""

import numpy as np

from segvol._input.notices import listing, tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.exceptions import LaggedPriceWarning

# In standard deviations. Moves are cut there, so that one crash and its rebound decide nothing.
_LARGEST_MOVE = 2.5
# The correlation with one neighbouring day must exceed that with the other by this much, and by
# so many standard errors; and it must be at least this share of the correlation on the same day.
_LEAST_EXCESS, _STANDARD_ERRORS, _SHARE_OF_SAME_DAY = 0.12, 5.0, 1 / 3
_FEWEST_ROWS = 40


def warn_of_lags(moves: Panel, assets: list[int]) -> None:
    """Name those of ``assets`` whose moves go with the others' of the row after or before."""
    values = moves.values[:, assets]
    counts = np.isfinite(values).sum(axis=0)
    if len(assets) < 2 or counts.max() < _FEWEST_ROWS:
        return
    centred = np.nan_to_num(values - np.nansum(values, axis=0) / np.maximum(counts, 1))
    spreads = np.sqrt((centred**2).sum(axis=0) / np.maximum(counts, 1))
    own = (centred / np.where(spreads > 0, spreads, np.inf)).clip(-_LARGEST_MOVE, _LARGEST_MOVE)
    others = (own.sum(axis=1, keepdims=True) - own) * np.isfinite(values)
    same = _correlations(own, others)
    following, last = _correlations(own[:-1], others[1:]), _correlations(own[1:], others[:-1])
    lagged, excess = np.maximum(following, last), np.abs(following - last)
    least = np.maximum(_LEAST_EXCESS, _STANDARD_ERRORS / np.sqrt(np.maximum(counts, 1)))
    noun = moves.spacing.noun
    facts = {
        assets[at]: f"with their {'next' if following[at] > last[at] else 'last'} {noun} "
        f"({lagged[at]:.2f}, against {same[at]:.2f} on the same {noun})"
        for at in np.flatnonzero((excess > least) & (lagged > _SHARE_OF_SAME_DAY * same))
    }
    if facts:
        tell(
            f"Assets correlate with the others a {noun} apart, as when they are dated wrongly or "
            f"close in a far time zone: {listing(moves, facts, most=10)}. A one-{noun} figure "
            f"misses that correlation. Check the dates; if they are right, the replay method at a "
            f"longer horizon, such as 10, adds up neighbouring {noun}s and recovers most of it",
            LaggedPriceWarning,
        )


def _correlations(first: FloatArray, second: FloatArray) -> FloatArray:
    """The size of the correlation of each centred column with its counterpart."""
    norms = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    return np.abs((first * second).sum(axis=0)) / np.where(norms > 1e-6, norms, np.inf)

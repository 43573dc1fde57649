"""Prices that have stopped. A halted asset keeps the risk that it had in the stress period."""

import numpy as np

from segvol._typing import BoolArray, FloatArray

# A series is halted if it stands still on this much more of a window than of the stress period,
_MORE_STILL = 0.2
# or on this much of the window, which leaves too few moves for a distribution,
_MOSTLY_STILL = 0.9
# or if its moves have shrunk to this share of those in the stress period.
_FADED = 1e-3
# A halted asset with less than this share of a typical position's risk, such as cash, is not named.
_NEGLIGIBLE = 0.01


def still_share(moves: FloatArray) -> FloatArray:
    """How often each column does not move, or accrues just what it did the day before."""
    return np.asarray(((moves[1:] == 0) | (moves[1:] == moves[:-1])).mean(axis=0))


def habits(stress: FloatArray) -> FloatArray:
    """Each column's standard deviation and still share in the stress period, as two rows."""
    return np.array([stress.std(axis=0) * (np.ptp(stress, axis=0) > 0), still_share(stress)])


def halted(window: FloatArray, usual: FloatArray) -> BoolArray:
    """Which columns have no moves in ``window`` to stand for those of their :func:`habits`."""
    spreads, still = usual
    # NumPy reduces a few long rows several times as fast as many short ones.
    columns = np.asfortranarray(window) if window.shape[1] < len(window) / 4 else window
    stopped = still_share(columns) > np.minimum(still + _MORE_STILL, _MOSTLY_STILL)
    return (spreads > 0) & (stopped | (np.ptp(columns, axis=0) < 5 * _FADED * spreads))


def might_halt(rows: FloatArray, window: int, usual: FloatArray) -> bool:
    """False only if no column is :func:`halted` in any run of ``window`` of these rows."""
    (spreads, still), in_all_runs = usual, rows[len(rows) - window : window]
    if len(in_all_runs) < 2:
        return True
    most_still = still_share(rows) * (len(rows) - 1) / (window - 1)
    stopped = most_still >= np.minimum(still + _MORE_STILL, _MOSTLY_STILL) - 1e-9
    return bool((stopped | (np.ptp(in_all_runs, axis=0) < 5 * _FADED * spreads)).any())


def book_is_halted(window: FloatArray, sizes: FloatArray, usual: FloatArray) -> bool:
    """Whether half of the positions' risk in the stress period lies in halted assets."""
    risks = np.abs(sizes) * usual[0]
    return bool(2 * risks @ halted(window, usual) > risks.sum())


def worth_naming(window: FloatArray, sizes: FloatArray, usual: FloatArray) -> BoolArray:
    """The halted assets that matter to the book."""
    risks, held = np.abs(sizes) * usual[0], sizes != 0
    return halted(window, usual) & held & (risks * held.sum() >= _NEGLIGIBLE * risks.sum())


def following(
    restated: FloatArray, stopped: BoolArray, stress: FloatArray, covariance: FloatArray
) -> FloatArray:
    """Moves of the ``stopped`` assets, given the ``restated`` moves of the others.

    Each follows the others as in the centred ``stress`` days, with its own residuals of those days.
    """
    live, residuals, follows = ~stopped, stress[:, stopped], np.zeros(1)
    if live.any():
        among, across = covariance[np.ix_(live, live)], covariance[np.ix_(live, stopped)]
        slopes = np.linalg.lstsq(among, across, rcond=1e-10)[0]
        follows, residuals = restated @ slopes, residuals - stress[:, live] @ slopes
    evenly = np.linspace(0, len(residuals) - 1, len(restated)).round().astype(int)
    return follows + residuals[evenly]

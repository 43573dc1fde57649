"""Compiled filters that take one day after another, and carry their state in their arguments."""

import numpy as np

from segvol._compute.compiler import kernel
from segvol._typing import FloatArray

# An asset's running variance is an EWMA with this weight, once it has had this many moves.
_WEIGHT, _WARM_UP = 0.04, 20
# A move of this many standard deviations may be a bad price. Variances are updated with at most it.
_EXTREME = 6.0
# Such a move is dropped if it is this many times the size of every other asset's.
_LONE = 3.0
# The next move is dropped too, if the two add up to less than this share of the first.
_REVERSED = 0.25


@kernel
def screen(
    returns: FloatArray, variance: FloatArray, n_seen: FloatArray, suspect: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The returns without bad prices, and each asset's variance on the eve of each day.

    The state is each asset's ``variance``, its number of moves, and its last move if that was
    extreme. The variance is given as NaN while it rests on too few moves.
    """
    clean, variances = returns.copy(), np.full(returns.shape, np.nan)
    for day in range(len(returns)):
        largest, runner_up, wildest, n_known = 0.0, 0.0, -1, 0
        for asset in range(returns.shape[1]):
            move = returns[day, asset]
            if np.isnan(move):
                continue
            before, suspect[asset] = suspect[asset], 0.0
            if abs(move + before) < _REVERSED * abs(before):
                clean[day, asset] = np.nan
                continue
            square = move * move
            if n_seen[asset] >= _WARM_UP:
                variances[day, asset], n_known = variance[asset], n_known + 1
                size = np.sqrt(square / variance[asset])
                if size > _EXTREME:
                    suspect[asset], square = move, _EXTREME**2 * variance[asset]
                if size > largest:
                    largest, runner_up, wildest = size, largest, asset
                elif size > runner_up:
                    runner_up = size
            # A zero return is taken for a stale price, and does not update the variance.
            if move != 0:
                n_seen[asset] += 1
                variance[asset] += max(_WEIGHT, 1 / n_seen[asset]) * (square - variance[asset])
        if n_known > 1 and largest > max(_EXTREME, _LONE * runner_up):
            clean[day, wildest] = np.nan
    return clean, variances


@kernel
def standardize(series: FloatArray, parameters: FloatArray, variance: FloatArray) -> FloatArray:
    """Each column over its GARCH(1, 1) volatility. The state is the next day's ``variance``."""
    residuals = np.full(series.shape, np.nan)
    for day in range(len(series)):
        for column in range(series.shape[1]):
            if np.isnan(series[day, column]):
                continue
            residuals[day, column] = series[day, column] / np.sqrt(variance[column])
            square = min(series[day, column] ** 2, _EXTREME**2 * variance[column])
            omega, alpha, beta = parameters[0, column], parameters[1, column], parameters[2, column]
            variance[column] = omega + alpha * square + beta * variance[column]
    return residuals

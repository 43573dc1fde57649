"""Shifts in the level of volatility that are too plain to leave in a null model.

A GARCH model fitted across a large shift comes out so persistent that its own paths wander as far,
and the shift hides behind its own threshold. Many weakly related assets give it away, since their
wanderings do not line up. A few, or closely related ones, do not. So the likelihood decides whether
the market's volatility moves in steps or as GARCH would move it.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from segvol._typing import BoolArray, FloatArray
from segvol.garch._model import GarchModel

Fit = Callable[[FloatArray], GarchModel]
_MANY_ASSETS = 10
_CLOSELY_RELATED = 0.75
# Log-likelihood that GARCH gains for each row: from next to none, to plain.
_CLUSTERING = (0.002, 0.008)
_COUNTS = (1, 2, 4)
_SHORTEST = 30
_GRID = 120


def is_narrow(X: FloatArray) -> bool:
    """Whether the assets are too few, or too closely related, to give a shift away."""
    unit, _ = _standardized(X)
    return unit.shape[1] < _MANY_ASSETS or _relatedness(unit) > _CLOSELY_RELATED**2


def without_level_shifts(X: FloatArray, fit: Fit, level: float) -> FloatArray:
    """``X`` with the stretches between clear shifts brought to one variance; else ``X`` itself.

    ``level`` is that of the test in hand: a stricter test asks more of a shift.
    """
    unit, varies = _standardized(X)
    if not varies.any():
        return X
    # Set so that a market with persistence 0.98 and t6 tails seldom pays it.
    full_price = 2.3 + 2.7 * _relatedness(unit)
    plain, best, result = _likelihood(unit, fit)[0], full_price * np.log(0.02 / level) / 3, X
    for bounds in _partitions(np.log(np.abs(unit) + 0.3).mean(axis=1)):
        n_shifts = len(bounds) - 2
        variances = [np.mean(unit[start:stop] ** 2, axis=0) for start, stop in pairwise(bounds)]
        scale = np.repeat(np.sqrt(np.maximum(variances, 1e-12)), np.diff(bounds), axis=0)
        stepped, noise = _likelihood(unit / scale, fit)
        gain = np.mean((stepped - np.log(scale).sum(axis=0) - plain) / noise)
        # Where one shift leaves no clustering, GARCH is a poor excuse for it. Several absorb any.
        clustering = np.mean(stepped / len(X) + 0.5) if n_shifts == 1 else np.inf
        price = full_price * np.interp(clustering, _CLUSTERING, (0.6, 1))
        if (surplus := gain - price * (n_shifts + 0.6)) > best:
            best, result = surplus, X.copy()
            result[:, varies] = X[:, varies].mean(axis=0) + X[:, varies].std(axis=0) * unit / scale
    return result


def _standardized(X: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The columns that vary, with zero mean and unit variance, and which they are."""
    varies = np.ptp(X, axis=0) > 0
    centered = (X - X.mean(axis=0))[:, varies]
    return centered / centered.std(axis=0), varies


def _relatedness(unit: FloatArray) -> float:
    """The mean squared correlation, which is about how the sizes of returns correlate."""
    return float(np.mean((unit.T @ unit / len(unit)) ** 2))


def _likelihood(X: FloatArray, fit: Fit) -> tuple[FloatArray, FloatArray]:
    """Each column's Gaussian log-likelihood, and by how much fat tails inflate its gains."""
    model = fit(X)
    variance = model.conditional_variance(X)
    squares = (X - model.mean) ** 2 / variance
    return -0.5 * (np.log(variance) + squares).sum(axis=0), np.maximum(squares.var(axis=0) / 2, 1)


def _partitions(series: FloatArray) -> Iterator[list[int]]:
    """For each count of shifts, the bounds of the steps that fit best: on a grid, then refined."""
    n_rows, sums = len(series), np.append(0, np.cumsum(series - series.mean()))

    def explained(start: Any, stop: Any) -> FloatArray:
        length = stop - start
        return np.where(
            length >= _SHORTEST, (sums[stop] - sums[start]) ** 2 / np.maximum(length, 1), -np.inf
        )

    grid = np.unique(np.linspace(0, n_rows, _GRID).astype(int))
    steps = explained(grid[:, None], grid)
    totals, previous = steps[0], []
    for count in range(1, max(_COUNTS) + 1):
        extended = totals[:, None] + steps
        totals = extended.max(axis=0)
        previous.append(extended.argmax(axis=0))
        if count in _COUNTS and np.isfinite(totals[-1]):
            points = [len(grid) - 1]
            for choices in reversed(previous):
                points.insert(0, choices[points[0]])
            bounds = [0, *grid[points].tolist()]
            for at in range(1, count + 1):
                rows = np.arange(bounds[at - 1], bounds[at + 1])
                fits = explained(bounds[at - 1], rows) + explained(rows, bounds[at + 1])
                bounds[at] = int(rows[fits.argmax()])
            yield bounds

"""Shifts in the level of volatility that are too plain to leave in a null model.

A GARCH model fitted across a large shift comes out so persistent that its own paths wander as far,
and the shift hides behind its own threshold. Many weakly related assets give it away, since their
wanderings do not line up. A few, or closely related ones, do not. So the likelihood decides whether
the market's volatility moves in steps or as GARCH would move it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from segvol._typing import BoolArray, FloatArray
from segvol.garch._model import GarchModel
from segvol.segmentation.views._named import LOG_SHIFT

Fit = Callable[[FloatArray], GarchModel]
_MANY_ASSETS = 10
_CLOSELY_RELATED = 0.75
# The log-likelihood that a shift must gain, and how much more between identical assets: a market
# with persistence 0.98 and t6 tails seldom pays it.
_PRICE, _PRICE_OF_RELATEDNESS = 3.1, 3.0
# Having shifts at all costs this many shifts more.
_ENTRY_PRICE = 0.6
# A test at a level below this asks more of a shift: this share of its price for each factor of e.
_USUAL_LEVEL, _PRICE_OF_STRICTNESS = 0.02, 1 / 3
_COUNTS = (1, 2, 4)
_SHORTEST = 30
_GRID = 120
_STILL = 1e-6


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
    price = _PRICE + _PRICE_OF_RELATEDNESS * _relatedness(unit)
    plain, result = _likelihood(unit, fit)[0], X
    best = price * _PRICE_OF_STRICTNESS * np.log(_USUAL_LEVEL / level)
    for bounds in _partitions(unit):
        n_shifts = len(bounds) - 2
        stretches, lengths = np.split(unit, bounds[1:-1]), np.diff(bounds)
        spreads = [np.maximum(stretch.std(axis=0), _STILL) for stretch in stretches]
        scale = np.repeat(spreads, lengths, axis=0)
        evened = (unit - np.repeat([s.mean(axis=0) for s in stretches], lengths, axis=0)) / scale
        stepped, noise = _likelihood(evened, fit)
        gain = np.mean((stepped - np.log(scale).sum(axis=0) - plain) / noise)
        if (surplus := gain - price * (n_shifts + _ENTRY_PRICE)) > best:
            best, result = surplus, X.copy()
            result[:, varies] = X[:, varies].mean(axis=0) + X[:, varies].std(axis=0) * evened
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


def _partitions(unit: FloatArray) -> Iterator[list[int]]:
    """For each count of shifts, the bounds of the steps that fit best: on a grid, then refined."""
    sizes = np.log(np.abs(unit) + LOG_SHIFT).mean(axis=1)
    grid = np.unique(np.linspace(0, len(unit), _GRID).astype(int))
    sums = np.append(0, np.cumsum(sizes - sizes.mean()))[grid]
    lengths = grid - grid[:, None]
    explained = (sums - sums[:, None]) ** 2 / np.maximum(lengths, 1)
    explained[lengths < _SHORTEST] = -np.inf
    totals, previous = explained[0], []
    for count in range(1, max(_COUNTS) + 1):
        extended = totals[:, None] + explained
        totals = extended.max(axis=0)
        previous.append(extended.argmax(axis=0))
        if count in _COUNTS and np.isfinite(totals[-1]):
            points = [len(grid) - 1]
            for choices in reversed(previous):
                points.insert(0, choices[points[0]])
            bounds = [0, *grid[points].tolist()]
            for at in range(1, count + 1):
                bounds[at] = bounds[at - 1] + _likeliest_split(
                    unit[bounds[at - 1] : bounds[at + 1]]
                )
            yield bounds


def _likeliest_split(rows: FloatArray) -> int:
    """By Gaussian likelihood, which is exact to the row where one asset's variance leaps."""
    counts = np.arange(1, len(rows) + 1)

    def misfit(ordered: FloatArray) -> FloatArray:
        moves = ordered - ordered[0]
        means, squares = (np.cumsum(x, axis=0) / counts[:, None] for x in (moves, moves**2))
        return counts * np.log(np.maximum(squares - means**2, _STILL**2)).sum(axis=1)

    splits = np.arange(_SHORTEST, len(rows) - _SHORTEST + 1)
    return int(
        splits[(misfit(rows)[splits - 1] + misfit(rows[::-1])[len(rows) - splits - 1]).argmin()]
    )

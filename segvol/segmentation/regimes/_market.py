"""A panel as a few daily series: its leading principal component, and what that leaves."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.sparse.linalg import LinearOperator, eigsh

from segvol._input.checks import varies
from segvol._typing import BoolArray, FloatArray

# No value counts for more than this many mean sizes, so that a bad price is no regime.
_LARGEST = 25.0
_MOST_FOR_A_FULL_DECOMPOSITION = 150
_SWEEPS_FOR_GAPS = 4
# A remainder this small is rounding error, as between identical assets.
_NO_REMAINDER = 1e-5
# Keeps an asset that is nearly the component itself from outweighing the others.
_SHRINKAGE = 0.1
# A move below this many standard deviations may be a repeated price, less the asset's mean.
_STILL, _DAYS_AROUND, _CLOSED = 0.1, 21, 20.0


@dataclass(frozen=True)
class Market:
    """Series by day. Each is about one on average, and no listing or delisting shifts it.

    Attributes
    ----------
    counts
        The number of assets; zero on a day when the market is closed.
    size, square
        The assets' mean absolute value and mean square.
    factor
        The component's square.
    rest
        The mean square of what the component leaves; zero on a day with one asset.
    """

    counts: FloatArray
    size: FloatArray
    square: FloatArray
    factor: FloatArray
    rest: FloatArray

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def n_levels(self) -> int:
        """How many levels a break moves: one asset has no remainder."""
        return 2 if self.counts.max() > 1 else 1

    @classmethod
    def of(cls, returns: FloatArray) -> "Market":
        """The market of the columns that vary; there must be one."""
        moving = varies(returns)
        returns = returns if moving.all() else returns[:, moving]
        present = ~np.isnan(returns)
        units = _standardize(returns, present)
        present &= ~_closed_days(units, present)[:, None]
        units *= present
        counts, width = present.sum(axis=1).astype(float), units.shape[1]
        coverage, along, _, spreads, _ = _decompose(units, present)
        if width > 1 and spreads.mean() < _NO_REMAINDER:
            return cls.of(np.where(counts > 0, along / coverage, np.nan)[:, None])
        size = np.abs(units).sum(axis=1) / np.maximum(counts, 1)
        square = np.einsum("ij,ij->i", units, units) / np.maximum(counts, 1)

        # A second pass, in which the remainders are alike in size, so that each counts alike.
        variances = 1 / (spreads + _SHRINKAGE * spreads.mean() + _NO_REMAINDER)
        units *= np.sqrt(variances)
        coverage, along, rest, spreads, expected = _decompose(units, present)
        usual_rest = (
            np.where(counts > 1, expected / np.maximum(counts - 1, 1), spreads.mean()) + 1e-9
        )
        usual_factor = np.maximum(present @ variances - (counts - 1) * usual_rest, usual_rest)
        rest *= (counts > 1) / (usual_rest * np.maximum(counts - 1, 1))
        return cls(counts, size, square, along**2 / (coverage * usual_factor), rest)


def _standardize(returns: FloatArray, present: BoolArray) -> FloatArray:
    """Columns of one mean size, with zeros for missing days; their mean variance is one.

    An asset that traded only in calm years is scaled to the other assets' size in those years.
    """
    n_days = present.sum(axis=0)
    units = np.where(present, returns, 0.0)
    for _ in range(2):
        units -= units.sum(axis=0) / n_days
        units *= present
        units /= np.abs(units).sum(axis=0) / n_days
        np.clip(units, -_LARGEST, _LARGEST, out=units)
    for _ in range(0 if present.all() else _SWEEPS_FOR_GAPS):
        sizes = np.abs(units)
        daily = sizes.sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        units *= daily @ present / sizes.sum(axis=0)
    units /= np.sqrt(np.einsum("ij,ij->", units, units) / n_days.sum())
    return units


def _closed_days(units: FloatArray, present: BoolArray) -> BoolArray:
    """Holidays on which most prices repeat. So quiet a day would outweigh months of others."""
    counts = present.sum(axis=1)
    moving = (np.abs(units) > _STILL).sum(axis=1) / np.maximum(counts, 1)
    usual = median_filter(moving, _DAYS_AROUND, mode="reflect")
    # How surprising it is that so few move, if each moved as often as usual.
    surprise = counts * (usual - moving) ** 2 / (usual * (1 - usual) + 0.1)
    return np.asarray((moving < usual / 2) & (surprise > _CLOSED))


def _decompose(units: FloatArray, present: BoolArray) -> tuple[FloatArray, ...]:
    """Each day's share of the loadings, projection and rest; each remainder's variance; and the
    rest that each day's assets would have on an average day.
    """
    loadings = leading_component(units, present)
    coverage, along = np.maximum(present @ loadings**2, 1e-9), units @ loadings
    squares = np.outer(along / coverage, loadings)
    squares -= units
    squares *= present
    squares *= squares
    rest, totals = squares.sum(axis=1), squares.sum(axis=0)
    if present.all():
        spreads = totals / len(units)
        return coverage, along, rest, spreads, np.full(len(units), spreads.sum())

    # The fewer the assets, the more of each one's own variance passes into the component. And an
    # asset that traded only in calm years has a small remainder for that reason alone.
    kept, levels = present * np.maximum(1 - loadings**2 / coverage[:, None], 0), np.ones(len(units))
    for _ in range(_SWEEPS_FOR_GAPS):
        own = totals / np.maximum(levels @ kept, 1e-9)
        expected = kept @ own
        levels = rest / np.maximum(expected, 1e-9)
        levels /= max(levels[expected > 1e-9].sum(), 1e-9) / max((expected > 1e-9).sum(), 1)
    return coverage, along, rest, own * (1 - loadings**2), expected


def leading_component(units: FloatArray, present: BoolArray) -> FloatArray:
    """The loadings, of unit length. Each asset's is fitted to the days that it has."""
    width = units.shape[1]
    if width <= _MOST_FOR_A_FULL_DECOMPOSITION:
        loadings = np.linalg.eigh(units.T @ units)[1][:, -1]
    else:
        products = LinearOperator((width, width), lambda v: (units @ v) @ units, dtype=float)
        wildest_day = units[np.abs(units).sum(axis=1).argmax()]
        loadings = eigsh(products, 1, v0=wildest_day, tol=1e-8)[1][:, 0]
    for _ in range(0 if present.all() else _SWEEPS_FOR_GAPS):
        component = units @ loadings / np.maximum(present @ loadings**2, 1e-9)
        loadings = component @ units / np.maximum(component**2 @ present, 1e-9)
        loadings /= np.linalg.norm(loadings)
    return loadings

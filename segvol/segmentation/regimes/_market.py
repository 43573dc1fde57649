"""A panel as a few daily series: its leading principal component, and what that leaves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import median_filter
from scipy.sparse.linalg import LinearOperator, eigsh

from segvol._input.checks import varies
from segvol._typing import BoolArray, FloatArray

# Returns are clipped at this multiple of their mean absolute value, so that one bad price makes no
# regime.
_LARGEST = 25.0
_MOST_FOR_A_FULL_DECOMPOSITION = 150
_SWEEPS_FOR_GAPS = 4
# A remainder this small is rounding error, as between identical assets.
_NO_REMAINDER = 1e-5
# Keeps an asset that is nearly the component itself from outweighing the others.
_SHRINKAGE = 0.1
# A demeaned return below _STILL standard deviations may be a repeated price. A day is closed if far
# fewer assets move than in the _DAYS_AROUND it, with a chi-squared statistic above _CLOSED.
_STILL, _DAYS_AROUND, _CLOSED = 0.1, 21, 20.0


@dataclass(frozen=True)
class MarketSeries:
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
    def of(cls, returns: FloatArray) -> "MarketSeries":
        """The market of the columns that vary; there must be one."""
        # Assets by days, so that each asset's days lie side by side.
        units = returns.T.copy()
        moving = varies(units.T)
        units = units if moving.all() else units[moving]
        missing = np.isnan(units)
        units[missing], present = 0, (~missing).astype(float)
        units = _standardize(units, present)
        sizes = np.abs(units)
        closed = _closed_days(sizes, present)
        units[:, closed] = sizes[:, closed] = present[:, closed] = 0
        panel, counts = _AssetRows.of(units, present), present.sum(axis=0)
        coverage, along, _, spreads, _ = panel.decompose(np.ones(len(units)))
        if len(units) > 1 and spreads.mean() < _NO_REMAINDER:
            return cls.of(np.where(counts > 0, along / coverage, np.nan)[:, None])
        size, square = (part.sum(axis=0) / np.maximum(counts, 1) for part in (sizes, panel.squares))

        # A second pass, with each asset weighted by the inverse of its residual variance.
        variances = 1 / (spreads + _SHRINKAGE * spreads.mean() + _NO_REMAINDER)
        coverage, along, rest, spreads, expected = panel.decompose(variances)
        usual_rest = (
            np.where(counts > 1, expected / np.maximum(counts - 1, 1), spreads.mean()) + 1e-9
        )
        usual_factor = np.maximum(variances @ present - (counts - 1) * usual_rest, usual_rest)
        rest *= (counts > 1) / (usual_rest * np.maximum(counts - 1, 1))
        return cls(counts, size, square, along**2 / (coverage * usual_factor), rest)


def _standardize(units: FloatArray, present: FloatArray) -> FloatArray:
    """Give the assets one mean size, in place; their mean variance is one. Missing days stay zero.

    An asset that traded only in calm years is scaled to the other assets' size in those years.
    """
    n_days, has_gaps = present.sum(axis=1, keepdims=True), not present.all()
    for _ in range(2):
        units -= units.sum(axis=1, keepdims=True) / n_days
        if has_gaps:
            units *= present
        units *= n_days / np.abs(units).sum(axis=1, keepdims=True)
        np.clip(units, -_LARGEST, _LARGEST, out=units)
    factors = np.ones(len(units))
    if has_gaps:
        sizes, counts = np.abs(units), np.maximum(present.sum(axis=0), 1)
        for _ in range(_SWEEPS_FOR_GAPS):
            factors = present @ (factors @ sizes / counts) / n_days[:, 0]
            factors *= n_days[:, 0] / sizes.sum(axis=1)
    factors /= np.sqrt(factors**2 @ np.einsum("ij,ij->i", units, units) / n_days.sum())
    units *= factors[:, None]
    return units


def _closed_days(sizes: FloatArray, present: FloatArray) -> BoolArray:
    """Holidays on which most prices repeat. So quiet a day would outweigh months of others."""
    counts = present.sum(axis=0)
    moving = (sizes > _STILL).sum(axis=0, dtype=np.int32) / np.maximum(counts, 1)
    usual = median_filter(moving, _DAYS_AROUND, mode="reflect")
    # A binomial chi-squared statistic for the number of assets that move.
    surprise = counts * (usual - moving) ** 2 / (usual * (1 - usual) + 0.1)
    return np.asarray((moving < usual / 2) & (surprise > _CLOSED))


class _AssetRows(NamedTuple):
    """Assets by days, with zeros for missing days. A narrow one has the sums of their products."""

    units: FloatArray
    squares: FloatArray
    present: FloatArray
    products: FloatArray | None
    is_complete: bool

    @classmethod
    def of(cls, units: FloatArray, present: FloatArray) -> "_AssetRows":
        is_narrow = len(units) <= _MOST_FOR_A_FULL_DECOMPOSITION
        products = units @ units.T if is_narrow else None
        return cls(units, units * units, present, products, bool(present.min()))

    def loadings(self, scales: FloatArray) -> FloatArray:
        """Of the leading component of the scaled assets, each fitted to the days that it has."""
        units, present, width = self.units, self.present, len(scales)
        if self.products is not None:
            products = self.products * np.outer(scales, scales)
            loadings = eigh(products, subset_by_index=[width - 1] * 2, check_finite=False)[1][:, 0]
        else:
            products = LinearOperator(
                (width, width), lambda v: scales * (units @ (v * scales @ units)), dtype=float
            )
            wildest_day = scales * units[:, self.squares.sum(axis=0).argmax()]
            loadings = eigsh(products, 1, v0=wildest_day, tol=1e-8)[1][:, 0]
        for _ in range(0 if self.is_complete else _SWEEPS_FOR_GAPS):
            component = loadings * scales @ units / np.maximum(loadings**2 @ present, 1e-9)
            loadings = scales * (units @ component) / np.maximum(present @ component**2, 1e-9)
            loadings /= np.linalg.norm(loadings)
        return loadings

    def decompose(self, variances: FloatArray) -> tuple[FloatArray, ...]:
        """The leading component, when each asset's variance is multiplied by one of these.

        It gives each day's share of the loadings, projection and rest; each remainder's variance;
        and the rest that each day's assets would have on an average day.
        """
        units, present, scales = self.units, self.present, np.sqrt(variances)
        loadings = self.loadings(scales)
        coverage, along = np.maximum(loadings**2 @ present, 1e-9), loadings * scales @ units
        component = along / coverage
        crossed, seen = scales * (units @ component), present @ component**2
        shares = loadings**2
        rest = np.maximum(variances @ self.squares - along * component, 0)
        wholes = self.squares.sum(axis=1) if self.products is None else self.products.diagonal()
        totals = np.maximum(variances * wholes - 2 * loadings * crossed + shares * seen, 0)
        if self.is_complete:
            spreads = totals / len(rest)
            return coverage, along, rest, spreads, np.full(len(rest), spreads.sum())

        # The fewer the assets, the more of each one's own variance passes into the component. And
        # an asset that traded only in calm years has a small remainder for that reason alone.
        levels = np.ones(len(rest))
        for _ in range(_SWEEPS_FOR_GAPS):
            own = totals / np.maximum(
                present @ levels - shares * (present @ (levels / coverage)), 1e-9
            )
            expected = np.maximum(own @ present - (own * shares) @ present / coverage, 0)
            known = expected > 1e-9
            levels = rest * known / np.maximum(expected, 1e-9)
            levels /= max(levels.sum(), 1e-9) / max(known.sum(), 1)
        return coverage, along, rest, own * (1 - shares), expected


def leading_component(units: FloatArray, present: BoolArray) -> FloatArray:
    """The loadings, of unit length, of days by assets with zeros for missing days."""
    return _AssetRows.of(units.T, present.T.astype(float)).loadings(np.ones(units.shape[1]))

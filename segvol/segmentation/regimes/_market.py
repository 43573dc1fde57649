"""A panel as a few daily series: its leading principal component, and what that leaves."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyevr
from scipy.sparse.linalg import LinearOperator, eigsh

from segvol._compute.simd import padded
from segvol._input.checks import varies
from segvol._typing import BoolArray, FloatArray, IntArray
from segvol.segmentation.regimes import _market_kernels as kernels

_MOST_FOR_A_FULL_DECOMPOSITION = 150
_SWEEPS_FOR_GAPS = 4
# A remainder this small is rounding error, as between identical assets.
_NO_REMAINDER = 1e-5
# Keeps an asset that is nearly the component itself from outweighing the others.
_SHRINKAGE = 0.1
# A day is closed if far fewer assets move than in the _DAYS_AROUND it, with a chi-squared statistic
# above _CLOSED.
_DAYS_AROUND, _CLOSED = 21, 20.0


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

    @cached_property
    def width(self) -> int:
        """The most assets of any day."""
        return int(self.counts.max())

    @property
    def n_levels(self) -> int:
        """How many levels a break moves: one asset has no remainder."""
        return 2 if self.width > 1 else 1

    @classmethod
    def of(cls, returns: FloatArray) -> "MarketSeries":
        """The market of the columns that vary; there must be one."""
        moving, n_days = varies(returns), len(returns)
        panel, size, square = _AssetRows.standardized(
            returns if moving.all() else returns[:, moving]
        )
        counts, n_assets = panel.counts, len(panel.units)
        coverage, along, _, spreads, _ = panel.decompose(np.ones(n_assets))
        if n_assets > 1 and spreads.mean() < _NO_REMAINDER:
            return cls.of(np.where(counts > 0, along / coverage, np.nan)[:n_days, None])

        # A second pass, with each asset weighted by the inverse of its residual variance.
        variances = 1 / (spreads + _SHRINKAGE * spreads.mean() + _NO_REMAINDER)
        coverage, along, rest, spreads, expected = panel.decompose(variances)
        others, several = np.maximum(counts - 1, 1), counts > 1
        usual_rest = np.where(several, expected / others, spreads.mean()) + 1e-9
        usual_factor = np.maximum(variances @ panel.present - (counts - 1) * usual_rest, usual_rest)
        factor, rest = along**2 / (coverage * usual_factor), rest * several / (usual_rest * others)
        return cls(*(series[:n_days] for series in (counts, size, square, factor, rest)))


def _common_scales(units: FloatArray, present: FloatArray, has_gaps: bool) -> FloatArray:
    """An asset that traded only in calm years is scaled to the others' size in those years."""
    factors = np.ones(len(units))
    if has_gaps:
        sizes, counts = np.abs(units), np.maximum(present.sum(axis=0), 1)
        per_size = 1 / sizes.sum(axis=1)
        for _ in range(_SWEEPS_FOR_GAPS):
            factors = present @ (factors @ sizes / counts) * per_size
    return factors


def _closed_days(counts: FloatArray, n_moving: FloatArray) -> IntArray:
    """Holidays on which most prices repeat. So quiet a day would outweigh months of others."""
    moving = n_moving / np.maximum(counts, 1)
    days, reach = np.flatnonzero(moving < 0.5), _DAYS_AROUND // 2
    if not len(days):
        return days
    # Beyond its ends, the series is mirrored.
    mirrored = np.concatenate([moving, moving[::-1]])
    around = mirrored.take(days[:, None] + np.arange(-reach, reach + 1), mode="wrap")
    moving, usual = moving[days], np.sort(around)[:, reach]
    # A binomial chi-squared statistic for the number of assets that move.
    surprise = counts[days] * (usual - moving) ** 2 / (usual * (1 - usual) + 0.1)
    return days[(moving < usual / 2) & (surprise > _CLOSED)]


class _AssetRows(NamedTuple):
    """Assets by days, with zeros for missing days. A narrow one has the sums of their products.

    It ``is_complete`` if each day has all the assets or none.
    """

    units: FloatArray
    present: FloatArray
    counts: FloatArray
    products: FloatArray | None
    is_complete: bool

    @classmethod
    def of(cls, units: FloatArray, present: FloatArray, counts: FloatArray) -> "_AssetRows":
        products = units @ units.T if len(units) <= _MOST_FOR_A_FULL_DECOMPOSITION else None
        is_complete = counts.sum() == len(units) * np.count_nonzero(counts)
        return cls(units, present, counts, products, bool(is_complete))

    @classmethod
    def standardized(cls, returns: FloatArray) -> tuple["_AssetRows", FloatArray, FloatArray]:
        """With one mean size and a mean variance of one; and each day's mean size and square.

        Closed days count as missing, as do those that pad the rows for the kernels.
        """
        n_rows, n_assets = returns.shape
        units, present = np.empty((2, n_assets, padded(n_rows)))
        units[:, :n_rows], units[:, n_rows:] = returns.T, np.nan
        n_days, squares = kernels.to_units(units, present)
        factors = _common_scales(units, present, n_days.min() < n_rows)
        factors /= np.sqrt(factors**2 @ squares / n_days.sum())
        sums = kernels.scale_and_add(units, present, factors)
        closed = _closed_days(*sums[:2, :n_rows])
        units[:, closed] = present[:, closed] = sums[:, closed] = 0
        size, square = sums[2:] / np.maximum(sums[0], 1)
        return cls.of(units, present, sums[0]), size, square

    def loadings(self, scales: FloatArray) -> FloatArray:
        """Of the leading component of the scaled assets, each fitted to the days that it has."""
        units, present, width = self.units, self.present, len(scales)
        if self.products is not None:
            products = self.products * np.outer(scales, scales)
            loadings = dsyevr(products, range="I", lower=True, il=width, iu=width)[1][:, 0]
        else:
            products = LinearOperator(
                (width, width), lambda v: scales * (units @ (v * scales @ units)), dtype=float
            )
            wildest_day = scales * units[:, np.einsum("ij,ij->j", units, units).argmax()]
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
        present, scales = self.present, np.sqrt(variances)
        loadings = np.ascontiguousarray(self.loadings(scales))
        (coverage, along, rest), totals = kernels.project(self.units, present, loadings, scales)
        if self.is_complete:
            spreads = totals / np.count_nonzero(self.counts)
            return coverage, along, rest, spreads, np.full(len(rest), spreads.sum())

        # The fewer the assets, the more of each one's own variance passes into the component. And
        # an asset that traded only in calm years has a small remainder for that reason alone.
        levels, shares = np.ones(len(rest)), loadings**2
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
    panel = _AssetRows.of(units.T, present.T.astype(float), present.sum(axis=1, dtype=float))
    return panel.loadings(np.ones(units.shape[1]))

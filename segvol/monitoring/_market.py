"""An ordinary market: a leading component and each asset's remainder, each with its own GARCH."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segvol._compute.decay import decaying_sums
from segvol._typing import FloatArray
from segvol.garch import fit_garch
from segvol.monitoring._kernels import screen, standardize
from segvol.segmentation import leading_component

_STARTS, _MAX_PERSISTENCE = ((0.08, 0.9), (0.15, 0.4)), 0.995
# An asset with fewer training days has no loading, and is judged by its running variance.
_DAYS_TO_FIT = 60
# In standard deviations: no residual counts for more in the mean, and no return in the fit.
_LARGEST_RESIDUAL, _LARGEST_RETURN = 5.0, 10.0
_NO_REMAINDER = 1e-6
# The mean absolute residual; and the number of assets at which the sampling variance of their mean
# equals the variance that they have in common.
_USUAL_SIZE, _ASSETS_OF_NOISE = 0.75, 8.0
_DECAY = 0.94


@dataclass
class FilterState:
    """What the filters remember of the days so far. Its size does not grow with them."""

    running_variance: FloatArray
    n_seen: FloatArray
    suspect: FloatArray
    garch_variance: FloatArray
    # The running sums behind the levels of volatility and correlation.
    moments: FloatArray


class Surprises(NamedTuple):
    """By day, and NaN where no asset can tell.

    ``component`` and ``remainders`` are the sizes of GARCH residuals, and ``by_asset`` each asset's
    move over its running volatility. The last two are the market's levels after the day.
    """

    component: FloatArray
    remainders: FloatArray
    by_asset: FloatArray
    volatility: FloatArray
    correlation: FloatArray


@dataclass(frozen=True)
class OrdinaryMarket:
    """``garch`` has a column for each asset's remainder, and then one for the component."""

    scales: FloatArray
    loadings: FloatArray
    spreads: FloatArray
    garch: FloatArray

    @classmethod
    def fit(cls, returns: FloatArray) -> "OrdinaryMarket":
        """The model of these rows."""
        width = returns.shape[1]
        clean = screen(returns, *np.zeros((3, width)))[0]
        present = ~np.isnan(clean)
        n_moves = (np.nan_to_num(clean) != 0).sum(axis=0)
        fitted = n_moves >= min(_DAYS_TO_FIT, max(n_moves.max() // 2, 1))
        scales = np.full(width, np.nan)
        scales[fitted] = np.sqrt(np.pi / 2) * np.nanmean(np.abs(clean[:, fitted]), axis=0)
        units = (clean / scales).clip(-_LARGEST_RETURN, _LARGEST_RETURN)
        loadings = np.zeros(width)
        loadings[fitted] = leading_component(np.nan_to_num(units[:, fitted]), present[:, fitted])
        parts = cls(scales, loadings, np.ones(width + 1), np.zeros(0))._parts(units)
        spreads = np.nansum(parts**2, axis=0) / np.maximum((~np.isnan(parts)).sum(axis=0), 1)
        parts[:, spreads < _NO_REMAINDER] = np.nan
        model = fit_garch(parts, starts=_STARTS, max_persistence=_MAX_PERSISTENCE).keeping_level()
        return cls(scales, loadings, spreads, np.ascontiguousarray(model.parameters))

    def start(self) -> FilterState:
        """The state before the first day."""
        running, n_seen, suspect = np.zeros((3, len(self.scales)))
        return FilterState(running, n_seen, suspect, np.maximum(self.spreads, 1e-12), np.zeros(4))

    def surprises(self, returns: FloatArray, state: FilterState) -> Surprises:
        """Of the days that follow ``state``, which is moved on past them."""
        clean, variances = screen(returns, state.running_variance, state.n_seen, state.suspect)
        units = clean / self.scales
        parts = self._parts(units)
        parts[:, self.spreads < _NO_REMAINDER] = np.nan
        residuals = standardize(parts, self.garch, state.garch_variance)
        by_asset, is_new = clean / np.sqrt(variances), np.isnan(self.scales)
        remainders = np.where(is_new, by_asset, residuals[:, :-1])
        sizes = np.minimum(np.abs(remainders), _LARGEST_RESIDUAL)
        levels = _levels(units.clip(-_LARGEST_RETURN, _LARGEST_RETURN), state.moments)
        return Surprises(np.abs(residuals[:, -1]), _mean_size(sizes), by_asset, *levels)

    def _parts(self, units: FloatArray) -> FloatArray:
        """Each remainder, and then the component."""
        present = ~np.isnan(units)
        coverage = present @ self.loadings**2
        component = np.nan_to_num(units) @ self.loadings / np.where(coverage > 0, coverage, np.nan)
        remainders = units - np.outer(component, self.loadings)
        # With few assets the component absorbs part of each one's noise; rescale both for that.
        own_share = np.minimum(self.loadings**2 / np.maximum(coverage, 1e-12)[:, None], 1)
        remainders /= np.sqrt(np.where(own_share < 0.999, 1 - own_share, np.nan))
        noise = (1 - coverage) / np.maximum(coverage, 1e-12) * self.spreads[:-1].mean()
        component /= np.sqrt(1 + np.maximum(noise, 0) / self.spreads[-1])
        return np.ascontiguousarray(np.column_stack([remainders, component]))


def _mean_size(sizes: FloatArray) -> FloatArray:
    """Each day's mean less its usual value, shrunk toward zero on days with few assets."""
    counts = (~np.isnan(sizes)).sum(axis=1)
    counts = np.where(counts > 0, counts, np.nan)
    excess = np.nansum(sizes, axis=1) / counts - _USUAL_SIZE
    return excess / np.sqrt(1 + _ASSETS_OF_NOISE / counts)


def _levels(units: FloatArray, moments: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The running volatility and mean correlation. ``moments`` is the state, and is moved on."""
    counts, squares = (~np.isnan(units)).sum(axis=1), np.nansum(units**2, axis=1)
    products = (np.nansum(units, axis=1) ** 2 - squares) / np.maximum(counts - 1, 1)
    daily = zip((counts, squares, products, squares * (counts > 1)), moments, strict=True)
    sums = np.column_stack([decaying_sums(terms, _DECAY, before) for terms, before in daily])
    moments[:] = sums[-1]
    # The correlation is zero for a single asset, and where nothing has moved.
    variance, correlation = (sums[:, [1, 2]] / np.maximum(sums[:, [0, 3]], 1e-300)).T
    return np.sqrt(variance), correlation

"""Simulated markets that are like a given one, but have no break."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from segvol._input.checks import n_empty_first_rows, varies
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.segmentation._segments import DEFAULT_MIN_LENGTH
from segvol.segmentation.null_models._garch import MAX_PERSISTENCE, PERSISTENCE_BIAS, LocalModel
from segvol.segmentation.null_models._interval import levels

# Regimes that are significant at this level are taken out before the dynamics are fitted.
_REGIMES_ALPHA = 0.01


@dataclass(frozen=True)
class CommonVolatility:
    """All the assets share one log variance, an AR(1) with shocks of its own."""

    mean: FloatArray
    shocks: FloatArray
    persistence: float
    spread: float

    @classmethod
    def fit(cls, X: FloatArray) -> "CommonVolatility":
        """By Whittle's likelihood of the rows' log sizes, as that AR(1) plus noise."""
        mean, n_rows = X.mean(axis=0), len(X)
        sizes = np.log(np.mean(((X - mean) / X.std(axis=0)) ** 2, axis=1) + 0.05)
        transform = np.fft.rfft(sizes - sizes.mean())
        power = np.abs(transform[1:]) ** 2 / n_rows
        cosines = np.cos(2 * np.pi * np.arange(1, len(transform)) / n_rows)

        def spectra(parameters: FloatArray) -> tuple[FloatArray, float]:
            persistence, step, noise = parameters[0], *np.exp(parameters[1:])
            return step / (1 + persistence**2 - 2 * persistence * cosines), noise

        def misfit(parameters: FloatArray) -> float:
            total = np.add(*spectra(parameters))
            return float(np.mean(np.log(total) + power / total))

        start = np.array([0.95, *np.log(sizes.var() * np.array([0.03, 0.7]) + 1e-9)])
        best = minimize(misfit, start, bounds=[(0.5, MAX_PERSISTENCE), (-15, 5), (-15, 5)]).x
        signal, noise = spectra(best)
        path = np.fft.irfft(transform * np.append(0, signal / (signal + noise)), n_rows)
        shocks = (X - mean) / np.exp(path / 2)[:, None]
        persistence = min(best[0] + PERSISTENCE_BIAS / n_rows, MAX_PERSISTENCE)
        spread = float(np.sqrt(np.exp(best[1]) / (1 - persistence**2)))
        scale = X.std(axis=0) / shocks.std(axis=0) / np.exp(spread**2 / 4)
        return cls(mean, shocks * scale, persistence, spread)

    def sample(self, seed: int, number: int) -> FloatArray:
        """Sample ``number`` of the stream ``seed``."""
        from scipy.signal import lfilter

        rng = np.random.default_rng([seed, number])
        steps = rng.normal(0, self.spread, len(self.shocks))
        steps[1:] *= np.sqrt(1 - self.persistence**2)
        path = lfilter([1], [1, -self.persistence], steps)
        return self.mean + rng.permutation(self.shocks) * np.exp(path / 2)[:, None]


@dataclass(frozen=True)
class NullMarkets:
    """Markets with the days, assets and gaps of ``like``, under several forms of dynamics.

    The forms are a GARCH for each asset, one for a factor and for each asset's own part, and a
    volatility that all the assets share.
    """

    like: Panel
    forms: tuple[LocalModel | CommonVolatility, ...]
    seed: int

    @classmethod
    def fit(cls, panel: Panel, seed: int) -> "NullMarkets":
        """The levels of the regimes are taken out first, or the null would wander as far."""
        rows = panel.values[n_empty_first_rows(panel) :, varies(panel.values)]
        scale, shift = levels(rows, _REGIMES_ALPHA, DEFAULT_MIN_LENGTH)
        rows = _without_gaps(rows * scale + shift, np.random.default_rng(seed))
        factors = (False, True) if rows.shape[1] > 1 else (False,)
        garch = (LocalModel.fit(rows, (1, 1), factor) for factor in factors)
        return cls(panel, (*garch, CommonVolatility.fit(rows)), seed)

    def sample(self, form: int, number: int) -> Panel:
        """One market: the same on whichever worker draws it."""
        values, rows = self.like.values.copy(), self.forms[form].sample(self.seed + form, number)
        values[len(values) - len(rows) :, varies(values)] = rows
        return self.like.with_values(np.where(np.isnan(self.like.values), np.nan, values))


def _without_gaps(rows: FloatArray, rng: np.random.Generator) -> FloatArray:
    """A missing return follows the other assets', plus a remainder from one of its own days."""
    missing = np.isnan(rows)
    if not missing.any():
        return rows
    units = np.nan_to_num((rows - np.nanmean(rows, axis=0)) / np.nanstd(rows, axis=0))
    filled, totals, counts = rows.copy(), units.sum(axis=1), (~missing).sum(axis=1)
    for asset in np.flatnonzero(missing.any(axis=0)):
        known = ~missing[:, asset]
        others = (totals - units[:, asset]) / np.maximum(counts - known, 1)
        slope = rows[known, asset] @ others[known] / max(others[known] @ others[known], 1e-12)
        remainders = rng.choice(rows[known, asset] - slope * others[known], (~known).sum())
        filled[~known, asset] = slope * others[~known] + remainders
    return filled

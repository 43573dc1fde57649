"""The no-break models from which bootstrap samples are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from segvol._compute.parallel import Workers
from segvol._compute.recursions import run_garch
from segvol._compute.simd import widen
from segvol._typing import FloatArray, IntArray
from segvol.garch import GarchModel, fit_garch
from segvol.segmentation.null_models._resample_kernels import add_factor
from segvol.segmentation.null_models._shuffle_kernels import shuffles

BURN_IN = 50
# No start near a unit root: from there the fit could mimic a break with a trend in variance.
_STARTS = ((0.08, 0.9), (0.15, 0.4))
# A half-life of 69 rows. Slower swings count as changes of regime: a model free to go higher would
# explain even a crisis as chance.
MAX_PERSISTENCE = 0.99
# Persistence estimated from T rows is too low by about this number over T.
PERSISTENCE_BIAS = 3.0


@dataclass(frozen=True)
class PublishedModel:
    """Algorithm 2 of Cho and Korkas: each asset's GARCH, driven by whole rows of residuals."""

    garch: GarchModel
    innovations: FloatArray

    @classmethod
    def fit(
        cls, X: FloatArray, order: tuple[int, int], garch: GarchModel | None = None
    ) -> "PublishedModel":
        """The model of all the rows. ``garch`` is their fit, if that is known."""
        garch = garch or fit_garch(X, *order)
        return cls(garch, garch.standardize(X))

    def sample(self, seed: int, number: int) -> FloatArray:
        """Sample ``number`` of the stream ``seed``: the same on whichever worker draws it."""
        return self.garch.simulate(self.innovations, self.rows(seed, number))[BURN_IN:]

    def rows(self, seed: int, number: int) -> IntArray:
        """The rows of the innovations that drive that sample, the burn-in first."""
        rng, n_rows = np.random.default_rng([seed, number]), len(self.innovations)
        return rng.integers(n_rows, size=BURN_IN + n_rows)


@dataclass(frozen=True)
class LocalModel:
    """The model of one interval: GARCH for each asset, or for a factor and each asset's own part.

    Its rows are shuffled, not drawn with replacement: repeated rows would distort the inverse
    correlation matrix that several views use. The arrays are padded and in units of each asset's
    standard deviation; a factor is their column after the last asset.
    """

    mean: FloatArray
    scale: FloatArray
    innovations: FloatArray
    parameters: FloatArray
    start: FloatArray
    p: int
    loadings: FloatArray

    @classmethod
    def fit(
        cls,
        X: FloatArray,
        order: tuple[int, int],
        factor: bool = False,
        workers: Workers | None = None,
    ) -> "LocalModel":
        """The model of all the rows.

        With ``factor``, the leading principal component is a GARCH series of its own, so that
        correlations swing with the market's volatility.
        """
        p, q = order
        mean, scale = X.mean(axis=0), X.std(axis=0) * (np.ptp(X, axis=0) > 0)
        parts, loadings = (X - mean) / np.where(scale > 0, scale, np.inf), np.zeros(0)
        if factor:
            loadings = np.linalg.eigh(parts.T @ parts)[1][:, -1]
            market = parts @ loadings
            parts = np.column_stack([parts - np.outer(market, loadings), market])
            parts[:, parts.std(axis=0) < 1e-6] = 0
        garch = fit_garch(
            parts, p, q, starts=_STARTS, max_persistence=MAX_PERSISTENCE, workers=workers
        )
        innovations = garch.standardize(parts)
        innovations -= innovations.mean(axis=0)
        spread = innovations.std(axis=0)
        innovations /= np.where(spread > 0, spread, 1.0)

        parameters, gap = garch.parameters.copy(), 1 - garch.persistence
        room = (MAX_PERSISTENCE - garch.persistence).clip(0, gap / 2)
        correction = np.minimum(PERSISTENCE_BIAS / len(X), room)
        parameters[-1] += correction
        parameters[0] *= 1 - correction / gap
        arrays = widen(innovations), widen(parameters), widen(garch.variance)
        return cls(mean, scale, *arrays, garch.p, widen(loadings))

    def shuffles(self, seed: int, numbers: Sequence[int]) -> IntArray:
        """The rows that drive these samples of the stream ``seed``, each burn-in first."""
        # The random generator relies on integer overflow, of which NumPy warns when the kernel runs
        # uncompiled.
        with np.errstate(over="ignore"):
            return shuffles(seed, np.array(numbers, np.int64), len(self.innovations), BURN_IN)

    def unit_sample(self, seed: int, number: int) -> FloatArray:
        """One of them, in the padded layout and the model's units."""
        [rows] = self.shuffles(seed, [number])
        parts = run_garch(self.innovations, rows, self.parameters, self.p, self.start, True)
        if not len(self.loadings):
            return parts[BURN_IN:]
        out = np.empty((len(self.innovations), len(self.loadings)), np.float32)
        return add_factor(parts[BURN_IN:], self.loadings, len(self.mean), out)

    def sample(self, seed: int, number: int) -> FloatArray:
        """:meth:`unit_sample` in the units of the data."""
        return self.unit_sample(seed, number)[:, : len(self.mean)] * self.scale + self.mean

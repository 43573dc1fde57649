"""The no-break model from which bootstrap samples are drawn."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from segvol._typing import FloatArray
from segvol.garch._model import GarchModel, fit_garch
from segvol.segmentation._level_shifts import is_narrow, without_level_shifts

_BURN_IN = 50
# No start near a unit root: from there the fit could mimic a break with a trend in variance.
_STARTS = ((0.08, 0.9), (0.15, 0.4))
# A half-life of 69 rows. Slower swings count as changes of regime: a model free to go higher would
# explain even a crisis as chance.
_MAX_PERSISTENCE = 0.99
# With few assets, nothing but this cap tells a regime from a swing.
_MAX_NARROW_PERSISTENCE = 0.98
# Persistence estimated from T rows is too low by about this number over T.
_PERSISTENCE_BIAS = 3.0


@dataclass(frozen=True)
class NullModel:
    """GARCH for each asset, driven by whole rows of its own standardised residuals."""

    garch: GarchModel
    innovations: FloatArray
    with_replacement: bool

    @classmethod
    def published(cls, X: FloatArray, order: tuple[int, int]) -> "NullModel":
        """Algorithm 2 of Cho and Korkas."""
        garch = fit_garch(X, *order)
        return cls(garch, garch.standardize(X), with_replacement=True)

    @classmethod
    def local(
        cls, X: FloatArray, order: tuple[int, int], level: float | None = None
    ) -> "NullModel":
        """A model for one interval; given a test's ``level``, without its clear level shifts.

        Its rows are shuffled, not drawn with replacement: repeated rows would distort the inverse
        correlation matrix that several views use.
        """
        fit = partial(fit_garch, p=order[0], q=order[1], starts=_STARTS)
        cap = _MAX_PERSISTENCE
        if level is not None and is_narrow(X):
            X = without_level_shifts(X, partial(fit, max_persistence=cap), level)
            cap = _MAX_NARROW_PERSISTENCE
        garch = fit(X, max_persistence=cap)
        innovations = garch.standardize(X)
        innovations -= innovations.mean(axis=0)
        spread = innovations.std(axis=0)
        innovations /= np.where(spread > 0, spread, 1.0)

        parameters, gap = garch.parameters.copy(), 1 - garch.persistence
        room = (cap - garch.persistence).clip(0, gap / 2)
        correction = np.minimum(_PERSISTENCE_BIAS / len(X), room)
        parameters[-1] += correction
        parameters[0] *= 1 - correction / gap
        return cls(replace(garch, parameters=parameters), innovations, with_replacement=False)

    def sample(self, seed: int, number: int) -> FloatArray:
        """Sample ``number`` of the stream ``seed``: the same on whichever worker draws it."""
        rng, n_rows = np.random.default_rng([seed, number]), len(self.innovations)
        rows = rng.integers(n_rows, size=_BURN_IN + n_rows)
        if not self.with_replacement:
            rows[_BURN_IN:] = rng.permutation(n_rows)
        return self.garch.simulate(self.innovations, rows)[_BURN_IN:]

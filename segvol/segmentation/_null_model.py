"""The no-break model from which bootstrap samples are drawn."""

from dataclasses import dataclass, replace

import numpy as np

from segvol._typing import FloatArray
from segvol.garch._model import GarchModel, fit_garch

_BURN_IN = 50
# No start near a unit root: from there the fit could mimic a break with a trend in variance.
_STARTS = ((0.08, 0.9), (0.15, 0.4))
# A half-life of 69 rows. Slower swings count as changes of regime: a model free to go higher would
# explain even a crisis as chance.
_MAX_PERSISTENCE = 0.99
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
    def local(cls, X: FloatArray, order: tuple[int, int]) -> "NullModel":
        """A model for one interval.

        Its rows are shuffled, not drawn with replacement: repeated rows would distort the inverse
        correlation matrix that several views use.
        """
        garch = fit_garch(X, *order, starts=_STARTS, max_persistence=_MAX_PERSISTENCE)
        innovations = garch.standardize(X)
        innovations -= innovations.mean(axis=0)
        spread = innovations.std(axis=0)
        innovations /= np.where(spread > 0, spread, 1.0)

        parameters, gap = garch.parameters.copy(), 1 - garch.persistence
        room = (_MAX_PERSISTENCE - garch.persistence).clip(0, gap / 2)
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

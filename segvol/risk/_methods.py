"""The two ways to a day's VaR. Each yields, for every day asked, a :class:`DayRisk`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from segvol._typing import FloatArray
from segvol.covariance import DccGarch, NonlinearShrinkage
from segvol.covariance._matrices import inverse_root, matrix_root
from segvol.covariance._plug_in import estimate_covariance
from segvol.covariance._shrinkage import shrunk_spectrum
from segvol.risk._tails import quantile_weights, shortfall_weights


class DayRisk(NamedTuple):
    """Each asset's part of the VaR, and the portfolio's expected shortfall."""

    contributions: FloatArray
    expected_shortfall: float


@dataclass(frozen=True)
class HistoricalSimulation:
    """The window's returns, whitened by their own covariance and recoloured by the stress's."""

    window: int
    confidence: float
    stress_root: FloatArray | None
    root: str
    covariance: Any

    def __call__(
        self, rows: FloatArray, start: int, weights: FloatArray
    ) -> Iterator[DayRisk | None]:
        """``weights[k]`` is held on row ``start + k``, which may be the day after ``rows``."""
        at_quantile = quantile_weights(self.window, self.confidence)
        in_tail = shortfall_weights(self.window, self.confidence)
        for day, held in enumerate(weights, start):
            if day < self.window or np.isnan(held[0]):
                yield None
                continue
            past = rows[day - self.window : day]
            if self.stress_root is None:
                outcomes = past @ held
                order = np.argsort(outcomes, kind="stable")
                scenario = at_quantile @ past[order]
            else:
                whitening = self._whitening(past)
                outcomes = past @ (held @ self.stress_root @ whitening)
                order = np.argsort(outcomes, kind="stable")
                scenario = self.stress_root @ (whitening @ (at_quantile @ past[order]))
            yield DayRisk(-held * scenario, -float(in_tail @ outcomes[order]))

    def _whitening(self, past: FloatArray) -> FloatArray:
        if type(self.covariance) is NonlinearShrinkage and self.root == "symmetric":
            # The estimator's own eigenvectors spare a second decomposition, the costliest step.
            return inverse_root(*shrunk_spectrum(past, self.covariance.assume_centered))
        return matrix_root(estimate_covariance(self.covariance, past), self.root, inverse=True)


@dataclass(frozen=True)
class GaussianDcc:
    """A zero-mean Gaussian return with the covariance that a fitted DCC model forecasts."""

    model: DccGarch
    confidence: float

    def __call__(
        self, rows: FloatArray, start: int, weights: FloatArray
    ) -> Iterator[DayRisk | None]:
        """As :class:`HistoricalSimulation`; the filter runs through all the earlier ``rows``."""
        quantile = float(ndtri(self.confidence))
        tail_mean = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / (1 - self.confidence)
        forecasts = self.model._filter(rows, start)
        for day, (held, covariance) in enumerate(zip(weights, forecasts, strict=False), start):
            if day == 0 or np.isnan(held[0]):
                yield None
                continue
            parts = held * (covariance @ held)
            volatility = np.sqrt(max(parts.sum(), 0.0))
            yield DayRisk(quantile * parts / (volatility or np.inf), float(tail_mean * volatility))

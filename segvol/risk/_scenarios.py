"""The ways from the rows before a day to its VaR. A new method is one class here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
from scipy.special import ndtri

from segvol._typing import BoolArray, FloatArray
from segvol.covariance import DccGarch, NonlinearShrinkage
from segvol.covariance._matrices import matrix_root
from segvol.covariance._plug_in import estimate_covariance
from segvol.covariance._shrinkage import whitened
from segvol.risk._stress import HeldStress, Stress
from segvol.risk._tails import DayRisk, Position, Tail, overlapping

# RiskMetrics' decay, and the rows before the window over which its start is forgotten.
_DECAY, _RUN_IN = 0.94, 100
# After a still spell the volatility is near zero, and the next move would look infinite.
_LEAST_VOLATILITY = 0.25
_TAIL_POINTS = 500
Measure = Callable[[FloatArray, Position], DayRisk]
"""From the rows before a day, and what is held on it."""


@dataclass(frozen=True)
class Method:
    """Without a ``stress`` period, each method gives its plain VaR."""

    tail: Tail
    window: int
    stress: Stress | None

    @property
    def rows_needed(self) -> int:
        """The history that a day needs."""
        return self.window

    def daily(self, rows: FloatArray, start: int) -> Iterator[Measure]:
        """The measure of each day from row ``start`` on."""
        return repeat(self.measure)

    def measure(self, past: FloatArray, position: Position) -> DayRisk:
        """The risk of the day after ``past``."""
        raise NotImplementedError

    def halted(self, past: FloatArray, position: Position) -> BoolArray:
        """Which held assets keep the risk that they had in the stress period."""
        if self.stress is None or len(past) < self.window:
            return np.zeros(len(position.sizes), bool)
        return self.stress.of(position).halted(past[-self.window :, position.assets])


class Restated(Method):
    """The window's moves, whitened by their own covariance and recoloured by the stress's."""

    def measure(self, past: FloatArray, position: Position) -> DayRisk:
        window, scale = past[-self.window :, position.assets], np.sqrt(self.tail.horizon)
        if self.stress is None:
            return self.tail.measure(position, scale * window)
        # A mean is no shock: steady interest would be blown up like one.
        centered, stress = window - window.mean(axis=0), self.stress.of(position)
        halted = stress.halted(window)
        if stress.moving.all() and not halted.any():
            first, second = _whiten(centered / stress.units, self.stress)
            return self.tail.measure(position, scale * first, second, stress.root.T * stress.units)
        moves = centered[:, stress.moving] / stress.units
        restated = _with_halts(moves, halted[stress.moving], stress, self.stress)
        centered[:, stress.moving] = restated * stress.units
        return self.tail.measure(position, scale * centered)


def _whiten(centered: FloatArray, stress: Stress) -> tuple[FloatArray, FloatArray]:
    estimator: Any = stress.estimator
    if type(estimator) is NonlinearShrinkage and stress.root == "symmetric":
        # The estimator's own eigenvectors spare a second decomposition, the costliest step.
        return whitened(centered, estimator.assume_centered)
    return centered, matrix_root(estimate_covariance(estimator, centered), stress.root, True).T


def _with_halts(
    centered: FloatArray, halted: BoolArray, held: HeldStress, stress: Stress
) -> FloatArray:
    """A halted asset follows the others as it did in the stress period, with its own residuals."""
    live, restated = ~halted, np.zeros_like(centered)
    residuals = held.centered[:, halted]
    if live.any():
        covariance = held.covariance[np.ix_(live, live)]
        factors = *_whiten(centered[:, live], stress), matrix_root(covariance, stress.root).T
        restated[:, live] = np.linalg.multi_dot(factors)
        slopes = np.linalg.lstsq(covariance, held.covariance[np.ix_(live, halted)], rcond=1e-10)[0]
        restated[:, halted] = restated[:, live] @ slopes
        residuals = residuals - held.centered[:, live] @ slopes
    evenly = np.linspace(0, len(residuals) - 1, len(centered)).round().astype(int)
    restated[:, halted] += residuals[evenly]
    return restated


class Replay(Method):
    """The stress period's own days, or the window's, as they were."""

    @property
    def rows_needed(self) -> int:
        return self.window if self.stress is None else 0

    def measure(self, past: FloatArray, position: Position) -> DayRisk:
        moves = past[-self.window :] if self.stress is None else self.stress.moves
        return self.tail.measure(
            position, overlapping(moves[:, position.assets], self.tail.horizon)
        )

    def halted(self, past: FloatArray, position: Position) -> BoolArray:
        return np.zeros(len(position.sizes), bool)


class Filtered(Restated):
    """Each day of the window, from the portfolio's volatility then to today's or the stress's."""

    def measure(self, past: FloatArray, position: Position) -> DayRisk:
        from scipy.signal import lfilter

        if self.halted(past, position).any():
            return super().measure(past, position)
        moves = past[-self.window - _RUN_IN :, position.assets]
        outcomes = moves @ position.sizes
        shocks = outcomes - np.median(outcomes)
        usual = np.mean(shocks**2)
        if not usual > 1e-20 * np.mean(outcomes**2):
            return super().measure(past, position)
        after = lfilter([1 - _DECAY], [1, -_DECAY], shocks**2, zi=[_DECAY * usual])[0]
        volatility = np.sqrt(np.maximum(np.append(usual, after), _LEAST_VOLATILITY**2 * usual))
        then, scale = volatility[-self.window - 1 : -1, None], np.sqrt(self.tail.horizon)
        window = moves[-self.window :]
        if self.stress is None:
            return self.tail.measure(position, scale * window * volatility[-1] / then)
        unit = _unit_shock(self.stress.of(position).full_covariance(window), position)
        return self.tail.measure(position, scale * shocks[-self.window :, None] / then, unit[None])


@dataclass(frozen=True)
class GaussianDcc(Method):
    """A zero-mean Gaussian move with the covariance forecast by a DCC model of some ``assets``."""

    model: DccGarch
    assets: BoolArray

    @property
    def rows_needed(self) -> int:
        return 1

    def daily(self, rows: FloatArray, start: int) -> Iterator[Measure]:
        # An unheld asset's missing day is a day without news.
        known = np.nan_to_num(rows[:, self.assets])
        return (partial(self._measure, matrix) for matrix in self.model.covariances(known, start))

    def _measure(self, forecast: FloatArray, past: FloatArray, position: Position) -> DayRisk:
        window = past[-self.window :, position.assets]
        if self.stress is not None and self.halted(past, position).any():
            covariance = self.stress.of(position).full_covariance(window)
        else:
            covariance, held = np.diag(window.var(axis=0)), position.assets[self.assets]
            modelled = self.assets[position.assets]
            covariance[np.ix_(modelled, modelled)] = forecast[np.ix_(held, held)]
        unit, tail = np.sqrt(self.tail.horizon) * _unit_shock(covariance, position), self.tail
        quantile = float(ndtri(tail.confidence))
        beyond = ndtri((1 - tail.confidence) * (np.arange(_TAIL_POINTS) + 0.5) / _TAIL_POINTS)
        # Scaled to the tail's exact mean, which a linear book then gets to the last digit.
        mean = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / (1 - tail.confidence)
        beyond *= mean / -beyond.mean()
        shocks = beyond if position.compounds.any() else np.array([-mean])
        shortfall = -position.outcomes(shocks[:, None] * unit).mean()
        return DayRisk(-position.sizes * position.earnings(-quantile * unit), float(shortfall))


def _unit_shock(covariance: FloatArray, position: Position) -> FloatArray:
    """The assets' expected moves when the portfolio gains one standard deviation."""
    pull = covariance @ position.sizes
    return pull / (np.sqrt(max(float(pull @ position.sizes), 0.0)) or np.inf)


WINDOW_METHODS: dict[str, type[Method]] = {
    "historical": Restated,
    "replay": Replay,
    "filtered": Filtered,
}

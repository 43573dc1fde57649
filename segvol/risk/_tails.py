"""Value-at-Risk and expected shortfall of a sample, as weights on its sorted rows."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from segvol._typing import BoolArray, FloatArray

QUANTILE_METHODS = {
    *("weibull", "linear", "hazen", "median_unbiased", "normal_unbiased", "closest_observation"),
    *("inverted_cdf", "averaged_inverted_cdf", "interpolated_inverted_cdf"),
    *("lower", "higher", "midpoint", "nearest"),
}


def value_at_risk(returns: FloatArray, confidence: float) -> float:
    """Minus the lower-tail quantile, interpolated linearly between neighbouring days."""
    return -float(np.quantile(returns, 1 - confidence))


@lru_cache(4096)
def quantile_weights(n_rows: int, confidence: float, method: Any) -> FloatArray:
    """Weights on the worst returns, worst first, that give NumPy's quantile."""
    # Rounded, since 1 - 0.99 lies above 0.01 and some methods jump just there.
    place = np.quantile(np.arange(n_rows, dtype=float), round(1 - confidence, 12), method=method)
    return np.maximum(1 - np.abs(np.arange(int(np.ceil(place)) + 1) - place), 0)


@lru_cache(4096)
def shortfall_weights(n_rows: int, confidence: float) -> FloatArray:
    """Weights on the worst returns that give the mean of the worst ``1 - confidence`` of them.

    The last day in the tail counts in part, and a tail thinner than one day is the worst day.
    """
    size = round(n_rows * (1 - confidence), 9)
    weights = (size - np.arange(max(np.ceil(size), 1))).clip(1e-300, 1)
    return weights / weights.sum()


def loss(outcomes: FloatArray, weights: FloatArray) -> float:
    """Minus the weighted sum of the worst outcomes."""
    return -float(weights @ np.sort(outcomes)[: len(weights)])


def quantile_loss(returns: FloatArray, value_at_risk: FloatArray, confidence: float) -> float:
    """Mean pinball loss, over the days that have a VaR. The true quantile minimises it."""
    excess = (returns + value_at_risk)[np.isfinite(returns + value_at_risk)]
    if not len(excess):
        raise ValueError("No day has a VaR yet: each needs a full window of earlier rows.")
    return float(np.mean(excess * (1 - confidence - (excess < 0))))


class DayRisk(NamedTuple):
    """Each asset's part of the VaR, and the portfolio's expected shortfall."""

    contributions: FloatArray
    expected_shortfall: float


@dataclass(frozen=True)
class Position:
    """What is held of the columns ``assets``. Those that compound move in log returns."""

    assets: BoolArray
    sizes: FloatArray
    compounds: BoolArray

    def earnings(self, moves: FloatArray) -> FloatArray:
        """What one unit of each held asset earns from its moves."""
        if not self.compounds.any():
            return moves
        return np.where(self.compounds, np.expm1(np.where(self.compounds, moves, 0)), moves)

    def outcomes(self, moves: FloatArray) -> FloatArray:
        """The profit of each row of moves."""
        return self.earnings(moves) @ self.sizes


@dataclass(frozen=True)
class Tail:
    """Which loss is asked for."""

    confidence: float
    quantile: str
    horizon: int

    def measure(self, position: Position, *factors: FloatArray) -> DayRisk:
        """The risk of equally likely scenarios, which are the product of ``factors``."""
        if position.compounds.any() and len(factors) > 1:
            factors = (np.linalg.multi_dot(factors),)
        first, *rest = position.earnings(factors[0]), *factors[1:]
        outcomes = np.linalg.multi_dot([first, *rest, position.sizes])
        order = np.argsort(outcomes, kind="stable")
        at_quantile = quantile_weights(len(order), self.confidence, self.quantile)
        scenario = at_quantile @ first[order[: len(at_quantile)]]
        for factor in rest:
            scenario = scenario @ factor
        shortfall = loss(outcomes, shortfall_weights(len(order), self.confidence))
        return DayRisk(-position.sizes * scenario, shortfall)


def overlapping(moves: FloatArray, horizon: int) -> FloatArray:
    """The sum of each run of ``horizon`` rows."""
    if horizon == 1:
        return moves
    return np.lib.stride_tricks.sliding_window_view(moves, horizon, axis=0).sum(axis=-1)

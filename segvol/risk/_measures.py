"""VaR, shortfall and contributions of a table of scenarios, as weights on its sorted rows."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from segvol._typing import FloatArray, IntArray

QUANTILE_METHODS = {
    *("weibull", "linear", "hazen", "median_unbiased", "normal_unbiased", "closest_observation"),
    *("inverted_cdf", "averaged_inverted_cdf", "interpolated_inverted_cdf"),
    *("lower", "higher", "midpoint", "nearest"),
}


def value_at_risk(returns: FloatArray, confidence: float) -> float:
    """Minus the lower-tail quantile, interpolated linearly between neighbouring days."""
    return -float(np.quantile(returns, 1 - confidence))


@lru_cache(4096)
def quantile_weights(n_rows: int, confidence: float, method: str) -> FloatArray:
    """Weights on the worst returns, worst first, that give NumPy's quantile."""
    # Rounded, since 1 - 0.99 lies above 0.01 and some methods jump just there.
    place = np.quantile(np.arange(n_rows, dtype=float), round(1 - confidence, 12), method=method)  # type: ignore[call-overload]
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


class Reading(NamedTuple):
    """The figures of a table. The VaR is minus the profits of its ``rows`` times ``weights``."""

    value_at_risk: float
    expected_shortfall: float
    rows: IntArray
    weights: FloatArray

    def parts(self, profits: FloatArray) -> FloatArray:
        """The contributions of columns of profit, given for the ``rows`` alone."""
        return 0.0 - self.weights @ profits


@dataclass(frozen=True)
class Tail:
    """Which loss is asked for."""

    confidence: float
    quantile: str
    horizon: int

    def read(self, profits: FloatArray) -> Reading:
        """The figures of equally likely ``profits``."""
        order = np.argsort(profits, kind="stable")
        weights = quantile_weights(len(order), self.confidence, self.quantile)
        in_tail = shortfall_weights(len(order), self.confidence)
        rows = order[: len(weights)]
        losses = 0.0 - weights @ profits[rows], 0.0 - in_tail @ profits[order[: len(in_tail)]]
        return Reading(float(losses[0]), float(losses[1]), rows, weights)


def overlapping(moves: FloatArray, horizon: int) -> FloatArray:
    """The sum of each run of ``horizon`` rows."""
    if horizon == 1:
        return moves
    return np.lib.stride_tricks.sliding_window_view(moves, horizon, axis=0).sum(axis=-1)

"""Value-at-Risk and expected shortfall of a sample, as weights on its rows."""

import numpy as np

from segvol._typing import FloatArray


def value_at_risk(returns: FloatArray, confidence: float) -> float:
    """Minus the lower-tail quantile, interpolated between neighbouring days."""
    return -float(np.quantile(returns, 1 - confidence))


def quantile_weights(n_rows: int, confidence: float) -> FloatArray:
    """Weights on the sorted returns that give the quantile of :func:`value_at_risk`."""
    return np.maximum(1 - np.abs(np.arange(n_rows) - (n_rows - 1) * (1 - confidence)), 0)


def shortfall_weights(n_rows: int, confidence: float) -> FloatArray:
    """Weights on the sorted returns that give the mean of the worst ``1 - confidence`` of them.

    The last day in the tail counts in part, and a tail thinner than one day is the worst day.
    """
    weights = (n_rows * (1 - confidence) - np.arange(n_rows)).clip(0, 1)
    return weights / weights.sum()


def quantile_loss(returns: FloatArray, value_at_risk: FloatArray, confidence: float) -> float:
    """Mean pinball loss, over the days that have a VaR. The true quantile minimises it."""
    excess = (returns + value_at_risk)[np.isfinite(returns + value_at_risk)]
    if not len(excess):
        raise ValueError("No day has a VaR yet: each needs a full window of earlier rows.")
    return float(np.mean(excess * (1 - confidence - (excess < 0))))

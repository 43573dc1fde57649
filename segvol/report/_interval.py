"""How far a VaR and a shortfall could be off, because they rest on so few days.

The days are resampled in blocks, which keeps their clusters. A resample of the days themselves has
no loss beyond the worst one, though the true 99% VaR lies beyond the worst of 125 days in more
than a quarter of all periods. So each day in a tail is drawn anew from a Pareto tail.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from segvol._typing import FloatArray
from segvol.risk import StressVaR, shortfall_weights

_ENDS, _N_RESAMPLES, _DAYS_IN_A_BLOCK = (0.05, 0.95), 1000, 10
# Each tail holds this share of the days, which are too few to estimate its shape. The shape is that
# of daily returns at their heaviest, with a tail index of a little over three.
_TAIL_SHARE, _PARETO_SHAPE = 0.15, 0.3


class Figures(NamedTuple):
    """A VaR and an expected shortfall, each with the ends of its 90% interval."""

    value_at_risk: float
    value_at_risk_lower: float
    value_at_risk_upper: float
    expected_shortfall: float
    expected_shortfall_lower: float
    expected_shortfall_upper: float


def with_intervals(
    model: StressVaR, later: pd.DataFrame | None = None, row_horizon: int = 1
) -> Figures:
    """The forecast of a fitted model. Each row may be a profit over ``row_horizon`` days.

    A model whose floor decides must be given as its plain one.
    """
    figures = np.array([model.forecast(later), model.forecast_shortfall(later)])
    scenarios = model.scenarios(later).sum(axis=1).to_numpy()
    profits = model.profit_and_loss(later).sum(axis=1)
    period = model.stress_period_
    days = profits.iloc[-model.window :] if period is None else profits.loc[period[0] : period[1]]
    errors = _errors(_resampled_scenarios(model, days.to_numpy(), scenarios, row_horizon), model)
    lower, upper = figures + (figures[1] + scenarios.mean()) * errors
    ends = np.minimum(lower, figures), np.maximum(upper, figures)
    return Figures(*np.column_stack([figures, *ends]).ravel().tolist())


def has_formula(model: StressVaR) -> bool:
    """Whether the method reads its figures from a formula, so that its tail is not a sample."""
    return hasattr(model.method_, "exact")


def _resampled_scenarios(
    model: StressVaR, days: FloatArray, scenarios: FloatArray, row_horizon: int
) -> FloatArray:
    """Resamples by scenarios: the table of profits, as other days like these would have made it."""
    rng = np.random.default_rng(0)
    if getattr(model.method_, "overlaps", False):
        horizon = model.horizon * row_horizon
        if row_horizon > 1:
            # The single days are unknown, and only the overlap matters: shuffled rows stand in.
            days = np.resize(rng.permutation(days - days.mean()), len(days) + row_horizon - 1)
        sums = np.pad(_resample(days, rng).cumsum(axis=1), ((0, 0), (1, 0)))
        return sums[:, horizon:] - sums[:, :-horizon]
    if model.stress_period_ is None and not has_formula(model):
        return _resample(scenarios, rng)
    # The other methods take their shape from the latest days, and their scale from the period.
    shapes = scenarios[None] if has_formula(model) else _resample(scenarios, rng)
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    spreads = shapes.std(axis=1, keepdims=True)
    scales = _resample(days, rng).std(axis=1, keepdims=True)
    return shapes / np.where(spreads > 0, spreads, np.inf) * scales


def _resample(days: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Resamples by days, in circular blocks and with both tails drawn anew."""
    n_days = len(days)
    length = min(_DAYS_IN_A_BLOCK, max(n_days // 10, 1))
    starts = rng.integers(n_days, size=(_N_RESAMPLES, -(-n_days // length), 1))
    drawn = days[(starts + np.arange(length)).reshape(_N_RESAMPLES, -1)[:, :n_days] % n_days]
    for side in (-1, 1):
        edge = np.quantile(side * days, 1 - _TAIL_SHARE)
        if (in_tail := side * drawn > edge).any():
            mean_excess = (side * days - edge)[side * days > edge].mean()
            # NumPy's Pareto variate of index a has the mean 1 / (a - 1).
            index = 1 / _PARETO_SHAPE
            excess = mean_excess * (index - 1) * rng.pareto(index, in_tail.sum())
            drawn[in_tail] = side * (edge + excess)
    return drawn


def _errors(resamples: FloatArray, model: StressVaR) -> FloatArray:
    """The interval's ends by the two measures: the true figure less a resample's.

    As in a studentised bootstrap, each error is in a unit of its own resample: the distance from
    its mean loss to its shortfall. The truth is the figure of all the resamples together.
    """
    figures = _read(resamples, model)
    units = figures[:, 1:] + resamples.mean(axis=1, keepdims=True)
    errors = _read(resamples.reshape(1, -1), model) - figures
    is_spread = units > 1e-9 * np.abs(resamples).max()
    return np.quantile(errors / np.where(is_spread, units, np.inf), _ENDS, axis=0)


def _read(tables: FloatArray, model: StressVaR) -> FloatArray:
    """The VaR and the shortfall of each row of profits."""
    ordered, weights = np.sort(tables), shortfall_weights(tables.shape[1], model.confidence)
    tail = round(1 - model.confidence, 12)
    quantiles = np.quantile(ordered, tail, axis=1, method=model.quantile)  # type: ignore[call-overload]
    return -np.column_stack([quantiles, ordered[:, : len(weights)] @ weights])

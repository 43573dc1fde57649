"""Compiled filters and densities of a market whose levels step at ``bounds``.

Each works on the rows from the first bound to the last, and the arrays that it makes start at that
row. A day whose weight or count is zero is passed over.
"""

import numpy as np

from segvol._compute.compiler import inlined, kernel
from segvol._typing import FloatArray, IntArray

# No level is below this share of the usual one: a price may stand still for a whole segment.
_LOWEST = 1e-4
_ROWS_TO_START = 20
_REWEIGHTINGS = 2


@inlined
def _level(values: FloatArray, weights: FloatArray, start: int, stop: int) -> float:
    top = bottom = 0.0
    for day in range(start, stop):
        top += weights[day] * values[day]
        bottom += weights[day]
    return max(top / max(bottom, 1e-9), _LOWEST)


@kernel
def garch_variances(
    squares: FloatArray, weights: FloatArray, bounds: IntArray, alpha: float, persistence: float
) -> FloatArray:
    """Each day's variance under a GARCH that reverts to its segment's mean square."""
    first, variances = bounds[0], np.empty(bounds[-1] - bounds[0])
    # A start at the level itself would favour a break in the first weeks.
    early = _level(squares, weights, first, min(first + _ROWS_TO_START, bounds[1]))
    relative = 0.2 + 0.8 * early / _level(squares, weights, first, bounds[1])
    for segment in range(len(bounds) - 1):
        level = _level(squares, weights, bounds[segment], bounds[segment + 1])
        for day in range(bounds[segment], bounds[segment + 1]):
            variances[day - first] = level * relative
            if weights[day]:
                shock = alpha * squares[day] / level
                relative = 1 - persistence + shock + (persistence - alpha) * relative
    return variances


@kernel
def common_variances(
    factor: FloatArray,
    rest: FloatArray,
    counts: FloatArray,
    others: FloatArray,
    bounds: IntArray,
    gain: float,
    persistence: float,
) -> FloatArray:
    """Each day's variance over its segment's, when its logarithm follows that of the rows' size."""
    first, common, variances = bounds[0], 0.0, np.empty(bounds[-1] - bounds[0])
    for segment in range(len(bounds) - 1):
        start, stop, usual, n_days = bounds[segment], bounds[segment + 1], 0.0, 1e-9
        of_factor, of_rest = _level(factor, counts, start, stop), _level(rest, others, start, stop)
        for day in range(start, stop):
            if counts[day]:
                distance = factor[day] / of_factor + others[day] * rest[day] / of_rest
                variances[day - first] = np.log(0.02 + (distance + 0.2) / counts[day])
                usual, n_days = usual + variances[day - first], n_days + 1
        for day in range(start, stop):
            size, variances[day - first] = variances[day - first], np.exp(common)
            if counts[day]:
                common = (persistence - gain) * common + gain * (size - usual / n_days)
    return variances


@kernel
def student_rows(
    factor: FloatArray,
    rest: FloatArray,
    counts: FloatArray,
    bounds: IntArray,
    freedom: float,
    own_freedom: float,
) -> float:
    """The log-likelihood of Student rows, less its constant, at each segment's two best levels.

    ``factor`` and ``rest`` are free of their dynamics, and like ``counts`` start at the first
    bound. The component shares the rest's tails, unless it has an ``own_freedom`` above zero.
    """
    likelihood, others = 0.0, np.maximum(counts - 1, 0)
    for segment in range(len(bounds) - 1):
        start, stop = bounds[segment] - bounds[0], bounds[segment + 1] - bounds[0]
        of_factor, of_rest = _level(factor, counts, start, stop), _level(rest, others, start, stop)
        for sweep in range(_REWEIGHTINGS + 1):
            per_factor, per_rest = 1 / of_factor, 1 / of_rest
            log_factor, log_rest = np.log(of_factor), np.log(of_rest)
            factors = rests = factor_mass = rest_mass = 0.0
            for day in range(start, stop):
                if not counts[day]:
                    continue
                n, near, far = others[day], factor[day] * per_factor, rest[day] * per_rest
                if own_freedom:
                    factor_weight = (own_freedom + 1) / (own_freedom + near)
                    rest_weight = (freedom + n) / (freedom + n * far)
                else:
                    factor_weight = rest_weight = (freedom + n + 1) / (freedom + near + n * far)
                factors += factor_weight * factor[day]
                factor_mass += factor_weight
                rests += rest_weight * n * rest[day]
                rest_mass += rest_weight * n
                if sweep < _REWEIGHTINGS:
                    continue
                likelihood -= (log_factor + n * log_rest) / 2
                if own_freedom:
                    likelihood += (own_freedom + 1) / 2 * np.log(factor_weight)
                    likelihood += (freedom + n) / 2 * np.log(rest_weight)
                else:
                    likelihood += (freedom + n + 1) / 2 * np.log(rest_weight)
            # Dividing by the weights' sum, and not by the count, settles in a step or two.
            of_factor = max(factors / max(factor_mass, 1e-300), _LOWEST)
            of_rest = max(rests / max(rest_mass, 1e-300), _LOWEST)
    return likelihood

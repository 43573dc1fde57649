"""Compiled filters and densities of a market whose levels step at ``bounds``.

Each works on the rows from the first bound to the last, and the arrays that it makes start at that
row. A day whose weight or count is zero is passed over. Days are taken a few at a time, so every
array has that many spare entries at its end.
"""

import numpy as np

from segvol._compute.compiler import inlined, kernel
from segvol._compute.simd import (
    FEW_LANES,
    exponential,
    larger,
    load_few,
    logarithm,
    repeat_few,
    smaller,
    store,
    total,
    where_above,
)
from segvol._typing import FloatArray, IntArray

# No level is below this share of the usual one: a price may stand still for a whole segment.
_LOWEST = 1e-4
_ROWS_TO_START = 20
_REWEIGHTINGS = 2
FORMS = ("joint", "separate", "common", "gradual")
_SEPARATE, _COMMON, _GRADUAL = (FORMS.index(form) for form in ("separate", "common", "gradual"))
# The common variance follows a logarithm, and so learns this much faster than a GARCH.
_GAIN_OVER_ALPHA = 1.5
_PLACES = np.arange(float(FEW_LANES))


@inlined
def _before(stop: int, values: FloatArray, day: int) -> FloatArray:
    """The few values from ``day`` on, with zeros from ``stop`` on."""
    return where_above(repeat_few(float(stop - day)), load_few(_PLACES, 0), load_few(values, day))


@inlined
def _level(values: FloatArray, weights: FloatArray, start: int, stop: int) -> float:
    top = bottom = repeat_few(0.0)
    for day in range(start, stop, FEW_LANES):
        weight = _before(stop, weights, day)
        top += weight * load_few(values, day)
        bottom += weight
    return max(total(top) / max(total(bottom), 1e-9), _LOWEST)


@kernel
def _garch_variances(
    squares: FloatArray,
    weights: FloatArray,
    bounds: IntArray,
    alpha: float,
    persistence: float,
    gradual: bool,
) -> FloatArray:
    """Each day's variance under a GARCH that reverts to its segment's mean square.

    At a break it steps with the level or, if ``gradual``, only its constant does.
    """
    first, variances = bounds[0], np.ones(bounds[-1] - bounds[0] + FEW_LANES)
    # A start at the level itself would favour a break in the first weeks.
    early = _level(squares, weights, first, min(first + _ROWS_TO_START, bounds[1]))
    level = _level(squares, weights, first, bounds[1])
    relative = 0.2 + 0.8 * early / level
    for segment in range(len(bounds) - 1):
        before, level = level, _level(squares, weights, bounds[segment], bounds[segment + 1])
        if gradual:
            relative = 1 - persistence + (relative - 1 + persistence) * before / level
        per_square, beta = alpha / level, persistence - alpha
        for day in range(bounds[segment], bounds[segment + 1]):
            variances[day - first] = level * relative
            if weights[day]:
                relative = 1 - persistence + per_square * squares[day] + beta * relative
    return variances


@inlined
def _common_variances(
    factor: FloatArray,
    rest: FloatArray,
    counts: FloatArray,
    others: FloatArray,
    bounds: IntArray,
    gain: float,
    persistence: float,
) -> FloatArray:
    """Each day's variance over its segment's, when its logarithm follows that of the rows' size."""
    first, common = bounds[0], 0.0
    n_rows = bounds[-1] - first
    sizes, logs = np.empty(n_rows + FEW_LANES), np.zeros(n_rows + FEW_LANES)
    zero, one = repeat_few(0.0), repeat_few(1.0)
    for segment in range(len(bounds) - 1):
        start, stop, usual, n_days = bounds[segment], bounds[segment + 1], zero, zero
        per_factor = repeat_few(1 / _level(factor, counts, start, stop))
        per_rest = repeat_few(1 / _level(rest, others, start, stop))
        for day in range(start, stop, FEW_LANES):
            count, far = _before(stop, counts, day), load_few(others, day) * load_few(rest, day)
            distance = load_few(factor, day) * per_factor + far * per_rest + repeat_few(0.2)
            size = logarithm(repeat_few(0.02) + distance / larger(count, one))
            store(sizes, day - first, size)
            usual, n_days = usual + where_above(count, zero, size), n_days + smaller(count, one)
        mean = total(usual) / (total(n_days) + 1e-9)
        for day in range(start, stop):
            logs[day - first] = common
            if counts[day]:
                common = (persistence - gain) * common + gain * (sizes[day - first] - mean)
    variances = np.ones(n_rows + FEW_LANES)
    for day in range(0, n_rows, FEW_LANES):
        store(variances, day, exponential(load_few(logs, day)))
    return variances


@inlined
def _weights(
    near: FloatArray, far: FloatArray, n: FloatArray, freedom: float, own_freedom: float
) -> tuple[FloatArray, FloatArray]:
    """How much a day counts for the level of the component, and for that of its ``n`` others."""
    one, nu, own = repeat_few(1.0), repeat_few(freedom), repeat_few(own_freedom)
    if own_freedom:
        return (own + one) / (own + near), (nu + n) / (nu + n * far)
    weight = (nu + n + one) / (nu + near + n * far)
    return weight, weight


@inlined
def _student_rows(
    factor: FloatArray,
    rest: FloatArray,
    counts: FloatArray,
    others: FloatArray,
    variances: tuple[FloatArray, FloatArray],
    bounds: IntArray,
    freedom: float,
    own_freedom: float,
) -> float:
    """The log-likelihood of Student rows, less its constant, at each segment's two best levels.

    ``variances`` are the dynamics of the component and of the rest. The component shares the
    rest's tails, unless it has an ``own_freedom`` above zero.
    """
    first, n_rows = bounds[0], bounds[-1] - bounds[0]
    counts, others = counts[first:], others[first:]
    factors, rests = np.zeros(n_rows + FEW_LANES), np.zeros(n_rows + FEW_LANES)
    zero, one = repeat_few(0.0), repeat_few(1.0)
    for day in range(0, n_rows, FEW_LANES):
        store(factors, day, load_few(factor, first + day) / load_few(variances[0], day))
        store(rests, day, load_few(rest, first + day) / load_few(variances[1], day))

    doubled, is_shared = zero, variances[0] is variances[1]
    for segment in range(len(bounds) - 1):
        start, stop = bounds[segment] - first, bounds[segment + 1] - first
        of_factor, of_rest = (
            _level(factors, counts, start, stop),
            _level(rests, others, start, stop),
        )
        for _ in range(_REWEIGHTINGS):
            per_factor, per_rest = repeat_few(1 / of_factor), repeat_few(1 / of_rest)
            factor_sum = rest_sum = factor_mass = rest_mass = zero
            for day in range(start, stop, FEW_LANES):
                is_open, n = smaller(_before(stop, counts, day), one), load_few(others, day)
                near, far = load_few(factors, day), load_few(rests, day)
                weights = _weights(near * per_factor, far * per_rest, n, freedom, own_freedom)
                factor_weight, rest_weight = is_open * weights[0], is_open * n * weights[1]
                factor_sum += factor_weight * near
                factor_mass += factor_weight
                rest_sum += rest_weight * far
                rest_mass += rest_weight
            # Dividing by the weights' sum, and not by the count, settles in a step or two.
            of_factor = max(total(factor_sum) / max(total(factor_mass), 1e-300), _LOWEST)
            of_rest = max(total(rest_sum) / max(total(rest_mass), 1e-300), _LOWEST)

        per_factor, per_rest = repeat_few(1 / of_factor), repeat_few(1 / of_rest)
        log_factor, log_rest = logarithm(per_factor), logarithm(per_rest)
        for day in range(start, stop, FEW_LANES):
            is_open, n = smaller(_before(stop, counts, day), one), load_few(others, day)
            near, far = load_few(factors, day) * per_factor, load_few(rests, day) * per_rest
            factor_weight, rest_weight = _weights(near, far, n, freedom, own_freedom)
            log_variance = logarithm(load_few(variances[0], day))
            fit = log_factor - log_variance
            if not is_shared:
                log_variance = logarithm(load_few(variances[1], day))
            fit += n * (log_rest - log_variance)
            if own_freedom:
                fit += repeat_few(own_freedom + 1) * logarithm(factor_weight)
                fit += (repeat_few(freedom) + n) * logarithm(rest_weight)
            else:
                fit += (repeat_few(freedom + 1) + n) * logarithm(rest_weight)
            doubled += is_open * fit
    return total(doubled) / 2


@kernel
def variances_of(
    series: FloatArray, bounds: IntArray, form: int, alpha: float, persistence: float
) -> tuple[FloatArray, FloatArray]:
    """Of the component and of the rest, up to a level in each segment.

    The rows of ``series`` are a market's factor, rest, counts, counts less one, square, and whether
    it is open.
    """
    factor, rest, counts, others, square = series[0], series[1], series[2], series[3], series[4]
    gradual = form == _GRADUAL
    if form == _SEPARATE:
        return (
            _garch_variances(factor, series[5], bounds, alpha, persistence, gradual),
            _garch_variances(rest, others, bounds, alpha, persistence, gradual),
        )
    if form == _COMMON:
        gain = _GAIN_OVER_ALPHA * alpha
        shared = _common_variances(factor, rest, counts, others, bounds, gain, persistence)
    else:
        shared = _garch_variances(square, counts, bounds, alpha, persistence, gradual)
    return shared, shared


@kernel
def log_likelihoods(
    series: FloatArray,
    several_bounds: IntArray,
    model: tuple[int, float, float, float, float],
    results: FloatArray,
) -> None:
    """Write that of each row of bounds. ``model`` holds the fields of a ``Dynamics``."""
    form, alpha, persistence, freedom, own_freedom = model
    factor, rest, counts, others = series[0], series[1], series[2], series[3]
    for at in range(len(results)):
        bounds = several_bounds[at]
        variances = variances_of(series, bounds, form, alpha, persistence)
        results[at] = _student_rows(
            factor, rest, counts, others, variances, bounds, freedom, own_freedom
        )

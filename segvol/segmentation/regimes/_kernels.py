"""The compiled likelihood of a market whose levels step at ``bounds``.

``series`` holds the market by day and ``room`` is working space, both in single precision, with a
vector of spare days at either end. Days are taken a vector at a time. A day whose weight is zero
is passed over.
"""

import math

import numpy as np

from segvol._compute.compiler import inlined, kernel, subroutine
from segvol._compute.simd import (
    LANES,
    exponential,
    larger,
    load,
    logarithm,
    repeat,
    store,
    total,
    where_above,
)
from segvol._typing import FloatArray, IntArray

# The rows of ``series``. OTHERS counts the day's assets less one, and OPEN is 1 if it has any.
FACTOR, REST, SQUARE, COUNTS, OTHERS, OPEN = range(6)
# The rows of ``room``: the two variances, and two for the steps in between.
FACTOR_VARIANCE, REST_VARIANCE, _FIRST_SPARE, _SECOND_SPARE = range(4)
FORMS = ("joint", "separate", "common", "gradual")
_SEPARATE, _COMMON, _GRADUAL = (FORMS.index(form) for form in FORMS[1:])
Model = tuple[int, float, float, float, float]
"""The fields of a ``Dynamics``, with the form as its number."""

# No level is below this share of the usual one: a price may stand still for a whole segment.
_LOWEST = 1e-4
_ROWS_TO_START = 20
_REWEIGHTINGS = 2
# The common variance follows a logarithm, and so learns this much faster than a GARCH.
_GAIN_OVER_ALPHA = 1.5
_PLACES = np.arange(LANES, dtype=np.float32)


@inlined
def _all(number: float) -> FloatArray:
    return repeat(np.float32(number))


@inlined
def _before(stop: int, values: FloatArray, at: int) -> FloatArray:
    """The vector from the element ``at`` on, with zeros from the element ``stop`` on."""
    return where_above(_all(stop - at), load(_PLACES, 0), load(values, at))


@subroutine
def _level(values: FloatArray, weights: FloatArray, start: int, stop: int) -> float:
    top = bottom = _all(0)
    for day in range(start, stop, LANES):
        weight = _before(stop, weights, day)
        top += where_above(weight, _all(0), weight * load(values, day))
        bottom += weight
    return max(total(top) / max(total(bottom), 1e-9), _LOWEST)


@subroutine
def _recurse(decays: FloatArray, terms: FloatArray, start: int, stop: int) -> None:
    """x[day] = decays[day] * x[day - 1] + terms[day], from zero, in the place of ``terms``.

    Each pass doubles the number of days that a step spans, until it spans a whole vector.
    """
    store(decays, start - LANES, _all(0))
    store(terms, start - LANES, _all(0))
    span = 1
    while span < LANES:
        for day in range(start + (stop - start - 1) // LANES * LANES, start - 1, -LANES):
            decay, earlier = load(decays, day), load(decays, day - span)
            store(terms, day, load(terms, day) + decay * load(terms, day - span))
            store(decays, day, decay * earlier)
        span *= 2
    running = _all(0)
    for day in range(start, stop, LANES):
        running = load(terms, day) + load(decays, day) * running
        store(terms, day, running)


@subroutine
def _garch_variances(
    squares: FloatArray,
    weights: FloatArray,
    bounds: IntArray,
    model: Model,
    decays: FloatArray,
    variances: FloatArray,
) -> None:
    """Write each day's variance over its segment's mean square, to which a GARCH reverts.

    At a break the variance steps with the level or, in the gradual form, only its constant does.
    """
    alpha, persistence, first = model[1], model[2], bounds[0] + LANES
    zero, one, level = _all(0), _all(1), 1.0
    for segment in range(len(bounds) - 1):
        start, stop = bounds[segment] + LANES, bounds[segment + 1] + LANES
        before, level = level, _level(squares, weights, start, stop)
        if not segment:
            # Start the variance near that of the first rows. Starting at the segment's level would
            # favour a false break in the first weeks.
            early = _level(squares, weights, start, min(start + _ROWS_TO_START, stop))
            variances[start] = 0.2 + 0.8 * early / level
        elif model[0] == _GRADUAL:
            decays[start] *= before / level
            variances[start] += (variances[start] - 1 + persistence) * (before / level - 1)
        for day in range(start, stop, LANES):
            weight = load(weights, day)
            term = _all(1 - persistence) + _all(alpha / level) * load(squares, day)
            store(variances, day + 1, where_above(weight, zero, term))
            store(decays, day + 1, one - where_above(weight, zero, _all(1 + alpha - persistence)))
    decays[first] = 0
    _recurse(decays, variances, first, bounds[-1] + LANES)


@inlined
def _common_variances(
    series: FloatArray, bounds: IntArray, model: Model, decays: FloatArray, variances: FloatArray
) -> None:
    """Write each day's variance over its segment's, when its log follows that of the rows' size."""
    factor, rest, counts, others = series[FACTOR], series[REST], series[COUNTS], series[OTHERS]
    gain, is_open, zero, one = _GAIN_OVER_ALPHA * model[1], series[OPEN], _all(0), _all(1)
    for segment in range(len(bounds) - 1):
        start, stop = bounds[segment] + LANES, bounds[segment + 1] + LANES
        per_factor = _all(1 / _level(factor, counts, start, stop))
        per_rest = _all(1 / _level(rest, others, start, stop))
        sizes = n_days = zero
        for day in range(start, stop, LANES):
            far, weight = load(others, day) * load(rest, day), _before(stop, is_open, day)
            distance = load(factor, day) * per_factor + far * per_rest + _all(0.2)
            size = logarithm(_all(0.02) + distance / larger(load(counts, day), one))
            store(variances, day + 1, size)
            sizes, n_days = sizes + weight * size, n_days + weight
        usual = _all(total(sizes) / (total(n_days) + 1e-9))
        for day in range(start, stop, LANES):
            weight = load(is_open, day)
            store(variances, day + 1, weight * _all(gain) * (load(variances, day + 1) - usual))
            store(decays, day + 1, one - weight * _all(1 + gain - model[2]))
    first, stop = bounds[0] + LANES, bounds[-1] + LANES
    decays[first] = variances[first] = 0
    _recurse(decays, variances, first, stop)
    for day in range(first, stop, LANES):
        store(variances, day, exponential(load(variances, day)))


@inlined
def _weights(
    near: FloatArray, far: FloatArray, n: FloatArray, freedom: float, own_freedom: float
) -> tuple[FloatArray, FloatArray]:
    """How much a day counts for the level of the component, and for that of its ``n`` others."""
    nu = _all(freedom)
    if own_freedom:
        return _all(own_freedom + 1) / (_all(own_freedom) + near), (nu + n) / (nu + n * far)
    weight = (_all(freedom + 1) + n) / (nu + near + n * far)
    return weight, weight


@inlined
def _student_rows(
    series: FloatArray, room: FloatArray, start: int, stop: int, model: Model
) -> float:
    """Twice one segment's log-likelihood, less its constant, at its two best levels.

    The component shares the rest's Student tails, unless it has a freedom of its own.
    """
    is_shared, freedom, own_freedom = model[0] != _SEPARATE, model[3], model[4]
    others, is_open, zero = series[OTHERS], series[OPEN], _all(0)
    factor, rest = series[FACTOR], series[REST]
    rest_variances = room[REST_VARIANCE]
    factor_variances = room[REST_VARIANCE if is_shared else FACTOR_VARIANCE]
    factors, rests = room[_FIRST_SPARE], room[_SECOND_SPARE]
    for day in range(start, stop, LANES):
        inside = _before(stop, is_open, day)
        per_rest = per_factor = where_above(inside, zero, inside / load(rest_variances, day))
        if not is_shared:
            per_factor = where_above(inside, zero, inside / load(factor_variances, day))
        store(factors, day, load(factor, day) * per_factor)
        store(rests, day, load(rest, day) * per_rest)

    of_factor = _level(factors, series[COUNTS], start, stop)
    of_rest = _level(rests, others, start, stop)
    for _ in range(_REWEIGHTINGS):
        per_factor, per_rest = _all(1 / of_factor), _all(1 / of_rest)
        factor_sum = rest_sum = factor_mass = rest_mass = zero
        for day in range(start, stop, LANES):
            inside, n = _before(stop, is_open, day), load(others, day)
            near, far = load(factors, day), load(rests, day)
            weights = _weights(near * per_factor, far * per_rest, n, freedom, own_freedom)
            factor_weight, rest_weight = inside * weights[0], inside * n * weights[1]
            factor_sum += factor_weight * near
            factor_mass += factor_weight
            rest_sum += rest_weight * far
            rest_mass += rest_weight
        # Dividing by the weights' sum, and not by the count, settles in a step or two.
        of_factor = max(total(factor_sum) / max(total(factor_mass), 1e-300), _LOWEST)
        of_rest = max(total(rest_sum) / max(total(rest_mass), 1e-300), _LOWEST)

    # The long sums are kept in double precision.
    per_factor, per_rest = _all(1 / of_factor), _all(1 / of_rest)
    doubled, n_days, n_others = 0.0, zero, zero
    for day in range(start, stop, LANES):
        inside, n = _before(stop, is_open, day), load(others, day)
        near, far = load(factors, day) * per_factor, load(rests, day) * per_rest
        weights = _weights(near, far, n, freedom, own_freedom)
        log_weight = log_own_weight = logarithm(weights[1])
        log_variance = log_own_variance = logarithm(load(rest_variances, day))
        if own_freedom:
            log_own_weight = logarithm(weights[0])
        if not is_shared:
            log_own_variance = logarithm(load(factor_variances, day))
        fit = _all(own_freedom + 1) * log_own_weight + (_all(freedom) + n) * log_weight
        doubled += total(where_above(inside, zero, fit - log_own_variance - n * log_variance))
        n_days += inside
        n_others += inside * n
    doubled += total(n_days) * math.log(total(per_factor) / LANES)
    return doubled + total(n_others) * math.log(total(per_rest) / LANES)


@kernel
def log_likelihood(series: FloatArray, room: FloatArray, bounds: IntArray, model: Model) -> float:
    """Of the rows from the first bound to the last, less a constant of the tails.

    It leaves each day's variance, up to a level for each segment, in ``room[REST_VARIANCE]``.
    """
    decays, variances = room[_FIRST_SPARE], room[REST_VARIANCE]
    if model[0] == _COMMON:
        _common_variances(series, bounds, model, decays, variances)
    elif model[0] == _SEPARATE:
        _garch_variances(series[FACTOR], series[OPEN], bounds, model, decays, room[FACTOR_VARIANCE])
        _garch_variances(series[REST], series[OTHERS], bounds, model, decays, variances)
    else:
        _garch_variances(series[SQUARE], series[COUNTS], bounds, model, decays, variances)
    doubled = 0.0
    for at in range(len(bounds) - 1):
        doubled += _student_rows(series, room, bounds[at] + LANES, bounds[at + 1] + LANES, model)
    return doubled / 2

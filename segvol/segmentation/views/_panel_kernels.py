"""Compiled steps that turn residuals into the views' panels.

Panels are single precision, padded with zero columns to whole vectors; every step keeps those zero.
A step writes into ``out``, since fresh memory for each resample would cost more than the step.
"""

import numpy as np

from segvol._compute.arrays import empty, full, zeros
from segvol._compute.compiler import kernel
from segvol._compute.simd import (
    LANES,
    absolute,
    larger,
    load,
    logarithm,
    repeat,
    root,
    store,
    total,
)
from segvol._typing import FloatArray

_TINY = np.float32(1e-12)
# The fixed GARCH(1,1) of the level scores. It reacts less than one fitted to a market, so that it
# does not absorb a step in variance.
_ALPHA, _BETA = 0.03, 0.92
# Keeps a day on which nothing moves from counting in full.
_QUIET_DAY = 0.01


@kernel
def standardize(panel: FloatArray, scale: bool) -> FloatArray:
    """Centre each column in place and, with ``scale``, give it unit variance."""
    n_rows, stride = panel.shape
    means, factors = zeros(stride, np.float32), zeros(stride, np.float32)
    origin, share = empty(stride, np.float32), repeat(np.float32(1 / n_rows))
    for day in range(n_rows):
        for offset in range(0, stride, LANES):
            step = load(panel, day * stride + offset) - load(panel, offset)
            store(means, offset, load(means, offset) + step)
            store(factors, offset, load(factors, offset) + step * step)
    for offset in range(0, stride, LANES):
        mean, factor = load(means, offset) * share, repeat(np.float32(1))
        if scale:
            variance = load(factors, offset) * share - mean * mean
            factor = factor / root(larger(variance, repeat(_TINY)))
        store(origin, offset, load(panel, offset) + mean)
        store(factors, offset, factor)
    for day in range(n_rows):
        for offset in range(0, stride, LANES):
            at = day * stride + offset
            store(panel, at, (load(panel, at) - load(origin, offset)) * load(factors, offset))
    return panel


@kernel
def relative_sizes(panel: FloatArray, log_shift: float, out: FloatArray) -> FloatArray:
    """Absolute values over their column's mean; given a shift, the logarithm of that plus it."""
    n_rows, stride = panel.shape
    factors, shift = zeros(stride, np.float32), repeat(np.float32(log_shift))
    for day in range(n_rows):
        for offset in range(0, stride, LANES):
            size = absolute(load(panel, day * stride + offset))
            store(factors, offset, load(factors, offset) + size)
    for column in range(stride):
        factors[column] = n_rows / (factors[column] + _TINY)
    for day in range(n_rows):
        for offset in range(0, stride, LANES):
            size = absolute(load(panel, day * stride + offset)) * load(factors, offset)
            store(out, day * stride + offset, logarithm(size + shift) if log_shift else size)
    return standardize(out, log_shift > 0)


@kernel
def level_scores(
    panel: FloatArray, n_columns: int, room: FloatArray, out: FloatArray
) -> FloatArray:
    """How the likelihood of a GARCH changes with each value's scale, against its day's.

    A larger value is a surprise on its own day, but also raises the variance of later days, which
    takes some of their surprise away. So a swing that the GARCH explains scores next to nothing.
    """
    n_rows, stride = panel.shape
    alpha, beta = repeat(np.float32(_ALPHA)), repeat(np.float32(_BETA))
    variances, omega = full(stride, 1, np.float32), repeat(np.float32(1 - _ALPHA - _BETA))
    for day in range(n_rows):
        sums = repeat(np.float32(0))
        for offset in range(0, stride, LANES):
            at, variance = day * stride + offset, load(variances, offset)
            square, precision = load(panel, at) * load(panel, at), repeat(np.float32(1)) / variance
            store(variances, offset, omega + alpha * square + beta * variance)
            store(room, at, precision)
            store(out, at, square * precision)
            sums += square * precision
        per_mean = repeat(np.float32(1 / (total(sums) / n_columns + _QUIET_DAY)))
        for at in range(day * stride, (day + 1) * stride, LANES):
            store(out, at, load(out, at) * per_mean)
    surprises, later = standardize(out, True), zeros(stride, np.float32)
    for day in range(n_rows - 1, -1, -1):
        for offset in range(0, stride, LANES):
            at, ahead = day * stride + offset, load(later, offset)
            store(later, offset, beta * ahead + load(surprises, at) * load(room, at))
            store(out, at, load(surprises, at) - alpha * load(panel, at) * load(panel, at) * ahead)
    return standardize(out, False)


@kernel
def devolatilize(panel: FloatArray, decay: float, out: FloatArray) -> FloatArray:
    """Each value over its column's exponentially weighted volatility, today included."""
    n_rows, stride = panel.shape
    variances = full(stride, 1, np.float32)
    old, new = repeat(np.float32(decay)), repeat(np.float32(1 - decay))
    for day in range(n_rows):
        for offset in range(0, stride, LANES):
            value = load(panel, day * stride + offset)
            variance = old * load(variances, offset) + (new * value * value + repeat(_TINY))
            store(variances, offset, variance)
            store(out, day * stride + offset, value / root(variance))
    return out


@kernel
def normalize_rows(panel: FloatArray, n_columns: int) -> FloatArray:
    """Scale each row, in place, to a mean square of one."""
    n_rows, stride = panel.shape
    for day in range(n_rows):
        squares = repeat(_TINY)
        for at in range(day * stride, (day + 1) * stride, LANES):
            squares += load(panel, at) * load(panel, at)
        factor = repeat(np.float32(np.sqrt(n_columns / total(squares))))
        for at in range(day * stride, (day + 1) * stride, LANES):
            store(panel, at, load(panel, at) * factor)
    return panel


@kernel
def compressed_products(left: FloatArray, right: FloatArray, out: FloatArray) -> FloatArray:
    """x / sqrt(1 + |x|) of each product x, standardised: it tames values of either sign."""
    for at in range(0, left.size, LANES):
        value = load(left, at) * load(right, at)
        store(out, at, value / root(repeat(np.float32(1)) + absolute(value)))
    return standardize(out, True)


@kernel
def log_distances(left: FloatArray, right: FloatArray, shift: float) -> FloatArray:
    """For each day, the logarithm of the sum of the products plus ``shift``."""
    n_rows, stride = left.shape
    distances = empty(n_rows, np.float64)
    for day in range(n_rows):
        sums = repeat(np.float32(0))
        for at in range(day * stride, (day + 1) * stride, LANES):
            sums += load(left, at) * load(right, at)
        distances[day] = np.log(max(total(sums), 0.0) + shift)
    return distances


@kernel
def clustering(steady: FloatArray, weighted: FloatArray) -> FloatArray:
    """For each day, today's surprises times yesterday's sizes. It overwrites both arguments."""
    n_rows, stride = steady.shape
    for at in range(0, steady.size, LANES):
        store(weighted, at, load(steady, at) * load(weighted, at))
        store(steady, at, absolute(load(steady, at)))
    surprises, sizes = standardize(weighted, False), standardize(steady, False)
    products = zeros(n_rows, np.float64)
    for day in range(1, n_rows):
        sums = repeat(np.float32(0))
        for at in range(day * stride, (day + 1) * stride, LANES):
            sums += load(surprises, at) * load(sizes, at - stride)
        products[day] = total(sums)
    return products

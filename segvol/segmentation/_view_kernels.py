"""Compiled steps that turn residuals into the views' panels.

Panels are single precision, padded with zero columns to whole vectors; every step keeps those zero.
"""

import numpy as np

from segvol._compile import kernel
from segvol._simd import LANES, absolute, larger, load, repeat, root, store, total
from segvol._typing import FloatArray

_TINY = np.float32(1e-12)


@kernel
def narrow(block: FloatArray) -> FloatArray:
    """A padded single-precision copy, each column centred and of unit variance (or zero)."""
    n_rows, n_columns = block.shape
    means, scales = np.zeros(n_columns), np.zeros(n_columns)
    # Measured from the first row, so that a constant column comes out exactly zero.
    for day in range(n_rows):
        for column in range(n_columns):
            step = block[day, column] - block[0, column]
            means[column] += step
            scales[column] += step * step
    for column in range(n_columns):
        variance = scales[column] / n_rows - (means[column] / n_rows) ** 2
        scales[column] = 1 / np.sqrt(variance) if variance > 0 else 0.0
        means[column] = means[column] / n_rows + block[0, column]
    panel = np.zeros((n_rows, (n_columns + LANES - 1) // LANES * LANES), np.float32)
    for day in range(n_rows):
        for column in range(n_columns):
            panel[day, column] = (block[day, column] - means[column]) * scales[column]
    return panel


@kernel
def standardize(panel: FloatArray, scale: bool) -> FloatArray:
    """Centre each column in place and, with ``scale``, give it unit variance."""
    n_rows, stride = panel.shape
    share = repeat(np.float32(1 / n_rows))
    for offset in range(0, stride, LANES):
        first = load(panel, offset)
        sums = squares = repeat(np.float32(0))
        for day in range(n_rows):
            step = load(panel, day * stride + offset) - first
            sums += step
            squares += step * step
        mean, factor = sums * share, repeat(np.float32(1))
        if scale:
            factor = factor / root(larger(squares * share - mean * mean, repeat(_TINY)))
        for day in range(n_rows):
            at = day * stride + offset
            store(panel, at, (load(panel, at) - first - mean) * factor)
    return panel


@kernel
def relative_sizes(panel: FloatArray, shift: float) -> FloatArray:
    """Absolute values over their column's mean, plus ``shift``."""
    n_rows, stride = panel.shape
    sizes = np.empty((n_rows, stride), np.float32)
    for offset in range(0, stride, LANES):
        sums = repeat(_TINY)
        for day in range(n_rows):
            sums += absolute(load(panel, day * stride + offset))
        factor = repeat(np.float32(n_rows)) / sums
        for day in range(n_rows):
            at = day * stride + offset
            store(sizes, at, absolute(load(panel, at)) * factor + repeat(np.float32(shift)))
    return sizes


@kernel
def devolatilize(panel: FloatArray, decay: float) -> FloatArray:
    """Each value over its column's exponentially weighted volatility, today included."""
    n_rows, stride = panel.shape
    result, variances = np.empty((n_rows, stride), np.float32), np.ones(stride, np.float32)
    old, new = repeat(np.float32(decay)), repeat(np.float32(1 - decay))
    for day in range(n_rows):
        for offset in range(0, stride, LANES):
            value = load(panel, day * stride + offset)
            variance = old * load(variances, offset) + (new * value * value + repeat(_TINY))
            store(variances, offset, variance)
            store(result, day * stride + offset, value / root(variance))
    return result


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
def compress(panel: FloatArray) -> FloatArray:
    """x / sqrt(1 + |x|): tames large values of either sign, as a logarithm would."""
    result = np.empty(panel.shape, np.float32)
    for at in range(0, panel.size, LANES):
        value = load(panel, at)
        store(result, at, value / root(repeat(np.float32(1)) + absolute(value)))
    return result


@kernel
def lagged_products(today: FloatArray, yesterday: FloatArray, lag: int) -> FloatArray:
    """For each day, the sum over columns of ``today`` times ``yesterday`` ``lag`` rows earlier."""
    n_rows, stride = today.shape
    products = np.zeros((n_rows, 1))
    for day in range(lag, n_rows):
        sums = repeat(np.float32(0))
        for at in range(day * stride, (day + 1) * stride, LANES):
            sums += load(today, at) * load(yesterday, at - lag * stride)
        products[day, 0] = total(sums)
    return products

"""Compiled copies of residuals in single precision, as the views and the scans take them."""

import numpy as np

from segvol._compute.arrays import zeros
from segvol._compute.compiler import vectorized_kernel
from segvol._compute.simd import LANES, absolute, larger, largest, load, repeat
from segvol._typing import FloatArray


@vectorized_kernel
def narrow(block: FloatArray) -> FloatArray:
    """A padded single-precision copy, each column centred and of unit variance (or zero)."""
    n_rows, n_columns = block.shape
    means, scales = zeros(n_columns, np.float64), zeros(n_columns, np.float64)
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
    panel = zeros((n_rows, (n_columns + LANES - 1) // LANES * LANES), np.float32)
    for day in range(n_rows):
        for column in range(n_columns):
            panel[day, column] = (block[day, column] - means[column]) * scales[column]
    return panel


@vectorized_kernel
def to_single_precision(values: FloatArray, copy: FloatArray) -> float:
    """Write a copy, over the power of two that keeps it in range. The result is that power."""
    sizes, whole = repeat(0.0), len(values) // LANES * LANES
    for at in range(0, whole, LANES):
        sizes = larger(sizes, absolute(load(values, at)))
    size = largest(sizes)
    for at in range(whole, len(values)):
        size = max(size, abs(values[at]))
    scale = 2.0 ** np.round(np.log2(size)) if size else 1.0
    factor = 1 / scale
    for at in range(len(values)):
        copy[at] = values[at] * factor
    return float(scale)

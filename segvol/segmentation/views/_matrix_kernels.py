"""Compiled products and inverses of the matrices of one resample.

With 80 assets, LAPACK's inverse takes several times as long, and NumPy holds the GIL around it.
With 2,000, our own elimination overflows the cache and takes several times as long as LAPACK's.
"""

import numpy as np

from segvol._compute.arrays import zeros
from segvol._compute.compiler import kernel, subroutine
from segvol._compute.simd import LANES, load, load_one, repeat, store
from segvol._typing import FloatArray

_ROWS_IN_CACHE = 64
_MOST_FOR_ELIMINATION = 320


@subroutine
def add_products(panel: FloatArray, width: int, start: int, stop: int, sums: FloatArray) -> None:
    """Add X'X of some rows to the upper triangle of ``sums``, in tiles that fit the registers."""
    stride = panel.shape[1]
    for top in range(start, stop, _ROWS_IN_CACHE):
        bottom = min(top + _ROWS_IN_CACHE, stop)
        for first in range(0, width, 4):
            for second in range(first // LANES * LANES, stride, LANES):
                a = b = c = d = repeat(np.float32(0))
                for day in range(top, bottom):
                    others, at = load(panel, day * stride + second), day * stride + first
                    a += load_one(panel, at) * others
                    b += load_one(panel, at + 1) * others
                    c += load_one(panel, at + 2) * others
                    d += load_one(panel, at + 3) * others
                corner = first * stride + second
                store(sums, corner, load(sums, corner) + a)
                store(sums, corner + stride, load(sums, corner + stride) + b)
                store(sums, corner + 2 * stride, load(sums, corner + 2 * stride) + c)
                store(sums, corner + 3 * stride, load(sums, corner + 3 * stride) + d)


@subroutine
def multiply(
    panel: FloatArray, start: int, width: int, matrix: FloatArray, out: FloatArray
) -> None:
    """The columns from ``start`` on times a small matrix, into the same columns of ``out``."""
    n_rows, stride = panel.shape
    for top in range(0, n_rows, 4):
        # Four days at a time, of which the last may be repeated.
        first, last = top * stride + start, (n_rows - 1) * stride + start
        second, third = min(first + stride, last), min(first + 2 * stride, last)
        fourth = min(first + 3 * stride, last)
        for offset in range(0, len(matrix), LANES):
            a = b = c = d = repeat(np.float32(0))
            for column in range(width):
                weights = load(matrix, column * len(matrix) + offset)
                a += load_one(panel, first + column) * weights
                b += load_one(panel, second + column) * weights
                c += load_one(panel, third + column) * weights
                d += load_one(panel, fourth + column) * weights
            store(out, first + offset, a)
            store(out, second + offset, b)
            store(out, third + offset, c)
            store(out, fourth + offset, d)


def ridge_precision(panel: FloatArray, width: int, ridge: float) -> FloatArray:
    """The inverse of X'X / T plus a ridge."""
    if width <= _MOST_FOR_ELIMINATION:
        return by_elimination(panel, width, ridge)
    scaled = panel * np.float32(len(panel) ** -0.5)
    if len(panel) >= width:
        return _inverse(_plus_diagonal(scaled.T @ scaled, ridge))
    # With fewer days than assets, Woodbury's identity needs only an inverse of days by days.
    inner = _inverse(_plus_diagonal(scaled @ scaled.T, ridge)) * np.float32(-1 / ridge)
    return _plus_diagonal(scaled.T @ (inner @ scaled), 1 / ridge)


def _plus_diagonal(matrix: FloatArray, value: float) -> FloatArray:
    matrix.flat[:: len(matrix) + 1] += value
    return matrix


@kernel
def _inverse(matrix: FloatArray) -> FloatArray:
    """Compiled, this stays in single precision, where NumPy would work in double."""
    return np.linalg.inv(matrix)


@kernel
def by_elimination(panel: FloatArray, width: int, ridge: float) -> FloatArray:
    """Gauss-Jordan elimination, which needs no pivots here."""
    n_rows, stride = panel.shape
    matrix = zeros((stride, stride), np.float32)
    add_products(panel, width, 0, n_rows, matrix)
    for row in range(width):
        for column in range(row, width):
            matrix[row, column] = matrix[column, row] = matrix[row, column] / n_rows
        matrix[row, row] += ridge
    for pivot in range(width):
        scale, matrix[pivot, pivot] = repeat(np.float32(1) / matrix[pivot, pivot]), 1
        for at in range(pivot * stride, (pivot + 1) * stride, LANES):
            store(matrix, at, load(matrix, at) * scale)
        for row in range(width):
            if row != pivot:
                factor = matrix[row, pivot]
                for at in range(0, stride, LANES):
                    step = repeat(factor) * load(matrix, pivot * stride + at)
                    store(matrix, row * stride + at, load(matrix, row * stride + at) - step)
                matrix[row, pivot] = -factor * matrix[pivot, pivot]
    return matrix

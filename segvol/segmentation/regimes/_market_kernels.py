"""The compiled passes over all the returns that reduce a panel to its market.

``units`` holds assets by days, and ``present`` a one for each value that is there. Both have zeros
for missing days, and for the further days that pad each row to whole vectors.
"""

import numpy as np

from segvol._compute.arrays import zeros
from segvol._compute.compiler import kernel
from segvol._compute.simd import (
    LANES,
    absolute,
    larger,
    load,
    load_one,
    repeat,
    smaller,
    store,
    total,
    where_above,
)
from segvol._typing import FloatArray

# Returns are clipped at this multiple of their mean absolute value, so that one bad price makes no
# regime.
_LARGEST = 25.0
# A demeaned return below this many standard deviations may be a repeated price.
_STILL = 0.1


@kernel
def to_units(units: FloatArray, present: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Centre each asset and give it a mean size of one, in place, and write where it is not NaN.

    The results are each asset's number of days and sum of squares.
    """
    n_assets, stride = units.shape
    n_days, squares = zeros(n_assets, np.float64), zeros(n_assets, np.float64)
    zero, one, most = repeat(0.0), repeat(1.0), repeat(_LARGEST)
    for asset in range(n_assets):
        start, stop = asset * stride, (asset + 1) * stride
        sums = counts = energy = zero
        for at in range(start, stop, LANES):
            size = absolute(load(units, at))
            value, known = (
                where_above(size, zero, load(units, at)),
                where_above(size, zero - one, one),
            )
            store(units, at, value)
            store(present, at, known)
            sums, counts = sums + value, counts + known
        n_days[asset] = total(counts)
        # Twice, since a bad price distorts the first mean and size.
        for _ in range(2):
            mean, sizes = repeat(total(sums) / total(counts)), zero
            for at in range(start, stop, LANES):
                sizes += absolute(load(units, at) - mean) * load(present, at)
            factor, sums, energy = repeat(total(counts) / total(sizes)), zero, zero
            for at in range(start, stop, LANES):
                value = (load(units, at) - mean) * load(present, at) * factor
                value = smaller(larger(value, zero - most), most)
                store(units, at, value)
                sums, energy = sums + value, energy + value * value
        squares[asset] = total(energy)
    return n_days, squares


@kernel
def scale_and_add(units: FloatArray, present: FloatArray, factors: FloatArray) -> FloatArray:
    """Multiply each asset by its factor, in place, and sum over the assets.

    The rows are each day's number of assets, the number that move, their sizes and their squares.
    """
    n_assets, stride = units.shape
    sums = zeros((4, stride), np.float64)
    for asset in range(n_assets):
        for day in range(0, stride, LANES):
            value = load(units, asset * stride + day) * load_one(factors, asset)
            store(units, asset * stride + day, value)
            known, size, at = load(present, asset * stride + day), absolute(value), day
            for term in (known, where_above(size, repeat(_STILL), known), size, size * size):
                store(sums, at, load(sums, at) + term)
                at += stride
    return sums


@kernel
def project(
    units: FloatArray, present: FloatArray, loadings: FloatArray, scales: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Fit a component with these loadings to each day of the scaled assets.

    The first result has each day's share of the loadings, its projection, and the sum of the
    squares that are left. The second has the sum of the squares that are left of each asset.
    """
    n_assets, stride = units.shape
    by_day, by_asset = zeros((3, stride), np.float64), zeros(n_assets, np.float64)
    for asset in range(n_assets):
        loading, scale = load_one(loadings, asset), load_one(scales, asset)
        for day in range(0, stride, LANES):
            known, value = load(present, asset * stride + day), load(units, asset * stride + day)
            store(by_day, day, load(by_day, day) + loading * loading * known)
            store(by_day, stride + day, load(by_day, stride + day) + loading * scale * value)
    component = zeros(stride, np.float64)
    for day in range(0, stride, LANES):
        store(by_day, day, larger(load(by_day, day), repeat(1e-9)))
        store(component, day, load(by_day, stride + day) / load(by_day, day))
    for asset in range(n_assets):
        loading, scale, squares = load_one(loadings, asset), load_one(scales, asset), repeat(0.0)
        for day in range(0, stride, LANES):
            known, value = load(present, asset * stride + day), load(units, asset * stride + day)
            left = scale * value - loading * known * load(component, day)
            store(by_day, 2 * stride + day, load(by_day, 2 * stride + day) + left * left)
            squares += left * left
        by_asset[asset] = total(squares)
    return by_day, by_asset

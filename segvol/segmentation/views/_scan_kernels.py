"""Compiled double CUSUM scans over chosen splits, on padded single-precision panels.

A split is the number of rows on its left. Each scan gives a score for every split that it is
given. Without ``every_split``, only the largest is exact and the rest are lower.
"""

import numpy as np

from segvol._compute.arrays import empty, zeros
from segvol._compute.compiler import kernel
from segvol._compute.simd import LANES, absolute, load, repeat, store, total, where_above
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.views._matrix_kernels import add_products
from segvol.segmentation.views._split_kernels import STACK_DEPTH, beats, split_weight


@kernel
def scan_series(series: FloatArray, splits: IntArray) -> FloatArray:
    """The scores of one series, standardised."""
    n_rows, mean, variance = len(series), 0.0, 0.0
    for day in range(n_rows):
        mean += series[day] - series[0]
    mean = mean / n_rows + series[0]
    for day in range(n_rows):
        variance += (series[day] - mean) ** 2 / n_rows
    scores, running, done = zeros(len(splits), np.float64), 0.0, 0
    for at in range(len(splits) if variance > 0 else 0):
        for day in range(done, splits[at]):
            running += series[day] - mean
        done = splits[at]
        scores[at] = abs(running) * np.sqrt(split_weight(done, n_rows) / (2 * variance))
    return scores


@kernel
def scan_columns(panel: FloatArray, width: int, splits: IntArray, every_split: bool) -> FloatArray:
    """The scores of the first ``width`` columns, whose means are zero; the others are all zero."""
    n_rows, stride = panel.shape
    scores, stack, record = zeros(len(splits), np.float64), empty((STACK_DEPTH, 6), np.float64), 0.0
    # From each end to the middle, so that rounding errors stay small beside the sums.
    for backwards in range(2):
        sums, done = zeros(stride, np.float32), 0
        for step in range(len(splits)):
            at = len(splits) - 1 - step if backwards else step
            reach = n_rows - splits[at] if backwards else splits[at]
            if 2 * reach + backwards > n_rows:
                break
            first = splits[at] if backwards else done
            for offset in range(0, stride, LANES):
                change = repeat(np.float32(0))
                for day in range(first, first + reach - done):
                    change += load(panel, day * stride + offset)
                store(sums, offset, load(sums, offset) + change)
            done, weight = reach, split_weight(reach, n_rows)
            squared = weight * beats(sums, width, record / weight, True, stack)
            scores[at], record = np.sqrt(squared), 0.0 if every_split else max(record, squared)
    return scores


@kernel
def scan_squares(panel: FloatArray, width: int, splits: IntArray) -> FloatArray:
    """The root mean square of the CUSUMs of columns whose means are zero."""
    n_rows, stride = panel.shape
    scores, sums, done = zeros(len(splits), np.float64), zeros(stride, np.float32), 0
    for at in range(len(splits)):
        squares = repeat(np.float32(0))
        for offset in range(0, stride, LANES):
            running = load(sums, offset)
            for day in range(done, splits[at]):
                running += load(panel, day * stride + offset)
            store(sums, offset, running)
            squares += running * running
        done = splits[at]
        scores[at] = np.sqrt(total(squares) / width * n_rows / (done * (n_rows - done)))
    return scores


@kernel
def scan_products(
    panel: FloatArray, width: int, splits: IntArray, every_split: bool, floor: float
) -> FloatArray:
    """The scores of the pair panel, with its own signs, from running sums of plain products.

    That is one operation for each pair and day, which pays where the splits are few. A score
    below ``floor`` may come out lower.
    """
    n_rows, stride = panel.shape
    whole, running = zeros((stride, stride), np.float32), zeros((stride, stride), np.float32)
    add_products(panel, width, 0, n_rows, whole)
    length = 0
    for first in range(width):
        length += stride - first // LANES * LANES
    sums, squares = empty(length, np.float32), zeros(stride, np.float32)
    places = empty(stride, np.float32)
    for column in range(stride):
        places[column] = column if column < width else -1
    zero, two, four = repeat(np.float32(0)), repeat(np.float32(2)), repeat(np.float32(4))

    scores, stack, record, done = (
        zeros(len(splits), np.float64),
        empty((STACK_DEPTH, 6), np.float64),
        floor**2,
        0,
    )
    for at in range(len(splits)):
        add_products(panel, width, done, splits[at], running)
        done, filled, share = splits[at], 0, np.float32(splits[at] / n_rows)
        for asset in range(width):
            squares[asset] = running[asset, asset] - share * whole[asset, asset]
        for first in range(width):
            own, place, start = repeat(squares[first]), repeat(np.float32(first)), filled
            for second in range(first // LANES * LANES, stride, LANES):
                overall = load(whole, first * stride + second)
                product = load(running, first * stride + second) - repeat(share) * overall
                pair = (
                    own + load(squares, second) + (two - where_above(overall, zero, four)) * product
                )
                store(sums, filled, where_above(load(places, second), place, absolute(pair)))
                filled += LANES
            sums[start + first % LANES] = squares[first]
        weight = split_weight(done, n_rows)
        squared = weight * beats(sums, width * (width + 1) // 2, record / weight, True, stack)
        scores[at], record = np.sqrt(squared), 0.0 if every_split else max(record, squared)
    return scores

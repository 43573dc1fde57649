"""Compiled double CUSUM scans.

With S the sum of all d absolute CUSUMs at a split and S_m that of the m largest, the statistic is
the maximum over m of (S_m - m S / 2d) sqrt(2d / (m (2d - m))). Both scans keep one running sum for
each series, in single precision, and walk from each end of the block to its middle, so that
rounding errors stay small beside the sums that carry them.
"""

import numpy as np

from segvol._compile import inlined, kernel
from segvol._simd import LANES, absolute, larger, largest, load, repeat, store, total, where_above
from segvol._typing import FloatArray, IntArray

_TOLERANCE = 1e-7
_STACK_DEPTH = 256
_CHUNK = 64 * LANES


@inlined
def _contrast(count: float, top: float, whole: float, width: int) -> float:
    """The squared statistic when the ``count`` largest values add up to ``top``."""
    return (2 * width * top - count * whole) ** 2 / (2 * width * count * (2 * width - count))


@inlined
def _above(sums: FloatArray, level: float) -> tuple[float, float]:
    """How many absolute values exceed ``level``, and their sum."""
    bar, one = repeat(np.float32(level)), repeat(np.float32(1))
    count = top = 0.0
    for first in range(0, len(sums), _CHUNK):
        counts = tops = repeat(np.float32(0))
        for offset in range(first, min(first + _CHUNK, len(sums)), LANES):
            size = absolute(load(sums, offset))
            counts += where_above(size, bar, one)
            tops += where_above(size, bar, size)
        count += total(counts)
        top += total(tops)
    return count, top


@kernel
def _best_contrast(
    sums: FloatArray, width: int, whole: float, peak: float, floor: float, stack: FloatArray
) -> float:
    """The squared statistic of one split if it exceeds ``floor``, else some lower value.

    This is branch and bound, with no sort. S_m is concave in m, and counting the values above a
    level gives one point of that curve together with a tangent. Between two known points the
    statistic cannot exceed its value where their tangents cross.
    """
    best = _contrast(width, whole, whole, width)
    stack[0, 0], stack[0, 1], stack[0, 2] = 0.0, 0.0, peak
    stack[0, 3], stack[0, 4], stack[0, 5] = width, whole, 0.0
    depth = 1
    while depth:
        depth -= 1
        few, few_sum, high = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        many, many_sum, low = stack[depth, 3], stack[depth, 4], stack[depth, 5]
        if many - few < 2 or high <= low:
            continue
        crossing = few + (many_sum - few_sum - low * (many - few)) / (high - low)
        crossing = min(max(crossing, few + 1), many - 1)
        ceiling = min(few_sum + high * (crossing - few), many_sum - low * (many - crossing))
        if _contrast(crossing, ceiling, whole, width) <= max(best, floor) * (1 + _TOLERANCE):
            continue
        level = min(max((many_sum - few_sum) / (many - few), low), high)
        count, top = _above(sums, level)
        if not few < count < many:
            # The level was the values' mean up to rounding, which can exceed their spread.
            level = (low + high) / 2
            if high - low <= _TOLERANCE * 10 * high or depth + 2 > _STACK_DEPTH:
                continue
            count, top = _above(sums, level)
        if count:
            best = max(best, _contrast(count, top, whole, width))
        if depth + 2 <= _STACK_DEPTH:
            stack[depth, 3], stack[depth, 4], stack[depth, 5] = count, top, level
            depth += 1
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = count, top, level
            stack[depth, 3], stack[depth, 4], stack[depth, 5] = many, many_sum, low
            depth += 1
    return best


@inlined
def _record(
    scores: FloatArray,
    split: int,
    sums: FloatArray,
    width: int,
    whole: float,
    energy: float,
    peak: float,
    record: float,
    stack: FloatArray,
) -> float:
    """Score one split, unless its sum of squares shows that it cannot beat ``record``."""
    n_rows = len(scores) + 1
    weight = n_rows / (split * (n_rows - split))
    if weight * (energy * 1.001 - whole * whole / (2 * width)) <= record:
        return 0.0
    squared = weight * _best_contrast(sums, width, whole, peak, record / weight, stack)
    scores[split - 1] = np.sqrt(squared)
    return squared


@inlined
def _aligned_zeros(length: int) -> FloatArray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(length + LANES, np.float32)
    start = np.intp(-(np.intp(spare.ctypes.data) // 4) % LANES)
    return spare[start : start + length]


@kernel
def scan_columns(panel: FloatArray, width: int, margin: int, every_split: bool) -> FloatArray:
    """Double CUSUM of the first ``width`` columns; the others are zero and pad to whole vectors.

    Entry c has rows 0..c on its left. Splits that leave fewer than ``margin`` rows on a side
    score zero. Without ``every_split``, only the largest entry is exact and the rest are lower.
    """
    n_rows, stride = panel.shape
    exact_means = np.zeros(stride)
    for day in range(n_rows):
        for column in range(stride):
            exact_means[column] += panel[day, column]
    means = np.empty(stride, np.float32)
    for column in range(stride):
        means[column] = exact_means[column] / n_rows

    scores, stack, record = np.zeros(n_rows - 1), np.empty((_STACK_DEPTH, 6)), 0.0
    for backwards in range(2):
        sums = _aligned_zeros(stride)
        for step in range((n_rows - backwards) // 2):
            day = n_rows - 1 - step if backwards else step
            whole = energy = peak = repeat(np.float32(0))
            for offset in range(0, stride, LANES):
                change = load(panel, day * stride + offset) - load(means, offset)
                cusum = load(sums, offset) + change
                store(sums, offset, cusum)
                whole += absolute(cusum)
                energy += cusum * cusum
                peak = larger(peak, absolute(cusum))
            if step + 1 >= margin:
                split = day + 1 - backwards
                squared = _record(
                    scores,
                    split,
                    sums,
                    width,
                    total(whole),
                    total(energy),
                    largest(peak),
                    record,
                    stack,
                )
                record = 0.0 if every_split else max(record, squared)
    return scores


@kernel
def _lay_out_pairs(
    moments: FloatArray, signs: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Cut the upper triangle into vectors: their first pair, and each lane's sign and mean.

    A pair's value is (|s| u_i + s u_j)², so s = 1/2 gives the diagonal and s = 0 a padding lane.
    """
    n_assets = len(signs)
    n_vectors = 0
    for first in range(n_assets):
        n_vectors += (n_assets - first + LANES - 1) // LANES
    corners = np.empty((n_vectors, 2), np.uint32)
    lane_signs, means = _aligned_zeros(n_vectors * LANES), _aligned_zeros(n_vectors * LANES)
    vector = 0
    for first in range(n_assets):
        for start in range(first, n_assets, LANES):
            corners[vector, 0], corners[vector, 1] = first, start
            for second in range(start, min(start + LANES, n_assets)):
                sign = 0.5 if first == second else np.float64(signs[first, second])
                squares = moments[first, first] + moments[second, second]
                lane = vector * LANES + second - start
                lane_signs[lane] = sign
                means[lane] = sign * sign * squares + 2 * sign * abs(sign) * moments[first, second]
            vector += 1
    return corners, lane_signs, means


@kernel
def scan_pairs(
    residuals: FloatArray,
    moments: FloatArray,
    signs: FloatArray,
    margin: int,
    every_split: bool,
    known: float,
) -> FloatArray:
    """Double CUSUM of the pair panel, which is formed on the fly and never stored.

    ``moments`` is U'U over the number of rows. ``known`` is less than the largest score, and
    spares the work on splits below it. The result is as for :func:`scan_columns`.
    """
    n_rows, n_assets = len(residuals), len(signs)
    width = n_assets * (n_assets + 1) // 2
    corners, lane_signs, means = _lay_out_pairs(moments, signs)
    row = np.zeros(n_assets + LANES, np.float32)

    scores, stack, record = np.zeros(n_rows - 1), np.empty((_STACK_DEPTH, 6)), known * known
    for backwards in range(2):
        sums = _aligned_zeros(len(means))
        for step in range((n_rows - backwards) // 2):
            day = n_rows - 1 - step if backwards else step
            for asset in range(n_assets):
                row[asset] = residuals[day, asset]
            whole = energy = 0.0
            peak = repeat(np.float32(0))
            for first in range(0, len(sums), _CHUNK):
                wholes = energies = repeat(np.float32(0))
                for offset in range(first, min(first + _CHUNK, len(sums)), LANES):
                    vector = np.uint64(offset) // np.uint64(LANES)
                    sign = load(lane_signs, offset)
                    pair = absolute(sign) * repeat(row[corners[vector, 0]])
                    pair += sign * load(row, corners[vector, 1])
                    cusum = load(sums, offset) + (pair * pair - load(means, offset))
                    store(sums, offset, cusum)
                    wholes += absolute(cusum)
                    energies += cusum * cusum
                    peak = larger(peak, absolute(cusum))
                whole += total(wholes)
                energy += total(energies)
            if step + 1 >= margin:
                split = day + 1 - backwards
                squared = _record(
                    scores, split, sums, width, whole, energy, largest(peak), record, stack
                )
                record = 0.0 if every_split else max(record, squared)
    return scores

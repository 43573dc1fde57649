"""The compiled exact scan of the paper's pair panel, which is formed on the fly and never stored.

Each pair has one running sum, in single precision, which walks from an end of the block to its
middle. It takes several rows at a stride, held in a register, and notes how far it ranged. Only a
stride whose ranges could beat the best score so far is walked again row by row.
"""

from typing import Any

import numpy as np

from segvol._compute.compiler import inlined, kernel
from segvol._compute.simd import (
    LANES,
    absolute,
    larger,
    load,
    repeat,
    smaller,
    store,
    total,
    where_above,
)
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.views._split_kernels import (
    STACK_DEPTH,
    aligned_zeros,
    beats,
    split_weight,
)

_STRIDE = 16
_N_PARTS = 12


@inlined
def _lay_out_pairs(signs: FloatArray) -> tuple[IntArray, FloatArray]:
    """Cut the upper triangle into vectors: their first pair, and each lane's sign.

    A pair's value is (u_i + s u_j)². s = -2 gives the diagonal, and s = 0 marks a padding lane.
    """
    n_assets, n_vectors = len(signs), 0
    for first in range(n_assets):
        n_vectors += (n_assets - first + LANES - 1) // LANES
    corners, lane_signs = np.empty((n_vectors, 2), np.int64), aligned_zeros(n_vectors * LANES)
    vector = 0
    for first in range(n_assets):
        for start in range(first, n_assets, LANES):
            corners[vector, 0], corners[vector, 1] = first, start
            for second in range(start, min(start + LANES, n_assets)):
                sign = -2.0 if first == second else signs[first, second]
                lane_signs[vector * LANES + second - start] = sign
            vector += 1
    return corners, lane_signs


@kernel
def _advance(
    rows: FloatArray,
    days: tuple[Any, Any, Any],
    corners: IntArray,
    signs: FloatArray,
    means: FloatArray,
    before: FloatArray,
    after: FloatArray,
    highest: FloatArray,
) -> float:
    """Carry the sums ``before`` over ``days``: the first, their number and their direction.

    ``highest`` gets each sum's largest size on the way. The result is the total of the least.
    """
    stride, values, least = rows.shape[1], rows.ravel(), 0.0
    zero, step = repeat(np.float32(0)), days[2] * stride
    for first in range(0, len(corners), 64):
        leasts = zero
        for vector in range(first, min(first + 64, len(corners))):
            at = vector * LANES
            sign, mean, running = load(signs, at), load(means, at), load(before, at)
            high, low = repeat(np.float32(-1e38)), repeat(np.float32(1e38))
            left, right = (
                days[0] * stride + corners[vector, 0],
                days[0] * stride + corners[vector, 1],
            )
            for _ in range(days[1]):
                pair = repeat(values[np.uint64(left)]) + sign * load(rows, right)
                running += pair * pair - mean
                high, low = larger(high, running), smaller(low, running)
                left, right = left + step, right + step
            used = absolute(sign)
            store(after, at, where_above(used, zero, running))
            store(highest, at, where_above(used, zero, larger(high, zero - low)))
            leasts += where_above(used, zero, larger(larger(low, zero - high), zero))
        least += total(leasts)
    return least


@inlined
def _part_sums(rows: FloatArray, corners: IntArray, signs: FloatArray, n_parts: int) -> FloatArray:
    """Each pair's sum over the rows up to the end of each of a few equal parts."""
    n_rows, stride = len(rows) - 1, rows.shape[1]
    values, sums = rows.ravel(), np.zeros((n_parts, len(signs)))
    chunk = aligned_zeros(len(signs))
    for part in range(n_parts):
        stop = (part + 1) * n_rows // n_parts
        for lane in range(len(signs) if part else 0):
            sums[part, lane] = sums[part - 1, lane]
        for top in range(part * n_rows // n_parts, stop, 64):
            for vector in range(len(corners)):
                sign, running = load(signs, vector * LANES), repeat(np.float32(0))
                left, right, other = corners[vector, 0], corners[vector, 1], running
                # Two sums take turns, since each addition has to wait for the one before.
                for at in range(top * stride, min(top + 64, stop) * stride, stride):
                    pair = repeat(values[np.uint64(at + left)]) + sign * load(rows, at + right)
                    running, other = other, running + pair * pair
                unused = repeat(np.float32(0))
                store(chunk, vector * LANES, where_above(absolute(sign), unused, running + other))
            for lane in range(len(signs)):
                sums[part, lane] += chunk[lane]
    return sums


@kernel
def scan_pairs(
    rows: FloatArray, signs: FloatArray, margin: int, every_split: bool, floor: float
) -> FloatArray:
    """Entry c has rows 0..c on its left; splits within ``margin`` rows of an end score zero.

    ``rows`` is padded to whole vectors and has one spare row at its end. Without ``every_split``,
    only the largest entry is exact, if it is above ``floor``, and the rest are lower.
    """
    n_rows, width = len(rows) - 1, len(signs) * (len(signs) + 1) // 2
    corners, lanes = _lay_out_pairs(signs)
    n_parts = 1 if every_split else _N_PARTS
    parts, stack = _part_sums(rows, corners, lanes, n_parts), np.empty((STACK_DEPTH, 6))
    means, highest = aligned_zeros(len(lanes)), aligned_zeros(len(lanes))
    for lane in range(len(lanes)):
        means[lane] = parts[-1, lane] / n_rows

    # The best of a few splits is a record that spares the scan its climb to the peak.
    scores, record = np.zeros(n_rows - 1), floor**2
    for part in range(n_parts - 1):
        split = (part + 1) * n_rows // n_parts
        if margin <= split <= n_rows - margin:
            for lane in range(len(lanes)):
                highest[lane] = parts[part, lane] - parts[-1, lane] * (split / n_rows)
            weight = split_weight(split, n_rows)
            squared = weight * beats(highest, width, -1.0, record / weight, stack)
            scores[split - 1], record = np.sqrt(squared), max(record, squared)

    for direction in (1, -1):
        sums, ahead = aligned_zeros(len(lanes)), aligned_zeros(len(lanes))
        half = (n_rows if direction > 0 else n_rows - 1) // 2
        for done in range(0, half, _STRIDE):
            length, day = min(_STRIDE, half - done), done if direction > 0 else n_rows - 1 - done
            least = _advance(
                rows, (day, length, direction), corners, lanes, means, sums, ahead, highest
            )
            bar = record / split_weight(max(done + 1, min(margin, half)), n_rows)
            if done + length < margin or beats(highest, width, least, bar, stack) <= bar:
                sums, ahead = ahead, sums
                continue
            for reach in range(done + 1, done + length + 1):
                _advance(
                    rows, (day, np.int64(1), direction), corners, lanes, means, sums, sums, highest
                )
                if reach >= margin:
                    weight = split_weight(reach, n_rows)
                    squared = weight * beats(sums, width, -1.0, record / weight, stack)
                    at = day if direction > 0 else day - 1
                    scores[at] = max(scores[at], np.sqrt(squared))
                    record = 0.0 if every_split else max(record, squared)
                day += direction
    return scores

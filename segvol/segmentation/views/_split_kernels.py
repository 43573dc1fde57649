"""The double CUSUM of one split, from the running sums of its series.

With S the sum of all d absolute CUSUMs at a split and S_m that of the m largest, the statistic is
the maximum over m of (S_m - m S / 2d) sqrt(2d / (m (2d - m))). For any choice of the m, that is
a weighted sum whose squared weights add up to at most one. So the statistics of two sets of CUSUMs
differ by no more than the Euclidean distance between them.
"""

import numpy as np

from segvol._compute.compiler import inlined, subroutine
from segvol._compute.simd import (
    LANES,
    absolute,
    larger,
    largest,
    load,
    repeat,
    total,
    where_above,
)
from segvol._typing import FloatArray

_TOLERANCE = 1e-7
# Bounds are widened by this factor, for the rounding errors of single precision.
SLACK = 1.001
STACK_DEPTH = 256
_CHUNK = 64 * LANES


@inlined
def _contrast(count: float, top: float, whole: float, width: int) -> float:
    """The squared statistic when the ``count`` largest values add up to ``top``."""
    return (2 * width * top - count * whole) ** 2 / (2 * width * count * (2 * width - count))


@inlined
def ceiling(energy: float, whole: float, width: int) -> float:
    """A bound on the squared statistic, from the sum of the squares and of the absolute values."""
    return SLACK * energy - whole * whole / (2 * width)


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


@inlined
def _best_contrast(
    sums: FloatArray,
    width: int,
    whole: float,
    peak: float,
    floor: float,
    enough: float,
    stack: FloatArray,
) -> float:
    """The squared statistic of one split if it exceeds ``floor``, else some lower value.

    This is branch and bound, with no sort. S_m is concave in m, and counting the values above a
    level gives one point of that curve together with a tangent. Between two known points the
    statistic cannot exceed its value where their tangents cross.
    """
    best = max(_contrast(width, whole, whole, width), _contrast(1.0, peak, whole, width))
    stack[0, 0], stack[0, 1], stack[0, 2] = 0.0, 0.0, peak
    stack[0, 3], stack[0, 4], stack[0, 5] = width, whole, 0.0
    depth = 1
    while depth and best <= enough:
        depth -= 1
        few, few_sum, high = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        many, many_sum, low = stack[depth, 3], stack[depth, 4], stack[depth, 5]
        if many - few < 2 or high <= low:
            continue
        crossing = few + (many_sum - few_sum - low * (many - few)) / (high - low)
        crossing = min(max(crossing, few + 1), many - 1)
        highest = min(few_sum + high * (crossing - few), many_sum - low * (many - crossing))
        if _contrast(crossing, highest, whole, width) <= max(best, floor) * (1 + _TOLERANCE):
            continue
        level = min(max((many_sum - few_sum) / (many - few), low), high)
        count, top = _above(sums, level)
        if not few < count < many:
            # The level was the values' mean up to rounding, which can exceed their spread.
            level = (low + high) / 2
            if high - low <= _TOLERANCE * 10 * high or depth + 2 > STACK_DEPTH:
                continue
            count, top = _above(sums, level)
        if count:
            best = max(best, _contrast(count, top, whole, width))
        if depth + 2 <= STACK_DEPTH:
            stack[depth, 3], stack[depth, 4], stack[depth, 5] = count, top, level
            depth += 1
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = count, top, level
            stack[depth, 3], stack[depth, 4], stack[depth, 5] = many, many_sum, low
            depth += 1
    return best


@subroutine
def beats(sums: FloatArray, width: int, record: float, exactly: bool, stack: FloatArray) -> float:
    """The squared statistic, before its split's weight, if it exceeds ``record``; else less.

    Unless ``exactly``, any value above ``record`` will do for one that exceeds it.
    """
    whole = energy = 0.0
    peaks = repeat(np.float32(0))
    for first in range(0, len(sums), _CHUNK):
        wholes = energies = repeat(np.float32(0))
        for offset in range(first, min(first + _CHUNK, len(sums)), LANES):
            size = absolute(load(sums, offset))
            wholes += size
            energies += size * size
            peaks = larger(peaks, size)
        whole += total(wholes)
        energy += total(energies)
    if ceiling(energy, whole, width) <= record:
        return 0.0
    enough = np.inf if exactly else record
    return _best_contrast(sums, width, whole, largest(peaks), record, enough, stack)


@inlined
def split_weight(split: int, n_rows: int) -> float:
    """What turns the square of a running sum into that of a CUSUM."""
    return n_rows / (split * (n_rows - split))

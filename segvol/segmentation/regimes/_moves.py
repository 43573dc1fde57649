"""The compiled moves of the search: dropping weak breaks, and placing the others.

A break is judged on its two segments and their neighbours, so that the cost stays linear.
"""

import math

import numpy as np

from segvol._compute.arrays import empty, zeros
from segvol._compute.compiler import expanded, inlined, kernel
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.regimes._kernels import Model, log_likelihood

# A break is tried this many rows either way, and moves if that gains this much likelihood.
_SHIFTS, _WORTH_MOVING = (1, 2, 3, 5, 8, 12, 17, 23, 30, 38, 47, 57, 68, 80, 95), 0.3
_OFFSETS = np.array(sorted({0, *_SHIFTS, *(-shift for shift in _SHIFTS)}), np.int64)
# A break stays at its maximum-likelihood row if the posterior median is within this many rows.
_SAME_DATE = 3


@inlined
def _around(bounds: IntArray, at: int, skip: int) -> IntArray:
    """A copy of the two bounds on either side of ``bounds[at]``, and of that unless ``skip``."""
    first, stop = max(at - 2, 0), min(at + 3, len(bounds))
    near = empty(stop - first - skip, np.int64)
    for place in range(len(near)):
        near[place] = bounds[first + place + (skip if first + place >= at else 0)]
    return near


@expanded
def _thin(
    series: FloatArray,
    room: FloatArray,
    bounds: IntArray,
    model: Model,
    penalty: float,
    shortest: int,
) -> FloatArray:
    """Drop the weakest break until each gains ``penalty`` and no segment is too short."""
    n_bounds, gains = len(bounds), zeros(len(bounds), np.float64)
    first, stop = 1, n_bounds - 1
    while True:
        for at in range(max(first, 1), min(stop, n_bounds - 1)):
            kept = log_likelihood(series, room, _around(bounds[:n_bounds], at, 0), model)
            gains[at] = kept - log_likelihood(
                series, room, _around(bounds[:n_bounds], at, 1), model
            )
        weakest = 0
        for at in range(1, n_bounds - 1):
            is_short = min(bounds[at] - bounds[at - 1], bounds[at + 1] - bounds[at]) < shortest
            if (is_short or gains[at] <= penalty) and (not weakest or gains[at] < gains[weakest]):
                weakest = at
        if not weakest:
            return gains[:n_bounds]
        n_bounds, first, stop = n_bounds - 1, weakest - 2, weakest + 2
        for at in range(weakest, n_bounds):
            bounds[at], gains[at] = bounds[at + 1], gains[at + 1]


@inlined
def _posterior_median(rows: IntArray, heights: FloatArray, n_rows: int, top: float) -> int:
    """Of a break's row, from the log-likelihoods at the first ``n_rows`` of some uneven rows."""
    chances, running = empty(n_rows, np.float64), 0.0
    for at in range(n_rows):
        below, above = max(at - 1, 0), min(at + 1, n_rows - 1)
        running += math.exp(heights[at] - top) * (rows[above] - rows[below]) / max(above - below, 1)
        chances[at] = running
    at = 0
    while chances[at] < running / 2:
        at += 1
    return rows[at]


@expanded
def _place(
    series: FloatArray, room: FloatArray, bounds: IntArray, model: Model, shortest: int
) -> None:
    """Move each break in turn to its likeliest row or, if in doubt, amid the likely ones."""
    rows, heights = empty(len(_OFFSETS), np.int64), empty(len(_OFFSETS), np.float64)
    for at in range(1, len(bounds) - 1):
        near, here = _around(bounds, at, 0), bounds[at]
        # The two outer segments are needed only for the variance recursion, so they are cut short.
        near[0] = max(near[0], bounds[at - 1] - shortest)
        near[-1] = min(near[-1], bounds[at + 1] + shortest)
        while True:
            n_rows, best, height_here = 0, 0, 0.0
            for offset in _OFFSETS:
                if bounds[at - 1] + shortest <= here + offset <= bounds[at + 1] - shortest:
                    near[min(at, 2)] = rows[n_rows] = here + offset
                    heights[n_rows] = log_likelihood(series, room, near, model)
                    height_here = height_here if offset else heights[n_rows]
                    best = n_rows if heights[n_rows] > heights[best] else best
                    n_rows += 1
            if not heights[best] > height_here + _WORTH_MOVING:
                break
            here = rows[best]
        median = _posterior_median(rows, heights, n_rows, heights[best])
        bounds[at] = median if abs(median - here) > _SAME_DATE else here


@kernel
def revise(
    series: FloatArray,
    room: FloatArray,
    bounds: IntArray,
    model: Model,
    penalty: float,
    shortest: int,
    place: bool,
) -> FloatArray:
    """Thin the breaks and then, if asked, place them. One kernel compiles sooner than two.

    The bounds that remain are moved to the front. The result has an entry for each of them: the
    log-likelihood that it added before it was placed, or zero at either end.
    """
    gains = _thin(series, room, bounds, model, penalty, shortest)
    if place:
        _place(series, room, bounds[: len(gains)], model, shortest)
    return gains

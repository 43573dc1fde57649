"""Breaks proposed freely, for the likelihood to thin out."""

import numpy as np

from segvol._compute.arrays import full, zeros
from segvol._compute.compiler import inlined, kernel
from segvol._typing import BoolArray, FloatArray
from segvol.segmentation.regimes._market import MarketSeries
from segvol.segmentation.search._partition import optimal_partition, refine_partition

# The penalty for a proposed break, in units of the series' day-to-day noise. Volatility clusters,
# so a low penalty would cut the rise into a crisis into several small steps.
_PENALTY_IN_SIZE, _PENALTY_IN_RATIO = 18.0, 7.0
# Partitions are sought among blocks of rows, and each break is then placed to the row.
_BLOCKS_IN_A_SEGMENT = 6
# The kinds of series. The third is the rest's size.
_SIZE, _RATIO = 0, 1


def propose(market: MarketSeries, shortest: int) -> list[int]:
    """Steps in the mean size, in the component's size over the rest's, and in the rest's size."""
    series = np.array([market.counts, market.size, market.factor, market.rest])
    return np.flatnonzero(_proposed(series, 3 if market.n_levels > 1 else 1, shortest)).tolist()


@kernel
def _proposed(series: FloatArray, n_kinds: int, shortest: int) -> BoolArray:
    """The days on which the first kinds of series step, less those near an earlier kind's."""
    n_rows, block = series.shape[1], max(shortest // _BLOCKS_IN_A_SEGMENT, 1)
    sums, coarse = zeros(n_rows + 1, np.float64), zeros(n_rows // block + 1, np.float64)
    found = zeros(n_rows, np.bool_)
    for kind in range(n_kinds):
        noise = _add_up(series, kind, sums)
        penalty = (_PENALTY_IN_RATIO if kind == _RATIO else _PENALTY_IN_SIZE) * max(noise, 1e-4)
        for at in range(len(coarse)):
            coarse[at] = sums[at * block] / block
        steps = optimal_partition(coarse, penalty / block, -(-shortest // block))
        bounds = full(len(steps) + 2, n_rows, np.int64)
        bounds[0] = 0
        for at in range(len(steps)):
            bounds[at + 1] = block * steps[at]
        refine_partition(sums, bounds, shortest)
        for at in range(1, len(bounds) - 1):
            is_new, row = True, bounds[at]
            for other in range(row - shortest // 2, row + shortest // 2 + 1):
                is_new &= not found[other]
            found[row] |= is_new
    return found


@inlined
def _add_up(series: FloatArray, kind: int, sums: FloatArray) -> float:
    """Write the cumulative sums of one kind of series over its mean, and give its noise.

    A day with too few assets for the series counts as an average one.
    """
    n_rows, fewest_assets = series.shape[1], 1 if kind == _SIZE else 2
    whole = n_known = noise = earlier = 0.0
    for day in range(n_rows):
        factor, rest = np.sqrt(series[2, day]), np.sqrt(series[3, day])
        ratio = (factor + 1e-3) / (rest + 0.1 * factor + 1e-2)
        sums[day + 1] = series[1, day] if kind == _SIZE else ratio if kind == _RATIO else rest
        if series[0, day] >= fewest_assets:
            whole, n_known = whole + sums[day + 1], n_known + 1
    mean = whole / n_known + 1e-9
    for day in range(n_rows):
        size = (sums[day + 1] / mean if series[0, day] >= fewest_assets else 1.0) + 1e-3
        noise += ((size - earlier) / (size + earlier)) ** 2 if day else 0.0
        sums[day + 1], earlier = sums[day] + size, size
    return 2 * noise / (n_rows - 1)

"""Breaks proposed freely, for the likelihood to thin out."""

import numpy as np

from segvol._typing import FloatArray
from segvol.segmentation.regimes._market import MarketSeries
from segvol.segmentation.search._partition import optimal_partition, refine_partition

# The penalty for a proposed break, in units of the series' day-to-day noise. Volatility clusters,
# so a low penalty would cut the rise into a crisis into several small steps.
_PENALTY_IN_SIZE, _PENALTY_IN_RATIO = 18.0, 7.0
# Partitions are sought among blocks of rows, and each break is then placed to the row.
_BLOCKS_IN_A_SEGMENT = 6


def propose(market: MarketSeries, shortest: int) -> list[int]:
    """Steps in the mean size, in the component's size over the rest's, and in the rest's size."""
    series = [(market.size, market.counts > 0, _PENALTY_IN_SIZE)]
    if market.n_levels > 1:
        factor, rest, several = np.sqrt(market.factor), np.sqrt(market.rest), market.counts > 1
        ratio = (factor + 1e-3) / (rest + 0.1 * factor + 1e-2)
        series += [(ratio, several, _PENALTY_IN_RATIO), (rest, several, _PENALTY_IN_SIZE)]
    found: list[int] = []
    for sizes, known, penalty in series:
        relative = np.where(known, sizes / (sizes[known].mean() + 1e-9), 1.0) + 1e-3
        steps = _steps(relative, penalty, shortest)
        found += [new for new in steps if all(abs(new - old) > shortest // 2 for old in found)]
    return sorted(found)


def _steps(sizes: FloatArray, penalty: float, shortest: int) -> list[int]:
    block = max(shortest // _BLOCKS_IN_A_SEGMENT, 1)
    noise = 2 * np.mean((np.diff(sizes) / (sizes[1:] + sizes[:-1])) ** 2)
    sums = np.append(0.0, np.cumsum(sizes))
    coarse = optimal_partition(
        sums[::block] / block, penalty * max(noise, 1e-4) / block, -(-shortest // block)
    )
    bounds = np.concatenate([[0], block * coarse, [len(sizes)]])
    refine_partition(sums, bounds, shortest)
    return bounds[1:-1].tolist()

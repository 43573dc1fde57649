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
    series, fewest_assets, penalties = [market.size], [1], [_PENALTY_IN_SIZE]
    if market.n_levels > 1:
        factor, rest = np.sqrt(market.factor), np.sqrt(market.rest)
        series += [(factor + 1e-3) / (rest + 0.1 * factor + 1e-2), rest]
        fewest_assets += [2, 2]
        penalties += [_PENALTY_IN_RATIO, _PENALTY_IN_SIZE]
    sizes, known = np.array(series), market.counts >= np.array(fewest_assets)[:, None]
    means = sizes.mean(axis=1, where=known, keepdims=True)
    sizes = np.where(known, sizes / (means + 1e-9), 1.0) + 1e-3
    later, earlier = sizes[:, 1:], sizes[:, :-1]
    noises = 2 * np.mean(((later - earlier) / (later + earlier)) ** 2, axis=1)
    sums = np.zeros((len(sizes), len(market) + 1))
    np.cumsum(sizes, axis=1, out=sums[:, 1:])
    found: list[int] = []
    for own, penalty, noise in zip(sums, penalties, noises.tolist(), strict=True):
        steps = _steps(own, penalty * max(noise, 1e-4), shortest)
        found += [new for new in steps if all(abs(new - old) > shortest // 2 for old in found)]
    return sorted(found)


def _steps(sums: FloatArray, penalty: float, shortest: int) -> list[int]:
    block = max(shortest // _BLOCKS_IN_A_SEGMENT, 1)
    coarse = optimal_partition(sums[::block] / block, penalty / block, -(-shortest // block))
    bounds = np.concatenate([[0], block * coarse, [len(sums) - 1]])
    refine_partition(sums, bounds, shortest)
    return bounds[1:-1].tolist()

"""The best partition of positive numbers into stretches of steady mean, by PELT."""

import numpy as np

from segvol._compute.arrays import empty, full, zeros
from segvol._compute.compiler import kernel, subroutine
from segvol._compute.simd import FEW_LANES, load_few, logarithm, store
from segvol._typing import FloatArray, IntArray

# PELT prunes nothing within one steady stretch. Past this many starts, the worse half is dropped.
_MOST_STARTS = 3000


@kernel
def optimal_partition(sums: FloatArray, penalty: float, shortest: int) -> IntArray:
    """The change points that minimise the total of n ln(mean) + penalty, from cumulative sums."""
    n_rows = len(sums) - 1
    best, previous = full(n_rows + 1, np.inf, np.float64), zeros(n_rows + 1, np.int64)
    starts, costs = zeros(n_rows + 1, np.int64), full(n_rows + 1 + FEW_LANES, 1, np.float64)
    logs = empty(len(costs), np.float64)
    # PELT with a minimum segment length: a pruned start is kept until the start that beat it is far
    # enough back to be used.
    expires = full(n_rows + 1, n_rows + 1, np.int64)
    best[0], n_starts = 0.0, 0
    for stop in range(shortest, n_rows + 1):
        if best[stop - shortest] < np.inf:
            starts[n_starts] = stop - shortest
            n_starts += 1
        total = 0.0
        for at in range(n_starts):
            start = starts[at]
            costs[at] = max((sums[stop] - sums[start]) / (stop - start), 1e-9)
        for at in range(0, n_starts, FEW_LANES):
            store(logs, at, logarithm(load_few(costs, at)))
        for at in range(n_starts):
            start = starts[at]
            costs[at] = best[start] + (stop - start) * logs[at]
            total += costs[at]
            if costs[at] + penalty < best[stop]:
                best[stop], previous[stop] = costs[at] + penalty, start
        limit = total / n_starts if n_starts > _MOST_STARTS else np.inf
        kept = 0
        for at in range(n_starts):
            start = starts[at]
            if costs[at] > best[stop]:
                expires[start] = min(expires[start], stop + shortest)
            if expires[start] > stop and (costs[at] <= limit or at > n_starts - _MOST_STARTS // 4):
                starts[kept] = start
                kept += 1
        n_starts = kept
    first, row = len(starts), previous[n_rows]
    while row > 0:
        first -= 1
        starts[first], row = row, previous[row]
    return starts[first:]


@subroutine
def refine_partition(sums: FloatArray, bounds: IntArray, shortest: int) -> None:
    """Move each inner bound in turn to the row between its neighbours where that total is least."""
    for at in range(1, len(bounds) - 1):
        start, stop, least = bounds[at - 1], bounds[at + 1], np.inf
        for split in range(start + shortest, stop - shortest + 1):
            cost = (split - start) * np.log((sums[split] - sums[start]) / (split - start))
            cost += (stop - split) * np.log((sums[stop] - sums[split]) / (stop - split))
            if cost < least:
                bounds[at], least = split, cost

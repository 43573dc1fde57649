"""Signs of bad prices in their daily moves: stale runs, unadjusted splits and spikes."""

from collections.abc import Iterable

import numpy as np

from segvol._input.notices import listing, tell
from segvol._input.panel import Panel
from segvol._typing import BoolArray, FloatArray

_STALE_ROWS = 10
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50, 100])
# From this ratio on a jump need not be round: a change of currency or of share is not.
_ANY_RATIO = 4.0
# A spike is this many times the size of the moves around it, and all but this share is undone.
_SPIKE_SIZE, _SPIKE_REMAINDER = 8.0, 0.25
_NEARBY = 20
# Where the other assets move this many times as much as usual, the market itself turned.
_MARKET_SIZE = 3.0
SPIKE_REMEDY = "If they are bad prices, book.moves(prices, remove_spikes=True) removes them"


def longest_run(flags: BoolArray) -> tuple[int, int]:
    """Its length and first row."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs = zip(edges[1::2] - edges[::2], edges[::2], strict=True)
    return max(runs, key=lambda run: run[0], default=(0, 0))


def warn_of_faults(
    moves: Panel, assets: list[int], priced: BoolArray, in_logs: BoolArray | None = None
) -> None:
    """Tell of each kind of fault. The moves are log returns, or else differences."""
    stale, splits = {}, {}
    for asset in assets:
        own = moves.values[:, asset]
        still = own == 0
        length, first = longest_run(still & priced[:, asset])
        if length >= _STALE_ROWS:
            stale[asset] = f"does not move for {length} rows from {moves.day(first)}"
        elif len(own) >= 2 * _STALE_ROWS and still.mean() > 0.5:
            stale[asset] = f"does not move on {still.mean():.0%} of days"
        if in_logs is not None and not in_logs[asset]:
            continue
        large = np.flatnonzero(np.abs(own) > 0.35).tolist()
        if rows := [row for row in large if _looks_like_split(np.nan_to_num(own), row)]:
            splits[asset] = " and ".join(
                f"{np.expm1(own[row]):+.0%} on {moves.day(row)}" for row in rows[:3]
            )
    if stale:
        tell(f"Stale prices, which understate risk: {listing(moves, stale)}")
    if splits:
        tell(f"Jumps that look like unadjusted splits, left as they are: {listing(moves, splits)}")
    if spikes := find_spikes(moves.values, assets):
        tell(
            f"Spikes that reverse the next day, left as they are: {list_spikes(moves, spikes)}. "
            f"{SPIKE_REMEDY}"
        )


def _looks_like_split(moves: FloatArray, row: int) -> bool:
    """A split is close to a round ratio and, unlike a crash, has ordinary days around it."""
    sizes = np.abs(moves)
    nearby = np.delete(sizes[max(row - 10, 0) : row + 11], min(row, 10))
    usual = np.quantile(nearby, 0.75) if len(nearby) else 0.0
    # Three for two is a common split, but two for three is not, and a rise by half does happen.
    room = np.where(_SPLIT_RATIOS < 2, 0.02 * (moves[row] < 0), np.clip(3 * usual, 0.06, 0.1))
    is_round = (np.abs(sizes[row] - np.log(_SPLIT_RATIOS)) < room).any()
    return bool(sizes[row] > 6 * usual and (is_round or sizes[row] > np.log(_ANY_RATIO)))


def find_spikes(moves: FloatArray, assets: Iterable[int]) -> list[tuple[int, int]]:
    """The row and column of each move that is huge, is the asset's own, and is undone next day."""
    spikes = []
    for asset in assets:
        own = moves[:, asset]
        sizes = np.abs(own)
        if (sizes > 0).sum() < _NEARBY // 2:
            continue
        smaller, usual = np.minimum(sizes[:-1], sizes[1:]), np.median(sizes[sizes > 0])
        undone = np.abs(own[:-1] + own[1:]) < _SPIKE_REMAINDER * smaller
        for row in np.flatnonzero(undone & (smaller > _SPIKE_SIZE * usual)).tolist():
            first = max(row - _NEARBY, 0)
            around = np.abs(moves[first : row + _NEARBY + 2])
            pair = slice(row - first, row - first + 2)
            scales = np.quantile(np.nan_to_num(np.delete(around, pair, 0)), 0.7, axis=0)
            others = (scales > 0) & np.isfinite(around[pair]).all(axis=0)
            others[asset] = False
            market = around[pair][:, others].min(axis=0) / scales[others]
            alone = not others.any() or np.median(market) < _MARKET_SIZE
            if alone and smaller[row] > _SPIKE_SIZE * scales[asset]:
                spikes.append((row, asset))
    return spikes


def without_spikes(moves: FloatArray, spikes: list[tuple[int, int]]) -> FloatArray:
    """The moves if each spiked price had been that of the day before."""
    clean = moves.copy()
    for row, asset in sorted(spikes):
        clean[row, asset], clean[row + 1, asset] = 0.0, clean[row : row + 2, asset].sum()
    return clean


def list_spikes(panel: Panel, spikes: list[tuple[int, int]]) -> str:
    """Each asset with its days."""
    days: dict[int, list[str]] = {}
    for row, asset in spikes:
        days.setdefault(asset, []).append(panel.day(row))
    return listing(panel, {asset: f"on {', '.join(own)}" for asset, own in days.items()})

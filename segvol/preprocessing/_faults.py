"""Signs of bad prices in their daily moves: stale runs, gaps, unadjusted splits and spikes."""

from collections.abc import Iterable

import numpy as np

from segvol._input.notices import listing, tell
from segvol._input.panel import Panel
from segvol._input.spacing import Spacing
from segvol._typing import BoolArray, FloatArray
from segvol.exceptions import (
    JumpWarning,
    LongGapWarning,
    SparsePriceWarning,
    SpikeWarning,
    StalePriceWarning,
)

_STALE_ROWS = 10
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50, 100])
# A jump by at least this ratio is reported even if the ratio is not round, as that of a change
# of currency is not.
_ANY_RATIO = 4.0
# A spike is this many times the size of the moves around it, and all but this share is undone.
_SPIKE_SIZE, _SPIKE_REMAINDER = 8.0, 0.25
# The size of the moves around it is a quantile of those within so many rows.
_NEARBY, _USUAL_SHARE = 20, 0.7
# A jump in a quoted level is this many times its usual step.
_TICKS = 15.0
# Where the other assets move this many times as much as usual, the market itself turned.
_MARKET_SIZE = 3.0
SPIKE_REMEDY = "If they are bad prices, book.moves(prices, remove_spikes=True) removes them"


def longest_run(flags: BoolArray) -> tuple[int, int]:
    """Its length and first row."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs = zip(edges[1::2] - edges[::2], edges[::2], strict=True)
    return max(runs, key=lambda run: run[0], default=(0, 0))


def sparse_pricing(panel: Panel, priced: BoolArray) -> str:
    """Such as "is priced monthly", if an asset has prices on only a few of the rows of its life."""
    rows = np.flatnonzero(priced)
    if len(rows) < 4 or (apart := int(np.median(np.diff(rows)))) < 3:
        return ""
    own = Spacing.of(None if panel.dates is None else panel.dates[rows])
    is_named = own.count == 1 and own.unit in ("week", "month", "quarter", "year")
    return f"is priced {own.unit}ly" if is_named else f"is priced about every {apart} rows"


def warn_of_long_gaps(
    levels: Panel, assets: list[int], priced: BoolArray, max_gap: int, in_logs: BoolArray
) -> list[int]:
    """Tell of changes in price that land on one day, and give the assets that are seldom priced."""
    sparse, gaps = {}, {}
    for asset in (asset for asset in assets if not priced[:, asset].all()):
        rows = np.flatnonzero(priced[:, asset])
        changes, ends = (
            np.diff(levels.values[rows, asset]),
            np.flatnonzero(np.diff(rows) > max_gap + 1),
        )
        if often := sparse_pricing(levels, priced[:, asset]):
            sparse[asset] = often
        elif len(ends):
            end = ends[np.abs(changes[ends]).argmax()]
            size = f"{np.expm1(changes[end]):+.1%}" if in_logs[asset] else f"{changes[end]:+.4g}"
            gaps[asset] = (
                f"{size} on {levels.day(rows[end + 1])}, after "
                f"{rows[end + 1] - rows[end] - 1} rows without a price"
                + (f" (the largest of {len(ends)})" if len(ends) > 1 else "")
            )
    if sparse:
        tell(
            f"Priced less often than the other assets, so that a whole period's change lands on "
            f"one {levels.spacing.noun} and correlations are lost: {listing(levels, sparse)}. "
            f"Resample all the prices to that spacing, or hold a proxy in its place",
            SparsePriceWarning,
        )
    if gaps:
        tell(
            f"The change in price across a long gap lands on the day that trading resumes: "
            f"{listing(levels, gaps)}",
            LongGapWarning,
        )
    return list(sparse)


def warn_of_faults(
    moves: Panel,
    assets: list[int],
    priced: BoolArray,
    in_logs: BoolArray | None = None,
    levels: FloatArray | None = None,
    are_rates: bool = False,
) -> None:
    """Tell of each kind of fault. The moves are log returns, or differences up to ``levels``."""
    stale, splits = {}, {}
    for asset in assets:
        own = moves.values[:, asset]
        still = own == 0
        length, first = longest_run(still & priced[:, asset])
        if length >= _STALE_ROWS:
            stale[asset] = f"does not move for {length} rows from {moves.day(first)}"
        elif len(own) >= 2 * _STALE_ROWS and still.mean() > 0.5:
            stale[asset] = f"does not move on {still.mean():.0%} of days"
        if in_logs is None or in_logs[asset]:
            jumps = _jumps(own)
        else:
            jumps = {} if levels is None else _jumps_in_level(own, levels[:, asset])
        if jumps:
            named = (f"{np.expm1(size):+.0%} on {moves.day(row)}" for row, size in jumps.items())
            splits[asset] = " and ".join(list(named)[:3])
    if stale:
        what = "Stale or pegged exchange rates" if are_rates else "Stale prices"
        tell(f"{what}, which understate risk: {listing(moves, stale)}", StalePriceWarning)
    if splits:
        what = "changes of unit or bad rates" if are_rates else "unadjusted splits or bad prices"
        tell(
            f"Jumps that look like {what}, left as they are: {listing(moves, splits)}", JumpWarning
        )
    if spikes := find_spikes(moves.values, assets):
        tell(
            f"Spikes that reverse the next day, left as they are: {list_spikes(moves, spikes)}. "
            f"{SPIKE_REMEDY}",
            SpikeWarning,
        )


def _jumps(returns: FloatArray) -> dict[int, float]:
    """The log returns that look like splits, by their rows."""
    large = np.flatnonzero(np.abs(returns) > 0.35).tolist()
    return {row: returns[row] for row in large if _looks_like_split(np.nan_to_num(returns), row)}


def _jumps_in_level(steps: FloatArray, levels: FloatArray) -> dict[int, float]:
    """As :func:`_jumps`, and falls to zero. A jump must also be many ticks, since one tick
    can double a yield that is near zero.
    """
    before, sizes = levels - steps, np.abs(steps)
    if not (sizes > 0).any():
        return {}
    with np.errstate(divide="ignore", invalid="ignore"):
        returns = np.where((before > 0) & (levels >= 0), np.log(levels / before), np.nan)
    found = _jumps(np.where(np.isinf(returns), np.nan, returns))
    found |= dict.fromkeys(np.flatnonzero(np.isinf(returns)).tolist(), -np.inf)

    def is_large(row: int) -> bool:
        nearby = sizes[max(row - 3 * _NEARBY, 0) : row + _NEARBY]
        return bool(sizes[row] > _TICKS * np.median(nearby[nearby > 0]))

    return {row: size for row, size in found.items() if is_large(row)}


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
            # Most candidate spikes lie in a crisis. Counting the large moves around them rules them
            # out faster than a quantile would.
            n_comparable = np.count_nonzero(_SPIKE_SIZE * around[:, asset] >= smaller[row]) - 2
            if n_comparable > (1 - _USUAL_SHARE) * len(around) + 2:
                continue
            scales = np.quantile(np.nan_to_num(np.delete(around, pair, 0)), _USUAL_SHARE, axis=0)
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

"""The small panels that vote on a market's breaks, and the count of their votes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from segvol._input.checks import varies
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.search._strategies import SAME_DATE, IntervalTest

# A break with this much support is firm: four in five of them are found again in other assets.
FIRM = 0.75
# A panel has half of the assets, within these limits.
NARROWEST, _WIDEST = 3, 32
# Assets are assigned to panels by this many of their first returns, so that adding later days
# changes no panel.
_ROWS_TO_SORT_BY = 250


def choose_panels(returns: FloatArray, n_panels: int) -> list[tuple[int, ...]]:
    """Each panel's columns; none if there are too few assets to vary.

    The assets are sorted in many ways, each by how the sizes of their first moves follow a quick
    cosine wave, which is as good as a draw of lots. The top and the bottom of each order are two
    panels. So an asset's panels depend on no seed, scale or column order, and little on the others.
    """
    assets = np.flatnonzero(varies(returns))
    if len(assets) <= NARROWEST:
        return []
    width = min(max(-(-len(assets) // 2), NARROWEST), _WIDEST)
    n_orders = -(-n_panels // 2)
    frequencies = np.pi * np.arange(1, n_orders + 1) / (n_orders + 1)
    waves = np.cos(np.outer(frequencies, np.arange(_ROWS_TO_SORT_BY)))
    keys = waves @ _first_sizes(returns, assets).T
    panels = []
    for order in np.argsort(keys, axis=1, kind="stable"):
        for members in (order[:width], order[-width:]):
            # One order within every panel, so that the same assets are the same panel.
            panels.append(tuple(assets[members[np.argsort(keys[0, members])]].tolist()))
    return panels[:n_panels]


def _first_sizes(returns: FloatArray, assets: IntArray) -> FloatArray:
    """Standardised, and padded with zeros. Days that are missing or repeat the last are skipped."""
    sizes = np.full((len(assets), _ROWS_TO_SORT_BY), np.nan)
    for own, series in zip(sizes, returns.T[assets], strict=True):
        known = series[~np.isnan(series)]
        later = known[1:][known[1:] != known[:-1]][: _ROWS_TO_SORT_BY - 1]
        own[0], own[1 : 1 + len(later)] = known[0], later
    sizes = np.sqrt(np.abs(sizes))
    spreads = np.nanstd(sizes, axis=1, keepdims=True)
    sizes -= np.nanmean(sizes, axis=1, keepdims=True)
    return np.nan_to_num(sizes / np.where(spreads > 0, spreads, 1.0))


@dataclass(frozen=True)
class Ballot:
    """One panel's breaks, and their p-values, which are NaN if its segmenter gives none."""

    breaks: IntArray
    p_values: FloatArray


def support_of_rows(ballots: list[Ballot], n_rows: int) -> FloatArray:
    """For each row, the share of the panels that have a break near it."""
    is_near, reach = np.zeros((len(ballots), n_rows), bool), np.arange(-SAME_DATE, SAME_DATE + 1)
    for own, ballot in zip(is_near, ballots, strict=True):
        own.put(ballot.breaks[:, None] + reach, True, mode="clip")
    return is_near.mean(axis=0)


def count_votes(
    ballots: list[Ballot], n_rows: int, min_support: float, shortest: int
) -> list[IntervalTest]:
    """A test for each break on which enough panels agree; no two are within ``shortest`` rows."""
    rows = np.unique(np.concatenate([ballot.breaks for ballot in ballots]))
    distances = _distances(ballots, rows)
    support = np.mean(distances <= SAME_DATE, axis=0)
    # Nearer votes get more weight, which puts a break at the median of its votes.
    closeness = np.maximum(3 * SAME_DATE - distances, 0).sum(axis=0)
    kept: dict[int, float] = {}
    for at in np.lexsort((-support, -closeness)):
        if support[at] >= min_support and all(abs(rows[at] - row) >= shortest for row in kept):
            kept[int(rows[at])] = float(support[at])
    bounds = [0, *sorted(kept), n_rows]
    tests, lowest = [], _lowest_p_values(ballots, np.array(bounds[1:-1], np.int64))
    for (start, split), stop, p_values in zip(pairwise(bounds), bounds[2:], lowest.T, strict=False):
        result = kept[split], min_support, _p_value(p_values, min_support), True
        tests.append(IntervalTest(start, stop, split, "support", *result, stage="regimes"))
    return tests


def _distances(ballots: list[Ballot], rows: IntArray) -> FloatArray:
    """Panels by rows: how far away the panel's nearest break is."""
    gaps = (np.abs(ballot.breaks[:, None] - rows).astype(float) for ballot in ballots)
    return np.array([gap.min(axis=0, initial=np.inf) for gap in gaps])


def _lowest_p_values(ballots: list[Ballot], rows: IntArray) -> FloatArray:
    """Panels by rows: the lowest p-value of the panel's breaks near the row; infinite if none."""
    lowest = np.full((len(ballots), len(rows)), np.inf)
    for own, ballot in zip(lowest, ballots, strict=True):
        is_near = np.abs(ballot.breaks[:, None] - rows) <= SAME_DATE
        own[:] = np.where(is_near, ballot.p_values[:, None], np.inf).min(axis=0, initial=np.inf)
    return lowest


def _p_value(by_panel: FloatArray, min_support: float) -> float:
    """The lowest level at which enough of the panels' breaks near a row are still significant."""
    ordered = np.sort(by_panel[by_panel != np.inf])
    shares = np.arange(1, len(ordered) + 1) / len(by_panel)
    return float(ordered[np.argmax(shares >= min_support)])

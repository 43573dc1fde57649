"""What moved at each break."""

import math
from collections.abc import Hashable
from typing import TypedDict, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr
from sklearn.base import BaseEstimator

from segvol._estimators.pipelines import chosen_by, flat_steps
from segvol._input.checks import MIN_ROWS, check_returns, varies
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._typing import BoolArray, FloatArray, IntArray, Table
from segvol.garch import GarchResidualTransformer
from segvol.segmentation._consensus import ConsensusSegmenter
from segvol.segmentation._dating import date_interval
from segvol.segmentation._segments import (
    DEFAULT_MIN_LENGTH,
    check_change_points,
    from_labels,
    support_by_row,
)
from segvol.segmentation._votes import NARROWEST
from segvol.segmentation.search._coverage import bridge_short_gaps

# False discovery rates: the strict one decides the kind of break, and the lenient one lists assets.
_STRICT, _LENIENT = 0.005, 0.05
# A pseudo-count of unchanged assets in the empirical prior, so that a few assets cannot sway it.
_UNCHANGED_IN_ADVANCE = 5
_KINDS = {
    (True, True): "volatility and correlation",
    (True, False): "volatility",
    (False, True): "correlation",
    (False, False): "unclear",
}
_COLUMNS = (
    "date kind volatility_before volatility_after correlation_before correlation_after "
    "volatility_assets correlation_assets top_assets top_pairs earliest latest support breadth "
    "volatility_ratio"
)


class _Change(TypedDict):
    kind: str
    volatility_before: float
    volatility_after: float
    volatility_ratio: float
    correlation_before: float
    correlation_after: float
    volatility_assets: list[Hashable]
    correlation_assets: list[Hashable]
    top_assets: dict[Hashable, float]
    top_pairs: dict[tuple[Hashable, Hashable], float]


def describe_changes(
    returns: Table, change_points: ArrayLike | BaseEstimator, top: int = 5
) -> pd.DataFrame:
    """Compare the segments on either side of each break.

    Parameters
    ----------
    returns : table of shape (n_days, n_assets)
    change_points : list of int, or a fitted segmenter or Pipeline
        A segmenter brings its own ``support_``. For a list, the default detector's panels vote.
    top : int
        How many assets and pairs to rank.

    Returns
    -------
    DataFrame
        One row for each change point:

        - ``date``, and ``kind``: "volatility", "correlation", both, or "unclear";
        - ``volatility_ratio``: the mean over the assets of each one's standard deviation after the
          break over that before it, which depends on no asset's unit;
        - ``volatility_after``: the mean of the assets' standard deviations after the break, and
          ``volatility_before``: that over the ratio;
        - ``correlation_before`` and ``_after``: the mean over pairs (0 for one asset);
        - ``volatility_assets``: every asset whose volatility moved beyond chance, clearest first;
        - ``correlation_assets``: a few assets that between them account for every pair whose
          correlation did;
        - ``top_assets``: ``{asset: volatility after / before}`` for the clearest moves;
        - ``top_pairs``: ``{(asset, asset): correlation after - before}`` likewise;
        - ``earliest`` and ``latest``: a 90% interval for the date;
        - ``support``: the share of :class:`ConsensusSegmenter`'s panels with a break within ten
          rows; NaN with three assets or fewer. From 0.75 on, a break is firm;
        - ``breadth``: the share of the assets that are in either list. It is near 1 for a break of
          the whole market.

        A change in how volatility clusters counts as "volatility", though no asset's level may have
        moved. "Beyond chance" holds the false discovery rate to 5% for assets and 0.5% for pairs,
        taking the breaks as given. Assets that lack days around a break are left out of its row.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from segvol import describe_changes
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 3)), columns=list("ABC"))
    >>> returns.loc[200:, "B"] *= 3
    >>> describe_changes(returns, [200]).loc[200, ["kind", "volatility_assets"]].tolist()
    ['volatility', ['B']]
    """
    panel = check_returns(returns, "returns", min_rows=2, gaps=True)
    points, support = _with_support(panel, change_points)
    bounds, values = [0, *points, len(panel)], bridge_short_gaps(panel.values)
    rows = []
    for start, split, stop in zip(bounds, bounds[1:], bounds[2:], strict=False):
        start, stop, columns = _around(panel, values, start, split, stop)
        both, names = values[start:stop, columns], panel.assets[columns].tolist()
        both -= both.mean(axis=0)
        found = np.array([split - start, *date_interval(both, split - start)])
        days = dict(zip(("date", "earliest", "latest"), panel.days[start + found], strict=True))
        change = _compare(both[: found[0]], both[found[0] :], names, top)
        moved = {*change["volatility_assets"], *change["correlation_assets"]}
        rows.append(
            {**days, **change, "support": support[split], "breadth": len(moved) / len(names)}
        )
    return pd.DataFrame(rows, pd.Index(points, name="change_point"), _COLUMNS.split())


def _with_support(panel: Panel, given: ArrayLike | BaseEstimator) -> tuple[IntArray, FloatArray]:
    """The change points, and the support of every row."""
    if isinstance(given, BaseEstimator) or hasattr(given, "fit_predict"):
        steps = flat_steps(chosen_by(given))
        # A model holds its segmenter, and backtests may follow it.
        models = [step for step in steps if hasattr(step, "stress_period_")]
        last = flat_steps(chosen_by(models[0].segmenter_))[-1] if models else steps[-1]
        last = (
            cast(BaseEstimator, given)
            if "labels_" in vars(given) and not hasattr(last, "support_")
            else last
        )
        if np.size(getattr(last, "labels_", ())) != len(panel):
            raise ValueError(f"This {type(last).__name__} must first be fitted to these returns.")
        points = from_labels(np.ravel(last.labels_))
        return points, support_by_row(last, points, len(panel))
    points = check_change_points(given, len(panel))
    usable = varies(panel.values) & ((~np.isnan(panel.values)).sum(axis=0) >= MIN_ROWS)
    values = panel.values[:, usable]
    traded, support = ~np.isnan(values).all(axis=1), np.full(len(panel), np.nan)
    if len(points) and usable.sum() > NARROWEST and traded.sum() >= 2 * DEFAULT_MIN_LENGTH:
        with collecting(quiet=True):
            residuals = GarchResidualTransformer().fit_transform(values[traded])
            vote = ConsensusSegmenter().fit(bridge_short_gaps(np.asarray(residuals)))
        support[traded] = vote.support_by_day_
    return points, support


def _around(
    panel: Panel, values: FloatArray, start: int, split: int, stop: int
) -> tuple[int, int, IntArray]:
    """The rows that at least half of the assets trading at a break have, and those assets."""
    absent = np.isnan(values[start:stop])
    earlier, later = (
        (~np.maximum.accumulate(side, axis=0)).sum(axis=0)
        for side in (absent[: split - start][::-1], absent[split - start :])
    )
    trading = (earlier > 0) & (later > 0)
    if not trading.any():
        raise ValueError(f"No asset has returns on both sides of {panel.day(split)}.")
    back, ahead = (
        int(np.quantile(reach[trading], 0.25, method="lower")) for reach in (earlier, later)
    )
    complete = (earlier >= back) & (later >= ahead)
    moving = complete & varies(values[split - back : split + ahead])
    return split - back, split + ahead, np.flatnonzero(moving if moving.any() else complete)


def _compare(before: FloatArray, after: FloatArray, names: list[Hashable], top: int) -> _Change:
    first, second = np.triu_indices(len(names), 1)
    scale = np.concatenate([before, after]).std(axis=0)
    floor = 1e-6 * np.where(scale > 0, scale, 1e-100)
    spreads = [np.maximum(side.std(axis=0), floor) for side in (before, after)]
    sizes = [np.log(np.abs(side) + 0.3 * scale + floor) for side in (before, after)]
    asset_scores = _contrast(*_mean_and_variance(sizes[0]), *_mean_and_variance(sizes[1]))
    market = [_mean_and_variance(_market_series(side), pool=False) for side in sizes]
    market_scores = -np.sort(-_contrast(*market[0], *market[1]))

    standard = [
        (side - side.mean(axis=0)) / s for side, s in zip((before, after), spreads, strict=True)
    ]
    old, new = ((side.T @ side / len(side))[first, second] for side in standard)
    ranked = [_rank_correlation(side, first, second) for side in standard]
    pair_scores = _contrast(*ranked[0], *ranked[1])

    asset_order, pair_order = (np.argsort(-s, kind="stable") for s in (asset_scores, pair_scores))
    evidence = asset_scores[asset_order], market_scores
    louder = any(_discoveries(scores, _STRICT).any() for scores in evidence)
    moved_pairs = pair_order[_discoveries(pair_scores[pair_order], _STRICT)]
    moved_assets = _discoveries(asset_scores[asset_order], _LENIENT)
    louder = louder or bool(moved_assets.any() and not len(moved_pairs))
    moved_assets |= _likely_moved(
        before / np.maximum(scale, floor), after / np.maximum(scale, floor)
    )[asset_order]
    in_pairs = _explaining_assets(first[moved_pairs], second[moved_pairs], len(names))
    # An asset that stood still before the break has an infinite ratio, which would decide the mean.
    ratios, has_moved = spreads[1] / spreads[0], spreads[0] > floor
    ratio = float(ratios[has_moved].mean() if has_moved.any() else ratios.mean())
    return {
        "kind": _KINDS[louder, len(moved_pairs) > 0],
        "volatility_before": spreads[1].mean() / ratio,
        "volatility_after": spreads[1].mean(),
        "volatility_ratio": ratio,
        "correlation_before": old.sum() / max(len(old), 1),
        "correlation_after": new.sum() / max(len(new), 1),
        "volatility_assets": [names[i] for i in asset_order[moved_assets] if louder],
        "correlation_assets": [names[i] for i in in_pairs],
        "top_assets": {names[i]: float(spreads[1][i] / spreads[0][i]) for i in asset_order[:top]},
        "top_pairs": {
            (names[first[k]], names[second[k]]): float(new[k] - old[k]) for k in pair_order[:top]
        },
    }


def _likely_moved(before: FloatArray, after: FloatArray) -> BoolArray:
    """Empirical Bayes: where many assets moved alike, each needs less evidence of its own."""
    (old, old_variance), (new, new_variance) = (
        _mean_and_variance(np.minimum(np.abs(side), 4)) for side in (before, after)
    )
    scores = ((new - old) / np.sqrt(old_variance + new_variance)).clip(-8, 8)
    effects = np.append(0, np.outer([-1, 1], np.arange(2.0, 8.5, 0.5)))
    likelihoods = np.exp(-((scores[:, None] - effects) ** 2) / 2)
    prior = np.ones(len(effects))
    for _ in range(100):
        chances = likelihoods * prior
        chances /= chances.sum(axis=1, keepdims=True)
        prior = chances.sum(axis=0) + _UNCHANGED_IN_ADVANCE * (effects == 0)
    order, moved = np.argsort(chances[:, 0], kind="stable"), np.zeros(len(scores), bool)
    moved[order] = np.cumsum(chances[order, 0]) <= _LENIENT * np.arange(1, len(scores) + 1)
    return moved & (chances[:, 0] < 0.5)


def _market_series(sizes: FloatArray) -> FloatArray:
    """For each day, the assets' mean size, and the mean product of today's and yesterday's."""
    centered = sizes - sizes.mean(axis=0)
    centered /= np.maximum(centered.std(axis=0), 1e-9)
    return np.column_stack([sizes.mean(axis=1), (centered * np.roll(centered, 1, 0)).mean(axis=1)])


def _mean_and_variance(series: FloatArray, pool: bool = True) -> tuple[FloatArray, FloatArray]:
    """Each column's mean, and its Newey-West variance, since sizes of returns cluster.

    That variance is noisy, so with ``pool`` no column's inflation is below the columns' mean.
    """
    n_rows, mean = len(series), series.mean(axis=0)
    centered, n_lags = series - mean, min(math.isqrt(n_rows), n_rows - 1)
    plain = (centered**2).sum(axis=0) + 1e-12
    inflation = np.ones_like(plain)
    for lag in range(1, n_lags + 1):
        products = (centered[lag:] * centered[:-lag]).sum(axis=0)
        inflation += 2 * (1 - lag / (n_lags + 1)) * products / plain
    inflation = np.maximum(inflation, max(inflation.mean() * pool, 1)) * (1 + n_lags / n_rows)
    # The last term keeps a segment of a few rows from looking certain.
    return mean, (inflation * plain + 1) / n_rows**2


def _rank_correlation(
    side: FloatArray, first: IntArray, second: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Fisher's z of each pair's rank correlation, which is robust to outliers, and its variance."""
    ranks = pd.DataFrame(side).rank().to_numpy() - (len(side) + 1) / 2
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-12)
    z = np.arctanh((ranks.T @ ranks)[first, second].clip(-0.999, 0.999))
    return z, (1.06 + np.tanh(z) ** 2 / 2) / max(len(side) - 3, 1e-3)


def _contrast(
    old: FloatArray, old_variance: FloatArray, new: FloatArray, new_variance: FloatArray
) -> FloatArray:
    return np.abs(new - old) / np.sqrt(old_variance + new_variance)


def _discoveries(descending_scores: FloatArray, rate: float) -> BoolArray:
    """Benjamini and Hochberg's rule on z scores, largest first."""
    ranks = np.arange(1, len(descending_scores) + 1)
    passes = 2 * ndtr(-descending_scores) <= rate * ranks / max(len(ranks), 1)
    return ranks <= ranks[passes].max(initial=0)


def _explaining_assets(first: IntArray, second: IntArray, n_assets: int) -> list[int]:
    """Take the asset in most of the pairs, set its pairs aside, and repeat; ties go together."""
    linked = np.zeros((n_assets, n_assets), bool)
    linked[first, second] = linked[second, first] = True
    overall = linked.sum(axis=1)
    remaining, chosen = overall.copy(), []
    while remaining.any():
        rank = remaining * n_assets + overall
        for asset in np.flatnonzero(rank == rank.max()).tolist():
            chosen.append(asset)
            remaining -= linked[asset]
            remaining[asset], linked[asset], linked[:, asset] = 0, False, False
    return chosen

"""The two bootstraps by which :class:`BootstrapThreshold` tests an interval of a search."""

from functools import partial

import numpy as np

from segvol._estimators.seeds import draw_seed
from segvol._typing import FloatArray
from segvol.segmentation.null_models._distribution import (
    Draw,
    NullDistribution,
    Verdict,
    confirmed_verdict,
)
from segvol.segmentation.null_models._garch import LocalModel, PublishedModel
from segvol.segmentation.null_models._interval import IntervalStatistic
from segvol.segmentation.null_models._local_draws import LocalDraws
from segvol.segmentation.null_models._shared_paths import SharedDraws, SharedPaths, shared_paths
from segvol.segmentation.views._named import CORRELATION_VIEWS
from segvol.segmentation.views._scan import few_splits

# GARCH models fitted to T rows understate slow changes in each asset's volatility. So the view that
# sums over all the assets is too low in the bootstrap samples, by about _SWINGS_MISSED / √T, and by
# the share _SWINGS_DIVIDED more if market-wide volatility was divided out.
_SWINGS_MISSED, _SWINGS_DIVIDED = 2.0, 0.12


def local_verdict(
    rows: FloatArray, interval: IntervalStatistic, level: float, most: int, seed: int
) -> Verdict:
    """By a GARCH fitted to the interval's own rows, from as many samples as the case needs."""
    sample, where, statistic = interval.sample, interval.where, interval.plain
    # Each interval has its own stream, so that the order of the tests changes nothing.
    seed = int(np.random.SeedSequence([seed, where.start, where.stop]).generate_state(1)[0])
    if statistic.is_standardized:
        splits = few_splits(len(rows), statistic.margin)
        maxima = statistic.maxima(interval.block, splits)
    else:
        splits, maxima = None, _observed(interval)
    is_relative = np.array([view == "relative_volatility" for view in statistic.views])
    missed = _SWINGS_MISSED / np.sqrt(len(rows)) + _SWINGS_DIVIDED * sample.is_steadied
    maxima /= 1 + is_relative * missed

    def draws(factor: bool) -> Draw:
        model = LocalModel.fit(rows, sample.order, factor, sample.workers)
        return LocalDraws(model, statistic, splits, seed)

    plain, factor = (
        NullDistribution(
            partial(draws, name == "factor"),
            interval.drawn.setdefault(name, []),
            sample.shared.given(rows, where, seed, name),
        )
        for name in ("plain", "factor")
    )
    confirms = np.array([view in CORRELATION_VIEWS for view in statistic.views])
    confirms &= sample.correlations_swing and len(where.columns) > 1
    verdict = confirmed_verdict(plain, factor, confirms, (maxima, level, most, sample.workers))
    # The test may have scored only a few splits. Rescale its result to the statistic at the best
    # split, where the break is dated.
    tested = float(maxima[verdict.view])
    return verdict.times(interval.observed(verdict.view) / tested if tested > 0 else 1.0)


def published_verdict(
    rows: FloatArray, interval: IntervalStatistic, level: float, n_samples: int, seed: int
) -> Verdict:
    """By the paper's paths of the whole sample, or of the interval if the sample is ragged."""
    sample, where, seed = interval.sample, interval.where, draw_seed(seed)
    paths, part = sample.kept.get(("paths", seed)), slice(where.start, where.stop)
    if not isinstance(paths, SharedPaths) and np.isnan(sample.given).any():
        model = PublishedModel.fit(rows, sample.order)
        paths, part = shared_paths(model, interval.plain, seed, n_samples), slice(None)
    elif not isinstance(paths, SharedPaths):
        model = PublishedModel.fit(sample.given, sample.order, sample.garch)
        paths = sample.kept["paths", seed] = shared_paths(model, interval.plain, seed, n_samples)
    draw = SharedDraws(paths, part)
    null = NullDistribution(lambda: draw, shared=sample.shared.given(rows, where, seed))
    return null.percentile_verdict(_observed(interval), level, n_samples, sample.workers)


def _observed(interval: IntervalStatistic) -> FloatArray:
    return np.array([interval.observed(view) for view in range(len(interval.views))])

"""How often a segmenter finds breaks in markets that have none."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.copies import copy_of
from segvol._estimators.seeds import draw_seed, seed_parts
from segvol._input.checks import MIN_ROWS, check_returns
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._typing import IntArray, Seed, Table
from segvol.protocols import Segmenter
from segvol.segmentation._segments import fit_breaks, require_segmenter
from segvol.segmentation.null_models._markets import NullMarkets

# A round of simulated markets is split into this many batches for each worker, so that the progress
# bar moves, and no worker waits long for the others.
_BATCHES_FOR_A_WORKER = 8


def false_alarm_rate(
    segmenter: Segmenter,
    X: Table,
    n_panels: int = 100,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> float:
    """The share of simulated markets, like ``X`` but without a break, in which one is found.

    The markets have the days, assets, gaps, correlations and tails of ``X``. Their volatility
    clusters as that of ``X`` does within its regimes, in three ways: each asset's on its own, with
    a factor, and all together. The result is the highest of the three shares.

    Parameters
    ----------
    segmenter : segvol.protocols.Segmenter
        Or a Pipeline that ends in one. A copy is fitted to each market.
    X : table of shape (n_days, n_assets)
        Returns.
    n_panels : int
        Markets for each of the three.
    n_jobs : int, optional
        Processes, or workers of the active joblib backend. It changes no result.
    random_state : int, Generator or RandomState, optional
        It also seeds each part of the segmenter that has no seed of its own.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np
    >>> from segvol.metrics import false_alarm_rate
    >>> class Halves:
    ...     def fit_predict(self, X):
    ...         return np.arange(len(X)) >= len(X) / 2
    >>> false_alarm_rate(Halves(), np.random.default_rng(0).normal(size=(300, 3)), n_panels=5)
    1.0
    """
    require_segmenter(segmenter)
    if not isinstance(n_panels, (int, np.integer)) or n_panels < 1:
        raise ValueError(f"n_panels must be a whole number of at least 1; got {n_panels!r}.")
    panel = check_returns(X, min_rows=MIN_ROWS, must_vary=True, gaps=True, lags=True)
    markets = NullMarkets.fit(panel, draw_seed(random_state))
    n_alarms = count_alarms([segmenter], markets, range(n_panels), n_jobs)
    return float(n_alarms.mean(axis=1).max())


def count_alarms(
    segmenters: Sequence[Segmenter],
    markets: NullMarkets,
    numbers: range,
    n_jobs: int | None,
    report: Callable[[int], object] = lambda n_done: None,
) -> IntArray:
    """Forms by markets: how many of the segmenters, from lenient to strict, find a break."""
    places = list(product(range(len(markets.forms)), numbers))
    n_batches = min(_BATCHES_FOR_A_WORKER * effective_n_jobs(n_jobs), len(places))
    seeded = [seed_parts(copy_of(segmenter), markets.seed) for segmenter in segmenters]
    jobs = (delayed(_count)(seeded, markets, places[at::n_batches]) for at in range(n_batches))
    counts = np.zeros(len(places), np.int64)
    for at, batch in enumerate(Parallel(n_jobs, return_as="generator")(jobs)):
        counts[at::n_batches] = batch
        report(len(batch))
    return counts.reshape(len(markets.forms), -1)


def _count(
    segmenters: Sequence[Segmenter], markets: NullMarkets, places: Sequence[tuple[int, int]]
) -> list[int]:
    """Most markets show no break even to the first. For the others, the count is bisected."""

    def is_quiet(panel: Panel, segmenter: Segmenter) -> bool:
        return not len(fit_breaks(copy_of(segmenter), panel))

    counts = []
    with collecting(quiet=True), single_threaded_blas():
        for place in places:
            quiet = partial(is_quiet, markets.sample(*place))
            counts.append(
                0 if quiet(segmenters[0]) else bisect_left(segmenters, True, 1, key=quiet)
            )
    return counts

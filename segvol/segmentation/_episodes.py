"""Stretches of steady size in one series: a description, where a test has too little power."""

import math
from functools import lru_cache
from numbers import Integral, Real
from typing import ClassVar

import numpy as np
import pandas as pd

from segvol._estimators.parameters import Constraints, Interval, StrOptions
from segvol._estimators.stored import Estimator
from segvol._input.checks import AcceptsGaps, fit_input, n_empty_first_rows, new_input
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Table
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import record_segments, span_table
from segvol.segmentation.search._partition import optimal_partition

# An episode's level is at least this many times the usual one.
_RISE = 1.25


class EpisodeSegmenter(LabelsRows, AcceptsGaps, Estimator):
    """Divide one series, or a panel's mean, into stretches of steady size.

    It describes and does not test, so it dates 2008 even in one series, where no test can tell a
    crisis from a GARCH swing. Its dates are not significant breaks.

    Parameters
    ----------
    penalty : "auto" or float
        The log-likelihood that each further stretch must gain. ``"auto"`` is ln T.
    min_segment_length : int

    Attributes
    ----------
    episodes_ : DataFrame
        A row for each rise above the usual level, most severe first: ``start``, ``end``,
        ``n_days``, the ``volatility_ratio`` to the usual level, and the date of the ``worst_day``.
        An episode ends at the next rise, or when the level is halfway back.
    change_points_, change_dates_, labels_, segments_, X_fit_
        As in :class:`DoubleCusumSegmenter`.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import EpisodeSegmenter
    >>> returns = np.random.default_rng(0).normal(size=(1000, 1))
    >>> returns[400:460] *= 5
    >>> EpisodeSegmenter().fit(returns).episodes_[["start", "end"]].round(-1).to_numpy().tolist()
    [[400, 460]]
    """

    _parameter_constraints: ClassVar[Constraints] = {
        "penalty": [StrOptions({"auto"}), Interval(Real, 0, None, closed="left")],
        "min_segment_length": [Interval(Integral, 1, None, closed="left")],
    }

    def __init__(self, penalty: str | float = "auto", min_segment_length: int = 15) -> None:
        self.penalty = penalty
        self.min_segment_length = min_segment_length

    def fit(self, X: Table, y: object = None) -> "EpisodeSegmenter":
        """Segment ``X``.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, lags=True)
        n_empty = n_empty_first_rows(panel)
        series = np.nanmean(panel.values[n_empty:], axis=1)
        points = steady_stretches(series, self.penalty, self.min_segment_length)
        record_segments(self, panel, n_empty + points)
        self.episodes_ = episode_table(series, panel.days[n_empty:], find_episodes(series, points))
        return self

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, lags=True)
        n_empty = n_empty_first_rows(panel)
        series = np.nanmean(panel.values[n_empty:], axis=1)
        points = steady_stretches(series, self.penalty, self.min_segment_length)
        return panel, n_empty + points


def _sizes(series: FloatArray) -> FloatArray:
    """Distances from the median, the two largest clipped so that no one spike is an episode."""
    sizes = np.abs(series - np.median(series))
    sizes = np.minimum(sizes, np.sort(sizes)[max(len(sizes) - 3, 0)])
    return sizes / (sizes.mean() or 1.0) + 1e-9


def steady_stretches(
    series: FloatArray, penalty: str | float = "auto", shortest: int = 15
) -> IntArray:
    """The first row of each stretch after the first."""
    penalty_per_break = math.log(len(series)) if isinstance(penalty, str) else float(penalty)
    sums = np.append(0.0, np.cumsum(_sizes(series)))
    return _partition(sums.tobytes(), penalty_per_break, int(shortest)).copy()


@lru_cache(4)
def _partition(sums: bytes, penalty_per_break: float, shortest: int) -> IntArray:
    """A report and a search fit many models to the same profits."""
    return optimal_partition(np.frombuffer(sums).copy(), penalty_per_break, shortest)


def find_episodes(series: FloatArray, points: IntArray) -> list[tuple[int, int, float]]:
    """Each episode's first row, the row after its last, and its level over the usual one."""
    sizes, bounds = _sizes(series), [0, *points.tolist(), len(series)]
    levels = np.add.reduceat(sizes, bounds[:-1]) / np.diff(bounds)
    # The usual level is the median over the days on which the price moves.
    by_day = np.repeat(levels, np.diff(bounds))
    usual = np.quantile(by_day[by_day > 1e-6 * by_day.max()], 0.5, method="lower")
    episodes = []
    for first, level in enumerate(levels):
        if level < _RISE * usual or (first and level < levels[first - 1]):
            continue
        last, halfway = first, math.sqrt(level * usual)
        while last + 1 < len(levels) and halfway < levels[last + 1] < levels[last]:
            last += 1
        start, stop = bounds[first], bounds[last + 1]
        episodes.append((start, stop, float(sizes[start:stop].mean() / usual)))
    return sorted(episodes, key=lambda episode: -episode[2])


def episode_table(
    series: FloatArray, days: pd.Index, episodes: list[tuple[int, int, float]]
) -> pd.DataFrame:
    """The episodes by their dates."""
    table = span_table(days, [e[0] for e in episodes], [e[1] for e in episodes])
    worst = np.array([start + series[start:stop].argmin() for start, stop, _ in episodes], int)
    ratios = np.array([ratio for *_, ratio in episodes], float)
    return table.assign(volatility_ratio=ratios, worst_day=days[worst]).rename_axis("episode")

"""What a segmenter hands every threshold: one interval's statistic, and the search around it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from segvol._compute.parallel import Workers
from segvol._estimators.seeds import draw_seed
from segvol._input.checks import MIN_ROWS
from segvol._typing import FloatArray, Seed
from segvol.garch import GarchModel
from segvol.segmentation._segments import to_labels
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation.regimes import find_regimes
from segvol.segmentation.search._coverage import Rectangle
from segvol.segmentation.views._groups import alike_together
from segvol.segmentation.views._named import view_name
from segvol.segmentation.views._statistic import Statistic


@dataclass
class Sample:
    """All the rows of one search, and what its intervals have in common.

    Attributes
    ----------
    given
        The rows to which null models are fitted.
    residuals
        What the views look at: the same rows after ``statistic.transform``, if there is one.
    order, garch
        The order of the transformer's GARCH, and its plain fit to ``given`` if that is known.
    seed, is_seeded
        The segmenter's seed, and whether the user set it.
    has_regimes
        Whether the market's regimes are still in ``given``, for a refined search to find.
    correlations_swing
        Whether correlations may follow the market's volatility without a break.
    is_steadied
        Whether the market's swings in volatility were divided out of ``given``.
    in_groups
        Whether the views of a wide panel compare assets within groups only.
    kept
        Room for what a threshold works out once for all the intervals.
    """

    given: FloatArray
    residuals: FloatArray
    statistic: Statistic
    order: tuple[int, int]
    garch: GarchModel | None
    seed: int
    is_seeded: bool
    workers: Workers
    shared: SharedWork
    has_regimes: bool = False
    correlations_swing: bool = True
    is_steadied: bool = False
    in_groups: bool = False
    kept: dict[object, object] = field(default_factory=dict)

    def statistic_of(self, where: Rectangle) -> Statistic:
        """The statistic of the assets that are tested."""
        statistic, columns = self.statistic, list(where.columns)
        if self.in_groups:
            statistic = replace(statistic, order=alike_together(where.of(self.residuals)))
        if len(columns) == self.given.shape[1]:
            return statistic
        if statistic.signs is not None:
            statistic = replace(statistic, signs=statistic.signs[np.ix_(columns, columns)])
        if statistic.transform is not None:
            some = partial(_transform_some, statistic.transform, columns, self.given.shape[1])
            statistic = replace(statistic, transform=some)
        return statistic


class IntervalStatistic:
    """The ``statistic`` of ``segvol.protocols.Threshold``, where its members are described."""

    def __init__(
        self, sample: Sample, where: Rectangle, share: float, drawn: dict[str, list[FloatArray]]
    ) -> None:
        self.sample, self.where, self.share, self.drawn = sample, where, share, drawn
        self.plain = sample.statistic_of(where)
        self.views = tuple(view_name(view) for view in self.plain.views)
        self.block = self.plain.as_it_is(where.of(sample.residuals))
        self.threshold = np.nan
        self._view: int | None = None
        self._paths: dict[int, FloatArray] = {}

    def __call__(self, rows: FloatArray) -> float:
        """The largest score of any view."""
        return self.plain(rows)

    def maxima(self, rows: FloatArray) -> FloatArray:
        """The largest score of each view."""
        return self.plain.maxima(self.plain.block(rows))

    def observed(self, view: int) -> float:
        """One view's largest score in the interval itself."""
        return float(self.path(view).max())

    def choose(self, view: int, threshold: float = np.nan) -> None:
        """Make this view the one that is judged, and that places the break."""
        self._view, self.threshold = view, threshold

    def seed(self, random_state: Seed = None) -> int:
        """The segmenter's seed or, if the user set none there, one from ``random_state``."""
        if self.sample.is_seeded or random_state is None:
            return self.sample.seed
        return draw_seed(random_state)

    def levelled(self, rows: FloatArray, alpha: float) -> FloatArray:
        """The interval's rows with each regime of the sample brought to one variance.

        A GARCH fitted across a large shift is so persistent that its own paths wander as far.
        """
        sample, where = self.sample, self.where
        if not sample.has_regimes:
            return rows
        if ("levels", alpha) not in sample.kept:
            sample.kept["levels", alpha] = levels(sample.given, alpha / 2, self.plain.margin)
        both = np.asarray(sample.kept["levels", alpha])
        scale, shift = both[:, where.start : where.stop, list(where.columns)]
        return np.ascontiguousarray(rows * scale + shift)

    @property
    def view(self) -> int:
        """The view that was chosen, or else the one with the largest score."""
        if self._view is None:
            self._view = int(np.argmax([self.observed(view) for view in range(len(self.views))]))
        return self._view

    def path(self, view: int) -> FloatArray:
        """One view's score at each admissible split. Only its peak is exact."""
        if view not in self._paths:
            self._paths[view] = self.plain.path(self.block, view, False)
        return self._paths[view]

    def __reduce__(self) -> tuple[Callable[..., Statistic], tuple[object, ...]]:
        """Another process gets the function alone, without the search and its threads."""
        return Statistic, tuple(vars(self.plain).values())


def levels(rows: FloatArray, alpha: float, shortest: int) -> FloatArray:
    """The factor and the shift that give every regime of each column the same mean and variance."""
    regimes = find_regimes(rows, alpha, max(shortest, MIN_ROWS))
    if regimes is None or not regimes.breaks:
        return np.stack([np.ones_like(rows), np.zeros_like(rows)])
    table = pd.DataFrame(rows)
    stretches = table.groupby(to_labels(np.array(regimes.breaks), len(rows)))
    scale = table.std() / stretches.transform("std").where(lambda spread: spread > 0, np.inf)
    return np.stack([scale, table.mean() - stretches.transform("mean") * scale])


def _transform_some(
    transform: Callable[[FloatArray], FloatArray], columns: list[int], width: int, rows: FloatArray
) -> FloatArray:
    """A transformer of all the assets, on a sample from which some are missing."""
    full = np.full((len(rows), width), np.nan)
    full[:, columns] = rows
    return transform(full)[:, columns]

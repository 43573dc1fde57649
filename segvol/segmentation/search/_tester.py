"""The tests of intervals: each is put to a fresh copy of the threshold."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from segvol._estimators.copies import copy_of
from segvol._typing import FloatArray
from segvol.protocols import Threshold
from segvol.segmentation.null_models._interval import IntervalStatistic, Sample
from segvol.segmentation.search._coverage import Rectangle, complete_rectangle
from segvol.segmentation.search._strategies import SAME_DATE, Interval, IntervalTest
from segvol.segmentation.views._named import view_name

# Intervals whose ends differ by at most this share of their length have one null distribution.
_ALIKE = 0.02
# A split ties with the best if its statistic is within this share.
_TIE = 0.01
Key = tuple[Rectangle, float]
"""What is tested, and at what share of alpha."""
Drawn = dict[str, list[FloatArray]]
"""The samples that a threshold drew for an interval, under names of its own."""


@dataclass
class Tester:
    """Tests intervals of one sample, each at most once, and keeps the results."""

    sample: Sample
    threshold: Threshold
    report: Callable[[IntervalTest], None]
    results: dict[Key, IntervalTest] = field(default_factory=dict)
    # The copy of the threshold that was fitted to the first interval.
    first: Threshold | None = None

    def __post_init__(self) -> None:
        self._missing = np.isnan(self.sample.given)
        self._drawn: dict[Key, Drawn] = {}

    def __call__(self, intervals: list[Interval], share: float) -> list[IntervalTest | None]:
        """Test several intervals at a share of alpha; ``None`` for one too short to split."""
        keys = [(complete_rectangle(self._missing, *interval), share) for interval in intervals]
        new = [
            key
            for key in dict.fromkeys(keys)
            if key not in self.results and key[0].stop - key[0].start >= 2 * self.margin
        ]
        # A test reuses bootstrap samples from earlier rounds only, so results do not depend on the
        # order in which threads finish.
        longest_first = sorted(new, key=lambda key: key[0].start - key[0].stop)
        if getattr(self.threshold, "thread_safe", False):
            outcomes = self.sample.workers.map_here(self._test, longest_first)
        else:
            outcomes = [self._test(key) for key in longest_first]
        done = dict(zip(longest_first, outcomes, strict=True))
        for key in new:
            self.results[key], self._drawn[key], fitted = done[key]
            self.first = fitted if self.first is None else self.first
        return [self.results.get(key) for key in keys]

    @property
    def margin(self) -> int:
        """The fewest rows of a segment."""
        return self.sample.statistic.margin

    def ties(self, result: IntervalTest, split: int) -> bool:
        """Whether ``split`` is as good a place for the break as the one that the test found."""
        at = split - result.start - self.margin
        if abs(split - result.split) <= SAME_DATE or at < 0:
            return split == result.split
        where = next(key[0] for key, own in self.results.items() if own is result)
        statistic = self.sample.statistic_of(where)
        view = [view_name(view) for view in statistic.views].index(result.view)
        path = statistic.path(statistic.as_it_is(where.of(self.sample.residuals)), view, True)
        return bool(at < len(path) and path[at] >= (1 - _TIE) * path.max())

    def _test(self, key: Key) -> tuple[IntervalTest, Drawn, Threshold]:
        where, share = key
        statistic = IntervalStatistic(self.sample, where, share, _borrow(self._drawn, key))
        threshold = copy_of(self.threshold)
        threshold.fit(where.of(self.sample.given).copy(), statistic=statistic)
        view = statistic.view
        peak = statistic.observed(view)
        result = IntervalTest(
            where.start,
            where.stop,
            where.start + self.margin + int(statistic.path(view).argmax()),
            statistic.views[view],
            peak,
            float(getattr(threshold, "threshold_", statistic.threshold)),
            float(threshold.p_value(peak)),
            bool(threshold.predict(peak)),
        )
        self.report(result)
        return result, statistic.drawn, threshold


def _borrow(earlier: dict[Key, Drawn], key: Key) -> Drawn:
    """The samples of the closest interval that differs by a few rows only."""
    where, share = key
    distances = {
        other: max(abs(other[0].start - where.start), abs(other[0].stop - where.stop))
        for other in earlier
        if other[0].columns == where.columns and 0.5 < other[1] / share < 2
    }
    near = [other for other in distances if distances[other] <= _ALIKE * (where.stop - where.start)]
    drawn = earlier[min(near, key=distances.__getitem__)] if near else {}
    return {name: samples.copy() for name, samples in drawn.items()}

"""Searches for several breaks, given a test for one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from segvol._typing import FloatArray, IntArray

# Two breaks within this many rows have the same date.
SAME_DATE = 10
# Each segment could give a false break, so this share of alpha is divided among them (Bonferroni).
_SHARE = 0.9
# Two breaks may straddle one change if they are within this many times the shortest segment.
_STRADDLE = 1.25
_MAX_SWEEPS = 4


@dataclass(frozen=True)
class IntervalTest:
    """The test of rows ``start`` to ``stop - 1`` for a break just before row ``split``."""

    start: int
    stop: int
    split: int
    view: str
    statistic: float
    threshold: float
    p_value: float
    accepted: bool
    stage: str = "double_cusum"

    def among(self, rows: IntArray) -> "IntervalTest":
        """The same test in a larger sample, of which only these rows were tested."""
        start, last, split = (int(rows[at]) for at in (self.start, self.stop - 1, self.split))
        return replace(self, start=start, stop=last + 1, split=split)

    @property
    def weakness(self) -> tuple[bool, float, float]:
        """Sorts the most convincing break first."""
        p_value = 0.0 if self.p_value != self.p_value else self.p_value
        margin = self.statistic / self.threshold if self.threshold > 0 else self.statistic
        return not self.accepted, p_value, -margin


Interval = tuple[int, int]


class Test(Protocol):
    """What a search asks of the sample."""

    def __call__(self, intervals: list[Interval], share: float) -> list[IntervalTest | None]:
        """Test several intervals at a share of alpha; ``None`` for one too short to split."""

    @property
    def margin(self) -> int:
        """The fewest rows of a segment."""

    def ties(self, result: IntervalTest, split: int) -> bool:
        """Whether ``split`` is as good a place for the break as the one that the test found."""


def binary_search(
    test: Test, n_rows: int, most: int | None, known: Sequence[int] = ()
) -> list[int]:
    """Algorithm 1 of Cho and Korkas between the ``known`` breaks, the strongest split first."""
    breaks = list(known)
    untested, splittable = list(pairwise([0, *known, n_rows])), {}
    while most is None or len(breaks) < most:
        for interval, found in zip(untested, test(untested, 1.0), strict=True):
            if found is not None and found.accepted:
                splittable[interval] = found
        if not splittable:
            break
        start, stop = min(splittable, key=lambda interval: splittable[interval].weakness)
        breaks.append(splittable.pop((start, stop)).split)
        untested = [(start, breaks[-1]), (breaks[-1], stop)]
    return sorted(breaks)


def refined_search(
    test: Test,
    n_rows: int,
    known: Sequence[int] = (),
    stands: Callable[[list[int], int], bool] = lambda bounds, at: False,
    caution: float = 1.0,
) -> list[int]:
    """Binary segmentation between the ``known`` breaks, then pruning and relocation.

    A break that ``stands`` on other evidence is neither dropped nor moved. Every test's level is
    multiplied by ``caution``.
    """
    bounds = [0, *known, n_rows]
    untested = list(pairwise(bounds))
    while untested:
        results = zip(untested, test(untested, caution * _share(len(bounds) - 1)), strict=True)
        splits = {interval: one.split for interval, one in results if one and one.accepted}
        bounds = sorted([*bounds, *splits.values()])
        untested = [half for (a, b), at in splits.items() for half in ((a, at), (at, b))]

    def movable(first: int = 1, step: int = 1) -> list[int]:
        return [at for at in range(first, len(bounds) - 1, step) if not stands(bounds, at)]

    def retest(places: Sequence[int]) -> list[IntervalTest | None]:
        share = caution * _share(len(bounds) - 2)
        return test([(bounds[at - 1], bounds[at + 1]) for at in places], share)

    for _ in range(_MAX_SWEEPS):
        while places := movable():
            weakness = [one.weakness if one else (True, 1.0, 0.0) for one in retest(places)]
            fails, *_ = weakest = max(weakness)
            if not fails:
                break
            del bounds[places[weakness.index(weakest)]]
        before = bounds.copy()
        # Move the odd breaks and then the even ones, so that a break's neighbours stay fixed while
        # it moves.
        for first in (1, 2):
            places = movable(first, 2)
            for at, result in zip(places, retest(places), strict=True):
                # On a tie the break stays, or its date would depend on the seed.
                if result is not None and result.accepted and not test.ties(result, bounds[at]):
                    bounds[at] = result.split
        _merge_straddlers(test, bounds, movable(), caution * _share(len(bounds) - 2))
        if bounds == before:
            break
    return bounds[1:-1]


def _merge_straddlers(test: Test, bounds: list[int], movable: list[int], share: float) -> None:
    """Replace two breaks that are as near as may be by one between them, if that does as well.

    A break that is placed a few rows off leaves those rows to be found as a second one.
    """
    for at in [at for at in reversed(movable) if at + 1 in movable]:
        if at + 2 >= len(bounds) or bounds[at + 1] - bounds[at] > _STRADDLE * test.margin:
            continue
        before, first, second, after = bounds[at - 1 : at + 3]
        around = max(first - 2 * test.margin, before), min(second + 2 * test.margin, after)
        [close] = test([around], share)
        if close is not None and close.accepted and first < close.split < second:
            halves = test([(before, close.split), (close.split, after)], share)
            if not any(half and half.accepted for half in halves):
                bounds[at : at + 2] = [close.split]


def strongest(
    breaks: list[int], most: int | None, support: FloatArray, tests: list[IntervalTest]
) -> list[int]:
    """At most so many of the breaks: the best supported, and then the most significant."""
    if most is None or len(breaks) <= most:
        return breaks

    def weakness(row: int) -> tuple[float, tuple[bool, float, float]]:
        # The break's own test is the last of those that accepted the nearest split.
        accepted = (test for test in reversed(tests) if test.accepted)
        own = min(accepted, key=lambda test: abs(test.split - row))
        return -float(np.nan_to_num(support[row])), own.weakness

    return sorted(sorted(breaks, key=weakness)[:most])


def _share(n_segments: int) -> float:
    """The share of alpha at which one of so many segments is split."""
    return _SHARE / max(n_segments, 1)

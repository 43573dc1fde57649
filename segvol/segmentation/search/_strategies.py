"""Searches for several breaks, given a test for one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

# Shares of alpha. A sample without a break is tested whole, then in its first and last two thirds.
_WHOLE_SHARE, _INSIDE_SHARE = 0.7, 0.1
# Once there are breaks, each segment is a chance of a needless one, and they divide this much.
_SEGMENTS_SHARE, _LEAST_SHARE = 1.4, 0.35
_MIN_ROWS_TO_LOOK_INSIDE = 400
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

    def ties(self, result: IntervalTest, split: int) -> bool:
        """Whether ``split`` is as good a place for the break as the one that the test found."""


def binary_search(test: Test, n_rows: int, most: int | None) -> list[int]:
    """Algorithm 1 of Cho and Korkas, taking the strongest split first."""
    breaks: list[int] = []
    untested, splittable = [(0, n_rows)], {}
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


def refined_search(test: Test, n_rows: int, most: int | None) -> list[int]:
    """Binary segmentation that looks inside quiet intervals, then prunes and relocates."""
    bounds, untested = [0, n_rows], [(0, n_rows)]
    while untested:
        splits = _find_splits(test, untested, _share(len(bounds) - 1))
        bounds = sorted([*bounds, *splits.values()])
        untested = [half for (a, b), at in splits.items() for half in ((a, at), (at, b))]

    def retest(places: Sequence[int]) -> list[IntervalTest | None]:
        share = _share(len(bounds) - 2)
        return test([(bounds[at - 1], bounds[at + 1]) for at in places], share)

    for _ in range(_MAX_SWEEPS):
        while len(bounds) > 2:
            results = retest(range(1, len(bounds) - 1))
            weakness = [result.weakness if result else (True, 1.0, 0.0) for result in results]
            fails, *_ = weakest = max(weakness)
            if not fails and (most is None or len(bounds) - 2 <= most):
                break
            del bounds[1 + weakness.index(weakest)]
        before = bounds.copy()
        # Every other break at a time: those share no neighbours that move.
        for first in (1, 2):
            places = range(first, len(bounds) - 1, 2)
            for at, result in zip(places, retest(places), strict=True):
                # Between two places that tie, a break would flip with the seed.
                if result is not None and result.accepted and not test.ties(result, bounds[at]):
                    bounds[at] = result.split
        if bounds == before:
            break
    return bounds[1:-1]


def _share(n_segments: int) -> float:
    """The share of alpha at which one of so many segments is split."""
    return min(max(_SEGMENTS_SHARE / max(n_segments, 1), _LEAST_SHARE), _WHOLE_SHARE)


def _find_splits(test: Test, intervals: list[Interval], share: float) -> dict[Interval, int]:
    """Where to split those of the intervals that hold a break."""
    found = dict(zip(intervals, test(intervals, share), strict=True))
    # Calm, crisis, calm cancels out in one CUSUM.
    quiet = [
        (a, b)
        for (a, b), whole in found.items()
        if not (whole and whole.accepted) and b - a >= _MIN_ROWS_TO_LOOK_INSIDE
    ]
    parts = [part for a, b in quiet for part in ((a, b - (b - a) // 3), (a + (b - a) // 3, b))]
    results = test(parts, _INSIDE_SHARE)
    for number, interval in enumerate(quiet):
        both = filter(None, results[2 * number : 2 * number + 2])
        found[interval] = min(both, key=lambda part: part.weakness, default=None)
    return {interval: one.split for interval, one in found.items() if one and one.accepted}

"""Searches for several breaks, given a test for one."""

from collections.abc import Callable
from dataclasses import dataclass

# Shares of alpha. A sample without a break is tested whole, then in its first and last two thirds.
# They add up to less than one because the bootstrap's far tail is too thin on persistent markets.
_MAIN_SHARE = 0.35
_INSIDE_SHARE = 0.1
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


Test = Callable[[int, int, float], IntervalTest | None]
"""Tests rows start to stop - 1 at a share of alpha; ``None`` if they are too few to split."""


def binary_search(test: Test, n_rows: int, most: int | None) -> list[int]:
    """Algorithm 1 of Cho and Korkas, taking the strongest split first."""
    return _split_repeatedly(lambda start, stop: test(start, stop, 1.0), n_rows, most)


def refined_search(test: Test, n_rows: int, most: int | None) -> list[int]:
    """Binary segmentation that looks inside quiet intervals, then prunes and relocates."""

    def find(start: int, stop: int) -> IntervalTest | None:
        whole = test(start, stop, _MAIN_SHARE)
        if whole is None or whole.accepted or stop - start < _MIN_ROWS_TO_LOOK_INSIDE:
            return whole
        # Calm, crisis, calm cancels out in one CUSUM.
        third = (stop - start) // 3
        parts = test(start, stop - third, _INSIDE_SHARE), test(start + third, stop, _INSIDE_SHARE)
        return min(filter(None, parts), key=lambda part: part.weakness, default=None)

    bounds = [0, *_split_repeatedly(find, n_rows, None), n_rows]

    def retest(at: int) -> IntervalTest:
        result = test(bounds[at - 1], bounds[at + 1], _MAIN_SHARE)
        assert result is not None, "two segments always leave room for a split"
        return result

    for _ in range(_MAX_SWEEPS):
        while len(bounds) > 2:
            weakest = max(range(1, len(bounds) - 1), key=lambda at: retest(at).weakness)
            if retest(weakest).accepted and (most is None or len(bounds) - 2 <= most):
                break
            del bounds[weakest]
        before = bounds.copy()
        for at in range(1, len(bounds) - 1):
            if retest(at).accepted:
                bounds[at] = retest(at).split
        if bounds == before:
            break
    return bounds[1:-1]


def _split_repeatedly(
    find: Callable[[int, int], IntervalTest | None], n_rows: int, most: int | None
) -> list[int]:
    breaks: list[int] = []
    untested, splittable = [(0, n_rows)], {}
    while most is None or len(breaks) < most:
        for interval in untested:
            found = find(*interval)
            if found is not None and found.accepted:
                splittable[interval] = found
        if not splittable:
            break
        start, stop = min(splittable, key=lambda interval: splittable[interval].weakness)
        breaks.append(splittable.pop((start, stop)).split)
        untested = [(start, breaks[-1]), (breaks[-1], stop)]
    return sorted(breaks)

"""The breaks that the double CUSUM starts from, and what they tell it about the market."""

from dataclasses import dataclass, replace

import numpy as np

from segvol._estimators.pipelines import chosen_by, flat_steps
from segvol._input.checks import varies
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.protocols import Segmenter
from segvol.segmentation._segments import fit_breaks, tests_of
from segvol.segmentation.regimes import Regimes
from segvol.segmentation.search._strategies import IntervalTest

# The second stage neither moves nor drops a break that has this much support.
_FIRM = 0.5


@dataclass(frozen=True)
class FirstStage:
    """A segmenter's breaks, with a test for each, and every row's support, which may be NaN."""

    regimes: Regimes
    tests: list[IntervalTest]
    support: FloatArray
    alpha: float

    @classmethod
    def run(
        cls, segmenter: Segmenter, residuals: Panel, shortest: int, alpha: float
    ) -> "FirstStage | None":
        """Fit the segmenter; ``None`` if there is nothing to segment."""
        if len(residuals) < 2 * shortest or not varies(residuals.values).any():
            return None
        moving = residuals.of_assets(varies(residuals.values))
        # The caller has checked the data, and warned of what there is.
        with collecting(quiet=True):
            breaks = fit_breaks(segmenter, moving)
        last = flat_steps(chosen_by(segmenter))[-1]
        support = np.array(getattr(last, "support_by_day_", np.full(len(moving), np.nan)), float)
        if np.shape(getattr(last, "support_", None)) == breaks.shape:
            support[breaks] = last.support_
        kept = _spaced(breaks.tolist(), support, shortest)
        regimes = Regimes.at(moving.values, kept, shortest)
        # A break that had no vote is reported with the likelihood that it gains.
        voted = {t.split: t for t in tests_of(last, breaks, len(moving)) if t.view == "support"}
        tests = [voted.get(test.split, test) for test in regimes.tests(alpha)]
        return cls(regimes, tests, support, alpha)

    def is_firm(self, row: int) -> bool:
        """Whether this is one of the breaks, and well supported."""
        return row in self.regimes.bounds and bool(self.support[row] >= _FIRM)

    def stands(self, bounds: list[int], at: int, near: int) -> bool:
        """Whether ``bounds[at]`` is one of the breaks, and holds among others that were added.

        One that is not firm does not if another is less than ``near`` rows away, and so perhaps
        the same change, or if an added one explains its gain in likelihood.
        """
        regimes, row = self.regimes, bounds[at]
        if row not in regimes.bounds or self.is_firm(row):
            return self.is_firm(row)
        neighbours = [other for other in (bounds[at - 1], bounds[at + 1]) if 0 < other < bounds[-1]]
        added = [other for other in neighbours if other not in regimes.bounds]
        if any(abs(other - row) < near for other in neighbours):
            return False
        penalty = regimes.significance.penalty(self.alpha)
        return not added or replace(regimes, bounds=bounds).gain(at) > penalty


def _spaced(breaks: list[int], support: FloatArray, shortest: int) -> list[int]:
    """The breaks that leave every segment long enough: the best supported, and then the first."""
    kept = [0, len(support)]
    for row in sorted(breaks, key=lambda row: -np.nan_to_num(support[row])):
        if all(abs(row - other) >= shortest for other in kept):
            kept.append(row)
    return sorted(kept[2:])

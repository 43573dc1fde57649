"""The breaks that the double CUSUM starts from, and what they tell it about the market."""

from dataclasses import dataclass

import numpy as np

from segvol._input.checks import varies
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.protocols import Segmenter
from segvol.segmentation._segments import fit_breaks, support_by_row, tests_of
from segvol.segmentation._votes import FIRM
from segvol.segmentation.regimes import Regimes
from segvol.segmentation.search._strategies import IntervalTest

# Swings in market-wide volatility, and first-stage breaks, show that the market varies more than
# the null model allows. Each multiplies the second stage's significance level by the first number;
# the second bounds the product.
_CAUTION, _MOST_CAUTION = 0.5, 0.002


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
        if len(residuals) < 2 * shortest or not (moves := varies(residuals.values)).any():
            return None
        moving = residuals if moves.all() else residuals.of_assets(moves)
        # The caller has checked the data, and warned of what there is.
        with collecting(quiet=True):
            breaks = fit_breaks(segmenter, moving)
        support = support_by_row(segmenter, breaks, len(moving))
        kept = _spaced(breaks.tolist(), support, shortest)
        regimes = Regimes.at(moving.values, kept, shortest)
        # A break that had no vote is reported with the likelihood that it gains.
        voted = {
            t.split: t for t in tests_of(segmenter, breaks, len(moving)) if t.view == "support"
        }
        tests = [voted.get(test.split, test) for test in regimes.tests(alpha)]
        return cls(regimes, tests, support, alpha)

    def caution(self, market_swings: bool) -> float:
        """What the level of the second stage's tests is multiplied by."""
        return max(_CAUTION ** (market_swings + len(self.regimes.breaks)), _MOST_CAUTION)

    def stands(self, bounds: list[int], at: int) -> bool:
        """Whether ``bounds[at]`` is one of the breaks, and holds among others that were added.

        A firm one always does. A frail one does unless an added neighbour explains its gain in
        likelihood, and so is the same change at a better date.
        """
        regimes, row = self.regimes, bounds[at]
        if row not in regimes.bounds:
            return False
        if self.support[row] >= FIRM or {bounds[at - 1], bounds[at + 1]} <= {*regimes.bounds}:
            return True
        [gain] = regimes.with_bounds(bounds).gains_at(at, [row])
        return gain > regimes.significance.penalty(self.alpha)


def _spaced(breaks: list[int], support: FloatArray, shortest: int) -> list[int]:
    """The breaks that leave every segment long enough: the best supported, and then the first."""
    kept = [0, len(support)]
    for row in sorted(breaks, key=lambda row: -np.nan_to_num(support[row])):
        if all(abs(row - other) >= shortest for other in kept):
            kept.append(row)
    return sorted(kept[2:])

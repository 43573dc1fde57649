"""The penalty: the likelihood that a break must gain at a level, and a gain's p-value."""

import math
from dataclasses import dataclass
from functools import lru_cache

from scipy.optimize import brentq

# Gains exceed those of a chi-squared process by this factor, since the dynamics are estimated and
# never exact. Set on the simulated markets of segvol.datasets.
_INFLATION = 1.65


@dataclass(frozen=True)
class Significance:
    """The chance that some split of a sample without a break gains so much likelihood."""

    n_rows: int
    shortest: int
    n_levels: int

    def p_value(self, gain: float) -> float:
        """From the rate at which a chi-squared process crosses a high level."""
        half = self.n_levels / 2
        height = max(gain / _INFLATION, half)
        span = 2 * math.log(max(self.n_rows / self.shortest - 1, 2))
        return -math.expm1(-span * height**half * math.exp(-height) / math.gamma(half))

    @lru_cache  # noqa: B019
    def penalty(self, alpha: float) -> float:
        """The gain whose p-value is ``alpha``."""
        if self.p_value(0) <= alpha:
            return self.n_levels / 2 * _INFLATION
        return float(brentq(lambda gain: self.p_value(gain) - alpha, 0, 2000))

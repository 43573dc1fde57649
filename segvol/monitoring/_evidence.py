"""From daily surprises to the evidence of a run of them, and the threshold for that."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from segvol._compute.decay import decaying_sums
from segvol._typing import BoolArray, FloatArray, IntArray

WINDOWS = (2, 3, 5, 8, 12, 20)
# Days with evidence that are at most this many rows apart are one alarm.
SAME_ALARM = 20
# A day's score is capped at this, so that no single day raises an alarm.
_HIGHEST_SCORE = 6.0
# A fitted GARCH is never exact, so surprises are autocorrelated even in an ordinary market. This
# share of their variance, for one asset and for more, is simulated as an AR(1) with this
# coefficient. Set on the simulated markets of segvol.datasets.
_LASTING_SHARES, _PERSISTENCE = (0.1, 0.19), 0.8
_ALARMS_SIMULATED, _MOST_DAYS_SIMULATED, _DAYS_A_PATH = 150, 4_000_000, 2_500


@dataclass(frozen=True)
class Ranks:
    """The training days' surprises, sorted: the component's, the remainders', and both together."""

    component: FloatArray
    remainders: FloatArray
    together: FloatArray

    @classmethod
    def fit(cls, component: FloatArray, remainders: FloatArray) -> "Ranks":
        """Of these days."""
        first, second = (np.sort(own[~np.isnan(own)]) for own in (component, remainders))
        both = _exponential(component, first) + _exponential(remainders, second)
        return cls(first, second, np.sort(both[~np.isnan(component)]))

    def scores(self, component: FloatArray, remainders: FloatArray) -> FloatArray:
        """Each day's score, which in an ordinary market is exponential with a mean of one."""
        both = _exponential(component, self.component) + _exponential(remainders, self.remainders)
        unknown = np.isnan(component) & np.isnan(remainders)
        scores = _exponential(np.where(unknown, np.nan, both), self.together)
        return np.minimum(scores, _HIGHEST_SCORE)


def _exponential(values: FloatArray, among: FloatArray) -> FloatArray:
    """Minus the log of the share that is as large; one where nothing is known."""
    # The tolerance keeps a training day's rank among the training days from depending on rounding.
    below = (among.searchsorted(values - 1e-9) + 0.5) / (len(among) + 1)
    return np.where(np.isnan(values) | (len(among) == 0), 1.0, -np.log1p(-below))


def evidence(scores: FloatArray, earlier: FloatArray) -> tuple[FloatArray, IntArray]:
    """The largest standardised sum of the last few scores on each day, and how many it sums.

    ``earlier`` are the scores of the longest window's days before the first.
    """
    excess, n_days = np.concatenate([earlier, scores]) - 1, len(scores)
    total, largest = np.zeros(n_days), np.full(n_days, -np.inf)
    lengths = np.full(n_days, WINDOWS[0])
    # Added up day by day, so that a day's result is the same however the rows were batched.
    for lag in range(max(WINDOWS)):
        total += excess[len(earlier) - lag :][:n_days]
        if lag + 1 in WINDOWS:
            standardized = total / np.sqrt(lag + 1)
            lengths[standardized > largest] = lag + 1
            np.maximum(largest, standardized, out=largest)
    return largest, lengths


def alarm_starts(is_on: BoolArray, rows_since_on: float = np.inf) -> IntArray:
    """The rows on which alarms begin. ``rows_since_on`` is as of the row before the first."""
    rows = np.flatnonzero(is_on)
    return rows[np.diff(rows, prepend=-1 - rows_since_on) > SAME_ALARM]


@lru_cache(16)
def simulate_threshold(alarms_a_row: float, n_training: int, width: int, seed: int) -> float:
    """The evidence at which an ordinary market raises alarms at this rate.

    Cached, since every daily run of a year asks for the same one.
    """
    rng, share = np.random.default_rng(seed), _LASTING_SHARES[width > 1]
    n_days = min(_ALARMS_SIMULATED / alarms_a_row, _MOST_DAYS_SIMULATED)
    paths, n_training = [], min(n_training, _DAYS_A_PATH)
    for _ in range(max(round(n_days / _DAYS_A_PATH), 4)):
        fleeting, steps = rng.standard_normal((2, n_training + _DAYS_A_PATH))
        lasting = decaying_sums(np.sqrt(share * (1 - _PERSISTENCE**2)) * steps, _PERSISTENCE)
        surprises = lasting + np.sqrt(1 - share) * fleeting
        scores = _exponential(surprises[n_training:], np.sort(surprises[:n_training]))
        paths.append(np.minimum(scores, _HIGHEST_SCORE))
    heights = evidence(np.concatenate(paths), np.ones(max(WINDOWS)))[0]
    # From the top down, since at low levels alarms merge and become fewer again.
    levels = np.sort(heights)[::-1]
    wanted = max(alarms_a_row * len(heights), 1)
    rank = int(wanted)
    while rank < len(levels) // 10 and len(alarm_starts(heights > levels[rank])) < wanted:
        rank = int(1.03 * rank) + 1
    return float(levels[rank])

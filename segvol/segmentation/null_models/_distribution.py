"""The joint bootstrap distribution of several views' maxima, and the verdict that it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import gammaincc, gammainccinv

from segvol._compute.parallel import Workers
from segvol._typing import BoolArray, FloatArray
from segvol.segmentation._shared_work import SharedWork

# The log statistic's tail is read from a gamma curve of this shape, whose skewness is 0.6.
_SHAPE = 11.0
# Drawing stops once the statistic lies this many standard errors from the threshold.
_CLEAR = 3.0
# A statistic well inside the null's range is dismissed after the first round; a break needs two.
_FIRST_ROUND, _ORDINARY = 12, 0.1
# A fixed number of samples is drawn in rounds, which end at these shares. After each, the estimate
# of the highest few statistics is updated.
_ROUNDS = (0.04, 0.12, 0.26, 0.5, 1.0)
# The guess takes in this many times the samples that are needed, so that few are drawn again.
_SPARE = 1.5


class Draw(Protocol):
    """Draws the samples of one null model."""

    @property
    def at_once(self) -> int:
        """How many samples are worth one call."""

    def __call__(self, numbers: Sequence[int]) -> FloatArray:
        """Each view's maximum in each of the samples with these numbers."""


class Verdict(NamedTuple):
    """The most unusual view, with its threshold and the p-value of all views together.

    ``null`` holds the samples' maxima, each as the equally unusual value of that view. Where their
    tail is read from a gamma curve, ``curve`` is its origin and unit, in logarithms.
    """

    view: int
    threshold: float
    p_value: float
    null: FloatArray
    curve: tuple[float, float] | None = None
    is_clear: bool = True

    def times(self, factor: float) -> "Verdict":
        """For a statistic that is so many times as large."""
        curve = self.curve and (self.curve[0] + math.log(factor), self.curve[1])
        return self._replace(
            threshold=factor * self.threshold, null=factor * self.null, curve=curve
        )


def chance_beyond(
    values: FloatArray, null: FloatArray, curve: tuple[float, float] | None
) -> FloatArray:
    """The p-values, by a gamma curve or else by counting the samples."""
    if curve is None:
        return (1 + (null >= values[..., None]).sum(axis=-1)) / (1 + len(null))
    heights = (np.log(np.maximum(values, 1e-300)) - curve[0]) / curve[1]
    return gammaincc(_SHAPE, np.maximum(heights, 0))


@dataclass
class NullDistribution:
    """The samples ``drawn`` so far. ``prepare`` fits the model once more of them are needed."""

    prepare: Callable[[], Draw]
    drawn: list[FloatArray] = field(default_factory=list)
    shared: SharedWork = field(default_factory=SharedWork)
    _draw: Draw | None = None

    def extend(self, n_samples: int, workers: Workers) -> FloatArray:
        """The first ``n_samples`` draws, by views."""
        if len(self.drawn) < n_samples:
            numbers = range(len(self.drawn), n_samples)
            self.drawn.extend(self.shared(partial(self._round, numbers, workers), str(numbers)))
        return np.array(self.drawn[:n_samples])

    def _round(self, numbers: range, workers: Workers) -> FloatArray:
        self._draw = self._draw or self.prepare()
        n_workers = max(workers.n_threads, workers.n_remote)
        size = min(self._draw.at_once, -(-len(numbers) // n_workers))
        batches = [numbers[first : first + size] for first in range(0, len(numbers), size)]
        return np.concatenate(workers.map(self._draw, batches))

    def percentile_verdict(
        self, observed: FloatArray, alpha: float, n_samples: int, workers: Workers
    ) -> Verdict:
        """By a plain percentile of a fixed number of samples, as in the paper."""
        if self.shared.recall is None and len(observed) == 1:
            # The percentile lies between the last two of these.
            n_highest = n_samples - math.floor((n_samples - 1) * (1 - alpha))
            null = _exact_at_the_top(self.prepare(), observed[0], n_highest, n_samples, workers)
        else:
            null = self.extend(n_samples, workers)
        scale = _CommonScale(null)
        ours, theirs = scale.combine(observed), scale.combine(null).max(axis=1)
        view, threshold = int(ours.argmax()), float(np.quantile(theirs, 1 - alpha))
        p_value = (1 + (theirs >= ours[view]).sum()) / (1 + n_samples)
        restored = scale.restore(np.append(threshold, theirs), view)
        return Verdict(view, float(restored[0]), float(p_value), restored[1:])

    def sequential_verdict(
        self, observed: FloatArray, alpha: float, most: int, workers: Workers
    ) -> Verdict:
        """From as many samples as the case needs."""
        n_samples = min(max(len(self.drawn), _FIRST_ROUND), most)
        while True:
            verdict = _smooth_verdict(self.extend(n_samples, workers), observed, alpha)
            settled = verdict.is_clear and (n_samples > _FIRST_ROUND or verdict.p_value > _ORDINARY)
            if settled or n_samples == most:
                return verdict
            n_samples = min(2 * n_samples, most)


def _exact_at_the_top(
    draw: Callable[..., FloatArray],
    observed: float,
    n_highest: int,
    n_samples: int,
    workers: Workers,
) -> FloatArray:
    """Samples of one view: the highest few exact, and the rest on their side of ``observed``.

    A scan is the quicker, the more it may leave out. So each round guesses where the highest begin,
    and the samples for which that guess proves too high are drawn again.
    """
    maxima, guesses = np.zeros(n_samples), np.zeros(n_samples)

    def scan(numbers: list[int], top: float) -> None:
        bars = min(float(observed), top), top
        maxima[numbers] = np.ravel(workers.map(partial(draw, bars=bars), [[n] for n in numbers]))
        guesses[numbers] = top

    def highest(rank: int) -> float:
        return 0.999 * float(np.sort(maxima)[-min(rank, n_highest, n_samples)])

    done = 0
    for share in _ROUNDS:
        stop = math.ceil(share * n_samples)
        rank = max(math.ceil(_SPARE * n_highest * done / n_samples), 1)
        scan(list(range(done, stop)), highest(rank))
        done = stop
    top = highest(n_highest)
    scan(np.flatnonzero((guesses > top) & (maxima <= guesses)).tolist(), top)
    return maxima[:, None]


def confirmed_verdict(
    plain: NullDistribution,
    factor: NullDistribution,
    uses_correlation: BoolArray,
    settings: tuple[FloatArray, float, int, Workers],
) -> Verdict:
    """The plain model's verdict, but a view that uses correlations must pass the factor model too.

    That model is fitted only if such a view finds a break. ``settings`` are the arguments of a
    sequential verdict.
    """
    observed, alpha, most, workers = settings
    verdict = plain.sequential_verdict(observed, alpha, most, workers)
    if not (uses_correlation[verdict.view] and verdict.p_value < alpha):
        return verdict
    alone = np.where(np.arange(len(observed)) == verdict.view, observed, 0)
    factor.sequential_verdict(alone, alpha, most, workers)
    ratios = _thresholds(factor.drawn, alpha) / _thresholds(plain.drawn, alpha)
    allowances = np.where(uses_correlation, np.maximum(ratios, 1.0), 1.0)
    verdict = plain.sequential_verdict(observed / allowances, alpha, most, workers)
    return verdict.times(float(allowances[verdict.view]))


def _thresholds(drawn: list[FloatArray], alpha: float) -> FloatArray:
    """Each view's threshold: its verdict when the others see nothing."""
    null = np.array(drawn)
    huge = 1e3 * null.max() * np.eye(null.shape[1])
    return np.array([_smooth_verdict(null, alone, alpha).threshold for alone in huge])


def _smooth_verdict(null: FloatArray, observed: FloatArray, alpha: float) -> Verdict:
    """Two moments vary less with the seed than a far quantile, and reach levels below 1 / n."""
    scale = _CommonScale(null)
    ours, theirs = scale.log(scale.combine(observed)), scale.log(scale.combine(null).max(axis=1))
    view = int(ours.argmax())
    unit = max(theirs.std(ddof=1), scale.spreads[0] / 4) / math.sqrt(_SHAPE)
    origin = theirs.mean() - _SHAPE * unit
    threshold = origin + unit * gammainccinv(_SHAPE, alpha)
    # The error of a mean plus 2.5 standard deviations is about twice that of the mean alone.
    error = 2 * scale.spreads[0] / math.sqrt(len(null))
    stretch = scale.spreads[view] / scale.spreads[0]
    restored = scale.centres[view] + stretch * (
        np.array([threshold, origin, *theirs]) - scale.centres[0]
    )
    return Verdict(
        view,
        math.exp(restored[0]),
        float(gammaincc(_SHAPE, max((ours[view] - origin) / unit, 0))),
        np.exp(restored[2:]),
        (float(restored[1]), unit * stretch),
        bool(abs(ours[view] - threshold) > _CLEAR * error),
    )


class _CommonScale:
    """Puts each view's maximum as the equally unusual value of the first view."""

    def __init__(self, null: FloatArray) -> None:
        self.floor = 1e-9 * float(np.abs(null).max()) or 1e-300
        logs = self.log(null)
        self.centres, self.spreads = logs.mean(axis=0), np.maximum(logs.std(axis=0, ddof=1), 0.01)

    def log(self, values: FloatArray) -> FloatArray:
        return np.log(np.maximum(values, self.floor))

    def combine(self, maxima: FloatArray) -> FloatArray:
        if len(self.centres) == 1:
            return maxima
        heights = (self.log(maxima) - self.centres) / self.spreads
        return np.exp(np.minimum(self.centres[0] + heights * self.spreads[0], 700))

    def restore(self, values: FloatArray, view: int) -> FloatArray:
        if len(self.centres) == 1:
            return values
        heights = (self.log(values) - self.centres[0]) / self.spreads[0]
        return np.exp(self.centres[view] + heights * self.spreads[view])

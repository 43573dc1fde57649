"""The tests of intervals: the views' maxima against a threshold."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone

from segvol._compute.parallel import Workers
from segvol._estimators.seeds import draw_seed
from segvol._typing import FloatArray, IntArray
from segvol.garch._model import GarchModel
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation.null_models._distribution import (
    Draw,
    NullDistribution,
    Verdict,
    confirmed_verdict,
)
from segvol.segmentation.null_models._garch import (
    LocalModel,
    PublishedModel,
)
from segvol.segmentation.null_models._local_draws import LocalDraws
from segvol.segmentation.null_models._shared_paths import SharedDraws, SharedPaths
from segvol.segmentation.null_models._threshold import is_built_in
from segvol.segmentation.search._coverage import Rectangle, complete_rectangle
from segvol.segmentation.search._strategies import Interval, IntervalTest
from segvol.segmentation.views._groups import alike_together
from segvol.segmentation.views._named import CORRELATION_VIEWS, view_name
from segvol.segmentation.views._scan import few_splits
from segvol.segmentation.views._statistic import Statistic

# Intervals whose ends differ by at most this share of their length have one null distribution.
_ALIKE = 0.02
# A split ties with the best if its statistic is within this share. One this near is the same date.
_TIE, _FINE_ROWS = 0.01, 10
Key = tuple[Rectangle, float]
"""What is tested, and at what share of alpha."""
Samples = tuple[list[FloatArray], list[FloatArray]]
"""The views' maxima in samples of the plain null model, and of the one with a factor."""


@dataclass
class Tester:
    """Tests intervals of one sample, each at most once, and keeps the results.

    ``given`` is what the segmenter was given, to which null models are fitted. ``residuals`` is
    what the views look at: the same rows after ``statistic.transform``, if there is one.
    With ``tries_factor``, a break in correlations must also pass the null model with a factor.
    With ``in_groups``, the views of a wide panel compare assets within groups only.
    ``garch`` is the plain fit to ``given``, if that is known.
    """

    given: FloatArray
    residuals: FloatArray
    statistic: Statistic
    threshold: Any
    order: tuple[int, int]
    seed: int
    workers: Workers
    report: Callable[[IntervalTest], None]
    tries_factor: bool = True
    in_groups: bool = False
    garch: GarchModel | None = None
    shared: SharedWork = field(default_factory=SharedWork)
    results: dict[Key, IntervalTest] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._missing = np.isnan(self.given)
        self._bootstraps = is_built_in(self.threshold)
        self._refits = self._bootstraps and self.threshold.refit
        self._drawn: dict[Key, Samples] = {}
        self._paths: SharedPaths | None = None

    def __call__(self, intervals: list[Interval], share: float) -> list[IntervalTest | None]:
        keys = [(complete_rectangle(self._missing, *interval), share) for interval in intervals]
        new = [
            key
            for key in dict.fromkeys(keys)
            if key not in self.results and key[0].stop - key[0].start >= 2 * self.statistic.margin
        ]
        # Side by side, a test can only borrow the samples of earlier rounds, so threads change
        # nothing. A user's threshold need not be safe on threads.
        longest_first = sorted(new, key=lambda key: key[0].start - key[0].stop)
        run: Any = self.workers.map_here if self._refits else map
        done = dict(zip(longest_first, run(self._test, longest_first), strict=True))
        for key in new:
            self.results[key], self._drawn[key] = done[key]
        return [self.results.get(key) for key in keys]

    @property
    def margin(self) -> int:
        """The fewest rows of a segment."""
        return self.statistic.margin

    def ties(self, result: IntervalTest, split: int) -> bool:
        """Whether ``split`` is as good a place for the break as the one that the test found."""
        at = split - result.start - self.statistic.margin
        if abs(split - result.split) <= _FINE_ROWS or at < 0:
            return split == result.split
        where = next(key[0] for key, own in self.results.items() if own is result)
        statistic = self._statistic_of(where)
        view = [view_name(view) for view in statistic.views].index(result.view)
        path = statistic.path(statistic.as_it_is(where.of(self.residuals)), view, True)
        return bool(at < len(path) and path[at] >= (1 - _TIE) * path.max())

    def _seed_for(self, start: int, stop: int) -> int:
        """An interval's own stream, so that the order of the tests changes nothing."""
        return int(np.random.SeedSequence([self.seed, start, stop]).generate_state(1)[0])

    def _test(self, key: Key) -> tuple[IntervalTest, Samples]:
        where, accepted = key[0], None
        drawn = _borrow(self._drawn, key)
        level = float(key[1] * self.threshold.alpha) if self._bootstraps else np.nan
        statistic = self._statistic_of(where)
        block, splits = statistic.as_it_is(where.of(self.residuals)), None
        if self._refits and statistic.is_standardized:
            splits = few_splits(len(block.rows), statistic.margin)
        scores = statistic.scores(block, splits)
        maxima = scores.max(axis=1)
        if self._refits:
            plain, factor = (
                NullDistribution(
                    partial(self._local_draw, where, statistic, splits, form),
                    samples,
                    self.shared.given(where, form),
                )
                for form, samples in zip((False, True), drawn, strict=True)
            )
            confirms = np.array([view in CORRELATION_VIEWS for view in statistic.views])
            confirms &= self.tries_factor and len(where.columns) > 1
            settings = maxima, level, 3 * self.threshold.n_resamples, self.workers
            verdict = confirmed_verdict(plain, factor, confirms, settings)
        elif self._bootstraps:
            verdict = self._published_null(where, statistic).percentile_verdict(
                maxima, level, self.threshold.n_resamples, self.workers
            )
        elif isinstance(self.threshold, Real):
            verdict = Verdict(int(maxima.argmax()), float(self.threshold), np.nan)
        else:
            fitted, peak = clone(self.threshold, safe=False), maxima.max()
            fitted.fit(where.of(self.given).copy(), statistic=statistic)
            level, accepted = getattr(fitted, "threshold_", np.nan), bool(fitted.predict(peak))
            verdict = Verdict(int(maxima.argmax()), float(level), float(fitted.p_value(peak)))

        # A test of a few splits is reported on the scale of the best split, the break's place.
        path = (
            scores[verdict.view] if splits is None else statistic.path(block, verdict.view, False)
        )
        tested = float(maxima[verdict.view])
        gain = float(path.max()) / tested if splits is not None and tested > 0 else 1.0
        result = IntervalTest(
            where.start,
            where.stop,
            where.start + statistic.margin + int(path.argmax()),
            view_name(statistic.views[verdict.view]),
            tested * gain,
            verdict.threshold * gain,
            verdict.p_value,
            tested > verdict.threshold if accepted is None else accepted,
        )
        self.report(result)
        return result, drawn

    def _statistic_of(self, where: Rectangle) -> Statistic:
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

    def _local_draw(
        self,
        where: Rectangle,
        statistic: Statistic,
        splits: IntArray | None,
        factor: bool,
    ) -> Draw:
        seed = self._seed_for(where.start, where.stop)
        model = LocalModel.fit(where.of(self.given), self.order, factor, self.workers)
        return LocalDraws(model, statistic, splits, seed)

    def _published_null(self, where: Rectangle, statistic: Statistic) -> NullDistribution:
        """The same whole-sample paths serve every interval, unless the sample is ragged."""
        seed, rows = draw_seed(self.seed), slice(where.start, where.stop)
        if self._missing.any():
            model = PublishedModel.fit(where.of(self.given), self.order)
            self._paths, rows = SharedPaths(model, statistic, seed), slice(None)
        elif self._paths is None:
            model = PublishedModel.fit(self.given, self.order, self.garch)
            self._paths = SharedPaths(model, statistic, seed)
        draw = SharedDraws(self._paths, rows)
        return NullDistribution(lambda: draw, shared=self.shared.given(where))


def _borrow(earlier: dict[Key, Samples], key: Key) -> Samples:
    """The samples of the closest interval that differs by a few rows only."""
    where, share = key
    distances = {
        other: max(abs(other[0].start - where.start), abs(other[0].stop - where.stop))
        for other in earlier
        if other[0].columns == where.columns and 0.5 < other[1] / share < 2
    }
    near = [other for other in distances if distances[other] <= _ALIKE * (where.stop - where.start)]
    plain, factor = earlier[min(near, key=distances.__getitem__)] if near else ([], [])
    return plain.copy(), factor.copy()


def _transform_some(
    transform: Callable[[FloatArray], FloatArray], columns: list[int], width: int, rows: FloatArray
) -> FloatArray:
    """A transformer of all the assets, on a sample from which some are missing."""
    full = np.full((len(rows), width), np.nan)
    full[:, columns] = rows
    return transform(full)[:, columns]

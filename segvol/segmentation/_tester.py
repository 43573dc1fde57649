"""The test of one interval: the views' maxima against a threshold."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import clone

from segvol._typing import FloatArray
from segvol.segmentation._drift import DRIFTING_VIEWS, allowances, measure_drift
from segvol.segmentation._null_model import NullModel
from segvol.segmentation._search import IntervalTest
from segvol.segmentation._statistic import Statistic
from segvol.segmentation._threshold import BootstrapThreshold
from segvol.segmentation._views import view_name


@dataclass
class Tester:
    """Tests intervals of one sample, each at most once, and keeps the results.

    ``given`` is what the segmenter was given, to which null models are fitted. ``residuals`` is
    what the views look at: the same rows after ``statistic.transform``, if there is one.
    """

    given: FloatArray
    residuals: FloatArray
    statistic: Statistic
    threshold: Any
    order: tuple[int, int]
    seed: int
    n_jobs: int | None
    progress: Any
    results: dict[tuple[int, int, float], IntervalTest] = field(default_factory=dict)

    def __call__(self, start: int, stop: int, share: float) -> IntervalTest | None:
        if stop - start < 2 * self.statistic.margin:
            return None
        if (start, stop, share) not in self.results:
            self.results[start, stop, share] = self._test(start, stop, share)
            if self.progress is not None:
                self.progress.update()
        return self.results[start, stop, share]

    @cached_property
    def drift(self) -> float:
        """How much the correlations wander, where that matters to the thresholds."""
        refits = isinstance(self.threshold, BootstrapThreshold) and self.threshold.refit
        if refits and any(view in DRIFTING_VIEWS for view in self.statistic.views):
            return measure_drift(self.residuals, self._seed_for(0, 0), self.n_jobs)
        return 0.0

    @cached_property
    def _whole_sample_model(self) -> NullModel:
        return NullModel.published(self.given, self.order)

    def _seed_for(self, start: int, stop: int) -> int:
        """An interval's own stream, so that the order of the tests changes nothing."""
        return int(np.random.SeedSequence([self.seed, start, stop]).generate_state(1)[0])

    def _test(self, start: int, stop: int, share: float) -> IntervalTest:
        margin = self.statistic.margin
        scores = replace(self.statistic, transform=None).scores(self.residuals[start:stop])
        maxima = scores.max(axis=1)
        if isinstance(self.threshold, BootstrapThreshold):
            winner, threshold, p_value = self._bootstrap(start, stop, share, maxima)
            accepted = maxima[winner] > threshold
        elif isinstance(self.threshold, Real):
            winner, threshold, p_value = int(maxima.argmax()), float(self.threshold), np.nan
            accepted = maxima[winner] > threshold
        else:
            fitted, winner = clone(self.threshold, safe=False), int(maxima.argmax())
            fitted.fit(self.given[start:stop].copy(), statistic=self.statistic)
            threshold = float(getattr(fitted, "threshold_", np.nan))
            accepted, p_value = fitted.predict(maxima[winner]), fitted.p_value(maxima[winner])
        split = start + margin + int(scores[winner, margin - 1 :].argmax())
        name = view_name(self.statistic.views[winner])
        return IntervalTest(
            start,
            stop,
            split,
            name,
            float(maxima[winner]),
            threshold,
            float(p_value),
            bool(accepted),
        )

    def _bootstrap(
        self, start: int, stop: int, share: float, maxima: FloatArray
    ) -> tuple[int, float, float]:
        threshold = clone(self.threshold)
        threshold.set_params(alpha=share * threshold.alpha, n_jobs=self.n_jobs)
        if threshold.refit:
            threshold.random_state = self._seed_for(start, stop)
            model = NullModel.local(self.given[start:stop], self.order, threshold.alpha)
            statistic = self.statistic
        else:
            # The same whole-sample paths serve every interval.
            threshold.random_state = self.seed
            model = self._whole_sample_model
            statistic = replace(self.statistic, bounds=(start, stop))
        factors = allowances(statistic.views, self.drift, stop - start)
        winner, level, p_value = threshold._test(model, statistic, maxima / factors)
        return winner, level * float(factors[winner]), p_value

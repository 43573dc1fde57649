"""Bootstrap thresholds."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import parallel_map
from segvol._estimators.parameters import Constraints, Interval, check_parameters
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._estimators.stored import Estimator
from segvol._input.checks import fit_input, new_input
from segvol._typing import BoolArray, FloatArray, Seed, Table
from segvol.segmentation.null_models._bootstrap import local_verdict, published_verdict
from segvol.segmentation.null_models._distribution import chance_beyond
from segvol.segmentation.null_models._garch import LocalModel, PublishedModel
from segvol.segmentation.null_models._interval import IntervalStatistic
from segvol.segmentation.views._statistic import Statistic


class BootstrapThreshold(Estimator):
    """The value that a statistic exceeds with chance ``alpha`` when there is no break.

    It fits a GARCH model to each column, drives it with whole rows of the residuals, and
    computes the statistic on each simulated sample.

    Parameters
    ----------
    alpha : float
        The level. In a segmenter with the default search, it bounds the chance of reporting any
        break on data that have none.
    n_resamples : int
        Number of samples. In a segmenter with ``refit=True``, a clear case stops after 12 or 24
        and a close one draws up to three times this number.
    refit : bool
        Fit the model anew to each interval that the segmenter tests. ``False`` is the paper's
        Algorithm 2: one model of the whole sample, and a plain percentile.
    n_jobs : int, optional
    random_state : int, Generator or RandomState, optional
        A segmenter's own values take the place of these two.

    Attributes
    ----------
    threshold_ : float
    null_statistics_ : array
        The statistic of each simulated sample.

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an
    application to Value-at-Risk", Econometrics and Statistics 23, 187-203.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import BootstrapThreshold
    >>> returns = np.random.default_rng(0).normal(size=(300, 3))
    >>> threshold = BootstrapThreshold(random_state=0).fit(returns)
    >>> threshold.predict(2 * threshold.null_statistics_.max())
    True
    """

    _parameter_constraints: ClassVar[Constraints] = {
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "n_resamples": [Interval(Integral, 2, None, closed="left")],
        "refit": ["boolean"],
        "n_jobs": [Integral, None],
        "random_state": SEED_CONSTRAINT,
    }

    def __init__(
        self,
        alpha: float = 0.05,
        n_resamples: int = 100,
        refit: bool = True,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.alpha = alpha
        self.n_resamples = n_resamples
        self.refit = refit
        self.n_jobs = n_jobs
        self.random_state = random_state

    @property
    def thread_safe(self) -> bool:
        """Whether a segmenter may fit copies of it side by side. The paper's paths are shared."""
        return bool(self.refit)

    def fit(
        self, X: Table, y: object = None, *, statistic: Callable[[FloatArray], float] | None = None
    ) -> "BootstrapThreshold":
        """Simulate ``statistic`` under the no-break model of ``X``.

        ``statistic`` maps days by assets to a number. By default it is the paper's: the largest
        double CUSUM of the pair panel, at least 2 ln T rows from the ends.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored
        statistic : callable, optional

        Returns
        -------
        self
        """
        if isinstance(statistic, IntervalStatistic):
            return self._fit_interval(np.asarray(X, float), statistic)
        rows = fit_input(self, X, any_level=statistic is not None).values
        self._curve: tuple[float, float] | None = None
        self._statistic, self._margin = statistic, math.ceil(2 * math.log(len(rows)))
        model = LocalModel.fit(rows, (1, 1)) if self.refit else PublishedModel.fit(rows, (1, 1))
        draw = partial(_resample, model, self._measure(), draw_seed(self.random_state))
        self.null_statistics_ = np.array(parallel_map(draw, range(self.n_resamples), self.n_jobs))
        self.threshold_ = float(np.quantile(self.null_statistics_, 1 - self.alpha))
        return self

    def _fit_interval(self, rows: FloatArray, interval: IntervalStatistic) -> "BootstrapThreshold":
        """A segmenter's statistic has several views. The most unusual one is judged."""
        check_parameters(self)
        level, seed = self.alpha * interval.share, interval.seed(self.random_state)
        if self.refit:
            rows = interval.levelled(rows, self.alpha)
            verdict = local_verdict(rows, interval, level, 3 * self.n_resamples, seed)
        else:
            verdict = published_verdict(rows, interval, level, self.n_resamples, seed)
        interval.choose(verdict.view, verdict.threshold)
        self.threshold_, self.null_statistics_ = verdict.threshold, verdict.null
        self._curve, self._statistic, self._margin = verdict.curve, None, 0
        self.n_features_in_, self._assets = rows.shape[1], None
        return self

    def predict(self, statistic: ArrayLike) -> bool | BoolArray:
        """Whether each statistic shows a break. A table of returns stands for its own statistic.

        Parameters
        ----------
        statistic : float, list of float or table

        Returns
        -------
        bool or array of bool
        """
        rejects = self._read(statistic) > self.threshold_
        return rejects if rejects.ndim else bool(rejects)

    def p_value(self, statistic: ArrayLike) -> float | FloatArray:
        """The chance of so large a statistic without a break; input as for :meth:`predict`.

        Parameters
        ----------
        statistic : float, list of float or table

        Returns
        -------
        float or array
        """
        chances = chance_beyond(self._read(statistic), self.null_statistics_, self._curve)
        return chances if chances.ndim else float(chances)

    def _measure(self) -> Callable[[FloatArray], float]:
        if self._statistic is None and not self._margin:
            raise ValueError("This threshold was fitted by a segmenter, and takes numbers only.")
        return self._statistic or Statistic(("pairs",), self._margin)

    def _read(self, statistic: Table) -> FloatArray:
        check_is_fitted(self)
        if hasattr(statistic, "columns") or np.asarray(statistic).ndim > 1:
            rows = new_input(self, statistic, min_rows=2, any_level=True).values
            return np.asarray(self._measure()(rows))
        if isinstance(statistic, np.ndarray) and statistic.shape == (self.n_features_in_,) != (1,):
            raise ValueError(
                "This array is as long as a row of returns. Reshape your data to days by assets, "
                "or pass several statistics as a list."
            )
        values = np.asarray(statistic, dtype=float)
        if np.isnan(values).any():
            raise ValueError("The statistic is NaN.")
        return values


class FixedThreshold:
    """What a plain number stands for."""

    def __init__(self, value: float) -> None:
        if not value > 0:
            raise ValueError(f"A numeric threshold must be positive, got {value}.")
        self.threshold_ = value

    def fit(self, X: FloatArray, *, statistic: Callable[[FloatArray], float]) -> "FixedThreshold":
        """There is nothing to learn."""
        return self

    def predict(self, statistic: float) -> bool:
        """Whether the statistic is above the number."""
        return statistic > self.threshold_

    def p_value(self, statistic: float) -> float:
        """A number gives none."""
        return np.nan


def _resample(
    model: LocalModel | PublishedModel,
    statistic: Callable[[FloatArray], float],
    seed: int,
    number: int,
) -> float:
    return float(statistic(model.sample(seed, number)))

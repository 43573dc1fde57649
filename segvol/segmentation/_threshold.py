"""Bootstrap thresholds."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc, gammainccinv
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval
from sklearn.utils.validation import check_is_fitted

from segvol._parallel import parallel_map
from segvol._random import SEED_CONSTRAINT, draw_seed
from segvol._typing import FloatArray, Seed, Table
from segvol._validation import fit_input, new_input
from segvol.segmentation._null_model import NullModel
from segvol.segmentation._statistic import Statistic

# The log statistic's tail is read from a gamma curve of this shape, whose skewness is 0.6.
_SHAPE = 11.0
# Drawing stops once the statistic lies this many standard errors from the threshold.
_CLEAR = 3.0
_FIRST_ROUND = 24


class BootstrapThreshold(BaseEstimator):
    """The value that a statistic exceeds with chance ``alpha`` when there is no break.

    It fits a GARCH model to each column, drives it with whole rows of the residuals, and
    computes the statistic on each simulated sample.

    Parameters
    ----------
    alpha : float
        The level. In a segmenter with the default search, it bounds the chance of reporting any
        break on data that have none.
    n_resamples : int
        Number of samples. In a segmenter with ``refit=True``, a clear case stops after 24 and a
        close one draws up to three times this number.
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

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import BootstrapThreshold
    >>> returns = np.random.default_rng(0).normal(size=(300, 3))
    >>> threshold = BootstrapThreshold(random_state=0).fit(returns)
    >>> threshold.predict(2 * threshold.null_statistics_.max())
    True
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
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

    def fit(
        self, X: Table, y: Any = None, *, statistic: Callable[[FloatArray], float] | None = None
    ) -> "BootstrapThreshold":
        """Simulate ``statistic`` under the no-break model of ``X``.

        ``statistic`` maps days by assets to a number. By default it is the paper's: the largest
        double CUSUM of the pair panel, at least 2 ln T rows from the ends.
        """
        rows = fit_input(self, X, any_level=statistic is not None).values
        self._statistic = statistic or Statistic(("pairs",), math.ceil(2 * math.log(len(rows))))
        build = NullModel.local if self.refit else NullModel.published
        self._simulate(build(rows, (1, 1)), partial(_as_one_view, self._statistic), None)
        return self

    def predict(self, statistic: ArrayLike) -> Any:
        """Whether each statistic shows a break. A table of returns stands for its own statistic."""
        rejects = self._read(statistic) > self.threshold_
        return rejects if rejects.ndim else bool(rejects)

    def p_value(self, statistic: ArrayLike) -> Any:
        """The chance of so large a statistic without a break; input as for :meth:`predict`."""
        values, null = self._read(statistic), self.null_statistics_
        if self._curve is None:
            chances = (1 + (null >= values[..., None]).sum(axis=-1)) / (1 + len(null))
        else:
            origin, unit = self._curve
            chances = gammaincc(_SHAPE, np.maximum((self._log(values) - origin) / unit, 0))
        return chances if chances.ndim else float(chances)

    def _read(self, statistic: Any) -> FloatArray:
        check_is_fitted(self)
        if hasattr(statistic, "columns") or np.asarray(statistic).ndim > 1:
            rows = new_input(self, statistic, min_rows=2, any_level=True).values
            return np.asarray(self._statistic(rows))
        if isinstance(statistic, np.ndarray) and statistic.shape == (self.n_features_in_,) != (1,):
            raise ValueError(
                "This array is as long as a row of returns. Reshape your data to days by assets, "
                "or pass several statistics as a list."
            )
        values = np.asarray(statistic, dtype=float)
        if np.isnan(values).any():
            raise ValueError("The statistic is NaN.")
        return values

    def _test(
        self, model: NullModel, statistic: Statistic, observed: FloatArray
    ) -> tuple[int, float, float]:
        """Test all views at once: the winning view, its threshold, and the joint p-value."""
        self.n_features_in_ = model.innovations.shape[1]
        self._simulate(model, statistic.maxima, observed if self.refit else None)
        combined = self._combine(observed)
        winner = int(combined.argmax())
        if len(observed) == 1:
            return winner, self.threshold_, self.p_value(combined[0])
        height = (self._log(self.threshold_) - self._centres[0]) / self._spreads[0]
        threshold = np.exp(self._centres[winner] + height * self._spreads[winner])
        return winner, float(threshold), self.p_value(combined[winner])

    def _simulate(
        self,
        model: NullModel,
        maxima: Callable[[FloatArray], FloatArray],
        observed: FloatArray | None,
    ) -> None:
        """Draw ``n_resamples`` samples or, given ``observed``, as many as its verdict needs."""
        draw = partial(_resample, model, maxima, draw_seed(self.random_state))
        most = self.n_resamples if observed is None else 3 * self.n_resamples
        drawn: list[FloatArray] = []
        while len(drawn) < most:
            goal = most if observed is None else min(max(2 * len(drawn), _FIRST_ROUND), most)
            drawn += parallel_map(draw, range(len(drawn), goal), self.n_jobs)
            self._summarize(np.array(drawn), smooth=observed is not None)
            if observed is not None and self._is_clear(float(self._combine(observed).max())):
                return

    def _summarize(self, maxima: FloatArray, smooth: bool) -> None:
        self._floor = 1e-9 * float(np.abs(maxima).max()) or 1e-300
        logs = self._log(maxima)
        self._centres, self._spreads = logs.mean(axis=0), np.maximum(logs.std(axis=0, ddof=1), 0.01)
        self.null_statistics_ = self._combine(maxima).max(axis=1)
        self._curve: tuple[float, float] | None = None
        if not smooth:
            self.threshold_ = float(np.quantile(self.null_statistics_, 1 - self.alpha))
            return
        # Two moments vary less with the seed than a far quantile, and reach levels below 1 / n.
        logs = self._log(self.null_statistics_)
        unit = max(logs.std(ddof=1), self._spreads[0] / 4) / math.sqrt(_SHAPE)
        self._curve = (logs.mean() - _SHAPE * unit, unit)
        self.threshold_ = math.exp(self._curve[0] + unit * gammainccinv(_SHAPE, self.alpha))

    def _combine(self, maxima: FloatArray) -> FloatArray:
        """Each view's maximum as the equally unusual value of the first view."""
        if len(self._centres) == 1:
            return maxima
        heights = (self._log(maxima) - self._centres) / self._spreads
        return np.exp(np.minimum(self._centres[0] + heights * self._spreads[0], 700))

    def _is_clear(self, statistic: float) -> bool:
        # The error of a mean plus 2.5 standard deviations is about twice that of the mean alone.
        error = 2 * self._spreads[0] / math.sqrt(len(self.null_statistics_))
        return bool(abs(self._log(statistic) - self._log(self.threshold_)) > _CLEAR * error)

    def _log(self, values: Any) -> Any:
        return np.log(np.maximum(values, self._floor))


def _as_one_view(statistic: Callable[[FloatArray], float], sample: FloatArray) -> FloatArray:
    return np.array([float(statistic(sample))])


def _resample(
    model: NullModel, maxima: Callable[[FloatArray], FloatArray], seed: int, number: int
) -> FloatArray:
    return maxima(model.sample(seed, number))

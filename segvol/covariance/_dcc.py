"""Engle's dynamic conditional correlation model, on GARCH(1, 1) volatilities."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Constraints
from segvol._input.checks import fit_input, new_input
from segvol._input.history import with_history
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Table
from segvol.covariance._dcc_kernels import advance, pairwise_log_likelihood
from segvol.covariance._matrices import gaussian_log_likelihood
from segvol.covariance._plug_in import estimate_covariance
from segvol.covariance._shrinkage import NonlinearShrinkage
from segvol.covariance._skfolio import offer_to_skfolio
from segvol.exceptions import FitWarning
from segvol.garch import GarchModel, fit_and_warn
from segvol.protocols import CovarianceEstimator

_MAX_PERSISTENCE = 0.999
# The persistence is capped, so that 1 / (1 - persistence) is at most a fifth of the sample's
# length.
_MEMORIES_IN_A_SAMPLE = 5


class DccGarch(NestedEstimator):
    """Covariances that move from day to day: DCC(1, 1), fitted in two steps.

    Each asset gets a GARCH(1, 1) that reverts to its sample variance. The correlations of the
    standardised residuals revert to a shrunk target, at speeds chosen by the composite likelihood
    of all pairs (Engle, Ledoit and Wolf, 2019), which stays reliable with many assets and few days.

    Parameters
    ----------
    covariance : segvol.protocols.CovarianceEstimator, optional
        Estimates the target. By default ``NonlinearShrinkage()``.

    Attributes
    ----------
    covariance_ : array or DataFrame of shape (n_assets, n_assets)
        The forecast for the day after the last training row.
    a_, b_ : float
        Weights of yesterday's residuals and of yesterday's correlations.
    correlation_ : array or DataFrame
        The target.
    location_, omega_, alpha_, beta_ : arrays or Series of shape (n_assets,)
    log_likelihood_ : float
        The composite log-likelihood for each day and pair, without its constant.
    converged_ : bool

    References
    ----------
    R. F. Engle (2002), "Dynamic conditional correlation", Journal of Business and Economic
    Statistics 20, 339-350.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import DccGarch
    >>> returns = np.random.default_rng(0).normal(size=(300, 3))
    >>> DccGarch().fit(returns[:250]).predict(returns[250:]).shape
    (50, 3, 3)
    """

    _default_parts: ClassVar[dict[str, Callable[[], object]]] = {"covariance": NonlinearShrinkage}
    _stored_types: ClassVar[dict[str, type]] = {"_training": Panel, "_garch": GarchModel}
    _parameter_constraints: ClassVar[Constraints] = {}

    def __init__(self, covariance: CovarianceEstimator | None = None) -> None:
        offer_to_skfolio(type(self))
        self.covariance = covariance

    def fit(self, X: Table, y: object = None) -> "DccGarch":
        """Estimate the volatilities, then the correlations.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = self._training = fit_input(self, X).copy()
        # A model from a short period is filtered for years, so it must revert to that level.
        slowest = min(_MAX_PERSISTENCE, 1 - _MEMORIES_IN_A_SAMPLE / len(panel))
        self._garch = fit_and_warn(panel, max_persistence=slowest).keeping_level()
        residuals = np.ascontiguousarray(self._garch.standardize(panel.values))
        self._target = _to_correlation(estimate_covariance(self._part("covariance"), residuals))
        self.a_, self.b_, self.log_likelihood_, self.converged_ = _fit_speeds(
            residuals, self._target
        )
        if not self.converged_:
            tell("The DCC fit did not converge", FitWarning)
        self.location_ = panel.by_asset(self._garch.mean)
        self.omega_, self.alpha_, self.beta_ = map(panel.by_asset, self._garch.parameters.copy())
        self.correlation_ = panel.by_pair(self._target.copy())
        self.covariance_ = self.forecast()
        return self

    def predict(self, X: Table) -> FloatArray:
        """Days by assets by assets: each day's covariance, given the rows before it.

        The filter runs through the training rows that precede ``X``, with fixed parameters.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        array of shape (n_days, n_assets, n_assets)
        """
        panel = new_input(self, X)
        rows, start = with_history(self._training, panel)
        return np.array(list(islice(self.covariances(rows, start), len(panel))))

    def forecast(self, X: Table | None = None) -> Table:
        """The covariance of the day after ``X``, or after the training rows.

        Parameters
        ----------
        X : table of shape (n_days, n_assets), optional
            Every row since the training rows.

        Returns
        -------
        array or DataFrame of shape (n_assets, n_assets)
        """
        check_is_fitted(self)
        rows = self._training.values
        if X is not None:
            rows, _ = with_history(self._training, new_input(self, X))
        return self._training.by_pair(next(self.covariances(rows, len(rows))))

    def score(self, X: Table, y: object = None) -> float:
        """Mean Gaussian log-likelihood of the rows of ``X`` under their one-day forecasts.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        float
        """
        panel = new_input(self, X)
        rows, start = with_history(self._training, panel)
        days = zip(panel.values - self._garch.mean, self.covariances(rows, start), strict=False)
        with single_threaded_blas():
            return float(np.mean([gaussian_log_likelihood(row[None], c) for row, c in days]))

    def covariances(self, rows: FloatArray, first: int) -> Iterator[FloatArray]:
        """One at a time, the forecasts for a plain array from row ``first`` to the day after.

        Parameters
        ----------
        rows : array of shape (n_days, n_assets)
        first : int

        Yields
        ------
        arrays of shape (n_assets, n_assets)
        """
        extended = np.concatenate([rows, rows[:1]])
        volatility = np.sqrt(self._garch.conditional_variance(extended))
        residuals = np.ascontiguousarray((extended - self._garch.mean) / volatility)
        target = self._target.copy()
        state = target.copy()
        for day in range(len(extended)):
            if day >= first:
                yield _to_correlation(state) * np.outer(volatility[day], volatility[day])
            advance(state, residuals[day], target, self.a_, self.b_)


def _to_correlation(covariance: FloatArray) -> FloatArray:
    scale = np.sqrt(covariance.diagonal())
    return np.ascontiguousarray(covariance / np.outer(scale, scale))


def _fit_speeds(residuals: FloatArray, target: FloatArray) -> tuple[float, float, float, bool]:
    """a, b, the composite likelihood there, and whether the search converged."""
    from scipy.optimize import minimize

    if residuals.shape[1] == 1:
        return 0.0, 0.0, 0.0, True

    def speeds(point: Sequence[float]) -> tuple[float, float]:
        """From a, and b's share of the room that a leaves, so that the bounds form a box."""
        return float(point[0]), float(point[1] * (_MAX_PERSISTENCE - point[0]))

    def loss(point: Sequence[float]) -> float:
        return -pairwise_log_likelihood(residuals, target, *speeds(point))

    start = min(((a, b) for a in (0.005, 0.02, 0.08) for b in (0.3, 0.8, 0.95, 0.99)), key=loss)
    tolerances = {"xatol": 1e-5, "fatol": 1e-9}
    best = minimize(
        loss, start, method="Nelder-Mead", bounds=[(0, 0.5), (0, 1)], options=tolerances
    )
    a, b = speeds(best.x)
    return a, b if a > 0 else 0.0, -float(best.fun), bool(best.success)

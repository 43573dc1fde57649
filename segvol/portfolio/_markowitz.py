"""Markowitz portfolios, rebalanced on a rolling window."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Constraints, Interval
from segvol._input.checks import fit_input, new_input
from segvol._input.history import warn_of_look_ahead, with_history
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Table
from segvol.covariance import NonlinearShrinkage, estimate_covariance
from segvol.exceptions import UnitWarning
from segvol.portfolio._by_name import by_name
from segvol.portfolio._optimizers import (
    BoundedProblem,
    SolverFailure,
    TargetDoubts,
    UnreachableTarget,
    unbounded_weights,
)
from segvol.protocols import CovarianceEstimator

Bound: TypeAlias = ArrayLike | dict[Hashable, float] | pd.Series | None
"""One limit on every weight, or one for each asset."""


class MarkowitzRebalancer(TransformerMixin, NestedEstimator):
    """The fully invested portfolio of least variance, chosen anew every few days.

    Each choice uses the mean and covariance of the ``window`` rows before the day. The first is
    made once the training rows fill a window, and the calendar runs on from there through later
    data. A day before that has NaN weights.

    Parameters
    ----------
    target_return : float, optional
        The mean daily return to reach, in the units of the returns. By default there is none,
        which gives the minimum-variance portfolio. A warning tells of a target below that
        portfolio's return, and of one that takes positions of more than ten times the capital.
    window, rebalance_every : int
        In rows.
    covariance : segvol.protocols.CovarianceEstimator, optional
        By default ``NonlinearShrinkage()``.
    bounds : (lower, upper), optional
        Each a number, ``None``, or one number for each asset (a dict or Series goes by name).
        ``(0, 1)`` forbids short positions.
    drift : bool
        Let the weights move with prices between rebalances, reading ``X`` as log returns in
        fractions. By default they stay fixed, as in the paper.

    References
    ----------
    H. Markowitz (1952), "Portfolio selection", Journal of Finance 7, 77-91.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import MarkowitzRebalancer
    >>> returns = np.random.default_rng(0).normal(size=(3000, 2)) * [0.01, 0.02]
    >>> portfolio = MarkowitzRebalancer(window=2500).fit(returns[:2900])
    >>> portfolio.predict(returns[2900:])[0].round(1)
    array([0.8, 0.2])
    """

    _default_parts: ClassVar[dict[str, Callable[[], object]]] = {"covariance": NonlinearShrinkage}
    _stored_types: ClassVar[dict[str, type]] = {"_training": Panel}
    _parameter_constraints: ClassVar[Constraints] = {
        "target_return": [Interval(Real, None, None, closed="neither"), None],
        "window": [Interval(Integral, 3, None, closed="left")],
        "rebalance_every": [Interval(Integral, 1, None, closed="left")],
        "bounds": [tuple, list, None],
        "drift": ["boolean"],
    }

    def __init__(
        self,
        target_return: float | None = None,
        window: int = 250,
        rebalance_every: int = 5,
        covariance: CovarianceEstimator | None = None,
        bounds: tuple[Bound, Bound] | None = None,
        drift: bool = False,
    ) -> None:
        self.target_return = target_return
        self.window = window
        self.rebalance_every = rebalance_every
        self.covariance = covariance
        self.bounds = bounds
        self.drift = drift

    def fit(self, X: Table, y: object = None) -> "MarkowitzRebalancer":
        """Keep the training rows, from which the first windows are filled.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        self._training = fit_input(self, X).copy()
        self._bounds = None if self.bounds is None else _checked_bounds(self.bounds, self._training)
        return self

    def predict(self, X: Table) -> Table:
        """The weights held on each day of ``X``.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, n_assets)
        """
        panel = new_input(self, X)
        return panel.table(self._weights(panel)[0])

    def forecast(self, X: Table | None = None) -> FloatArray:
        """The weights for the day after ``X``, or after the training rows.

        Parameters
        ----------
        X : table of shape (n_days, n_assets), optional
            Every row since the training rows.

        Returns
        -------
        array of shape (n_assets,)
        """
        check_is_fitted(self)
        panel = self._training if X is None else new_input(self, X)
        rows, start = with_history(self._training, panel)
        # A day's weights do not depend on its returns, so any row can stand in for tomorrow.
        extended = np.concatenate([rows, np.zeros_like(rows[:1])])
        return self._simulate(extended, len(rows), partial(self._name_day, panel, start))[0][-1]

    def transform(self, X: Table) -> Table:
        """One column: the portfolio's return on each day.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, 1)
        """
        panel = new_input(self, X)
        returns = (self._weights(panel)[0] * panel.values).sum(axis=1, keepdims=True)
        return panel.table(returns, self.get_feature_names_out())

    def turnover(self, X: Table) -> Table:
        """The sum of the absolute changes of weight made on the eve of each day.

        It is zero between rebalances, and for the first purchase.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        array or Series of shape (n_days,)
        """
        panel = new_input(self, X)
        return panel.by_day(self._weights(panel, lead=1)[1], "turnover")

    def score(self, X: Table, y: object = None) -> float:
        """Minus the standard deviation of the portfolio's return on ``X``.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        float
        """
        returns = np.asarray(self.transform(X))
        warn_of_look_ahead(self._training.index, new_input(self, X))
        if np.isnan(returns).all():
            raise ValueError(
                f"No day of X has the window={self.window} earlier rows that it needs."
            )
        return -float(np.nanstd(returns))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The name of the one column.

        Parameters
        ----------
        input_features : list of str, optional
            Checked against the training columns.

        Returns
        -------
        array of str
        """
        check_is_fitted(self)
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array(["portfolio_return"], dtype=object)

    def _weights(self, panel: Panel, lead: int = 0) -> tuple[FloatArray, FloatArray]:
        """Weights and turnover of the panel's days, simulated from ``lead`` rows earlier."""
        rows, start = with_history(self._training, panel)
        weights, turnover = self._simulate(
            rows, start - lead, partial(self._name_day, panel, start)
        )
        return weights[start:], turnover[start:]

    def _simulate(
        self, rows: FloatArray, needed_from: int, name_day: Callable[[int], str]
    ) -> tuple[FloatArray, FloatArray]:
        window, step, estimator = self.window, self.rebalance_every, self._part("covariance")
        first = window + max(needed_from - window, 0) // step * step
        solve: Callable[..., FloatArray] = unbounded_weights
        if self._bounds is not None:
            solve = BoundedProblem(*self._bounds, self.target_return is not None)
        if self.drift and np.abs(rows).mean() > 0.2:
            tell(
                "drift=True reads the returns as fractions, and these look like percent",
                UnitWarning,
            )
        weights, turnover = np.full(rows.shape, np.nan), np.zeros(len(rows))
        turnover[:window], held = np.nan, None
        doubts = TargetDoubts(self.target_return or 0.0, self._bounds)
        with single_threaded_blas():
            for day in range(first, len(rows)):
                if held is None or (day - window) % step == 0:
                    past = rows[day - window : day]
                    try:
                        covariance = estimate_covariance(estimator, past)
                        chosen = solve(past.mean(axis=0), covariance, self.target_return)
                    except UnreachableTarget as reach:
                        raise ValueError(
                            f"target_return={self.target_return:g} is out of reach on "
                            f"{name_day(day)}: {reach}. Change the target or widen the bounds."
                        ) from None
                    except SolverFailure as failure:
                        raise ValueError(
                            f"The optimiser found no weights for {name_day(day)}: {failure}. Check "
                            f"the bounds and the window's returns, or try another covariance."
                        ) from failure
                    if self.target_return is not None:
                        doubts.check(past.mean(axis=0), covariance, chosen, name_day(day))
                    turnover[day] = 0.0 if held is None else np.abs(chosen - held).sum()
                    held = chosen
                weights[day] = held
                if self.drift:
                    held = held * np.exp(rows[day])
                    if not held.sum() > 0:
                        raise ValueError(f"The portfolio lost all its value on {name_day(day)}.")
                    held /= held.sum()
        doubts.warn()
        return weights, turnover

    def _name_day(self, panel: Panel, start: int, row: int) -> str:
        """A row of the training rows, the panel from ``start`` on, and the day after."""
        if row < start:
            return self._training.day(row)
        if row - start < len(panel):
            return panel.day(row - start)
        return f"the day after {panel.day(len(panel) - 1)}"


def _checked_bounds(bounds: Sequence[Bound], panel: Panel) -> tuple[FloatArray, FloatArray]:
    n_assets = len(panel.assets)
    if len(bounds) != 2:
        raise ValueError(f"bounds must be a pair (lower, upper), got {bounds!r}.")
    limits = []
    for given, default in zip(bounds, (-np.inf, np.inf), strict=True):
        if isinstance(given, (dict, pd.Series)):
            given = by_name(given, panel, "bounds", default)
        limit = np.asarray(default if given is None else given, dtype=float)
        if limit.shape not in ((), (n_assets,)) or np.isnan(limit).any():
            raise ValueError(f"Each bound must be one number or {n_assets}, got {given!r}.")
        limits.append(np.broadcast_to(limit, n_assets).copy())
    lower, upper = limits
    if (lower > upper).any() or lower.sum() > 1 + 1e-12 or upper.sum() < 1 - 1e-12:
        raise ValueError(
            f"No weights within bounds={bounds!r} add up to 1: the lower bounds add up to "
            f"{lower.sum():g}, the upper ones to {upper.sum():g}, and no lower may pass its upper."
        )
    return lower, upper

"""The first stage of Cho and Korkas: dampened GARCH residuals."""

from numbers import Integral, Real
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from segvol._compute.parallel import Workers
from segvol._estimators.parameters import Constraints, Interval, StrOptions
from segvol._estimators.stored import Estimator
from segvol._input.checks import AcceptsGaps, fit_input, list_assets, new_input
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Table
from segvol.exceptions import FitWarning
from segvol.garch._model import MAX_PERSISTENCE, GarchModel, fit_garch

# Below this total of the alphas, a model takes no notice of the returns.
_DEAF = 1e-4


def fit_and_warn(
    panel: Panel,
    p: int = 1,
    q: int = 1,
    n_jobs: int | None = None,
    max_persistence: float = MAX_PERSISTENCE,
) -> GarchModel:
    """Fit each asset, naming in one warning those that fell back to a constant variance."""
    with Workers(n_jobs) as workers:
        model = fit_garch(panel.values, p, q, max_persistence=max_persistence, workers=workers)
    failed = np.flatnonzero(~model.converged)
    if len(failed):
        tell(
            f"The GARCH({p}, {q}) fit failed for {list_assets(panel, failed, most=20)}; a constant "
            f"variance is used there instead. Look for frozen prices or extreme values",
            FitWarning,
        )
    return model


class GarchResidualTransformer(AcceptsGaps, OneToOneFeatureMixin, TransformerMixin, Estimator):
    """Divide each asset's returns by a dampened GARCH(p, q) volatility.

    A GARCH model fitted across a break absorbs it. Dividing the fitted alphas and betas by a
    dampening factor leaves the break visible as a shift in the level of the squared residuals.
    An asset may list late, delist or have gaps: its missing days stay missing.

    Parameters
    ----------
    p, q : int
        Lags of squared returns and of variances. ``q=0`` is an ARCH model.
    dampening : "auto", float or array of shape (n_assets,)
        At least 1, which gives ordinary GARCH residuals. ``"auto"`` is the paper's choice, from
        1 to 99 as persistence rises. A Series or dict is matched to the assets by name.
    epsilon : float
        Weight of the day's own squared return in the divisor, which bounds the residuals.
    toward : {"variance", "omega"}
        What the conditional variance is dampened toward: the asset's sample variance or, as in
        the paper, the model's constant. Across a large break that constant is near zero, which
        undoes the dampening and makes one change look like several.
    n_jobs : int, optional
        Threads for the assets' fits. It changes no result.

    Attributes
    ----------
    omega_ : array of shape (n_assets,)
    alpha_, beta_ : arrays of shape (n_assets, p) and (n_assets, q)
    mean_, dampening_ : arrays of shape (n_assets,)
    converged_ : array of bool
        Where false, the asset was given a constant variance and named in a warning.
    X_fit_ : array of shape (n_days, n_assets)
        The training rows.

    With named assets, all but ``X_fit_`` are pandas objects.

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an
    application to Value-at-Risk", Econometrics and Statistics 23, 187-203.

    Examples
    --------
    >>> from segvol import GarchResidualTransformer
    >>> from segvol.datasets import Regime, simulate_garch_panel
    >>> model = Regime(omega=0.1, alpha=0.1, beta=0.8)
    >>> returns = simulate_garch_panel(20_000, 2, [model], random_state=0).returns
    >>> GarchResidualTransformer().fit(returns).beta_.round(1)
    array([[0.8],
           [0.8]])
    """

    takes_empty_rows: ClassVar[bool] = True
    _stored_types: ClassVar[dict[str, type]] = {"_model": GarchModel}
    _parameter_constraints: ClassVar[Constraints] = {
        "p": [Interval(Integral, 1, None, closed="left")],
        "q": [Interval(Integral, 0, None, closed="left")],
        "dampening": [StrOptions({"auto"}), Interval(Real, 1, None, closed="left"), "array-like"],
        "epsilon": [Interval(Real, 0, None, closed="left")],
        "toward": [StrOptions({"variance", "omega"})],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        p: int = 1,
        q: int = 1,
        dampening: str | ArrayLike = "auto",
        epsilon: float = 1e-3,
        toward: str = "variance",
        n_jobs: int | None = None,
    ) -> None:
        self.p = p
        self.q = q
        self.dampening = dampening
        self.epsilon = epsilon
        self.toward = toward
        self.n_jobs = n_jobs

    def fit(self, X: Table, y: object = None) -> "GarchResidualTransformer":
        """Fit a GARCH model to each column of returns.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, lags=True)
        if len(panel) < 2 * (1 + self.p + self.q):
            raise ValueError(f"X has too few rows ({len(panel)}) for GARCH({self.p}, {self.q}).")
        model = fit_and_warn(panel, int(self.p), int(self.q), n_jobs=self.n_jobs)
        if self.toward == "variance":
            # With alpha near zero the fitted variance is a mere trend, which on later rows would
            # fall to zero or grow without bound.
            model = model.keeping_level(model.parameters[1 : 1 + self.p].sum(axis=0) < _DEAF)
        self._model = model
        self._dampening = self._choose_dampening(panel)
        omega, alpha, beta = np.split(model.parameters.copy(), [1, 1 + self.p])
        self.omega_ = panel.by_asset(omega[0])
        self.alpha_ = panel.by_asset(alpha.T, [f"alpha[{lag + 1}]" for lag in range(self.p)])
        self.beta_ = panel.by_asset(beta.T, [f"beta[{lag + 1}]" for lag in range(self.q)])
        self.mean_ = panel.by_asset(model.mean)
        self.dampening_ = panel.by_asset(self._dampening)
        self.converged_ = panel.by_asset(model.converged)
        self.X_fit_ = panel.values.copy()
        return self

    def transform(self, X: Table) -> Table:
        """The dampened residuals; the recursion starts at the training variance.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, n_assets)
        """
        panel = new_input(self, X, lags=True)
        return panel.table(self.residuals(panel.values))

    def conditional_volatility(self, X: Table) -> Table:
        """The undampened volatility of each day, given the days before it.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, n_assets)
        """
        panel = new_input(self, X, lags=True)
        return panel.table(np.sqrt(self._model.conditional_variance(panel.values)))

    def residuals(self, returns: FloatArray) -> FloatArray:
        """:meth:`transform` of a plain array, without its checks, as a bootstrap needs.

        Parameters
        ----------
        returns : array of shape (n_days, n_assets)

        Returns
        -------
        array of shape (n_days, n_assets)
        """
        model = self._model
        anchor = model.variance if self.toward == "variance" else model.parameters[0]
        residuals = model.dampened(returns, anchor, self._dampening, float(self.epsilon))
        if self.toward == "omega":
            return residuals
        # While a price stands still its variance decays, and the residual would seem to move.
        still = (returns[1:] == 0) & (returns[:-1] == 0)
        for day in np.flatnonzero(still.any(axis=1)).tolist():
            np.copyto(residuals[day + 1], residuals[day], where=still[day])
        return residuals

    def _choose_dampening(self, panel: Panel) -> FloatArray:
        persistence = self._model.persistence
        if isinstance(self.dampening, str):
            return np.maximum(1, np.minimum(0.99, persistence) / np.maximum(0.01, 1 - persistence))
        given = self.dampening
        if isinstance(given, (dict, pd.Series)):
            given = pd.Series(given).reindex(panel.assets)
        factors = np.array(given, dtype=float)
        if factors.shape not in ((), persistence.shape) or not (factors >= 1).all():
            raise ValueError(
                f"dampening needs one number of at least 1 for each of the {len(persistence)} "
                f"assets, got {self.dampening!r}."
            )
        return np.broadcast_to(factors, persistence.shape).copy()


def plain_fit(transformer: object, returns: FloatArray) -> GarchModel | None:
    """What :func:`fit_garch` gives for ``returns``, if this fitted transformer holds it."""
    if type(transformer) is not GarchResidualTransformer or transformer.toward != "omega":
        return None
    return transformer._model if np.array_equal(transformer.X_fit_, returns) else None

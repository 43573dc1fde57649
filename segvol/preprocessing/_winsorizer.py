"""Clipping of extreme returns."""

from numbers import Real
from typing import ClassVar

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from segvol._estimators.parameters import Interval
from segvol._estimators.stored import Estimator
from segvol._input.checks import AcceptsGaps, fit_input, new_input
from segvol._typing import Table


class Winsorizer(AcceptsGaps, OneToOneFeatureMixin, TransformerMixin, Estimator):
    """Clip each asset's returns at its training quantiles.

    It belongs inside a detector, where a few wild days would lead the GARCH fit. VaR and its
    backtests need the returns as they were. Missing days stay missing.

    Parameters
    ----------
    limit : float
        The share of days clipped in each tail. An asset that moves on so few days that clipping
        would leave it constant is not clipped.

    Attributes
    ----------
    lower_, upper_ : array or Series of shape (n_assets,)
    X_fit_ : array of shape (n_days, n_assets)
        The training rows, unclipped.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import Winsorizer
    >>> Winsorizer(0.1).fit_transform(np.arange(-5.0, 6.0)[:, None]).ravel()
    array([-4., -4., -3., -2., -1.,  0.,  1.,  2.,  3.,  4.,  4.])
    """

    takes_empty_rows: ClassVar[bool] = True
    _parameter_constraints: ClassVar[dict[str, list[object]]] = {
        "limit": [Interval(Real, 0, 0.5, closed="left")]
    }

    def __init__(self, limit: float = 0.01) -> None:
        self.limit = limit

    def fit(self, X: Table, y: object = None) -> "Winsorizer":
        """Find each column's clipping points.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, lags=True)
        lower = upper = np.zeros(len(panel.assets))
        if self.limit:
            quantiles = pd.DataFrame(panel.values).quantile([self.limit, 1 - self.limit])
            lower, upper = quantiles.to_numpy()
        unclipped = ~(lower < upper)
        self.lower_ = panel.by_asset(np.where(unclipped, -np.inf, lower))
        self.upper_ = panel.by_asset(np.where(unclipped, np.inf, upper))
        self.X_fit_ = panel.values.copy()
        return self

    def transform(self, X: Table) -> Table:
        """The clipped returns.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, n_assets)
        """
        panel = new_input(self, X, lags=True)
        return panel.table(panel.values.clip(np.asarray(self.lower_), np.asarray(self.upper_)))

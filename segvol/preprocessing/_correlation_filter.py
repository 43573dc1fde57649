"""Removal of near-duplicate assets."""

from numbers import Real
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.parameters import Interval
from segvol._estimators.stored import Estimator
from segvol._input.checks import MIN_ROWS, AcceptsGaps, fit_input, new_input
from segvol._typing import Table


class CorrelationFilter(AcceptsGaps, TransformerMixin, Estimator):
    """Drop each asset that is highly correlated with an earlier one that was kept.

    Parameters
    ----------
    max_correlation : float
        The highest correlation that two kept assets may have. A negative correlation, however
        strong, drops nothing.

    Attributes
    ----------
    support_ : array or Series of bool
        Which assets are kept.
    dropped_ : dict
        Each dropped asset, and the kept one that it resembles most.
    X_fit_ : array of shape (n_days, n_assets)
        The training rows.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from segvol import CorrelationFilter
    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(size=(99, 2)), columns=["A", "B"])
    >>> CorrelationFilter().fit(returns.assign(A2=2 * returns["A"])).dropped_
    {'A2': 'A'}
    """

    _parameter_constraints: ClassVar[dict[str, list[object]]] = {
        "max_correlation": [Interval(Real, 0, 1, closed="right")]
    }

    def __init__(self, max_correlation: float = 0.8) -> None:
        self.max_correlation = max_correlation

    def fit(self, X: Table, y: object = None) -> "CorrelationFilter":
        """Choose the assets to keep.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X)
        if np.isnan(panel.values).any():
            correlation = pd.DataFrame(panel.values).corr(min_periods=MIN_ROWS).fillna(0).to_numpy()
        else:
            correlation = np.atleast_2d(np.corrcoef(panel.values, rowvar=False))
        kept, names = np.zeros(len(correlation), bool), panel.assets.tolist()
        self.dropped_ = {}
        for asset, row in enumerate(correlation):
            with_kept = np.where(kept, row, -1.0)
            kept[asset] = with_kept.max() <= self.max_correlation
            if not kept[asset]:
                self.dropped_[names[asset]] = names[with_kept.argmax()]
        self.support_ = panel.by_asset(kept)
        self.X_fit_ = panel.values.copy()
        return self

    def transform(self, X: Table) -> Table:
        """The kept columns.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table of shape (n_days, n_kept)
        """
        panel, kept = new_input(self, X), np.asarray(self.support_)
        return panel.table(panel.values[:, kept], panel.assets[kept])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Names of the kept columns.

        Parameters
        ----------
        input_features : list of str, optional
            Checked against the training columns.

        Returns
        -------
        array of str
        """
        check_is_fitted(self)
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return names[np.asarray(self.support_)]

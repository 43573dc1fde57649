"""The paper's panel of squares and pairs, built in full for other tools."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from segvol._estimators.parameters import Constraints
from segvol._estimators.stored import Estimator
from segvol._input.checks import fit_input, new_input
from segvol._typing import Table
from segvol.segmentation.views._scan import column_signs


class PairPanel(TransformerMixin, Estimator):
    """Turn N residual series into the paper's N(N+1)/2 columns, whose means shift at a break.

    Column ``A^2`` is a square. Column ``(A-B)^2`` or ``(A+B)^2`` is a pair, with the sign opposite
    to its training correlation. :class:`DoubleCusumSegmenter` forms these itself, without the
    memory; this transformer is for tools such as ruptures and skchange.

    Attributes
    ----------
    signs_ : array or DataFrame of shape (n_assets, n_assets)

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an
    application to Value-at-Risk", Econometrics and Statistics 23, 187-203.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from segvol import PairPanel
    >>> a, b = np.random.default_rng(0).normal(size=(2, 50))
    >>> PairPanel().fit_transform(pd.DataFrame({"A": a, "B": a + b})).columns.tolist()
    ['A^2', '(A-B)^2', 'B^2']
    """

    _parameter_constraints: ClassVar[Constraints] = {}

    def fit(self, X: Table, y: object = None) -> "PairPanel":
        """Choose each pair's sign.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X)
        signs = column_signs(panel.values)
        np.fill_diagonal(signs, 0.0)
        self.signs_ = panel.by_pair(signs)
        return self

    def transform(self, X: Table) -> Table:
        """The squares and pairs of each row.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        table
            A column for each asset and for each pair.
        """
        panel = new_input(self, X)
        first, second = np.triu_indices(self.n_features_in_)
        pairs = panel.values[:, second] * np.asarray(self.signs_)[first, second]
        pairs += panel.values[:, first]
        return panel.table(np.square(pairs, out=pairs), self.get_feature_names_out())

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The formula of each column.

        Parameters
        ----------
        input_features : list of str, optional
            Checked against the training columns.

        Returns
        -------
        array of str
        """
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        signs = np.asarray(self.signs_)
        formulas = [
            f"{names[i]}^2" if i == j else f"({names[i]}{'-+'[int(signs[i, j] > 0)]}{names[j]})^2"
            for i, j in zip(*np.triu_indices(len(names)), strict=True)
        ]
        return np.array(formulas, dtype=object)

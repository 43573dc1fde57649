"""A splitter for searches over segmenters."""

from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from segvol._typing import IntArray, Table

__all__ = ["WholeSample"]


class WholeSample(BaseCrossValidator):
    """One split, which trains and tests on every row: each candidate is fitted once.

    It is the ``cv`` for :func:`segvol.metrics.penalized_log_likelihood`, which charges for each
    break and so needs no held-out rows, or for true labels. It is no way to score a forecast.

    Examples
    --------
    >>> from segvol.model_selection import WholeSample
    >>> list(WholeSample().split([[0.1], [0.2], [0.3]]))
    [(array([0, 1, 2]), array([0, 1, 2]))]
    """

    def split(
        self, X: Table, y: object = None, groups: object = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Give the one split.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y, groups : ignored

        Yields
        ------
        train, test : arrays of int
            Both are every row, in order.
        """
        yield np.arange(len(X)), np.arange(len(X))

    def get_n_splits(self, X: object = None, y: object = None, groups: object = None) -> int:
        """Count the splits.

        Parameters
        ----------
        X, y, groups : ignored

        Returns
        -------
        int
            One.
        """
        return 1

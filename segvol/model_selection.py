"""A splitter for searches over segmenters."""

from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from segvol._typing import IntArray, Table

__all__ = ["WholeSample"]


class _InOrder(np.ndarray):
    """Row positions that refuse to be resampled. Undated returns could not tell that they were."""

    def __getitem__(self, key: object) -> IntArray:  # type: ignore[override]
        rows = np.asarray(self)[key]  # type: ignore[call-overload]
        if (
            np.ndim(rows) == 1
            and isinstance(key, (tuple, np.ndarray))
            and (np.diff(rows) < 0).any()
        ):
            raise ValueError(
                "The days were shuffled, as a halving search does with resource='n_samples', and "
                "shuffled days have no breaks. Give it a resource that keeps them, such as "
                "resource='doublecusumsegmenter__threshold__n_resamples' with min_resources=25 and "
                "max_resources=100, or use GridSearchCV."
            )
        return rows

    def __repr__(self) -> str:
        return repr(np.asarray(self))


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
        yield np.arange(len(X)).view(_InOrder), np.arange(len(X)).view(_InOrder)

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

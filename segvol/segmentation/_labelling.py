"""What every segmenter does with its change points: label the rows."""

from collections.abc import Callable
from typing import ClassVar

from segvol._input.panel import Panel
from segvol._typing import IntArray, Table
from segvol.segmentation._segments import to_labels


class LabelsRows:
    """For a segmenter whose ``fit`` sets ``labels_``."""

    fit: Callable[..., "LabelsRows"]
    labels_: Table
    takes_empty_rows: ClassVar[bool] = True

    def fit_predict(self, X: Table, y: object = None) -> Table:
        """Segment ``X`` and give each row its segment's number.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        array or Series of int
            Each row's segment, from zero.
        """
        return self.fit(X).labels_.copy()

    def predict(self, X: Table) -> Table:
        """Segment the rows of ``X``, with any fitted transformer and seed, and label them.

        A row's label depends on later rows. For features without look-ahead, use
        :meth:`StressMonitor.transform`.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        array or Series of int
            Each row's segment, from zero.
        """
        panel, change_points = self._find(X)
        return panel.by_day(to_labels(change_points, len(panel)), "segment")

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        """``X`` as checked input, and its change points."""
        raise NotImplementedError

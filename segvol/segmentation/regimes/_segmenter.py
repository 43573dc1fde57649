"""Market-wide regimes, as an estimator."""

from numbers import Integral, Real
from typing import ClassVar

import numpy as np
from joblib import Memory

from segvol._estimators.parameters import Constraints, Interval
from segvol._estimators.stored import Estimator
from segvol._input.checks import AcceptsGaps, fit_input, n_empty_first_rows, new_input
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Table
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import record_segments, tabulate_tests
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation.regimes._search import find_regimes
from segvol.segmentation.search._strategies import IntervalTest


class RegimeSegmenter(LabelsRows, AcceptsGaps, Estimator):
    """Find market-wide changes in volatility and correlation, by penalised likelihood.

    It asks whether GARCH around levels that step explains the returns better than GARCH alone.
    It draws no random numbers, and its cost is linear in days and in assets. Assets may list late,
    delist or have gaps. Give it returns as they are: clipping them hides the start of a crisis.

    Parameters
    ----------
    alpha : float
        The chance of reporting any break on returns that have none.
    min_segment_length : int
        The fewest rows between two breaks, and between a break and an end.
    memory : str or joblib.Memory, optional
        As in :class:`DoubleCusumSegmenter`.

    Attributes
    ----------
    change_points_, change_dates_, labels_, segments_, X_fit_
        As in :class:`DoubleCusumSegmenter`.
    tests_ : DataFrame
        A row for each break, with the columns of ``DoubleCusumSegmenter.tests_``. Its ``statistic``
        is the log-likelihood that the break gains between its neighbours, ``threshold`` the gain
        that ``alpha`` asks for, and ``p_value`` the chance of such a gain without a break.

    References
    ----------
    R. Killick, P. Fearnhead and I. A. Eckley (2012), "Optimal detection of changepoints with a
    linear computational cost", Journal of the American Statistical Association 107, 1590-1598.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import RegimeSegmenter
    >>> returns = np.random.default_rng(0).normal(size=(600, 10))
    >>> returns[250:400] *= 5
    >>> RegimeSegmenter().fit(returns).change_points_
    array([250, 400])
    """

    tests_breaks: ClassVar[bool] = True
    _parameter_constraints: ClassVar[Constraints] = {
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "min_segment_length": [Interval(Integral, 2, None, closed="left")],
    }

    def __init__(
        self, alpha: float = 0.05, min_segment_length: int = 30, memory: str | Memory | None = None
    ) -> None:
        self.alpha = alpha
        self.min_segment_length = min_segment_length
        self.memory = memory

    def fit(self, X: Table, y: object = None) -> "RegimeSegmenter":
        """Segment the returns.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            Too few rows for two segments give one.
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, lags=True)
        tests = self._tests(panel.values)
        record_segments(self, panel, np.array([test.split for test in tests], np.int64))
        self.tests_ = tabulate_tests(tests, panel.days)
        return self

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, lags=True)
        points = np.array([test.split for test in self._tests(panel.values)], np.int64)
        return panel, points

    def _tests(self, returns: FloatArray) -> list[IntervalTest]:
        shortest, shared = int(self.min_segment_length), SharedWork.of(self.memory)
        n_empty = n_empty_first_rows(Panel(returns))
        regimes = find_regimes(returns[n_empty:], self.alpha, shortest, shared)
        tests = [] if regimes is None else regimes.tests(self.alpha)
        return (
            [test.among(np.arange(n_empty, len(returns))) for test in tests] if n_empty else tests
        )

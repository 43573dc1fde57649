"""Breaks on which many small panels of the assets agree."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import ClassVar

import numpy as np

from segvol._compute.parallel import parallel_map
from segvol._estimators.copies import copy_of
from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Constraints, Interval, check_parameters
from segvol._estimators.pipelines import flat_steps, takes_gaps
from segvol._input.checks import AcceptsGaps, fit_input, new_input
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Table
from segvol.protocols import Segmenter
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import (
    DEFAULT_MIN_LENGTH,
    fit_breaks,
    record_segments,
    require_segmenter,
    tabulate_tests,
    tests_breaks,
    tests_of,
)
from segvol.segmentation._votes import Ballot, choose_panels, count_votes, support_of_rows
from segvol.segmentation.regimes import RegimeSegmenter
from segvol.segmentation.search._coverage import bridge_short_gaps, complete_rectangle
from segvol.segmentation.search._strategies import IntervalTest


class ConsensusSegmenter(LabelsRows, AcceptsGaps, NestedEstimator):
    """Keep the breaks that a segmenter finds on many small panels of the assets.

    Each panel has half of the assets, and at most 32. The panels depend on no seed and no column
    order. With three assets or fewer there is no vote, and the breaks are the segmenter's own.

    Parameters
    ----------
    segmenter : segvol.protocols.Segmenter, optional
        By default ``RegimeSegmenter()``. A copy is fitted to each panel, without the days on which
        none of its assets traded. One that takes no NaN gets the panel's longest complete part.
        Breaks are at least its ``min_segment_length`` apart, or 30 rows.
    n_panels : int
    min_support : float
        The least share of the panels that must have a break within ten rows.
    n_jobs : int, optional
        Threads, or workers of the active joblib backend. It changes no result.

    Attributes
    ----------
    change_points_, change_dates_, labels_, segments_, X_fit_
        As in :class:`DoubleCusumSegmenter`.
    support_ : array
        For each change point, the share of the panels with a break within ten rows; NaN if there
        was no vote.
    support_by_day_ : array or Series
        The same for every row.
    tests_ : DataFrame
        A row for each break, with the columns of ``DoubleCusumSegmenter.tests_``. Its ``statistic``
        is the support, and ``p_value`` the lowest level at which enough of the panels' breaks are
        still significant.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import ConsensusSegmenter
    >>> returns = np.random.default_rng(0).normal(size=(600, 10))
    >>> returns[250:400] *= 5
    >>> found = ConsensusSegmenter().fit(returns)
    >>> found.change_points_, found.support_
    (array([250, 400]), array([1., 1.]))
    """

    _default_parts: ClassVar[dict[str, Callable[[], object]]] = {"segmenter": RegimeSegmenter}
    _parameter_constraints: ClassVar[Constraints] = {
        "n_panels": [Interval(Integral, 2, None, closed="left")],
        "min_support": [Interval(Real, 0, 1, closed="right")],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        segmenter: Segmenter | None = None,
        n_panels: int = 24,
        min_support: float = 0.3,
        n_jobs: int | None = None,
    ) -> None:
        self.segmenter = segmenter
        self.n_panels = n_panels
        self.min_support = min_support
        self.n_jobs = n_jobs

    @property
    def tests_breaks(self) -> bool:
        """Whether the breaks count as significant, as they do if the segmenter's do."""
        return self.segmenter is None or tests_breaks(self.segmenter)

    def fit(self, X: Table, y: object = None) -> "ConsensusSegmenter":
        """Segment each panel, and count the votes.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, any_level=self._takes_any_series(), lags=True)
        tests, support = self._vote(panel)
        record_segments(self, panel, np.array([test.split for test in tests], np.int64))
        self.support_ = support[self.change_points_]
        self.support_by_day_ = panel.by_day(support, "support")
        self.tests_ = tabulate_tests(tests, panel.days)
        return self

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, any_level=self._takes_any_series(), lags=True)
        return panel, np.array([test.split for test in self._vote(panel)[0]], np.int64)

    def _takes_any_series(self) -> bool:
        """Whether it is left to the panels' segmenter to say what the rows may hold."""
        return self.segmenter is not None and type(self.segmenter) is not RegimeSegmenter

    def _vote(self, panel: Panel) -> tuple[list[IntervalTest], FloatArray]:
        """A test for each break, and each row's support."""
        voter = self._part("segmenter")
        require_segmenter(voter)
        if isinstance(voter, RegimeSegmenter):
            check_parameters(voter)
        by_asset = panel.with_values(np.asfortranarray(panel.values))
        panels = choose_panels(by_asset.values, int(self.n_panels))
        if not panels:
            every = tuple(range(len(panel.assets)))
            return _tests_of_some(voter, panel, every), np.full(len(panel), np.nan)
        distinct = list(dict.fromkeys(panels))
        cast = parallel_map(partial(_ballot, voter, by_asset), distinct, self.n_jobs)
        ballots = [cast[distinct.index(assets)] for assets in panels]
        shortest = getattr(flat_steps(voter)[-1], "min_segment_length", None)
        shortest = int(shortest) if isinstance(shortest, Integral) else DEFAULT_MIN_LENGTH
        tests = count_votes(ballots, len(panel), float(self.min_support), shortest)
        return tests, support_of_rows(ballots, len(panel))


def _ballot(voter: Segmenter, market: Panel, assets: tuple[int, ...]) -> Ballot:
    """One panel's vote."""
    # The same warning about the data would come from each panel.
    with collecting(quiet=True):
        tests = _tests_of_some(voter, market, assets)
    breaks = np.array([test.split for test in tests], np.int64)
    return Ballot(breaks, np.array([test.p_value for test in tests], float))


def _tests_of_some(voter: Segmenter, market: Panel, assets: tuple[int, ...]) -> list[IntervalTest]:
    """The breaks of some assets, as rows of the whole market."""
    columns = list(assets)
    names = None if market.columns is None else market.columns[columns]
    panel = replace(market, values=market.values.T[columns].T, columns=names)
    missing = np.isnan(panel.values)
    if not missing.any():
        return _tests(voter, panel)
    rows = np.flatnonzero(~missing.all(axis=1))
    if not takes_gaps(voter):
        panel = panel.with_values(bridge_short_gaps(panel.values))
        part = complete_rectangle(np.isnan(panel.values), 0, len(panel))
        panel, rows = panel.of_assets(list(part.columns)), np.arange(part.start, part.stop)
    return [test.among(rows) for test in _tests(voter, panel.of_days(rows))]


def _tests(voter: Segmenter, panel: Panel) -> list[IntervalTest]:
    """A test for each break that a copy of the segmenter finds."""
    if type(voter) is RegimeSegmenter:
        # The same result as below, without the tables of a fit, which take as long as the search.
        return voter._tests(panel.values)
    fitted = copy_of(voter)
    return tests_of(fitted, fit_breaks(fitted, panel), len(panel))

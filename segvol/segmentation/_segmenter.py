"""The second stage of Cho and Korkas: double CUSUM binary segmentation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from joblib import Memory
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import Workers
from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Interval, StrOptions, check_parameters
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._input.checks import MIN_ROWS, AcceptsGaps, check_finite, fit_input, new_input
from segvol._input.history import warn_of_look_ahead
from segvol._input.panel import Panel, as_panel
from segvol._typing import FloatArray, IntArray, Seed, Table
from segvol.garch import GarchResidualTransformer
from segvol.garch._transformer import plain_fit
from segvol.protocols import Threshold, Transformer, View, require
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import (
    record_segments,
    segment_log_likelihood,
    tabulate_tests,
    to_labels,
)
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation.null_models._threshold import BootstrapThreshold, is_built_in
from segvol.segmentation.regimes._search import Regimes
from segvol.segmentation.search._coverage import bridge_short_gaps
from segvol.segmentation.search._progress import progress
from segvol.segmentation.search._strategies import (
    IntervalTest,
    Search,
    binary_search,
    refined_search,
)
from segvol.segmentation.search._tester import Tester
from segvol.segmentation.views._groups import alike_together
from segvol.segmentation.views._named import NAMED_VIEWS, Block, default_views, view_name
from segvol.segmentation.views._scan import column_signs
from segvol.segmentation.views._statistic import Statistic

_DEFAULT_MIN_LENGTH = 30
# The regimes are found at this share of alpha.
_REGIMES_SHARE = 0.5
# In a market that swings, the double CUSUM's tests are made at this share of their usual level.
_CAUTION = 0.6


class _Found(NamedTuple):
    """A search's result. ``tester`` holds the double CUSUM's tests and what it looked at."""

    change_points: IntArray
    tests: list[IntervalTest]
    tester: Tester
    regimes: Regimes | None


class DoubleCusumSegmenter(LabelsRows, AcceptsGaps, NestedEstimator):
    """Find the rows at which the volatility or correlation of many series changed.

    With its default views, search and threshold, it starts from the market-wide breaks of
    :class:`RegimeSegmenter`, and looks between them with the double CUSUM for changes in a few
    assets or pairs. ``threshold__alpha`` governs both stages. Other views or another threshold
    decide alone.

    The no-break model is fitted to whatever the segmenter is given: to residuals when it follows a
    transformer in a Pipeline, and to raw returns with ``transformer=``, in which case every
    bootstrap sample passes through the fitted transformer. Where assets list late, delist or have
    long gaps, each interval is tested on those that are complete in it.

    Parameters
    ----------
    threshold : BootstrapThreshold, segvol.protocols.Threshold or float, optional
        By default ``BootstrapThreshold()``. Any other threshold is compared with the largest
        score of the views.
    views : "auto", str, callable or a list of these
        Names are ``"pairs"`` (the paper's), ``"correlation"``, ``"volatility"``,
        ``"log_volatility"``, ``"specific_volatility"``, ``"turbulence"``, ``"persistence"`` and
        ``"mean"`` (the columns as they come). A callable is a ``segvol.protocols.View``.
        ``"auto"`` is five of them with a ``BootstrapThreshold``, and ``"pairs"`` with any other.
    transformer : segvol.protocols.Transformer, optional
    min_segment_length : "auto" or int
        ``"auto"`` is 30 rows, or a third of a sample shorter than 90; 2 ln T with
        ``search="binary"``.
    max_change_points : int, optional
        Keep at most this many, the most significant.
    n_jobs : int, optional
        Threads for the bootstrap, or workers of the active joblib backend. It changes no result.
    random_state : int, Generator or RandomState, optional
    verbose : bool
        Show progress and the time left on standard error, if that is a terminal.
    search : {"refined", "binary"}
        ``"binary"`` is the paper's Algorithm 1. ``"refined"`` also retests and relocates each
        of its breaks between the neighbouring ones.
    memory : str or joblib.Memory, optional
        A folder in which fits keep the work that others can use, as a search over ``alpha`` can.
        It changes no result. The bootstrap is shared only with an integer ``random_state``.

    Attributes
    ----------
    change_points_ : array of int
        The position of the first row of each new segment.
    change_dates_ : pandas.Index
        The labels of those rows.
    labels_ : array or Series of int
    segments_ : DataFrame
        ``start``, ``end`` (inclusive) and ``n_days``.
    tests_ : DataFrame
        Every interval tested: ``start``, ``end``, ``split``, the winning ``view``, its
        ``statistic`` and ``threshold``, ``p_value``, ``accepted``, and the ``stage``:
        ``"regimes"`` or ``"double_cusum"``. A split that the double CUSUM accepted may later have
        been moved or dropped.
    views_ : tuple
    min_segment_length_ : int
    drift_ : float
        Always zero: no allowance is made for correlations that drift.
    transformer_ : fitted transformer or None
    X_fit_ : array of shape (n_days, n_assets)
        The training rows.

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an application
    to Value-at-Risk", Econometrics and Statistics 23, 187-203.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import DoubleCusumSegmenter
    >>> returns = np.random.default_rng(0).normal(size=(400, 10))
    >>> returns[250:] *= 3
    >>> DoubleCusumSegmenter(random_state=0).fit(returns).change_points_
    array([250])
    """

    tests_breaks: ClassVar[bool] = True
    _default_parts: ClassVar[dict[str, Callable[[], Any]]] = {"threshold": BootstrapThreshold}
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "views": [str, callable, list, tuple],
        "min_segment_length": [StrOptions({"auto"}), Interval(Integral, 1, None, closed="left")],
        "max_change_points": [Interval(Integral, 0, None, closed="left"), None],
        "n_jobs": [Integral, None],
        "random_state": SEED_CONSTRAINT,
        "verbose": [bool, Integral],
        "search": [StrOptions({"refined", "binary"})],
    }

    def __init__(
        self,
        threshold: Threshold | float | None = None,
        views: str | View | Sequence[str | View] = "auto",
        transformer: Transformer | None = None,
        min_segment_length: str | int = "auto",
        max_change_points: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
        search: str = "refined",
        memory: str | Memory | None = None,
    ) -> None:
        self.threshold = threshold
        self.views = views
        self.transformer = transformer
        self.min_segment_length = min_segment_length
        self.max_change_points = max_change_points
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.search = search
        self.memory = memory

    def fit(self, X: Table, y: object = None) -> "DoubleCusumSegmenter":
        """Segment the returns.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, any_level=self._takes_any_series())
        threshold = self._checked_threshold()
        self.views_ = self._checked_views(threshold, panel.values.shape[1])
        self.min_segment_length_ = self._min_length(len(panel))
        seed = self.random_state
        self._seed = draw_seed(getattr(threshold, "random_state", None) if seed is None else seed)
        self.transformer_ = None
        if self.transformer is not None:
            require(self.transformer, Transformer, "transformer")
            self.transformer_ = clone(self.transformer, safe=False)
            self.transformer_.fit(panel.table(panel.values.copy()))
        change_points, tests, tester, regimes = self._segment(panel)
        record_segments(self, panel, change_points)
        self.tests_, self.drift_ = tabulate_tests(tests, panel.days), 0.0
        # What statistic_path needs, as plain data.
        self._tests, self._days = [tuple(vars(test).values()) for test in tests], panel.days
        self._signs, self._residuals = tester.statistic.signs, tester.residuals
        if tester.residuals is panel.values:
            self._residuals = self.X_fit_
        self._regimes = None if regimes is None else regimes.as_plain()
        return self

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, any_level=self._takes_any_series())
        seen = np.array_equal(panel.values, self.X_fit_, equal_nan=True)
        change_points = self.change_points_ if seen else self._segment(panel)[0]
        return panel, change_points

    def score(self, X: Table, y: Table = None) -> float:
        """With true labels ``y``, the adjusted Rand index of :meth:`predict`.

        Without, how much better the last training segment predicts ``X`` than the whole training
        sample does, in log-likelihood per day. The scale of the data cancels out. That sees
        the last break only; :func:`segvol.metrics.penalized_log_likelihood` sees them all.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : array of shape (n_days,), optional

        Returns
        -------
        float
        """
        if y is not None:
            from sklearn.metrics import adjusted_rand_score

            return float(adjusted_rand_score(np.ravel(y), self.predict(X)))
        held_out = new_input(self, X, any_level=self._takes_any_series())
        warn_of_look_ahead(self._days, held_out)
        likelihood = partial(segment_log_likelihood, self.X_fit_, held_out=held_out.values)
        return likelihood(max(self.change_points_, default=0)) - likelihood(0)

    def statistic_path(self, test: int = 0) -> pd.Series:
        """The winning view's score at every admissible split of row ``test`` of ``tests_``.

        Parameters
        ----------
        test : int

        Returns
        -------
        Series
        """
        check_is_fitted(self)
        if not 0 <= test < len(self._tests):
            raise ValueError(f"There is no test {test}: tests_ has {len(self._tests)} rows.")
        chosen, margin = IntervalTest(*self._tests[test]), self.min_segment_length_
        days = self._days[chosen.start + margin : chosen.stop - margin + 1]
        if chosen.stage == "regimes" and self._regimes is not None:
            regimes = Regimes.from_plain(*self._regimes)
            at = regimes.bounds.index(chosen.split)
            return pd.Series(regimes.gains(at, regimes.places(at)), days, name=chosen.view)
        view = [view_name(view) for view in self.views_].index(chosen.view)
        rows, signs = self._residuals[chosen.start : chosen.stop], self._signs
        complete = ~np.isnan(rows).any(axis=0)
        rows, signs = rows[:, complete], None if signs is None else signs[complete][:, complete]
        block = Block(rows, signs, order=None if self._regimes is None else alike_together(rows))
        scores = Statistic(self.views_, margin).path(block, view, True)
        return pd.Series(scores, days, name=chosen.view)

    def _segment(self, panel: Panel) -> _Found:
        threshold = self._checked_threshold()
        n_jobs = getattr(threshold, "n_jobs", None) if self.n_jobs is None else self.n_jobs
        with Workers(n_jobs) as workers:
            return self._search(panel, threshold, workers)

    def _search(self, panel: Panel, threshold: Any, workers: Workers) -> _Found:
        most = self.max_change_points
        transform, order = self._transform(panel)
        shortest, shared = self.min_segment_length_, SharedWork.of(self.memory)
        given = bridge_short_gaps(panel.values)
        residuals = given if transform is None else transform(given.copy())
        search: Search = refined_search if self.search == "refined" else binary_search
        regimes, tests = None, []
        if self._starts_from_regimes(threshold):
            level = _REGIMES_SHARE * threshold.alpha
            regimes = Regimes.find(residuals, level, shortest, most, shared, workers)
        elif self.search == "refined" and is_built_in(threshold) and threshold.refit:
            given = _evened(given, threshold.alpha, shortest, workers)
        if regimes is not None:
            swings, tests = regimes.swings(), regimes.tests(level)
            search = _search_between(regimes, level, swings is not None)
            if swings is not None:
                # The market's own swings are the regimes' business, and are kept from the views.
                given = given / swings[:, None]
                residuals = given if transform is None else transform(given.copy())
        signs = column_signs(residuals) if "pairs" in self.views_ else None
        statistic = Statistic(self.views_, shortest, signs, transform)

        # The code of a user's view or transformer may change, so its results are never recalled.
        own_transformer = type(self.transformer_) not in (type(None), GarchResidualTransformer)
        if own_transformer or not all(isinstance(view, str) for view in self.views_):
            shared = SharedWork()
        settings = self.views_, shortest, self.transformer_, self._seed, regimes is None
        with progress(len(panel), self.verbose) as report:
            tester = Tester(
                given,
                residuals,
                statistic,
                threshold,
                order,
                self._seed,
                workers,
                report,
                tries_factor=regimes is None or regimes.correlations_swing,
                in_groups=regimes is not None,
                garch=plain_fit(self.transformer_, given),
                shared=shared.given(given, settings),
            )
            found = search(tester, len(panel), most)
        tests += tester.results.values()
        return _Found(np.array(found, dtype=np.int64), tests, tester, regimes)

    def _starts_from_regimes(self, threshold: object) -> bool:
        """A user's own views, search or threshold decide alone."""
        usual_threshold = is_built_in(threshold) and threshold.refit
        usual_views = isinstance(self.views, str) and self.views == "auto"
        return bool(usual_threshold and usual_views and self.search == "refined")

    def _transform(
        self, like: Panel
    ) -> tuple[Callable[[FloatArray], FloatArray] | None, tuple[int, int]]:
        """The transformer as a function of plain arrays, and the order of the null's GARCH."""
        fitted, order = self.transformer_, (1, 1)
        if isinstance(fitted, GarchResidualTransformer):
            order = (int(fitted.p), int(fitted.q))
        if type(fitted) is GarchResidualTransformer:
            return fitted.residuals, order
        return None if fitted is None else partial(_transform_sample, fitted, like), order

    def _listed_views(self) -> tuple[Any, ...]:
        return tuple(self.views) if isinstance(self.views, (list, tuple)) else (self.views,)

    def _takes_any_series(self) -> bool:
        """Whether the input may be a custom panel, which need not look like returns."""
        return self.transformer is None and any(
            callable(view) or (isinstance(view, str) and view == "mean")
            for view in self._listed_views()
        )

    def _checked_threshold(self) -> Any:
        threshold = self._part("threshold")
        if isinstance(threshold, BootstrapThreshold):
            check_parameters(threshold)
        elif not isinstance(threshold, Real):
            require(threshold, Threshold, "threshold", "A plain number is accepted too.")
        elif not float(threshold) > 0:
            raise ValueError(f"A numeric threshold must be positive, got {threshold}.")
        return threshold

    def _checked_views(self, threshold: Any, n_assets: int) -> tuple[str | View, ...]:
        automatic = default_views(n_assets) if is_built_in(threshold) else None
        views: list[str | View] = []
        for view in self._listed_views():
            if isinstance(view, str) and view == "auto":
                views += automatic or ("pairs",)
            elif callable(view) or (isinstance(view, str) and view in NAMED_VIEWS):
                views.append(view)
            else:
                raise ValueError(
                    f"Unknown view {view!r}: pass a function, 'auto' or any of "
                    f"{', '.join(NAMED_VIEWS)}."
                )
        if not views:
            raise ValueError("views is empty; name at least one.")
        return tuple(views)

    def _min_length(self, n_rows: int) -> int:
        if isinstance(self.min_segment_length, str):
            if self.search == "binary":
                return math.ceil(2 * math.log(n_rows))
            return max(min(_DEFAULT_MIN_LENGTH, n_rows // 3), MIN_ROWS // 2)
        if n_rows < 2 * self.min_segment_length:
            raise ValueError(
                f"X has too few rows ({n_rows}) for two segments of "
                f"min_segment_length={self.min_segment_length}."
            )
        return int(self.min_segment_length)


def _search_between(regimes: Regimes, level: float, market_swings: bool) -> Search:
    """The double CUSUM's search, from these breaks on.

    In a steady market it dates a gradual change better, so a break of its own replaces one nearby.
    """
    near = 0 if market_swings else 2 * regimes.shortest
    stands = partial(regimes.stands, price=regimes.significance.price(level), near=near)
    caution = _CAUTION if market_swings else 1.0
    return partial(refined_search, known=regimes.breaks, stands=stands, caution=caution)


def _evened(rows: FloatArray, alpha: float, shortest: int, workers: Workers) -> FloatArray:
    """The rows with each regime brought to one variance, for a null model to be fitted to.

    A GARCH fitted across a large shift is so persistent that its own paths wander as far.
    """
    regimes = Regimes.find(rows, _REGIMES_SHARE * alpha, max(shortest, MIN_ROWS), workers=workers)
    if regimes is None or not regimes.breaks:
        return rows
    table = pd.DataFrame(rows)
    stretches = table.groupby(to_labels(np.array(regimes.breaks), len(rows)))
    spreads = stretches.transform("std").where(lambda spread: spread > 0, np.inf)
    units = (table - stretches.transform("mean")) / spreads
    return np.ascontiguousarray(units * table.std() + table.mean())


def _transform_sample(transformer: Transformer, like: Panel, sample: FloatArray) -> FloatArray:
    """Pass a sample through a user's transformer, in the container that it was fitted to."""
    name = f"The output of {type(transformer).__name__}"
    output = as_panel(transformer.transform(like[: len(sample)].table(sample)), name)
    if len(output) != len(sample):
        raise ValueError(
            f"{name} has {len(output)} rows for {len(sample)}; it must keep every row."
        )
    gaps = np.isnan(sample)
    if gaps.any() and output.values.shape != sample.shape:
        raise ValueError(f"{name} must keep every column, since X has missing values.")
    check_finite(
        replace(output, values=np.where(gaps, 0, output.values)) if gaps.any() else output, name
    )
    return output.values

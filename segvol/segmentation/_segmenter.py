"""The second stage of Cho and Korkas: double CUSUM binary segmentation."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from joblib import Memory
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import Workers
from segvol._estimators.copies import copy_of
from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Constraints, Interval, StrOptions, check_parameters
from segvol._estimators.pipelines import flat_steps
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._estimators.stored import as_fields
from segvol._input.checks import MIN_ROWS, AcceptsGaps, fit_input, n_empty_first_rows, new_input
from segvol._input.history import warn_of_look_ahead
from segvol._input.notices import warn
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Seed, Table
from segvol.garch import GarchResidualTransformer, plain_fit
from segvol.protocols import Segmenter, Threshold, Transformer, View, require
from segvol.segmentation._consensus import ConsensusSegmenter
from segvol.segmentation._first_stage import FirstStage
from segvol.segmentation._labelling import LabelsRows
from segvol.segmentation._segments import (
    DEFAULT_MIN_LENGTH,
    record_segments,
    require_segmenter,
    segment_log_likelihood,
    tabulate_tests,
)
from segvol.segmentation._shared_work import SharedWork
from segvol.segmentation._transforming import Transform
from segvol.segmentation._votes import NARROWEST
from segvol.segmentation.null_models._interval import Sample
from segvol.segmentation.null_models._threshold import BootstrapThreshold, FixedThreshold
from segvol.segmentation.regimes import Regimes, RegimeSegmenter
from segvol.segmentation.search._coverage import bridge_short_gaps
from segvol.segmentation.search._progress import progress
from segvol.segmentation.search._strategies import (
    IntervalTest,
    binary_search,
    refined_search,
    strongest,
)
from segvol.segmentation.search._tester import Tester
from segvol.segmentation.views._groups import alike_together
from segvol.segmentation.views._named import (
    NAMED_VIEWS,
    PAIR_VIEWS,
    Block,
    default_views,
    in_usual_order,
    includes_defaults,
    view_name,
)
from segvol.segmentation.views._scan import column_signs
from segvol.segmentation.views._statistic import Statistic

_NO_FIRST_STAGE = (
    "With these views, this threshold or this search, first_stage='auto' runs no first stage, and "
    "the double CUSUM decides alone. Pass first_stage=segvol.ConsensusSegmenter() to start from "
    "the market's breaks, or first_stage=None to say that you want none."
)


class _Found(NamedTuple):
    """A search's result, and what it looked at. Its rows count from the first that is not empty."""

    n_empty: int
    breaks: list[int]
    tests: list[IntervalTest]
    support: FloatArray
    sample: Sample
    regimes: Regimes | None
    first_threshold: Threshold | None


class DoubleCusumSegmenter(LabelsRows, AcceptsGaps, NestedEstimator):
    """Find the rows at which the volatility or correlation of many series changed.

    It starts from the market-wide breaks of :class:`ConsensusSegmenter`, and looks between them
    with the double CUSUM for changes in a few assets or pairs. ``threshold__alpha`` governs both
    stages.

    The no-break model is fitted to whatever the segmenter is given: to residuals when it follows a
    transformer in a Pipeline, and to raw returns with ``transformer=``, in which case every
    bootstrap sample passes through the fitted transformer. Where assets list late, delist or have
    long gaps, each interval is tested on those that are complete in it.

    Parameters
    ----------
    threshold : BootstrapThreshold, segvol.protocols.Threshold or float, optional
        By default ``BootstrapThreshold()``. A number is compared with the largest score of the
        views.
    views : "auto", str, callable or a list of these
        The defaults are ``"log_volatility"``, ``"specific_volatility"``, ``"turbulence"``,
        ``"persistence"``, ``"correlation"`` and ``"relative_volatility"``. Others are ``"pairs"``
        (the paper's), ``"scaled_pairs"``, ``"volatility"`` and ``"mean"`` (the columns as they
        come). A callable is a ``segvol.protocols.View``. ``"auto"`` is the defaults with a
        ``BootstrapThreshold`` or a segmenter as ``first_stage``, and otherwise ``"pairs"``.
    transformer : segvol.protocols.Transformer, optional
    min_segment_length : "auto" or int
        ``"auto"`` is 30 rows, or a third of a sample shorter than 90; 2 ln T with
        ``search="binary"``.
    max_change_points : int, optional
        Keep at most this many of the breaks: the best supported, and then the most significant.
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
    first_stage : "auto", segvol.protocols.Segmenter or None
        The segmenter whose breaks the search starts from. ``"auto"`` is the consensus if the views
        include the default ones, the threshold is a ``BootstrapThreshold`` and the search is the
        refined one. Otherwise it is none, with a warning. A segmenter given here keeps its own
        level, such as ``first_stage__segmenter__alpha``.

    Attributes
    ----------
    change_points_ : array of int
        The position of the first row of each new segment.
    change_dates_ : pandas.Index
        The labels of those rows.
    support_ : array
        For each change point, the share of the first stage's panels with a break within ten rows;
        NaN if there was no vote. A break of a few assets has little.
    support_by_day_ : array or Series
        The same for every row.
    stages_ : tuple of str
        What ran: ``"consensus"``, ``"regimes"`` or the name of another first stage's class, and
        then ``"double_cusum"``.
    labels_ : array or Series of int
    segments_ : DataFrame
        ``start``, ``end`` (inclusive) and ``n_days``.
    tests_ : DataFrame
        Every interval tested: ``start``, ``end``, ``split``, the winning ``view``, its
        ``statistic`` and ``threshold``, ``p_value``, ``accepted``, and the ``stage``:
        ``"regimes"`` for the first, or ``"double_cusum"``. A split that was accepted may later
        have been moved or dropped.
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
    _default_parts: ClassVar[dict[str, Callable[[], object]]] = {"threshold": BootstrapThreshold}
    _parameter_constraints: ClassVar[Constraints] = {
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
        first_stage: Segmenter | str | None = "auto",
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
        self.first_stage = first_stage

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
        panel = fit_input(self, X, any_level=self._takes_any_series(), lags=True)
        rows = panel[n_empty_first_rows(panel) :]
        self._threshold_used = None if self.threshold is None else self._part("threshold")
        self.views_ = self._checked_views(panel.values.shape[1])
        self.min_segment_length_ = self._min_length(len(rows))
        self._seed = draw_seed(self.random_state)
        self.transformer_ = None
        if self.transformer is not None:
            require(self.transformer, Transformer, "transformer")
            self.transformer_ = copy_of(self.transformer)
            self.transformer_.fit(rows.table(rows.values.copy()))
        if _is_auto(self.first_stage) and self._first_stage() is None:
            warn(UserWarning(_NO_FIRST_STAGE))
        self._record(panel, self._segment(panel))
        return self

    def _segment(self, panel: Panel) -> _Found:
        threshold, shortest = self._threshold(), self.min_segment_length_

        # The residuals. Rows that a lag left empty are passed over.
        rows = panel[n_empty_first_rows(panel) :]
        given = bridge_short_gaps(rows.values)
        transform, residuals = None, given
        if self.transformer_ is not None:
            transform, residuals = Transform.of(self.transformer_, rows.with_values(given))
        lag = len(given) - len(residuals)

        # The first stage. The market's swings within its segments are then kept from the views.
        segmenter, first = self._first_stage(), None
        if segmenter is not None:
            alpha = getattr(threshold, "alpha", BootstrapThreshold().alpha)
            first = FirstStage.run(segmenter, rows[lag:].like(residuals), shortest, alpha)
        swings = None if first is None else first.regimes.swings()
        if swings is not None:
            given = given / np.pad(swings, (lag, 0), "edge")[:, None]
            residuals = given if transform is None else transform.after_lag(given)

        # The double CUSUM, between the first stage's breaks.
        has_pairs = any(isinstance(view, str) and view in PAIR_VIEWS for view in self.views_)
        signs = column_signs(residuals) if has_pairs else None
        with Workers(self._n_jobs()) as workers, progress(len(residuals), self.verbose) as report:
            sample = Sample(
                given[lag:],
                residuals,
                Statistic(self.views_, shortest, signs, transform),
                order=(1, 1) if transform is None else transform.order,
                garch=plain_fit(self.transformer_, given),
                seed=self._seed,
                is_seeded=self.random_state is not None,
                workers=workers,
                shared=self._shared_work().given(given, first is None),
                has_regimes=first is None and self.search == "refined",
                correlations_swing=first is None or first.regimes.correlations_swing,
                is_steadied=swings is not None,
                in_groups=first is not None,
            )
            tester = Tester(sample, threshold, report)
            breaks = self._search(tester, first)

        # The strongest of the breaks.
        tests = [*([] if first is None else first.tests), *tester.results.values()]
        support = np.full(len(residuals), np.nan) if first is None else first.support
        breaks = strongest(breaks, self.max_change_points, support, tests)
        regimes = None if first is None else first.regimes
        return _Found(
            len(panel) - len(residuals), breaks, tests, support, sample, regimes, tester.first
        )

    def _search(self, tester: Tester, first: FirstStage | None) -> list[int]:
        n_rows, known = len(tester.sample.residuals), [] if first is None else first.regimes.breaks
        if self.search == "binary":
            return binary_search(tester, n_rows, None if known else self.max_change_points, known)
        if first is None:
            return refined_search(tester, n_rows)
        swings = tester.sample.is_steadied or tester.sample.correlations_swing
        return refined_search(tester, n_rows, known, first.stands, first.caution(swings))

    def _record(self, panel: Panel, found: _Found) -> None:
        record_segments(self, panel, found.n_empty + np.array(found.breaks, np.int64))
        self.support_, self.drift_ = found.support[found.breaks], 0.0
        support = np.pad(found.support, (found.n_empty, 0), constant_values=np.nan)
        self.support_by_day_ = panel.by_day(support, "support")
        self.tests_ = tabulate_tests(found.tests, panel.days[found.n_empty :])
        self.stages_: tuple[str, ...] = ("double_cusum",)
        if found.regimes is not None:
            last = flat_steps(self._first_stage())[-1]
            name = "regimes" if self._is_regimes(last) else type(last).__name__
            self.stages_ = (name if np.isnan(support).all() else "consensus", "double_cusum")
        self._first_threshold = found.first_threshold
        # What statistic_path needs, as plain data.
        self._tests = [tuple(as_fields(test).values()) for test in found.tests]
        self._days = panel.days
        self._signs, self._residuals = found.sample.statistic.signs, found.sample.residuals
        if self._residuals.shape == panel.values.shape and np.shares_memory(
            self._residuals, panel.values
        ):
            self._residuals = self.X_fit_
        self._regimes = None if found.regimes is None else found.regimes.as_plain()

    def _plain_state(self) -> dict[str, object]:
        """A threshold that was fitted to an interval is for a ``RiskPipeline`` to show, at once."""
        return super()._plain_state() | {"_first_threshold": None}

    def _find(self, X: Table) -> tuple[Panel, IntArray]:
        panel = new_input(self, X, any_level=self._takes_any_series(), lags=True)
        if np.array_equal(panel.values, self.X_fit_, equal_nan=True):
            return panel, self.change_points_
        found = self._segment(panel)
        return panel, found.n_empty + np.array(found.breaks, np.int64)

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
        places = np.arange(chosen.start + margin, chosen.stop - margin + 1)
        rows = len(self._days) - len(self._residuals) + places
        days = self._days[rows]
        if chosen.stage == "regimes" and chosen.view == "support":
            return pd.Series(np.asarray(self.support_by_day_)[rows], days, name=chosen.view)
        if chosen.stage == "regimes" and self._regimes is not None:
            regimes = Regimes.from_plain(*self._regimes)
            gains = regimes.gains_at(regimes.bounds.index(chosen.split), places.tolist())
            return pd.Series(gains, days, name=chosen.view)
        view = [view_name(view) for view in self.views_].index(chosen.view)
        part, signs = self._residuals[chosen.start : chosen.stop], self._signs
        complete = ~np.isnan(part).any(axis=0)
        part, signs = part[:, complete], None if signs is None else signs[complete][:, complete]
        block = Block(part, signs, order=None if self._regimes is None else alike_together(part))
        scores = Statistic(self.views_, margin).path(block, view, True)
        return pd.Series(scores, days, name=chosen.view)

    def _threshold(self) -> Threshold:
        """The one that the segmenter was fitted with."""
        threshold = self._threshold_used
        threshold = BootstrapThreshold() if threshold is None else threshold
        if isinstance(threshold, Real):
            return FixedThreshold(float(threshold))
        require(threshold, Threshold, "threshold", "A plain number is accepted too.")
        if isinstance(threshold, BootstrapThreshold):
            check_parameters(threshold)
        return threshold

    def _first_stage(self) -> Segmenter | None:
        """An unfitted copy of ``first_stage``, or what ``"auto"`` stands for."""
        if isinstance(self.first_stage, str) and self.first_stage != "auto":
            raise ValueError(
                f"first_stage must be 'auto', None or a segmenter; got {self.first_stage!r}."
            )
        if self.first_stage is None:
            return None
        if not isinstance(self.first_stage, str):
            require_segmenter(self.first_stage, "first_stage")
            return copy_of(self.first_stage)
        threshold, n_assets = self._threshold(), self.n_features_in_
        is_usual = self.search == "refined" and includes_defaults(self.views_, n_assets)
        if not (is_usual and isinstance(threshold, BootstrapThreshold)):
            return None
        # A consensus raises fewer false alarms than one of its panels, so the panels get the whole
        # alpha. With too few assets for a vote, each of the two stages gets half.
        alpha = threshold.alpha if n_assets > NARROWEST else threshold.alpha / 2
        voter = RegimeSegmenter(alpha, max(self.min_segment_length_, 2), self.memory)
        return ConsensusSegmenter(voter, n_jobs=self._n_jobs())

    @staticmethod
    def _is_regimes(stage: object) -> bool:
        """Whether it is a ``RegimeSegmenter``, or a consensus of them."""
        if isinstance(stage, ConsensusSegmenter):
            return stage.segmenter is None or isinstance(stage.segmenter, RegimeSegmenter)
        return isinstance(stage, RegimeSegmenter)

    def _n_jobs(self) -> int | None:
        return getattr(self._threshold_used, "n_jobs", None) if self.n_jobs is None else self.n_jobs

    def _shared_work(self) -> SharedWork:
        """The code of a user's view or transformer may change, so its results are not recalled."""
        own_transformer = type(self.transformer_) not in (type(None), GarchResidualTransformer)
        if own_transformer or not all(isinstance(view, str) for view in self.views_):
            return SharedWork()
        settings = self.views_, self.min_segment_length_, self.transformer_
        return SharedWork.of(self.memory).given(settings)

    def _listed_views(self) -> Sequence[object]:
        return self.views if isinstance(self.views, (list, tuple)) else [self.views]

    def _takes_any_series(self) -> bool:
        """Whether the input may be a custom panel, which need not look like returns."""
        return self.transformer is None and any(
            callable(view) or (isinstance(view, str) and view == "mean")
            for view in self._listed_views()
        )

    def _checked_views(self, n_assets: int) -> tuple[str | View, ...]:
        # The default views differ in scale, and the largest of their raw scores means little.
        has_stage = not (self.first_stage is None or _is_auto(self.first_stage))
        is_usual = isinstance(self._threshold(), BootstrapThreshold) or has_stage
        views: list[str | View] = []
        for view in self._listed_views():
            if _is_auto(view):
                views += default_views(n_assets) if is_usual else ["pairs"]
            elif callable(view) or (isinstance(view, str) and view in NAMED_VIEWS):
                views.append(view)
            else:
                raise ValueError(
                    f"Unknown view {view!r}: pass a function, 'auto' or any of "
                    f"{', '.join(NAMED_VIEWS)}."
                )
        if not views:
            raise ValueError("views is empty; name at least one.")
        return in_usual_order(views)

    def _min_length(self, n_rows: int) -> int:
        if isinstance(self.min_segment_length, str):
            if self.search == "binary":
                return math.ceil(2 * math.log(n_rows))
            return max(min(DEFAULT_MIN_LENGTH, n_rows // 3), MIN_ROWS // 2)
        if n_rows < 2 * self.min_segment_length:
            raise ValueError(
                f"X has too few rows ({n_rows}) for two segments of "
                f"min_segment_length={self.min_segment_length}."
            )
        return int(self.min_segment_length)


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"

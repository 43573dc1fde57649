"""An alarm for the start of a crisis."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Real
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.parameters import Interval
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._estimators.stored import Estimator, as_fields
from segvol._input.checks import AcceptsGaps, fit_input, new_input, varies
from segvol._input.dates import on_one_clock
from segvol._input.history import rows_before, warn_of_look_ahead
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Seed, Table
from segvol.exceptions import SkippedDaysWarning, ThinTailWarning
from segvol.monitoring._evidence import SAME_ALARM, Ranks, alarm_starts, simulate_threshold
from segvol.monitoring._market import OrdinaryMarket
from segvol.monitoring._watch import FEATURES, Alarm, State, Watch

# The date, the onset, the assets and the evidence.
_AlarmRow = tuple[Hashable, Hashable, list[Hashable], float]
_ROWS_WANTED = 250


class StressMonitor(AcceptsGaps, TransformerMixin, Estimator):
    """Watch for the start of a crisis: a run of days that surprise a GARCH model of the market.

    Each day's result comes from that day and earlier ones. Assets may list late, delist or have
    gaps, as NaN in their columns. One bad price raises no alarm. docs/daily.md has the method.

    Parameters
    ----------
    false_alarms_per_year : float
        In a market whose volatility clusters but has no crisis. Real markets raise more.
    random_state : int, Generator or RandomState, optional
        For the simulation that sets the threshold.

    Attributes
    ----------
    threshold_ : float
    alarms_ : DataFrame
        A row for each alarm in the days taken in so far: its ``date``, the likely ``onset``, the
        ``assets`` that drove it, and its ``evidence`` over the threshold. Days with evidence that
        are at most 20 rows apart are one alarm. Those in the rows of :meth:`fit` are left out,
        since the model knew them in advance.

    References
    ----------
    Y. Chen, T. Wang and R. J. Samworth (2022), "High-dimensional, multiscale online changepoint
    detection", Journal of the Royal Statistical Society B 84, 234-266.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import StressMonitor
    >>> returns = np.random.default_rng(0).normal(size=(900, 10))
    >>> returns[850:] *= 3
    >>> monitor = StressMonitor(random_state=0).fit(returns[:800])
    >>> monitor.partial_fit(returns[800:]).alarms_[["date", "onset"]].to_numpy().tolist()
    [[851, 850]]
    """

    _parameter_constraints: ClassVar[dict[str, Sequence[object]]] = {
        "false_alarms_per_year": [Interval(Real, 0.001, 5, closed="both")],
        "random_state": SEED_CONSTRAINT,
    }

    def __init__(self, false_alarms_per_year: float = 0.1, random_state: Seed = None) -> None:
        self.false_alarms_per_year = false_alarms_per_year
        self.random_state = random_state

    def fit(self, X: Table, y: object = None) -> "StressMonitor":
        """Learn what an ordinary market is like, and set the threshold.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            Returns or a book's moves: at least a year, and better several.
        y : ignored

        Returns
        -------
        self
        """
        panel = fit_input(self, X, must_vary=False).copy()
        if not (moving := varies(panel.values)).any():
            raise ValueError("X is constant in every column, so there is no volatility to watch.")
        if len(panel) < _ROWS_WANTED:
            tell(
                f"X has {len(panel)} rows, and with fewer than {_ROWS_WANTED} the monitor cannot "
                f"tell how rare a surprise is. Expect late and false alarms",
                ThinTailWarning,
            )
        rate = self.false_alarms_per_year / panel.spacing.rows_in_a_year
        seed, rows = draw_seed(self.random_state), panel.values
        self.threshold_ = simulate_threshold(rate, len(panel), int(moving.sum()), seed)
        with single_threaded_blas():
            market = OrdinaryMarket.fit(rows)
            days = market.surprises(rows, market.start())
            ranks = Ranks.fit(days.component, days.remainders)
            self._watch = Watch.starting(market, ranks, self.threshold_)
            self._watch.advance(rows)
        self._batches, self._slack = [panel], _longest_break(panel)
        self._alarms: list[_AlarmRow] = []
        return self

    def partial_fit(self, X: Table, y: object = None) -> "StressMonitor":
        """Take in the days that follow, at a cost that does not grow with the history.

        The model and the threshold stay as they are; :meth:`fit` again about once a year. On a
        monitor that is not fitted, this is :meth:`fit`.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            New days only. One day is a table of one row.
        y : ignored

        Returns
        -------
        self
        """
        if not hasattr(self, "threshold_"):
            return self.fit(X)
        panel, last = self._input(X).copy(), self._batches[-1]
        if not self._follows(panel):
            raise ValueError(
                f"The monitor has seen the days to {last.day(len(last) - 1)}, and X starts on "
                f"{panel.day(0)}. Pass later days only; to revise earlier ones, fit again."
            )
        with single_threaded_blas():
            alarms = self._watch.advance(panel.values)[1]
        self._batches.append(panel)
        self._alarms += map(self._labelled, alarms)
        return self

    @property
    def alarms_(self) -> pd.DataFrame:
        """A row for each alarm since the fit."""
        check_is_fitted(self)
        return pd.DataFrame(self._alarms, columns=["date", "onset", "assets", "evidence"])

    def decision_function(self, X: Table) -> Table:
        """Each day's evidence of a crisis, less the threshold.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            Its history is the days taken in that precede it. The monitor is left as it is.

        Returns
        -------
        array or Series of shape (n_days,)
        """
        panel = self._input(X)
        return panel.by_day(self._features(panel)[:, 0], FEATURES[0])

    def predict(self, X: Table) -> Table:
        """Whether the alarm is on, on each day.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            As for :meth:`decision_function`.

        Returns
        -------
        array or Series of bool
        """
        panel = self._input(X)
        return panel.by_day(self._features(panel)[:, 0] > 0, "alarm")

    def transform(self, X: Table) -> Table:
        """Features that are known at each day's close, for a model downstream.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            As for :meth:`decision_function`.

        Returns
        -------
        table of shape (n_days, 4)
            The ``evidence`` of :meth:`decision_function`; the assets' ``volatility`` over that of
            the training days, and their mean ``correlation``, both by an EWMA of 0.94; and the
            ``days_since_alarm``, which before any alarm count from the first day.
        """
        panel = self._input(X)
        return panel.table(self._features(panel), self.get_feature_names_out())

    def score(self, X: Table, y: Table = None) -> float:
        """How well the alarms fit known crises or, without them, the rate that was asked for.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : array of shape (n_days,), optional
            True on the days of a crisis, or on its first day alone.

        Returns
        -------
        float
            With ``y``, the F1 of the alarms, where one within 20 rows of a crisis's start finds
            it. Without, minus the gap between the alarms a year and ``false_alarms_per_year``.
        """
        panel = self._input(X)
        warn_of_look_ahead(self._batches[0].index, panel)
        alarms = alarm_starts(self._features(panel)[:, 0] > 0)
        if y is None:
            years = len(panel) / self._batches[0].spacing.rows_in_a_year
            return -abs(len(alarms) / years - self.false_alarms_per_year)
        if np.size(y) != len(panel):
            raise ValueError(f"y has {np.size(y)} labels for {len(panel)} days.")
        onsets = alarm_starts(np.ravel(y).astype(bool))
        found = (np.abs(alarms[:, None] - onsets) <= SAME_ALARM).any(axis=0).sum()
        n_both = len(alarms) + len(onsets)
        return float(2 * min(found, len(alarms)) / n_both) if n_both else 1.0

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The columns of :meth:`transform`.

        Parameters
        ----------
        input_features : list of str, optional
            Checked against the training columns.

        Returns
        -------
        array of str
        """
        check_is_fitted(self)
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array(FEATURES, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags

    def _input(self, X: Table) -> Panel:
        """A Series that is indexed by the assets is one day; any other Series is one asset."""
        check_is_fitted(self)
        assets = self._batches[0].columns
        if isinstance(X, pd.Series) and assets is not None and X.index.equals(assets):
            X = X.to_frame().T.infer_objects()
        return new_input(self, X)

    def _follows(self, panel: Panel) -> bool:
        """Whether the rows come after all those seen; a warning tells of days in between."""
        last = self._batches[-1]
        if last.dates is None or panel.dates is None:
            return True
        ours, theirs = on_one_clock(last.dates[-1:], panel.dates[:1])
        if theirs[0] - ours[0] > self._slack:
            tell(
                f"The days between {last.day(len(last) - 1)} and {panel.day(0)} are missing, so "
                f"the monitor's volatilities are stale. Pass every day",
                SkippedDaysWarning,
            )
        return bool(theirs[0] > ours[0])

    def _features(self, panel: Panel) -> FloatArray:
        watch, is_dated = self._watch.branch(), panel.dates is not None
        with single_threaded_blas():
            if not (is_dated and self._batches[-1].dates is not None and self._follows(panel)):
                seen = self._seen()
                if (start := rows_before(seen, panel)) < len(seen):
                    watch = watch.rewound()
                    if start:
                        watch.advance(seen.values[:start])
            return watch.advance(panel.values)[0]

    def _seen(self) -> Panel:
        """Every day taken in."""
        first, *others = self._batches
        indexes = [batch.index for batch in others if batch.index is not None]
        index = None
        if first.index is not None and len(indexes) == len(others):
            index = first.index.append(indexes)
        return replace(first, values=np.vstack([b.values for b in self._batches]), index=index)

    def _labelled(self, alarm: Alarm) -> _AlarmRow:
        assets = self._batches[0].assets[alarm.assets].tolist()
        return self._day(alarm.row), self._day(alarm.onset), assets, alarm.evidence

    def _day(self, row: int) -> Hashable:
        """The label of a recent row, or its number."""
        first = self._watch.n_rows
        for batch in reversed(self._batches):
            first -= len(batch)
            if row >= first:
                return row if batch.index is None else batch.index[row - first]
        return row

    def _plain_state(self) -> State:
        state = super()._plain_state()
        if "_watch" in state:
            state["_watch"] = self._watch.as_plain()
            state["_batches"] = [as_fields(batch) for batch in self._batches]
        return state

    def _assemble(self, state: State) -> None:
        super()._assemble(state)
        if "_watch" in state:
            self._watch = Watch.from_plain(state["_watch"])
            self._batches = [Panel(**fields) for fields in state["_batches"]]


def _longest_break(panel: Panel) -> pd.Timedelta:
    """The longest time between two rows that is no gap: at least the longest recent closure."""
    if panel.dates is None:
        return panel.spacing.slack
    return max(
        panel.spacing.slack, pd.Timedelta(np.diff(panel.dates[-300:].tz_localize(None)).max())
    )

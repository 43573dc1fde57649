"""Stressed Value-at-Risk."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Interval, StrOptions
from segvol._estimators.pipelines import flat_steps
from segvol._estimators.seeds import SEED_CONSTRAINT
from segvol._input.checks import MIN_ROWS, AcceptsGaps, check_confidence, fit_input, new_input
from segvol._input.panel import Panel
from segvol._stored import Upgradable
from segvol._typing import Seed, Table
from segvol.covariance import NonlinearShrinkage
from segvol.preprocessing import ProxyImputer
from segvol.risk import _fitting as fitting
from segvol.risk._doubts import warn_of_preprocessing
from segvol.risk._periods import period_table
from segvol.risk._segmenting import segment
from segvol.risk._tails import QUANTILE_METHODS, DayRisk, quantile_loss
from segvol.segmentation import EpisodeSegmenter, make_detector


class StressVaR(AcceptsGaps, Upgradable, TransformerMixin, NestedEstimator):
    """What today's portfolio would lose if markets behaved as in their worst period.

    VaR and expected shortfall are positive for a loss, labelled with the day that they cover, and
    computed from earlier days. A day with too little history has NaN. Assets may list late, delist
    or have gaps. docs/choosing.md says which period and method to use when.

    Parameters
    ----------
    segmenter : segvol.protocols.Segmenter, optional
        By default ``make_detector()``, which is run only if ``period`` needs segments.
    period : "auto", "worst_segment", "worst_year", int, (start, end) or None
        ``"worst_segment"`` is the most severe run of segments of at least ``min_stress_days`` rows,
        and ``"worst_year"`` the most severe twelve months. ``"auto"`` is that run if as severe
        as those months; else the worst stretch from a break or an episode, if that is; else those
        months. Its VaR is never below the plain VaR. An int is a segment's number. A pair is the
        first and last day, as dates or row positions. ``None`` gives the plain VaR.
    method : {"historical", "replay", "filtered", "dcc"}
        The last ``window`` days, restated at the stress period's covariance; the period's own
        days; the window's days, each rescaled from its own volatility; or a Gaussian DCC model.
    portfolio : None, Book, weights, table of daily weights, or segvol.protocols.Portfolio
        A :class:`Book` gives exact profit and loss in its own units. Any other is linear in ``X``.
        ``None`` is equal weights. A dict or Series goes by name, and omitted assets get zero. A
        table goes by date or, without dates, starts at the first training row.
    confidence : float
        0.99 is the 1% tail.
    window : int
        Rows of historical simulation.
    horizon : int
        Days. Replay uses overlapping moves of this length; the others scale by its square root.
    covariance : segvol.protocols.CovarianceEstimator, optional
        By default ``NonlinearShrinkage()``.
    min_stress_days : int
    random_state : int, Generator or RandomState, optional
        Seeds each part of the segmenter that has no seed of its own.
    root : {"symmetric", "cholesky"}
        The matrix root that restates the returns. The paper's, Cholesky's, depends on their order.
    rank_by : {"expected_shortfall", "value_at_risk", "var_95"}, optional
        Severity, for the weights held after the last training day: the 97.5% shortfall, the VaR at
        the model's own confidence and horizon, or the 95% VaR. By default the first for ``"auto"``,
        and the last otherwise.
    quantile : str
        A ``method`` of ``numpy.quantile``. ``"weibull"`` is passed at the stated rate.
    imputer : scikit-learn imputer, optional
        Fills the days that a held asset lacks. By default ``ProxyImputer()``.

    Attributes
    ----------
    stress_period_ : (first day, last day), or None
    periods_ : DataFrame
        Each segment and, in the row ``"stress"``, the chosen period: ``start``, ``end``,
        ``n_days``, and the one-day ``var_95`` and ``var_99`` of the latest weights.
    episodes_ : DataFrame
        The portfolio's, as in :class:`EpisodeSegmenter`. They are descriptions; ``significant``
        says whether the segmenter found a break within ten rows of the start.
    candidates_ : DataFrame
        The ``chosen`` period, then its rivals: ``start``, ``end``, ``n_days``, ``severity``,
        ``kind``, and the start's ``origin``: "break", "episode", "window", "first day" or "given".
    proxied_share_ : float
        The share of the forecast that rests on filled days.
    stress_covariance_ : array or DataFrame of shape (n_assets, n_assets), or None
    segmenter_, portfolio_, imputer_, dcc_ : the fitted parts, or None

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import StressVaR
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (900, 4))
    >>> returns[300:500] *= 4
    >>> model = StressVaR(period=(300, 499)).fit(returns)
    >>> model.forecast() > 3 * StressVaR(period=None).fit(returns).forecast()
    True
    """

    _default_parts: ClassVar[dict[str, Callable[[], Any]]] = {
        "segmenter": make_detector,
        "covariance": NonlinearShrinkage,
        "imputer": ProxyImputer,
    }
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "period": [
            StrOptions({"auto", "worst_segment", "worst_year"}),
            Integral,
            tuple,
            list,
            None,
        ],
        "method": [StrOptions({"historical", "replay", "filtered", "dcc"})],
        "confidence": [Real],
        "window": [Interval(Integral, 3, None, closed="left")],
        "horizon": [Interval(Integral, 1, None, closed="left")],
        "min_stress_days": [Interval(Integral, MIN_ROWS, None, closed="left")],
        "random_state": SEED_CONSTRAINT,
        "root": [StrOptions({"symmetric", "cholesky"})],
        "rank_by": [StrOptions({"expected_shortfall", "value_at_risk", "var_95"}), None],
        "quantile": [StrOptions(QUANTILE_METHODS)],
    }

    def __init__(
        self,
        segmenter: Any = None,
        period: Any = "auto",
        method: str = "historical",
        portfolio: Any = None,
        confidence: float = 0.99,
        window: int = 250,
        horizon: int = 1,
        covariance: Any = None,
        min_stress_days: int = 125,
        random_state: Seed = None,
        root: str = "symmetric",
        rank_by: str | None = None,
        quantile: str = "weibull",
        imputer: Any = None,
    ) -> None:
        self.segmenter = segmenter
        self.period = period
        self.method = method
        self.portfolio = portfolio
        self.confidence = confidence
        self.window = window
        self.horizon = horizon
        self.covariance = covariance
        self.min_stress_days = min_stress_days
        self.random_state = random_state
        self.root = root
        self.rank_by = rank_by
        self.quantile = quantile
        self.imputer = imputer

    def fit(self, X: Table, y: Any = None) -> "StressVaR":
        """Segment the returns, choose the stress period and estimate its covariance."""
        # Equal weights would be diluted by a constant column, where a stated weight is cash.
        panel = fit_input(self, X, must_vary=self.portfolio is None).copy()
        check_confidence(self.confidence)
        searches = isinstance(self.period, str) and self.period != "worst_year"
        if searches and len(panel) < self.min_stress_days:
            raise ValueError(
                f"X has too few rows ({len(panel)}) for a stress period of min_stress_days="
                f"{self.min_stress_days}. Give more history or lower it; it counts rows."
            )
        warn_of_preprocessing(panel)
        history, holdings, position = fitting.fit_holdings(
            self.portfolio, panel, self._part("imputer")
        )
        segmenter, bounds = None, [0, len(panel)]
        if searches or self.segmenter is not None or isinstance(self.period, Integral):
            segmenter = self._part("segmenter")
            bounds = segment(segmenter, history.observed, history.moves, self.random_state)
        tested = not isinstance(flat_steps(segmenter)[-1], EpisodeSegmenter)
        selection, span = fitting.select(self, history, position, bounds, tested)
        estimator = self._part("covariance")
        self._forecaster = fitting.make_forecaster(self, history, holdings, span, estimator)
        self._selection = selection

        self.segmenter_, self.portfolio_ = segmenter, holdings.estimator
        self.imputer_ = history.imputer if history.is_imputed else None
        self.dcc_ = getattr(self._forecaster.methods[0], "model", None)
        self.stress_period_ = span and tuple(panel.days[[span[0], span[1] - 1]])
        self.stress_covariance_ = span and panel.by_pair(
            fitting.stress_covariance(history.moves[slice(*span)], estimator)
        )
        self.periods_ = period_table(selection.outcomes, panel.days, bounds, span)
        self.episodes_, self.candidates_ = (
            selection.episode_table(),
            selection.candidate_table(span, not isinstance(self.period, str)),
        )
        self.proxied_share_ = fitting.proxied_share(self._forecaster, position, span)
        return self

    def predict(self, X: Table) -> Any:
        """The VaR of each day of ``X``, with history from the training rows that precede it."""
        panel = new_input(self, X)
        horizon = self._forecaster.tail.horizon
        label = "value_at_risk" if horizon == 1 else f"value_at_risk_{horizon}_days"
        return panel.by_day(self._forecaster.daily(panel)[:, 1], label)

    def transform(self, X: Table) -> Table:
        """The frame that the backtests take.

        Its columns are ``portfolio_return``, ``value_at_risk``, ``expected_shortfall``,
        ``confidence`` and, where that is not 1, ``horizon``. The return is NaN on a day that a held
        asset lacks.
        """
        panel, names, tail = new_input(self, X), self.get_feature_names_out(), self._forecaster.tail
        settings = np.tile([tail.confidence, tail.horizon], (len(panel), 1))
        values = np.hstack([self._forecaster.daily(panel), settings])[:, : len(names)]
        if panel.container == "array":
            return pd.DataFrame(values, columns=names)
        return panel.table(values, names)

    def forecast(self, X: Table | None = None) -> float:
        """The VaR of the day after the last training row or, given later returns, after ``X``."""
        return float(self._next_day(X).contributions.sum())

    def forecast_shortfall(self, X: Table | None = None) -> float:
        """The expected shortfall of the same day as :meth:`forecast`."""
        return self._next_day(X).expected_shortfall

    def contributions(self, X: Table | None = None) -> Any:
        """Each asset's part of :meth:`forecast`: its loss in the scenario that sets the VaR."""
        return self._rows(None).by_asset(self._next_day(X).contributions)

    def weights(self, X: Table | None = None) -> Any:
        """What is held of each asset on the same day as :meth:`forecast`."""
        panel = self._rows(X)
        return panel.by_asset(self._forecaster.next_weights(panel).copy())

    def profit_and_loss(self, X: Table | None = None) -> pd.DataFrame:
        """What each of :meth:`weights` earns on each day to the end of ``X``, with proxies."""
        panel = self._rows(X)
        return self._forecaster.profit_and_loss(panel)

    def severities(self) -> pd.Series:
        """The severity of the twelve months from each training day, as ``rank_by`` measures it."""
        check_is_fitted(self)
        return self._selection.year_severities().rename(self._selection.severity.name)

    def score(self, X: Table, y: Any = None) -> float:
        """Minus the mean quantile loss of the one-day VaR on ``X``."""
        panel = new_input(self, X)
        returns, value_at_risk, _ = fitting.for_one_day(self._forecaster).daily(panel).T
        return -quantile_loss(returns, value_at_risk, self._forecaster.tail.confidence)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns of :meth:`transform`."""
        check_is_fitted(self)
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        names = ["portfolio_return", "value_at_risk", "expected_shortfall", "confidence"]
        return np.array(names + ["horizon"] * (self._forecaster.tail.horizon != 1), dtype=object)

    @property
    def X_fit_(self) -> np.ndarray:
        """The training rows."""
        return self._rows(None).values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _rows(self, X: Table | None) -> Panel:
        check_is_fitted(self)
        return self._forecaster.history.given if X is None else new_input(self, X)

    def _next_day(self, X: Table | None) -> DayRisk:
        panel = self._rows(X)
        return self._forecaster.next_day(panel)

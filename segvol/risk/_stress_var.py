"""Stressed Value-at-Risk."""

from collections.abc import Callable, Hashable, Mapping
from numbers import Integral, Real
from typing import ClassVar, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Constraints, Interval, StrOptions
from segvol._estimators.seeds import SEED_CONSTRAINT
from segvol._estimators.stored import State
from segvol._input.checks import MIN_ROWS, AcceptsGaps, check_confidence, fit_input, new_input
from segvol._input.history import warn_of_look_ahead
from segvol._input.notices import collecting
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Seed, Table
from segvol.covariance import NonlinearShrinkage
from segvol.portfolio import (
    Book,
    DailyHoldings,
    Position,
    chooses_weights,
    fitted_holdings,
    in_differences,
    stated_holdings,
    to_additive,
)
from segvol.preprocessing import ProxyImputer
from segvol.protocols import CovarianceEstimator, Portfolio, Segmenter, Transformer, VaRMethod
from segvol.risk import _summary as summary
from segvol.risk import _warnings as warns
from segvol.risk._fitted import (
    Events,
    Fitted,
    Forecast,
    compounding,
    labels_of,
    latest_position,
    mixes_units,
)
from segvol.risk._measures import QUANTILE_METHODS, quantile_loss
from segvol.risk._names import METHODS, RULES
from segvol.risk._rule import has_floor, ranking
from segvol.risk._segmenting import segment, what_it_sees
from segvol.risk._settings import Settings
from segvol.risk._training import History
from segvol.risk._units import warn_of_units
from segvol.risk.periods._choice import Period, choose_span, is_rule, needs_breaks
from segvol.risk.periods._severity import SEVERITIES, Span
from segvol.risk.periods._survey import Survey
from segvol.segmentation import make_detector, support_by_row, tests_breaks

Positions: TypeAlias = Book | Mapping[Hashable, float] | pd.Series | FloatArray | list[float]


class StressVaR(AcceptsGaps, TransformerMixin, NestedEstimator):
    """What today's portfolio would lose if markets behaved as in their worst period.

    VaR and expected shortfall are positive for a loss, labelled with the day that they cover, and
    computed from earlier days. A day with too little history has NaN. Assets may list late, delist
    or have gaps. docs/choosing.md says which period and method to use when.

    Parameters
    ----------
    segmenter : segvol.protocols.Segmenter, optional
        By default ``make_detector()``, which is run only if ``period`` needs segments. It may be
        a search, such as ``GridSearchCV``, over a segmenter.
    period : "auto", "worst_segment", "worst_year", PeriodRule, int, (start, end) or None
        The names stand for :class:`~segvol.risk.AutomaticPeriod`, which is never milder than the
        worst twelve months, :class:`~segvol.risk.WorstSegment` and :class:`~segvol.risk.WorstYear`.
        An int is a segment's number. A pair is the first and last day, as dates or row positions.
        ``None`` gives the plain VaR.
    method : "historical", "replay", "filtered", "dcc" or VaRMethod
        The names stand for :class:`~segvol.risk.Restated`, :class:`~segvol.risk.Replay`,
        :class:`~segvol.risk.Filtered` and :class:`~segvol.risk.GaussianDcc`.
    portfolio : None, Book, weights, table of daily weights, or segvol.protocols.Portfolio
        A :class:`Book` gives exact profit and loss in its own units. Any other is linear in ``X``.
        ``None`` is equal weights. A dict or Series goes by name, and omitted assets get zero. A
        table goes by date or, without dates, starts at the first training row.
    confidence : float
        0.99 is the 1% tail.
    window : int
        Rows of historical simulation.
    horizon : int
        Rows. Replay uses overlapping moves of this length; the others scale by its square root.
    covariance : segvol.protocols.CovarianceEstimator, optional
        Estimates the stress period's covariance. By default the book's own standard deviation is
        used, and ``NonlinearShrinkage()`` wherever a matrix is needed.
    min_stress_days : int
        The fewest rows of a period that is chosen from segments or episodes.
    random_state : int, Generator or RandomState, optional
        Seeds each part of the segmenter that has no seed of its own.
    root : {"portfolio", "symmetric", "cholesky"}
        What is restated: the book's own profit, so that the figure is continuous in the positions;
        or, as in the paper, the assets' moves, by that root of their covariance matrix.
    rank_by : {"expected_shortfall", "value_at_risk", "var_95"}, optional
        Severity, for the weights held after the last training day: the 97.5% shortfall, the VaR at
        the model's own confidence and horizon, or the 95% VaR. By default the first for ``"auto"``,
        and the last otherwise.
    quantile : str
        A ``method`` of ``numpy.quantile``. With ``"weibull"``, losses exceed the VaR at the stated
        rate.
    imputer : scikit-learn imputer, optional
        Fills the days that a held asset lacks. By default ``ProxyImputer()``.
    floor : "auto" or bool
        Whether the plain VaR is a floor under the stressed one. With "auto", it is under
        ``period="auto"`` and any rule that has ``floors = True``.

    Attributes
    ----------
    stress_period_ : (first day, last day), or None
    floored_ : bool
        Whether :meth:`forecast` is the plain VaR, through the floor.
    notices_ : list of DataWarning
        Every warning of the fit; :mod:`segvol.exceptions` has their kinds.
    periods_ : DataFrame
        Each segment and, in the row ``"stress"``, the chosen period: ``start``, ``end``,
        ``n_days``, and the one-day ``var_95`` and ``var_99`` of the latest weights.
    episodes_ : DataFrame
        The portfolio's, as in :class:`EpisodeSegmenter`. They are descriptions; ``significant``
        says whether the segmenter found a break within ten rows of the start.
    candidates_ : DataFrame
        The ``chosen`` period, then its rivals: ``start``, ``end``, ``n_days``, ``severity``,
        ``kind``, and the start's ``origin``: "break", "episode", "window", "first day" or "given".
        ``support`` is that of a break at the start. A rival from a break or an episode is of the
        kind "crisis" if the book is more volatile in it than just before, and else "stretch".
    proxied_share_ : float
        The share of the forecast that rests on filled days.
    stress_covariance_ : array or DataFrame of shape (n_assets, n_assets), or None
        Of the moves in the stress period, by ``covariance``.
    segmenter_, portfolio_, imputer_, method_, dcc_ : the fitted parts, or None
    X_fit_ : array of shape (n_days, n_assets)
        The training rows.

    References
    ----------
    H. Cho and K. K. Korkas (2022), "High-dimensional GARCH process segmentation with an
    application to Value-at-Risk", Econometrics and Statistics 23, 187-203.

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

    _default_parts: ClassVar[dict[str, Callable[[], object]]] = {
        "segmenter": make_detector,
        "covariance": NonlinearShrinkage,
        "imputer": ProxyImputer,
    }
    _named_parts: ClassVar[dict[str, Callable[[str], object]]] = {
        "method": METHODS.make,
        "period": RULES.make,
    }
    _parameter_constraints: ClassVar[Constraints] = {
        "confidence": [Real],
        "window": [Interval(Integral, 3, None, closed="left")],
        "horizon": [Interval(Integral, 1, None, closed="left")],
        "min_stress_days": [Interval(Integral, MIN_ROWS, None, closed="left")],
        "random_state": SEED_CONSTRAINT,
        "root": [StrOptions({"portfolio", "symmetric", "cholesky"})],
        "rank_by": [StrOptions(set(SEVERITIES)), None],
        "quantile": [StrOptions(QUANTILE_METHODS)],
        "floor": [StrOptions({"auto"}), "boolean"],
    }

    def __init__(
        self,
        segmenter: Segmenter | None = None,
        period: str | Period = "auto",
        method: str | VaRMethod = "historical",
        portfolio: Positions | pd.DataFrame | Portfolio | None = None,
        confidence: float = 0.99,
        window: int = 250,
        horizon: int = 1,
        covariance: CovarianceEstimator | None = None,
        min_stress_days: int = 125,
        random_state: Seed = None,
        root: str = "portfolio",
        rank_by: str | None = None,
        quantile: str = "weibull",
        imputer: Transformer | None = None,
        floor: str | bool = "auto",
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
        self.floor = floor

    def fit(self, X: Table, y: object = None) -> "StressVaR":
        """Segment the returns, choose the stress period and fit the method to it.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
            Returns or, for a :class:`Book`, its ``moves``.
        y : ignored

        Returns
        -------
        self
        """
        with collecting() as notices:
            # Equal weights would be diluted by a constant column, where a stated weight is cash.
            panel = fit_input(self, X, must_vary=self.portfolio is None).copy()
            period: Period = self._part("period") if is_rule(self.period) else self.period  # type: ignore[assignment]
            settings, book = self._settings(period, panel), self._book()
            warns.warn_of_preprocessing(panel, book is not None)
            history, holdings = self._fit_holdings(panel)
            position = latest_position(holdings, history)
            if book is not None:
                warn_of_units(position, panel)
            self.segmenter_, bounds = self._segment(period, history)
            survey, span = self._choose(period, settings, history, position, bounds)
            engine = settings.fitted_engine(history, span, position.priced, mixes_units(book))
            tested = tests_breaks(self.segmenter_)
            self._fitted = Fitted(settings, engine, holdings, book, span, bounds, tested)
            self.__dict__.update(summary.describe(self._fitted, survey))
            self.__dict__.update(summary.of_forecast(self._fitted, position))
        self.notices_, self._parameters = notices, self.get_params()
        return self

    def predict(self, X: Table) -> Table:
        """The VaR of each day of ``X``, with history from the training rows that precede it.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        array or Series of shape (n_days,)
        """
        panel = self._rows(X)
        horizon, noun = self._fitted.settings.horizon, self._fitted.history.given.spacing.noun
        label = "value_at_risk" if horizon == 1 else f"value_at_risk_{horizon}_{noun}s"
        return panel.by_day(self._fitted.daily(panel)[:, 1], label)

    def transform(self, X: Table) -> Table:
        """The frame that the backtests take.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)

        Returns
        -------
        DataFrame
            Its columns are ``portfolio_return``, ``value_at_risk``, ``expected_shortfall``,
            ``confidence`` and, where that is not 1, ``horizon``. The return is NaN on a day that a
            held asset lacks.
        """
        panel, names, tail = self._rows(X), self.get_feature_names_out(), self._fitted.settings.tail
        settings = np.tile([tail.confidence, tail.horizon], (len(panel), 1))
        values = np.hstack([self._fitted.daily(panel), settings])[:, : len(names)]
        if panel.container == "array":
            return pd.DataFrame(values, columns=names)
        return panel.table(values, names)

    def scenarios(self, X: Table | None = None, portfolio: Positions | None = None) -> pd.DataFrame:
        """The profit of each position in each scenario: the table behind every figure.

        Parameters
        ----------
        X, portfolio
            As for :meth:`forecast`.

        Returns
        -------
        DataFrame
            Equally likely scenarios by positions. Where the floor decides the VaR, they are those
            of the plain VaR.
        """
        return self._forecast(X, portfolio).scenarios()

    def forecast(self, X: Table | None = None, portfolio: Positions | None = None) -> float:
        """The VaR of the next day.

        Parameters
        ----------
        X : table of shape (n_days, n_assets), optional
            Every row since the training rows. The figure is for the day after it or, without it,
            for the day after the training rows.
        portfolio : Book or weights, optional
            Other positions, on the fitted period. They may hold any column of the training rows.

        Returns
        -------
        float
            Positive for a loss, in the units of the positions.
        """
        return self._forecast(X, portfolio).risk.reading.value_at_risk

    def forecast_shortfall(
        self, X: Table | None = None, portfolio: Positions | None = None
    ) -> float:
        """The expected shortfall of the same day as :meth:`forecast`.

        Parameters
        ----------
        X, portfolio
            As for :meth:`forecast`.

        Returns
        -------
        float
        """
        return self._forecast(X, portfolio).risk.reading.expected_shortfall

    def contributions(self, X: Table | None = None, portfolio: Positions | None = None) -> Table:
        """The component VaR: each position's loss in the scenario that sets :meth:`forecast`.

        Parameters
        ----------
        X, portfolio
            As for :meth:`forecast`.

        Returns
        -------
        array or Series
            One for each asset, and then for each pricer. They add up to the VaR.
        """
        engine, _, position, risk = self._forecast(X, portfolio)
        history, n_pricers = engine.history, len(position.pricers)
        parts = np.zeros(len(history.needed) + n_pricers)
        places = np.r_[history.needed, np.ones(n_pricers, bool)]
        parts[places] = risk.reading.parts(position.table(risk.at_var))
        if history.given.columns is None and not n_pricers:
            return parts
        return pd.Series(parts, labels_of(history.given.assets, position))

    def by_desk(self, books: Mapping[Hashable, Positions], X: Table | None = None) -> pd.DataFrame:
        """The risk of each desk, and of their sum, on the fitted period.

        Parameters
        ----------
        books : dict
            A :class:`Book`, or weights, for each desk.
        X
            As for :meth:`forecast`.

        Returns
        -------
        DataFrame
            A row for each desk, with its own ``value_at_risk`` and ``expected_shortfall`` and its
            ``contribution`` to the VaR of the sum. Then the ``"total"``, and the
            ``"diversification"``: the total less the desks' own figures, so usually below zero.
        """
        panel = self._rows(X)
        return self._fitted.by_desk(books, panel)

    def replay(self, events: Events, portfolio: Positions | None = None) -> pd.DataFrame:
        """What the positions would earn in stretches of the training days.

        Parameters
        ----------
        events : dict
            ``{name: (first day, last day)}``, or one day.
        portfolio
            As for :meth:`forecast`.

        Returns
        -------
        DataFrame
            Events by positions: the profit from the close before the first day to that of the last.
        """
        self._rows(None)
        return self._fitted.replay(events, portfolio)

    def weights(self, X: Table | None = None) -> Table:
        """What is held of each asset on the same day as :meth:`forecast`.

        Parameters
        ----------
        X
            As for :meth:`forecast`.

        Returns
        -------
        array or Series of shape (n_assets,)
            NaN while the portfolio has no weights yet.
        """
        panel = self._rows(X)
        position = self._fitted.position_after(panel)
        unknown = np.full(len(panel.assets), np.nan)
        return panel.by_asset(unknown if position is None else position.sizes.copy())

    def profit_and_loss(
        self, X: Table | None = None, portfolio: Positions | None = None
    ) -> pd.DataFrame:
        """What each of the latest positions earns on each day to the end of ``X``, with proxies.

        Parameters
        ----------
        X, portfolio
            As for :meth:`forecast`.

        Returns
        -------
        DataFrame
            Days by positions.
        """
        panel = self._rows(X)
        return self._fitted.profit_and_loss(panel, portfolio)

    def severities(self) -> pd.Series:
        """The severity of the twelve months from each training day, as ``rank_by`` measures it.

        Returns
        -------
        Series
        """
        days, survey = self._rows(None).days, self._fitted.survey
        severities = survey.severity.of_each(survey.years)
        return pd.Series(severities, days[: len(severities)], name=survey.severity.name)

    def score(self, X: Table, y: object = None) -> float:
        """Minus the mean quantile loss of the one-day VaR on ``X``.

        On calm days this favours less stress, so do not choose a stress period by it.

        Parameters
        ----------
        X : table of shape (n_days, n_assets)
        y : ignored

        Returns
        -------
        float
        """
        panel = self._rows(X)
        warn_of_look_ahead(self._fitted.history.given.index, panel)
        returns, value_at_risk, _ = self._fitted.daily(panel, horizon=1).T
        return -quantile_loss(returns, value_at_risk, self._fitted.settings.confidence)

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
        names = ["portfolio_return", "value_at_risk", "expected_shortfall", "confidence"]
        if self._fitted.settings.horizon != 1:
            names.append("horizon")
        return np.array(names, dtype=object)

    @property
    def X_fit_(self) -> np.ndarray:
        """The training rows."""
        check_is_fitted(self)
        return self._fitted.history.given.values

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "notices_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _book(self) -> Book | None:
        return self.portfolio if isinstance(self.portfolio, Book) else None

    def _settings(self, period: Period, panel: Panel) -> Settings:
        check_confidence(self.confidence)
        if is_rule(period) and needs_breaks(period) and len(panel) < self.min_stress_days:
            raise ValueError(
                f"X has too few rows ({len(panel)}) for a stress period of min_stress_days="
                f"{self.min_stress_days}. Give more history or lower it; it counts rows."
            )
        method = self._part("method")
        floors = has_floor(period, self.floor)
        if getattr(method, "overlaps", False) and self.window < self.horizon:
            floors = False
        return Settings(
            method=method,
            confidence=self.confidence,
            quantile=self.quantile,
            horizon=self.horizon,
            window=self.window,
            root=self.root,
            covariance=None if self.covariance is None else self._part("covariance"),
            rank_by=ranking(period, self.rank_by),
            min_stress_days=self.min_stress_days,
            floors=floors and period is not None,
            is_given=not is_rule(period),
        )

    def _fit_holdings(self, panel: Panel) -> tuple[History, DailyHoldings]:
        """An estimator of weights is fitted to filled rows; stated weights say what to fill."""
        imputer, every = self._part("imputer"), np.ones(len(panel.assets), bool)
        if chooses_weights(self.portfolio):
            history = History.fit(panel, every, ~every, imputer)
            return history, fitted_holdings(self.portfolio, panel.with_values(history.filled))
        holdings, book = stated_holdings(self.portfolio, panel), self._book()
        if book is not None and isinstance(imputer, ProxyImputer) and imputer.differences is None:
            imputer.differences = panel.assets[in_differences(book, panel)].tolist()
        return History.fit(panel, holdings.may_hold, compounding(holdings), imputer), holdings

    def _segment(self, period: Period, history: History) -> tuple[Segmenter | None, list[int]]:
        if self.segmenter is None and not needs_breaks(period):
            return None, [0, len(history.given)]
        segmenter = self._part("segmenter")
        observed, filled = (
            self._log_moves(history, r) for r in (history.given.values, history.filled)
        )
        return segmenter, segment(
            segmenter, history.given.with_values(observed), filled, self.random_state
        )

    def _log_moves(self, history: History, rows: FloatArray) -> FloatArray:
        """All of a book's returns become log returns, so that what is held changes no break."""
        given, book = history.given, self._book()
        if book is None:
            return rows
        return to_additive(rows, ~in_differences(book, given) & ~(given.values < -1).any(axis=0))

    def _segmenter_input(self, X: Table) -> Table:
        """Other rows, in the form in which the fitted segmenter saw the training ones."""
        panel, history = self._rows(X), self._fitted.history
        _, columns = what_it_sees(cast(Segmenter, self.segmenter_), history.given, history.filled)
        seen = panel.with_values(self._log_moves(history, panel.values)).of_assets(columns)
        return seen.table(seen.values)

    def _choose(
        self,
        period: Period,
        settings: Settings,
        history: History,
        position: Position,
        bounds: list[int],
    ) -> tuple[Survey, Span | None]:
        held, n_rows = position.on(history.needed), len(history.given)
        breaks = np.array(bounds[1:-1], int)
        support = support_by_row(self.segmenter_, breaks, n_rows)[breaks]
        survey = settings.survey(history, history.moves, held, bounds, support)
        span = choose_span(period, survey)

        def used(moves: FloatArray) -> list[Span]:
            chosen = span
            if moves is not history.moves and is_rule(period):
                with collecting(quiet=True):
                    chosen = choose_span(
                        period, settings.survey(history, moves, held, bounds, support)
                    )
            return [*filter(None, [chosen]), (max(n_rows - self.window, 0), n_rows)]

        warns.warn_of_deciding_spikes(history, position, used)
        return survey, span

    def _rows(self, X: Table | None) -> Panel:
        check_is_fitted(self)
        warns.warn_of_changed_settings(self._parameters, self.get_params())
        return self._fitted.history.given if X is None else new_input(self, X)

    def _forecast(self, X: Table | None, portfolio: Positions | None) -> Forecast:
        panel = self._rows(X)
        return self._fitted.forecast(panel, portfolio)

    def _plain_state(self) -> State:
        state = super()._plain_state()
        if "_fitted" in state:
            parameters = state.pop("_parameters", {})
            state["_facts"] = state.pop("_fitted").as_plain() | {"parameters": parameters}
        return state

    def _assemble(self, state: State) -> None:
        facts = state.pop("_facts", None)
        super()._assemble(state)
        if facts is None:
            return
        self._fitted = Fitted.from_plain(facts, state.get("portfolio_"), ProxyImputer())
        self._parameters = facts["parameters"] or self.get_params()
        if facts["methods"] is None:
            # An earlier format, which lacks some of the fitted attributes.
            with collecting(quiet=True):
                position = latest_position(self._fitted.holdings, self._fitted.history)
                added = summary.of_forecast(self._fitted, position)
                if "candidates_" not in state:
                    added |= summary.describe(self._fitted, self._fitted.survey)
            self.__dict__.update({**added, "method_": self._fitted.engine.methods[0], **state})


def held_to(model: StressVaR, period: object, /, **settings: object) -> StressVaR:
    """An unfitted copy with a given period, which keeps the floor that its rule has."""
    usual = {"segmenter": None, "period": period, "floor": has_floor(model.period, model.floor)}
    return clone(model).set_params(**usual | settings)

"""Stressed Value-at-Risk."""

import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from segvol._compute.parallel import single_threaded_blas
from segvol._estimators.nested import NestedEstimator
from segvol._estimators.parameters import Interval, StrOptions
from segvol._estimators.seeds import SEED_CONSTRAINT, draw_seed
from segvol._input.checks import MIN_ROWS, check_confidence, fit_input, new_input
from segvol._input.history import with_history
from segvol._input.panel import Panel
from segvol._typing import FloatArray, Seed, Table
from segvol.covariance import DccGarch, NonlinearShrinkage
from segvol.covariance._matrices import matrix_root
from segvol.covariance._plug_in import estimate_covariance
from segvol.portfolio._weights import Holdings
from segvol.protocols import Segmenter, require
from segvol.risk import _periods as periods
from segvol.risk._methods import GaussianDcc, HistoricalSimulation
from segvol.risk._placement import check_placement
from segvol.risk._tails import quantile_loss
from segvol.segmentation import make_detector
from segvol.segmentation._segments import from_labels


class StressVaR(TransformerMixin, NestedEstimator):
    """What today's portfolio would lose if markets behaved as in their worst period.

    VaR and expected shortfall are positive for a loss, in the units of the returns, labelled with
    the day that they cover, and computed from earlier days. A day with too little history has NaN.

    Parameters
    ----------
    segmenter : segvol.protocols.Segmenter, optional
        Anything whose ``fit_predict`` labels the rows. By default ``make_detector()``, which is
        run only if ``period`` needs segments.
    period : "worst_segment", "worst_year", int, (start, end) or None
        ``"worst_segment"`` is the run of consecutive segments, at least ``min_stress_days`` long,
        with the highest 95% VaR, and ``"worst_year"`` the twelve months with the highest. Both
        judge by the weights held after the last training day. An int is a segment's number. A
        pair is the first and last day, as dates or row positions. ``None`` gives the plain VaR.
    method : {"historical", "dcc"}
        Historical simulation of the last ``window`` days, restated at the stress period's
        covariance; or a Gaussian DCC model with the stress period's parameters.
    portfolio : None, weights, table of daily weights, or segvol.protocols.Portfolio
        ``None`` is equal weights. A dict or Series goes by name, and omitted assets get zero.
        Weights are used as given, so position sizes give a VaR in money. A table goes by date or,
        without dates, starts at the first training row.
    confidence : float
        0.99 is the 1% tail.
    window : int
        Rows of historical simulation.
    horizon : int
        Days. The one-day figures are multiplied by its square root.
    covariance : segvol.protocols.CovarianceEstimator, optional
        By default ``NonlinearShrinkage()``.
    min_stress_days : int
        In rows.
    random_state : int, Generator or RandomState, optional
        Seeds each part of the segmenter that has no seed of its own.
    root : {"symmetric", "cholesky"}
        The matrix root that restates the returns. Cholesky's, as in the paper, depends on the
        order of the columns.

    Attributes
    ----------
    stress_period_ : (first day, last day), or None
    periods_ : DataFrame
        Each segment and, in the row ``"stress"``, the chosen period: ``start``, ``end``,
        ``n_days``, and the one-day ``var_95`` and ``var_99`` of the latest weights.
    stress_covariance_ : array or DataFrame of shape (n_assets, n_assets), or None
    segmenter_, portfolio_, dcc_ : the fitted parts, or None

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
    }
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "period": [StrOptions({"worst_segment", "worst_year"}), Integral, tuple, list, None],
        "method": [StrOptions({"historical", "dcc"})],
        "confidence": [Real],
        "window": [Interval(Integral, 3, None, closed="left")],
        "horizon": [Interval(Integral, 1, None, closed="left")],
        "min_stress_days": [Interval(Integral, MIN_ROWS, None, closed="left")],
        "random_state": SEED_CONSTRAINT,
        "root": [StrOptions({"symmetric", "cholesky"})],
    }

    def __init__(
        self,
        segmenter: Any = None,
        period: Any = "worst_segment",
        method: str = "historical",
        portfolio: Any = None,
        confidence: float = 0.99,
        window: int = 250,
        horizon: int = 1,
        covariance: Any = None,
        min_stress_days: int = 125,
        random_state: Seed = None,
        root: str = "symmetric",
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

    def fit(self, X: Table, y: Any = None) -> "StressVaR":
        """Segment the returns, choose the stress period and estimate its covariance."""
        check_placement(self)
        panel = self._training = fit_input(self, X).copy()
        check_confidence(self.confidence)
        if self.period == "worst_segment" and len(panel) < self.min_stress_days:
            raise ValueError(
                f"X has too few rows ({len(panel)}) for a stress period of min_stress_days="
                f"{self.min_stress_days}. Give more history or lower it; it counts rows."
            )
        self._holdings = Holdings.fit(self.portfolio, panel)
        self.portfolio_ = self._holdings.estimator
        latest = self._holdings.after(panel)
        known = np.isfinite(latest).all()
        returns = panel.values @ latest if known else panel.values.mean(axis=1)
        bounds = self._segment(panel)
        span = self._choose_period(returns, bounds)
        self.periods_ = periods.period_table(returns, panel.days, bounds, span)
        self.stress_period_ = span and tuple(panel.days[[span[0], span[1] - 1]])

        estimator, stress = self._part("covariance"), panel[slice(*span or (None,))]
        self.stress_covariance_ = self.dcc_ = root = None
        if span is not None:
            covariance = estimate_covariance(estimator, stress.values)
            self.stress_covariance_, root = (
                panel.by_pair(covariance),
                matrix_root(covariance, self.root),
            )
        self._method: HistoricalSimulation | GaussianDcc
        if self.method == "historical":
            self._method = HistoricalSimulation(
                self.window, self.confidence, root, self.root, estimator
            )
            return self
        try:
            self.dcc_ = DccGarch(estimator).fit(stress.table(stress.values))
        except ValueError as error:
            days = f"{stress.day(0)} to {stress.day(len(stress) - 1)}"
            raise ValueError(f"DCC cannot be fitted to the days from {days}. {error}") from error
        self._method = GaussianDcc(self.dcc_, self.confidence)
        return self

    def predict(self, X: Table) -> Any:
        """The VaR of each day of ``X``, with history from the training rows that precede it."""
        panel = new_input(self, X)
        name = "value_at_risk" if self.horizon == 1 else f"value_at_risk_{self.horizon}_days"
        return panel.by_day(self._daily(panel)[:, 1] * np.sqrt(self.horizon), name)

    def transform(self, X: Table) -> Table:
        """The frame that the backtests take.

        Its columns are ``portfolio_return``, ``value_at_risk``, ``expected_shortfall``,
        ``confidence`` and, where that is not 1, ``horizon``.
        """
        panel, names = new_input(self, X), self.get_feature_names_out()
        daily = self._daily(panel)
        daily[:, 1:] *= np.sqrt(self.horizon)
        settings = np.tile([self.confidence, self.horizon], (len(panel), 1))
        values = np.hstack([daily, settings])[:, : len(names)]
        if panel.container == "array":
            return pd.DataFrame(values, columns=names)
        return panel.table(values, names)

    def forecast(self, X: Table | None = None) -> float:
        """The VaR of the day after the last training row or, given later returns, after ``X``."""
        return float(self._next_day(X)[0].sum())

    def forecast_shortfall(self, X: Table | None = None) -> float:
        """The expected shortfall of the same day as :meth:`forecast`."""
        return self._next_day(X)[1]

    def contributions(self, X: Table | None = None) -> Any:
        """Each asset's part of :meth:`forecast`: its weight times the VaR's slope in it."""
        parts = self._next_day(X)[0]
        return self._training.by_asset(parts)

    def score(self, X: Table, y: Any = None) -> float:
        """Minus the mean quantile loss of the one-day VaR on ``X``."""
        returns, value_at_risk, _ = self._daily(new_input(self, X)).T
        return -quantile_loss(returns, value_at_risk, self.confidence)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns of :meth:`transform`."""
        check_is_fitted(self)
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        names = ["portfolio_return", "value_at_risk", "expected_shortfall", "confidence"]
        return np.array(names + ["horizon"] * (self.horizon != 1), dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _segment(self, panel: Panel) -> list[int]:
        """The first row of each segment, then the number of rows."""
        self.segmenter_: Any = None
        needed = self.period == "worst_segment" or isinstance(self.period, Integral)
        if self.segmenter is None and not needed:
            return [0, len(panel)]
        segmenter = self._part("segmenter")
        hint = "For ruptures or skchange, wrap the detector in segvol.ChangePointAdapter."
        if type(segmenter).__module__.startswith(("ruptures", "skchange")):
            raise TypeError(f"segmenter must label rows, and this one lists change points. {hint}")
        require(segmenter, Segmenter, "segmenter", hint)
        if self.random_state is not None and hasattr(segmenter, "get_params"):
            seed = self.random_state
            seed = seed if isinstance(seed, Integral) else draw_seed(seed)
            for name, value in segmenter.get_params().items():
                if name.split("__")[-1] == "random_state" and value is None:
                    segmenter.set_params(**{name: seed})
        labels = np.asarray(segmenter.fit_predict(panel.table(panel.values.copy())))
        if labels.shape not in ((len(panel),), (len(panel), 1)):
            raise ValueError(
                f"The segmenter's fit_predict must give a label for each of the {len(panel)} rows, "
                f"but gave the shape {labels.shape}. {hint}"
            )
        self.segmenter_ = segmenter
        return [0, *from_labels(labels.ravel()).tolist(), len(panel)]

    def _choose_period(self, returns: FloatArray, bounds: list[int]) -> periods.Span | None:
        if self.period is None:
            return None
        if self.period == "worst_segment":
            span = periods.worst_segments(returns, bounds, self.min_stress_days)
            if len(bounds) == 2:
                warnings.warn(
                    "No break was found, so the stress period is the whole training sample. The "
                    "worst twelve months (period='worst_year') may be more severe.",
                    stacklevel=3,
                )
        elif self.period == "worst_year":
            span = periods.worst_year(returns, self._training)
        elif isinstance(self.period, Integral):
            span = periods.numbered_segment(int(self.period), bounds)
        else:
            span = periods.given_span(self.period, self._training)
        if span[1] - span[0] < MIN_ROWS:
            raise ValueError(
                f"period={self.period!r} holds {span[1] - span[0]} rows; its covariance needs at "
                f"least {MIN_ROWS}."
            )
        return span

    def _daily(self, panel: Panel) -> FloatArray:
        """Columns of the portfolio's return and its one-day VaR and expected shortfall."""
        weights = self._holdings.on(panel)
        daily = np.full((len(panel), 3), np.nan)
        daily[:, 0] = (weights * panel.values).sum(axis=1)
        with single_threaded_blas():
            for day, risk in enumerate(self._method(*with_history(self._training, panel), weights)):
                if risk is not None:
                    daily[day, 1:] = risk.contributions.sum(), risk.expected_shortfall
        return daily

    def _next_day(self, X: Table | None) -> tuple[FloatArray, float]:
        check_is_fitted(self)
        panel = self._training if X is None else new_input(self, X)
        rows, _ = with_history(self._training, panel)
        with single_threaded_blas():
            risk = next(self._method(rows, len(rows), self._holdings.after(panel)[None]))
        if risk is None:
            raise ValueError(
                f"{len(rows)} rows of history are too few for a forecast: window={self.window}, "
                f"and the portfolio's own window if it has one, must be filled."
            )
        scale = float(np.sqrt(self.horizon))
        return risk.contributions * scale, risk.expected_shortfall * scale

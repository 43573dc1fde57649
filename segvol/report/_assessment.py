"""The fitted models of a report, and the tables that follow from them."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from segvol._input.notices import collecting, tell
from segvol._input.panel import as_panel
from segvol._input.spacing import Spacing
from segvol._typing import FloatArray
from segvol.exceptions import BacktestWarning, DataWarning
from segvol.portfolio import Book
from segvol.preprocessing import NoProxy
from segvol.report._review import Review, review
from segvol.report._rules import on_its_period
from segvol.report._today import Events, Today
from segvol.report._verdict import all_backtests
from segvol.report._walking import MIN_TEST_DAYS, for_one_row, walk
from segvol.risk import METHODS, Span, StressVaR
from segvol.segmentation import describe_changes

STRESSED, PLAIN, WORST_YEAR = "Stressed", "Plain", "Worst twelve months"
FILTERED = "Plain, filtered"
_METHOD_WORDS = {"historical": "restated", "dcc": "DCC"}


def method_name(model: StressVaR) -> str:
    """As the ``method`` parameter spells it; of a user's own, its class's name."""
    return METHODS.name_of(model.method)


def method_words(name: str) -> str:
    """As a report spells a method."""
    return _METHOD_WORDS.get(name, name)


def variant_name(period: str, method: str) -> str:
    """Of a model by that method, without a floor."""
    return f"{period}, {method_words(method)}"


def _residual_p_values(residuals: FloatArray) -> tuple[float, float]:
    """Ljung and Box's test of no autocorrelation, and Engle's of no volatility clustering."""
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

    n_lags = min(10, len(residuals) // 5)
    if not n_lags or not np.ptp(residuals[n_lags:] ** 2):
        return np.nan, np.nan
    with warnings.catch_warnings():
        # statsmodels announces another type of result, whose second item is still the p-value.
        warnings.simplefilter("ignore", FutureWarning)
        clustering = het_arch(residuals, n_lags)[1]
    return acorr_ljungbox(residuals, [n_lags])["lb_pvalue"].iloc[0], clustering


@dataclass(frozen=True)
class Assessment:
    """What :func:`assess` gives: fitted models, and the tables that follow from them.

    Parameters
    ----------
    returns : DataFrame
    n_training : int
        The number of rows to which the models are fitted.
    models : dict of StressVaR
        "Stressed" is the one that was asked for. The others, such as "Plain", have no floor.
    walks : bool
        Whether the backtests walk forward, or else test the days after the training days.
    is_backtested : bool
    notices : list of DataWarning
        Those of the data and of the fit.
    desks, events, row_horizon
        As :func:`assess` was given them.
    unconverted : DataFrame, optional
        The returns, had the exchange rates stood still.
    incumbent : (int, int), optional
        The first row of the period in force, and the row after its last.
    """

    returns: pd.DataFrame
    n_training: int
    models: dict[str, StressVaR]
    walks: bool = False
    is_backtested: bool = True
    notices: Sequence[DataWarning] = ()
    desks: Mapping[Hashable, Book] = field(default_factory=dict)
    events: Events = field(default_factory=dict)
    unconverted: pd.DataFrame | None = None
    row_horizon: int = 1
    incumbent: Span | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        """Cached tables are dropped, since an earlier version's may lack columns."""
        given = {own.name: state[own.name] for own in fields(self) if own.name in state}
        vars(self).update({"desks": {}, "events": {}, **given})

    @cached_property
    def _today(self) -> Today:
        return Today(self.stressed, self.returns, self.row_horizon)

    @cached_property
    def _spacing(self) -> Spacing:
        return as_panel(self.returns).spacing

    @property
    def stressed(self) -> StressVaR:
        """The model of the detected stress period."""
        return self.models[STRESSED]

    @property
    def detector(self) -> Pipeline:
        """The fitted Pipeline that found the breaks."""
        return self.stressed.segmenter_

    @property
    def training(self) -> pd.DataFrame:
        """The days that were segmented."""
        return self.returns.iloc[: self.n_training]

    @property
    def later(self) -> pd.DataFrame | None:
        """The days after the training days, if there are any."""
        return self.returns.iloc[self.n_training :] if self.n_training < len(self.returns) else None

    @cached_property
    def latest(self) -> pd.DataFrame:
        """Each model's period, and its figures for the day after the last."""
        with collecting(quiet=True):
            rows = {
                name: (
                    *(model.stress_period_ or (pd.NaT, pd.NaT)),
                    model.forecast(self.later),
                    model.forecast_shortfall(self.later),
                )
                for name, model in self.models.items()
            }
        columns = ["start", "end", "value_at_risk", "expected_shortfall"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")

    @cached_property
    def daily(self) -> dict[str, pd.DataFrame]:
        """The one-day figures on the tested days; nothing if too few of them have one."""
        return self._daily and self._daily | self._tested([WORST_YEAR])

    @cached_property
    def _daily(self) -> dict[str, pd.DataFrame]:
        """Those that are backtested."""
        daily = self._tested([STRESSED, PLAIN]) if self.is_backtested else {}
        return daily if STRESSED in daily else {}

    def _tested(self, names: list[str]) -> dict[str, pd.DataFrame]:
        daily = {}
        for name in names:
            try:
                frame = self._tested_days(self.models[name]) if name in self.models else None
            except NoProxy as error:
                tell(f"There are no backtests. {error}"[:-1], BacktestWarning)
                return {}
            if frame is not None and len(frame.iloc[:, :2].dropna()) >= MIN_TEST_DAYS:
                daily[name] = frame
        return daily

    def _tested_days(self, model: StressVaR) -> pd.DataFrame | None:
        if self.walks and isinstance(model.period, Integral):
            reason = "since a segment's number means another period each year"
            tell(f"There are no backtests, {reason}", BacktestWarning)
            return None
        # The fit to every day has given the warnings.
        with collecting(quiet=True):
            if self.walks:
                return self._walked_for_one_row(model)
            if self.later is not None and model.horizon != 1:
                model = on_its_period(model, self.training, horizon=1)
            return None if self.later is None else model.transform(self.later)

    def _walked_for_one_row(self, model: StressVaR) -> pd.DataFrame | None:
        if model.period is None:
            return walk(clone(model).set_params(horizon=1), self.returns)
        walked = self._walked if model is self.stressed else walk(model, self.returns)
        if walked is None or model.horizon == 1:
            return walked
        return for_one_row(model, self.returns, walked)

    @cached_property
    def _walked(self) -> pd.DataFrame | None:
        """The period and the figures that the headline would have had on each tested day."""
        return walk(self.stressed, self.returns)

    @cached_property
    def review(self) -> Review | None:
        """The period in force beside the chosen one, if :func:`assess` was given an incumbent."""
        return None if self.incumbent is None else review(self._today, self.incumbent, self.desks)

    @property
    def is_short(self) -> bool:
        """Always true: the backtests use exact and simulated p-values, as short samples need."""
        return True

    @cached_property
    def tests(self) -> dict[str, pd.DataFrame]:
        """The backtests of the stressed and the plain VaR and shortfall."""
        daily = self._daily
        # The table itself shows which test had too few breaches.
        with collecting(quiet=(BacktestWarning,)):
            return {name: all_backtests(daily[name]) for name in (STRESSED, PLAIN) if name in daily}

    @property
    def backtests(self) -> pd.DataFrame | None:
        """The stressed VaR's six backtests."""
        return self.tests[STRESSED].iloc[:6] if self.tests else None

    @cached_property
    def changes(self) -> pd.DataFrame:
        """What moved at each break."""
        segmenter = self.detector[-1]
        return describe_changes(self.training[self._segmented], segmenter, top=3)

    @property
    def _segmented(self) -> pd.Index:
        return self.detector[1].mean_.index

    def diagnostics(self) -> pd.DataFrame:
        """Each asset's GARCH fit, with tests for what it leaves in the standardised residuals.

        Returns
        -------
        DataFrame
            ``alpha``, ``beta``, ``persistence``, the p-values ``ljung_box`` and ``arch_lm``, and
            ``converged``.
        """
        winsorizer, garch, _ = self.detector
        clipped = winsorizer.transform(pd.DataFrame(winsorizer.X_fit_, columns=self._segmented))
        residuals = (clipped - garch.mean_) / garch.conditional_volatility(clipped)
        tests = [_residual_p_values(own.dropna().to_numpy()) for _, own in residuals.items()]
        ljung_box, arch_lm = np.transpose(tests)
        alpha, beta = garch.alpha_.iloc[:, 0], garch.beta_.iloc[:, 0]
        table = pd.DataFrame({"alpha": alpha, "beta": beta, "persistence": alpha + beta})
        return table.assign(ljung_box=ljung_box, arch_lm=arch_lm, converged=garch.converged_)

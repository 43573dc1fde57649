"""The whole job, from returns to backtested figures."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from segvol._input.checks import check_returns
from segvol._input.dates import format_day
from segvol._input.notices import tell
from segvol._input.panel import as_panel
from segvol.preprocessing._proxies import NoProxy
from segvol.report._verdict import all_backtests
from segvol.risk import StressVaR, walk_forward
from segvol.risk.periods._given import given_span
from segvol.risk.periods._severity import years

ROWS_IN_A_YEAR = 250
from segvol.segmentation import describe_changes, make_detector

_MIN_TEST_DAYS = 10
# The walk forward covers at most the latest five years, and leaves two to its first fit if it can.
_YEARS_TESTED, _YEARS_TO_START = 5, 2
STRESSED, PLAIN, WORST_YEAR = "Stressed", "Plain", "Worst twelve months"
FILTERED = "Plain, filtered"
METHOD_NAMES = {"historical": "restated", "replay": "replay", "filtered": "filtered", "dcc": "DCC"}


@dataclass(frozen=True)
class Assessment:
    """Fitted stressed, plain and worst-year models, and the tables that follow from them.

    The backtests ``walk`` forward, or else test the days after the training days.
    """

    returns: pd.DataFrame
    n_training: int
    models: dict[str, StressVaR]
    walks: bool = False
    is_backtested: bool = True

    @property
    def stressed(self) -> StressVaR:
        """The model of the detected stress period."""
        return self.models[STRESSED]

    @property
    def detector(self) -> Any:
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
        rows = {
            name: (
                *(m.stress_period_ or (pd.NaT, pd.NaT)),
                m.forecast(self.later),
                m.forecast_shortfall(self.later),
            )
            for name, m in self.models.items()
        }
        columns = ["start", "end", "value_at_risk", "expected_shortfall"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")

    @cached_property
    def daily(self) -> dict[str, pd.DataFrame]:
        """The one-day figures on the tested days; nothing if too few of them have one."""
        daily = {}
        for name in (STRESSED, PLAIN, WORST_YEAR) if self.is_backtested else ():
            try:
                frame = self._tested_days(self.models[name]) if name in self.models else None
            except NoProxy as error:
                tell(f"There are no backtests. {error}"[:-1])
                return {}
            if frame is not None and len(frame.iloc[:, :2].dropna()) >= _MIN_TEST_DAYS:
                daily[name] = frame
        return daily if STRESSED in daily else {}

    def _tested_days(self, model: StressVaR) -> pd.DataFrame | None:
        if not self.walks:
            if self.later is not None and model.horizon != 1:
                model = _variant(model, self.training, horizon=1)
            return None if self.later is None else model.transform(self.later)
        n_rows, period = len(self.returns), model.period
        needed = max(model.window, model.min_stress_days)
        if period == "worst_year":
            needed = max(needed, years(as_panel(self.returns))[0][1] + 1)
        elif isinstance(period, (tuple, list)):
            # A period that is given can be tested only once it is over.
            needed = max(needed, given_span(period, as_panel(self.returns))[1])
        elif isinstance(period, int):
            tell("There are no backtests, since a segment's number means another period each year")
            return None
        start = max(
            n_rows - _YEARS_TESTED * ROWS_IN_A_YEAR,
            min(_YEARS_TO_START * ROWS_IN_A_YEAR, n_rows // 2),
            needed,
        )
        if start > n_rows - _MIN_TEST_DAYS:
            return None
        with warnings.catch_warnings():
            # The fit to every day has told of these.
            warnings.filterwarnings(
                "ignore", "Missing history|Equal weights|CHECK|No break|The price"
            )
            return walk_forward(clone(model).set_params(horizon=1), self.returns, start)

    @property
    def is_short(self) -> bool:
        """Whether the backtests use exact and simulated p-values, as they now always do."""
        return True

    @cached_property
    def tests(self) -> dict[str, pd.DataFrame]:
        """The backtests of the stressed and the plain VaR and shortfall."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The exceedance residuals")
            return {n: all_backtests(self.daily[n]) for n in (STRESSED, PLAIN) if n in self.daily}

    @property
    def backtests(self) -> pd.DataFrame | None:
        """The stressed VaR's six backtests."""
        return self.tests[STRESSED].iloc[:6] if self.tests else None

    @cached_property
    def changes(self) -> pd.DataFrame:
        """What moved at each break."""
        segmenter = self.detector[-1]
        return describe_changes(self.training[self._segmented], segmenter.change_points_, top=3)

    @property
    def _segmented(self) -> pd.Index:
        return self.detector[1].mean_.index

    def diagnostics(self) -> pd.DataFrame:
        """Each asset's GARCH fit, with tests for what it leaves in the standardised residuals."""
        from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

        winsorizer, garch, _ = self.detector
        clipped = winsorizer.transform(pd.DataFrame(winsorizer.X_fit_, columns=self._segmented))
        residuals = (clipped - garch.mean_) / garch.conditional_volatility(clipped)
        columns = [column.dropna().to_numpy() for _, column in residuals.items()]
        lags = [max(min(10, len(z) // 5), 1) for z in columns]
        alpha, beta = garch.alpha_.iloc[:, 0], garch.beta_.iloc[:, 0]
        pairs = list(zip(columns, lags, strict=True))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ljung_box = [acorr_ljungbox(z, [n])["lb_pvalue"].iloc[0] for z, n in pairs]
            arch_lm = [het_arch(z, nlags=n)[1] for z, n in pairs]
        table = pd.DataFrame({"alpha": alpha, "beta": beta, "persistence": alpha + beta})
        return table.assign(ljung_box=ljung_box, arch_lm=arch_lm, converged=garch.converged_)


class _KnownSegments(BaseEstimator):
    """Repeats another segmenter's answer, which spares the search."""

    def __init__(self, lengths: list[int]) -> None:
        self.lengths = lengths

    def fit_predict(self, X: Any) -> np.ndarray:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)


def _variant(model: StressVaR, training: pd.DataFrame, **settings: Any) -> StressVaR:
    """A fitted model under other settings, with the same segments."""
    lengths = model.periods_.drop("stress", errors="ignore")["n_days"].tolist()
    return clone(model).set_params(segmenter=_KnownSegments(lengths), **settings).fit(training)


def count_training_rows(returns: pd.DataFrame, train_end: Any) -> int:
    """The rows up to and including ``train_end``; without one, all of them."""
    if train_end is None:
        return len(returns)
    problem = ValueError(
        f"train_end={train_end!r} must be a date, written YYYY-MM-DD, after the first return on "
        f"{format_day(returns.index[0])}."
    )
    # 01/02/2020 could be read in two ways.
    if isinstance(train_end, str) and not train_end[:4].isdigit():
        raise problem
    try:
        return given_span((returns.index[0], train_end), as_panel(returns))[1]
    except ValueError:
        raise problem from None


def assess(
    returns: pd.DataFrame,
    train_end: Any = None,
    *,
    random_state: int = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
    backtest: bool = True,
    **settings: Any,
) -> Assessment:
    """Fit the stressed, plain and worst-twelve-months VaR to the same days.

    Parameters
    ----------
    returns : DataFrame with dates
        For a ``Book``, its ``moves``.
    train_end : date, optional
        The last day to segment; later days are for the backtests. By default every day is used,
        and the backtests walk forward through the latest five years.
    random_state, n_jobs, verbose
        For the detector.
    backtest : bool
        ``False`` spares the walk forward, which refits the detector for each year.
    **settings
        For ``StressVaR``: ``portfolio``, ``period``, ``confidence``, ``method`` and so on.
    """
    panel = check_returns(returns, "returns", gaps=True)
    if panel.dates is None:
        raise ValueError("A report needs returns in a pandas frame with dates as its index.")
    returns = pd.DataFrame(panel.values.copy(), panel.dates, panel.assets)
    n_training = count_training_rows(returns, train_end)
    detector = make_detector(random_state=random_state, n_jobs=n_jobs, verbose=verbose)
    stressed, training = StressVaR(detector, **settings), returns.iloc[:n_training]
    if n_training < stressed.min_stress_days:
        raise ValueError(
            f"There are too few training days ({n_training}) for a stress period of "
            f"min_stress_days={stressed.min_stress_days}. Give more history, or set a later "
            f"train_end=."
        )
    if stressed.period is None:
        raise ValueError("A report needs a stress period; it gives the plain VaR beside it.")

    def quick(**changes: Any) -> StressVaR:
        return clone(stressed).set_params(segmenter=None, **changes).fit(training)

    # The quick models go first, so that a mistake in the settings shows before the long wait.
    models = {PLAIN: quick(period=None)}
    models[PLAIN].forecast(returns)
    if years(as_panel(training)):
        models[WORST_YEAR] = quick(period="worst_year")
    models = {STRESSED: stressed.fit(training), **models}
    for name in (STRESSED, WORST_YEAR):
        for method in ("historical", "replay") if name in models else ():
            if method != stressed.method:
                variant = _variant(models[name], training, method=method)
                models[f"{name}, {METHOD_NAMES[method]}"] = variant
    if stressed.method != "filtered":
        models[FILTERED] = quick(period=None, method="filtered")
    return Assessment(returns, n_training, models, train_end is None, backtest)

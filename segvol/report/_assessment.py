"""The whole job, from returns to backtested figures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from segvol._input.checks import check_returns
from segvol._input.dates import format_day
from segvol._input.panel import as_panel
from segvol.backtests import backtest
from segvol.risk import StressVaR
from segvol.risk._periods import given_span
from segvol.segmentation import describe_changes, make_detector

_TRAINING_SHARE = 0.75
_MIN_TEST_DAYS = 10
# Below this, the chi-squared p-values of the backtests are far from their level.
_SHORT_TEST = 1000
STRESSED, PLAIN, WORST_YEAR = "Stressed", "Plain", "Worst twelve months"


@dataclass(frozen=True)
class Assessment:
    """Fitted stressed, plain and worst-year models, and the tables that follow from them."""

    returns: pd.DataFrame
    n_training: int
    models: dict[str, StressVaR]

    @property
    def stressed(self) -> StressVaR:
        """The model of the detected stress period."""
        return self.models[STRESSED]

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
        """Each model's VaR on the later days; nothing if too few of them have one."""
        if self.later is None:
            return {}
        daily = {name: model.transform(self.later) for name, model in self.models.items()}
        return daily if daily[STRESSED]["value_at_risk"].count() >= _MIN_TEST_DAYS else {}

    @property
    def is_short(self) -> bool:
        """Whether the backtests use exact and simulated p-values."""
        return len(self.returns) - self.n_training < _SHORT_TEST

    @cached_property
    def backtests(self) -> pd.DataFrame | None:
        """The stressed VaR's backtests."""
        return backtest(self.daily[STRESSED], exact=self.is_short) if self.daily else None

    @cached_property
    def changes(self) -> pd.DataFrame:
        """What moved at each break."""
        return describe_changes(self.training, self.stressed.segmenter_[-1].change_points_, top=3)

    def diagnostics(self) -> pd.DataFrame:
        """Each asset's GARCH fit, with tests for what it leaves in the standardised residuals."""
        from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

        winsorizer, garch, _ = self.stressed.segmenter_
        clipped = winsorizer.transform(self.training)
        residuals = (clipped - garch.mean_) / garch.conditional_volatility(clipped)
        lags = min(10, len(residuals) // 5)
        columns = [column.to_numpy() for _, column in residuals.items()]
        alpha, beta = garch.alpha_.iloc[:, 0], garch.beta_.iloc[:, 0]
        return pd.DataFrame(
            {
                "alpha": alpha,
                "beta": beta,
                "persistence": alpha + beta,
                "ljung_box": [acorr_ljungbox(z, [lags])["lb_pvalue"].iloc[0] for z in columns],
                "arch_lm": [het_arch(z, nlags=lags)[1] for z in columns],
                "converged": garch.converged_,
            }
        )


def count_training_rows(returns: pd.DataFrame, train_end: Any) -> int:
    """The rows up to and including ``train_end``; without one, three quarters of them."""
    if train_end is None:
        return int(np.ceil(_TRAINING_SHARE * len(returns)))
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
    **settings: Any,
) -> Assessment:
    """Fit the stressed, plain and worst-twelve-months VaR to the same days.

    Parameters
    ----------
    returns : DataFrame with dates
    train_end : date, optional
        The last day to segment; later days are for the backtests. By default three quarters of
        the days come before it.
    random_state, n_jobs, verbose
        For the detector.
    **settings
        For ``StressVaR``: ``portfolio``, ``confidence``, ``method``, ``window`` and so on.
    """
    panel = check_returns(returns, "returns")
    if panel.dates is None:
        raise ValueError("A report needs returns in a pandas frame with dates as its index.")
    returns = pd.DataFrame(panel.values.copy(), panel.dates, panel.assets)
    n_training = count_training_rows(returns, train_end)
    needed = settings.get("min_stress_days", StressVaR().min_stress_days)
    if n_training < needed:
        raise ValueError(
            f"There are too few training days ({n_training}) for a stress period of "
            f"min_stress_days={needed}. Give more history, or set a later train_end=."
        )
    detector = make_detector(random_state=random_state, n_jobs=n_jobs, verbose=verbose)
    stressed, training = StressVaR(detector, **settings), returns.iloc[:n_training]
    if stressed.horizon != 1:
        raise ValueError("A report backtests its figures, so it needs horizon=1.")
    # The quick models go first, so that a mistake in the settings shows before the long wait.
    models = {
        name: clone(stressed).set_params(segmenter=None, period=period).fit(training)
        for name, period in ((PLAIN, None), (WORST_YEAR, "worst_year"))
    }
    models[PLAIN].forecast(returns)
    return Assessment(returns, n_training, {STRESSED: stressed.fit(training), **models})

"""The whole job, from returns to fitted models."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from sklearn.base import clone

from segvol._input.checks import check_returns
from segvol._input.dates import format_day
from segvol._input.notices import collecting
from segvol._input.panel import Panel, as_panel
from segvol._typing import Day, Seed
from segvol.portfolio import Book, in_differences, to_additive, unconverted
from segvol.preprocessing import warn_of_faults
from segvol.report._assessment import (
    FILTERED,
    PLAIN,
    STRESSED,
    WORST_YEAR,
    Assessment,
    method_name,
    variant_name,
)
from segvol.report._review import Incumbent, incumbent_span
from segvol.report._rules import on_its_period
from segvol.report._today import Events
from segvol.risk import StressVaR, given_span, years
from segvol.segmentation import make_detector


def assess(
    returns: pd.DataFrame,
    train_end: Day | None = None,
    *,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
    backtest: bool = True,
    desks: Mapping[Hashable, Book] | None = None,
    events: Events | None = None,
    rates: pd.DataFrame | pd.Series | None = None,
    per: str | None = None,
    row_horizon: int = 1,
    incumbent: Incumbent | None = None,
    **settings: object,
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
    desks : dict of Book, optional
        For a table of desks. Their sum is the default ``portfolio``.
    events : dict, optional
        For a table of events, as :meth:`StressVaR.replay` takes them.
    rates, per : optional
        Those that ``book.moves`` was given, to show how much of the VaR they add.
    row_horizon : int
        For a vector of profits over several days each. Such rows overlap, so they are not tested
        for breaks, watched or backtested.
    incumbent : (first day, last day) or RiskLog, optional
        The period in force, which the page reviews as :func:`review_period` does.
    **settings
        For ``StressVaR``: ``portfolio``, ``period``, ``confidence``, ``method`` and so on.

    Returns
    -------
    Assessment
    """
    panel = check_returns(returns, "returns", gaps=True)
    if panel.dates is None:
        raise ValueError("A report needs returns in a pandas frame with dates as its index.")
    returns = pd.DataFrame(panel.values.copy(), panel.dates, panel.assets)
    n_training = count_training_rows(returns, train_end)
    if desks and settings.get("portfolio") is None:
        settings["portfolio"] = sum(desks.values())
    most = 0 if row_horizon > 1 else None
    options = {"random_state": random_state, "n_jobs": n_jobs, "verbose": verbose}
    stressed = StressVaR(make_detector(**options, max_change_points=most), **settings)  # type: ignore[arg-type]
    if n_training < stressed.min_stress_days:
        raise ValueError(
            f"There are too few training days ({n_training}) for a stress period of "
            f"min_stress_days={stressed.min_stress_days}. Give more history, or set a later "
            f"train_end=."
        )
    if stressed.period is None:
        raise ValueError("A report needs a stress period; it gives the plain VaR beside it.")
    local = None
    if rates is not None and isinstance(stressed.portfolio, Book):
        values = unconverted(stressed.portfolio, as_panel(returns), rates, per)
        local = pd.DataFrame(values, returns.index, returns.columns)
    # book.moves has warned the user of faults in the prices. They are gathered again for the page.
    with collecting(quiet=True) as of_prices:
        _warn_of_prices(panel, stressed.portfolio)
    with collecting() as notices:
        in_force = (
            None if incumbent is None else incumbent_span(incumbent, returns, stressed.horizon)
        )
        models = _models(stressed, returns, n_training)
    return Assessment(
        returns,
        n_training,
        models,
        walks=train_end is None,
        is_backtested=backtest and row_horizon == 1,
        notices=[*of_prices, *notices],
        desks=desks or {},
        events=events or {},
        unconverted=local,
        row_horizon=row_horizon,
        incumbent=in_force,
    )


def _models(stressed: StressVaR, returns: pd.DataFrame, n_training: int) -> dict[str, StressVaR]:
    training, own = returns.iloc[:n_training], method_name(stressed)

    def quick(**changes: object) -> StressVaR:
        return clone(stressed).set_params(segmenter=None, floor=False, **changes).fit(training)

    # The quick models go first, so that a mistake in the settings shows before the long wait.
    plain = quick(period=None)
    plain.forecast(returns)
    models = {STRESSED: stressed.fit(training), PLAIN: plain}
    figure = stressed.forecast(returns)
    # The other variants would only repeat the warnings of these two.
    with collecting(quiet=True):
        if years(as_panel(training)):
            rank_by = stressed.rank_by or "value_at_risk"
            models[WORST_YEAR] = quick(period="worst_year", rank_by=rank_by)
        for name in [name for name in (STRESSED, WORST_YEAR) if name in models]:
            for method in [method for method in ("historical", "replay") if method != own]:
                variant = on_its_period(models[name], training, method=method, floor=False)
                models[variant_name(name, method)] = variant
        if figure == plain.forecast(returns):
            unfloored = on_its_period(stressed, training, floor=False)
            if unfloored.forecast(returns) < figure:
                models[variant_name(STRESSED, own)] = unfloored
        if own != "filtered":
            models[FILTERED] = quick(period=None, method="filtered")
    return models


def _warn_of_prices(moves: Panel, portfolio: object) -> None:
    """Of the faults that the moves themselves show."""
    held, in_logs = np.ones((2, len(moves.assets)), bool)
    values = moves.values
    if isinstance(portfolio, Book):
        held = moves.assets.isin([*portfolio.values, *portfolio.sensitivities])
        in_logs = ~in_differences(portfolio, moves)
        values = to_additive(values, in_logs)
    columns = np.flatnonzero(held).tolist()
    warn_of_faults(moves.with_values(values), columns, np.isfinite(values), in_logs)


def count_training_rows(returns: pd.DataFrame, train_end: Day | None) -> int:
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

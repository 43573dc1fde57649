"""How a model would have done, had it been refitted as the days came."""

from numbers import Integral

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator

from segvol._estimators.copies import copy_of
from segvol._estimators.pipelines import chosen_by, flat_steps, is_search
from segvol._input.checks import check_returns
from segvol._input.notices import collecting, counted, pass_on, tell
from segvol._input.panel import Panel
from segvol._typing import Day, Table
from segvol.exceptions import LeftOutWarning
from segvol.portfolio import chooses_weights
from segvol.preprocessing import NoProxy
from segvol.risk._names import METHODS, RULES
from segvol.risk._stress_var import StressVaR
from segvol.risk.periods._choice import needs_breaks
from segvol.risk.periods._given import given_span

_COLUMNS = ["portfolio_return", "value_at_risk", "expected_shortfall", "confidence", "horizon"]


def walk_forward(model: BaseEstimator, X: Table, start: Day, every: int = 250) -> Table:
    """Refit a copy of ``model`` on all earlier rows, every so many rows, and forecast each day.

    A bar shows the progress if standard error is a terminal.

    Parameters
    ----------
    model : StressVaR, a Pipeline that ends in one, a search over either, or your own estimator
        Your own needs ``fit``, and a ``transform`` that gives a row for each day, with the
        columns ``portfolio_return`` and ``value_at_risk`` first. A search is run at each refit.
    X : table of shape (n_days, n_assets)
    start : date or int
        The first day to forecast, or its row.
    every : int
        Rows between refits.

    Returns
    -------
    DataFrame
        The frame of :meth:`StressVaR.transform` from ``start`` on, with the ``stress_start`` and
        ``stress_end`` then in force. The backtests take it. While a held asset is too new to be
        proxied, the figures are NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from segvol import StressVaR, walk_forward
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (1000, 3))
    >>> daily = walk_forward(StressVaR(period="worst_year"), returns, start=500)
    >>> bool((daily["stress_end"] < daily.index).all()), len(daily)
    (True, 500)
    """
    from tqdm.auto import tqdm

    last = flat_steps(model.estimator if is_search(model) else model)[-1]
    if not (hasattr(last, "fit") and hasattr(last, "transform")):
        raise TypeError(
            f"model must be a StressVaR, end in one, or have a fit and a transform that gives each "
            f"day's return and VaR; {type(last).__name__} does not."
        )
    if not isinstance(every, Integral) or every < 1:
        raise ValueError(f"every must be a number of rows, at least 1; got {every!r}.")
    panel = check_returns(X, gaps=True)
    first = _first_row(start, panel)
    model, refits = _without_needless_work(copy_of(model), panel)
    starts = range(first, len(panel), every if refits else len(panel))
    blocks, lost = [], []
    style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} left"
    # A fit's cost is proportional to its rows, so the bar counts rows.
    bar = tqdm(desc="Walking forward", total=sum(starts), bar_format=style, disable=None)
    with bar, collecting(quiet=True) as notices, config_context(transform_output="default"):
        for row in starts:
            try:
                blocks.append(_block(model, panel, row, min(row + starts.step, len(panel))))
            except NoProxy as error:
                lost.append((row, error))
            bar.update(row)
    # Every refit would repeat its warnings; the last of each kind is passed on.
    for notice in {type(notice): notice for notice in notices}.values():
        pass_on(notice)
    if not blocks:
        raise lost[-1][1]
    if lost:
        refits_lost = f"{counted(len(lost), 'refit')} from {panel.day(lost[0][0])}"
        tell(f"No figures for {refits_lost}. {lost[-1][1]}"[:-1], LeftOutWarning)
    daily = pd.concat(blocks).reindex(panel.days[first:])
    settings = daily.columns.intersection(["confidence", "horizon"])
    daily[settings] = daily[settings].bfill().ffill()
    return daily


def _first_row(start: Day, panel: Panel) -> int:
    if isinstance(start, Integral) and (start < len(panel) or panel.dates is None):
        row = int(start)
    elif panel.dates is None:
        raise ValueError(f"start={start!r} needs returns with dates; or give a row position.")
    else:
        try:
            day = str(start) if isinstance(start, Integral) else start
            row = given_span((day, panel.dates[-1]), panel)[0]
        except ValueError:
            row = len(panel)
    if not 0 < row < len(panel):
        raise ValueError(
            f"start={start!r} must leave rows before it to fit and rows from it on to forecast; X "
            f"runs from {panel.day(0)} to {panel.day(len(panel) - 1)}."
        )
    return row


def _without_needless_work(model: BaseEstimator, panel: Panel) -> tuple[BaseEstimator, bool]:
    """The model, and whether a refit can change its figures."""
    last = flat_steps(model)[-1]
    if type(last) is not StressVaR:
        return model, True
    if not needs_breaks(RULES.make(last.period) if isinstance(last.period, str) else last.period):
        last.set_params(segmenter=None)
    learns = METHODS.name_of(last.method) not in ("historical", "replay", "filtered")
    settled = last.period is None and not learns and not chooses_weights(last.portfolio)
    return model, not settled or last is not model or bool(np.isnan(panel.values).any())


def _block(model: BaseEstimator, panel: Panel, start: int, stop: int) -> pd.DataFrame:
    """The days from ``start``, by a model of the days before."""
    training, rows = panel[:start], panel[start:stop]
    fitted = copy_of(model)
    fitted.fit(training.table(training.values.copy()))
    fitted = chosen_by(fitted)
    output = fitted.transform(rows.table(rows.values.copy()))
    values = np.asarray(output)
    names = [str(name) for name in getattr(output, "columns", _COLUMNS[: values.shape[-1]])]
    if values.ndim != 2 or len(values) != len(rows) or not 2 <= values.shape[1] == len(names):
        raise ValueError(
            f"{type(flat_steps(fitted)[-1]).__name__}.transform must give the return and the VaR "
            f"of each of {len(rows)} days; it gave the shape {values.shape}."
        )
    if values.shape[1] == len(panel.assets) and names == [str(name) for name in panel.assets]:
        raise TypeError(
            f"model must be a StressVaR or give a VaR as it does, and "
            f"{type(flat_steps(fitted)[-1]).__name__} gives a column for each asset."
        )
    daily = pd.DataFrame(values, panel.days[start:stop], np.array(names, dtype=object))
    periods = [getattr(step, "stress_period_", None) for step in flat_steps(fitted)]
    unknown = pd.NaT if panel.dates is not None else np.nan
    first, final = next(filter(None, periods), (unknown, unknown))
    return daily.assign(stress_start=first, stress_end=final)

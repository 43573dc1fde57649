"""How a model would have done, had it been refitted as the days came."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone

from segvol._estimators.pipelines import flat_steps
from segvol._input.checks import check_returns
from segvol._input.notices import counted, tell
from segvol._input.panel import Panel
from segvol._typing import Table
from segvol.portfolio._weights import chooses_weights
from segvol.preprocessing._proxy_imputer import NoProxy
from segvol.risk._periods import given_span
from segvol.risk._stress_var import StressVaR


def walk_forward(model: Any, X: Table, start: Any, every: int = 250) -> Table:
    """Refit a copy of ``model`` on all earlier rows, every so many rows, and forecast each day.

    A bar shows the progress if standard error is a terminal.

    Parameters
    ----------
    model : StressVaR, or a Pipeline that ends in one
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

    if not isinstance(flat_steps(model)[-1], StressVaR):
        raise TypeError(f"model must be a StressVaR or end in one, not {type(model).__name__}.")
    if not isinstance(every, Integral) or every < 1:
        raise ValueError(f"every must be a number of rows, at least 1; got {every!r}.")
    panel = check_returns(X, gaps=True)
    first = _first_row(start, panel)
    model, refits = _without_needless_work(clone(model), panel)
    starts = range(first, len(panel), every if refits else len(panel))
    blocks, lost = [], []
    style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} left"
    # A fit's work goes with its rows.
    bar = tqdm(desc="Walking forward", total=sum(starts), bar_format=style, disable=None)
    with bar, _each_kind_once(), config_context(transform_output="default"):
        for row in starts:
            try:
                blocks.append(_block(model, panel, row, min(row + starts.step, len(panel))))
            except NoProxy as error:
                lost.append((row, error))
            bar.update(row)
    if not blocks:
        raise lost[-1][1]
    if lost:
        refits_lost = f"{counted(len(lost), 'refit')} from {panel.day(lost[0][0])}"
        tell(f"No figures for {refits_lost}. {lost[-1][1]}"[:-1])
    daily = pd.concat(blocks).reindex(panel.days[first:])
    settings = daily.columns.intersection(["confidence", "horizon"])
    daily[settings] = daily[settings].bfill().ffill()
    return daily


def _first_row(start: Any, panel: Panel) -> int:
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


def _without_needless_work(model: Any, panel: Panel) -> tuple[Any, bool]:
    """The model, and whether a refit can change its figures."""
    last = flat_steps(model)[-1]
    if not isinstance(last.period, Integral) and last.period not in ("auto", "worst_segment"):
        last.set_params(segmenter=None)
    settled = last.period is None and last.method != "dcc" and not chooses_weights(last.portfolio)
    return model, not settled or last is not model or bool(np.isnan(panel.values).any())


def _block(model: Any, panel: Panel, start: int, stop: int) -> pd.DataFrame:
    """The days from ``start``, by a model of the days before."""
    training, rows = panel[:start], panel[start:stop]
    fitted = clone(model).fit(training.table(training.values))
    last = flat_steps(fitted)[-1]
    values = np.asarray(fitted.transform(rows.table(rows.values)))
    daily = pd.DataFrame(values, panel.days[start:stop], last.get_feature_names_out())
    first, final = last.stress_period_ or (pd.NaT if panel.dates is not None else np.nan,) * 2
    return daily.assign(stress_start=first, stress_end=final)


@contextmanager
def _each_kind_once() -> Iterator[None]:
    """Every refit would repeat its warnings; the last of each kind is passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    kinds = {(w.category, str(w.message)[:25]): str(w.message) for w in caught}
    for (category, _), message in kinds.items():
        tell(message.removesuffix("."), category)

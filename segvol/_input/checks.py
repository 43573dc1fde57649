"""Checks on returns, with messages that name the place, the cause and the way out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from segvol._estimators.parameters import check_parameters
from segvol._input.labels import are_fields
from segvol._input.panel import Panel, as_panel
from segvol._typing import BoolArray, FloatArray, IntArray, Table

MIN_ROWS = 10
_MIN_ROWS_TO_SPOT_PRICES = 20
# In most tables, so many first rows show that every column varies and is no price.
_GLANCE = 32
# A double cannot hold the square of a value above this, or below its inverse.
_EXTREME = 1e154
_PORTFOLIO = "portfolio_return"
_EMPTY_FIRST_ROW = "The whole first row is empty, as diff() leaves it; drop it with {}[1:]."


class AcceptsGaps:
    """Marks an estimator whose assets may list late, delist or have gaps, given as NaN."""

    takes_gaps = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.allow_nan = True
        return tags


def fit_input(
    estimator: BaseEstimator,
    X: Table,
    must_vary: bool = True,
    any_level: bool = False,
    lags: bool = False,
) -> Panel:
    """Validate an estimator's parameters and training data, and record the assets."""
    check_parameters(estimator)
    gaps = isinstance(estimator, AcceptsGaps)
    panel = check_returns(X, "X", MIN_ROWS, must_vary, any_level, gaps, lags)
    match_columns(estimator, panel, reset=True)
    return panel


def new_input(
    estimator: BaseEstimator,
    X: Table,
    min_rows: int = 1,
    any_level: bool = False,
    lags: bool = False,
) -> Panel:
    """Validate data for a fitted estimator: the same assets, in the same order."""
    check_is_fitted(estimator)
    panel = as_panel(X)
    match_columns(estimator, panel, reset=False)
    gaps = isinstance(estimator, AcceptsGaps)
    return check_returns(panel, min_rows=min_rows, any_level=any_level, gaps=gaps, lags=lags)


def match_columns(estimator: BaseEstimator, panel: Panel, reset: bool) -> None:
    """Record the columns on the estimator or, without ``reset``, compare them with the record."""
    validate_data(estimator, _for_names(panel), skip_check_array=True, reset=reset)
    if reset:
        estimator._assets = panel.columns
    # scikit-learn compares names only when they are strings, and asset codes are often numbers.
    fitted = estimator._assets
    if fitted is not None and panel.columns is not None and not fitted.equals(panel.columns):
        at = int(np.argmax(np.asarray(fitted, object) != np.asarray(panel.columns, object)))
        raise ValueError(
            f"The columns must be those seen in fit, in the same order: position {at} was "
            f"'{fitted[at]}' and is now {panel.asset(at)}."
        )


def _for_names(panel: Panel) -> FloatArray | pd.DataFrame:
    head = panel.values[:1]
    if panel.columns is None:
        return head
    named = all(isinstance(name, str) for name in panel.columns)
    return pd.DataFrame(head, columns=[str(name) for name in panel.columns]) if named else head


def check_returns(
    X: Table,
    name: str = "X",
    min_rows: int = 1,
    must_vary: bool = False,
    any_level: bool = False,
    gaps: bool = False,
    lags: bool = False,
) -> Panel:
    """Read ``X`` and refuse what cannot be returns.

    ``any_level`` admits other kinds of series, ``gaps`` assets that lack days, and ``lags`` first
    rows that are empty.
    """
    panel = as_panel(X, name)
    check_dates(panel, name)
    if lags and (n_empty := n_empty_first_rows(panel)) and not _is_a_portfolio(panel):
        check_returns(panel[n_empty:], name, min_rows, must_vary, any_level, gaps)
        return panel
    _check_one_field(panel, name)
    if not any_level and {"portfolio_return", "value_at_risk"} <= set(panel.assets[:2]):
        raise ValueError(
            f"{name} is the output of a StressVaR, which only backtests take. A transformer or a "
            f"segmenter cannot follow it in a Pipeline: use RiskPipeline or make_risk_pipeline."
        )
    if gaps and np.isnan(panel.values).any():
        _check_gaps(panel, name)
    else:
        check_finite(panel, name)
    if len(panel) < min_rows:
        raise ValueError(
            f"{name} has too few rows: n_samples={len(panel)}, and at least {min_rows} days are "
            f"needed. Rows are days and columns are assets."
        )
    if must_vary and not (moves := varies(panel.values)).all():
        # An asset that has only just listed has had no chance to vary.
        seen = (~np.isnan(panel.values)).sum(axis=0) >= min(MIN_ROWS, len(panel))
        constant = np.flatnonzero(seen & ~moves)
        if len(constant):
            raise ValueError(
                f"{name} is constant in {list_assets(panel, constant)}, so there is no volatility "
                f"to measure. Leave such columns out."
            )
    if must_vary and not any_level:
        _check_squares(panel, name)
    if not any_level and len(panel) >= _MIN_ROWS_TO_SPOT_PRICES:
        _check_not_prices(panel, name)
    return panel


def _check_squares(panel: Panel, name: str) -> None:
    """A variance needs squares that neither overflow nor all vanish."""
    values = panel.values
    largest = max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None))
    if largest <= _EXTREME and (np.abs(values[:_GLANCE]) >= 1 / _EXTREME).any(axis=0).all():
        return
    sizes = np.fmax.reduce(np.abs(values), axis=0)
    odd = np.flatnonzero((sizes > _EXTREME) | ((sizes > 0) & (sizes < 1 / _EXTREME)))
    if len(odd):
        raise ValueError(
            f"{name} has values of about {sizes[odd[0]]:.0e} in {list_assets(panel, odd)}, whose "
            f"squares cannot be computed. Correct them, or give the returns as fractions."
        )


def _check_one_field(panel: Panel, name: str) -> None:
    if panel.columns is None or panel.columns.nlevels == 1:
        return
    for level in range(panel.columns.nlevels):
        labels = [str(label) for label in panel.columns.unique(level)]
        if len(labels) > 1 and are_fields(labels, None):
            raise ValueError(
                f"{name} has several fields for each asset: {labels[:6]}. Select the closes, as "
                f"segvol.log_returns(prices) does."
            )


def varies(values: FloatArray) -> BoolArray:
    """Which columns have two different values."""
    if len(values) > _GLANCE and (early := varies(values[:_GLANCE])).all():
        return early
    return np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)


def n_empty_first_rows(panel: Panel) -> int:
    """How many rows at the start hold nothing, as after a lag; none if all the rows do."""
    if not np.isnan(panel.values[:1]).all():
        return 0
    return int(np.isnan(panel.values).all(axis=1).argmin())


def _is_a_portfolio(panel: Panel) -> bool:
    """A portfolio's returns are one column, which is empty until its first window is full."""
    return list(panel.assets) == [_PORTFOLIO]


def _check_gaps(panel: Panel, name: str) -> None:
    missing = np.isnan(panel.values)
    check_finite(replace(panel, values=np.where(missing, 0.0, panel.values)), name)
    empty = np.asarray(missing.all(axis=1))
    if missing.shape[1] == 1 and empty[:2].all() and str(panel.assets[0]) in ("0", _PORTFOLIO):
        raise ValueError(
            f"{name} is one column that starts with missing values (NaN), like the output of a "
            f"MarkowitzRebalancer. That cannot come first in a Pipeline, since the stress period "
            f"needs the assets' returns: use StressVaR(portfolio=MarkowitzRebalancer()), or "
            f"RiskPipeline or make_risk_pipeline. For a single series, drop its missing days."
        )
    if empty[0] and not empty[1:].any():
        raise ValueError(f"{name} has missing values (NaN). {_EMPTY_FIRST_ROW.format(name)}")
    if empty.any():
        raise ValueError(
            f"{name} has only missing values (NaN) on {empty.sum()} days, the first being "
            f"{panel.day(int(empty.argmax()))}. Drop them with {name}.dropna(how='all')."
        )


def list_assets(panel: Panel, columns: IntArray | Sequence[int], most: int = 5) -> str:
    """The first few of ``columns``, for a message."""
    listed = ", ".join(panel.asset(column) for column in columns[:most])
    return listed if len(columns) <= most else f"{listed} and {len(columns) - most} more"


def check_dates(panel: Panel, name: str = "X") -> None:
    """Dates, where there are any, must be present, unique and oldest first."""
    dates = panel.dates
    if dates is None:
        return
    if dates.hasnans:
        raise ValueError(f"{name} has a missing date in row {dates.isna().argmax()}.")
    if dates.has_duplicates:
        raise ValueError(
            f"{name} has repeated dates, the first being {panel.day(dates.duplicated().argmax())}. "
            f"Keep one row for each day."
        )
    if not dates.is_monotonic_increasing:
        row = int(np.argmax(dates[1:] < dates[:-1]))
        way_out = f"Put the oldest day first, with {name}.sort_index()."
        if len(dates) > MIN_ROWS and 0.25 < np.mean(dates[1:] < dates[:-1]) < 0.75:
            way_out = (
                f"The rows look shuffled. If a splitter such as ShuffleSplit did that, use "
                f"TimeSeriesSplit or segvol.model_selection.WholeSample, which keep the days in "
                f"order. Otherwise put the oldest day first, with {name}.sort_index()."
            )
        raise ValueError(
            f"{name} is not sorted by date: {panel.day(row + 1)} comes after {panel.day(row)}. "
            f"{way_out}"
        )


def check_finite(panel: Panel, name: str = "X", way_out: str = "") -> None:
    """Refuse missing and infinite values. The default way out suits a table of returns."""
    if np.isfinite(panel.values).all():
        return
    bad = np.isnan(panel.values)
    if not bad.any():
        bad, kind = np.isinf(panel.values), "infinite values (inf)"
        advice = "A price of zero gives such a return; correct it or leave the asset out."
    elif bad[0].all() and not bad[1:].any():
        kind = "missing values (NaN)"
        advice = _EMPTY_FIRST_ROW.format(name)
    else:
        kind = "missing values (NaN)"
        advice = (
            "segvol.log_returns(prices) fills short gaps and leaves out assets that list late, and "
            "segvol.ProxyImputer() fills what they lack."
        )
    row, column = np.argwhere(bad)[0]
    raise ValueError(
        f"{name} has {bad.sum()} {kind}, the first in {panel.asset(column)} on {panel.day(row)}. "
        f"{way_out or advice}"
    )


def _check_not_prices(panel: Panel, name: str) -> None:
    if (panel.values[:_GLANCE] <= 0).any(axis=0).all():
        return
    positive = np.fmin.reduce(panel.values, axis=0) > 0
    if not positive.any():
        return
    table = pd.DataFrame(panel.values)
    level, spread = table.mean().to_numpy(), table.std(ddof=0).to_numpy()
    # Prices wander: a day's step is small beside the spread. For returns the ratio is √2.
    wanders = table.diff().std(ddof=0).to_numpy() < 0.75 * spread
    wanders &= (table.count().to_numpy() >= _MIN_ROWS_TO_SPOT_PRICES) & varies(panel.values)
    # The return on cash is positive and wanders too, but is small beside the other columns.
    large = positive.all() or level > 3 * np.median(np.nan_to_num(spread[~positive]))
    prices = np.flatnonzero(positive & large & wanders)
    if len(prices):
        raise ValueError(
            f"{name} looks like prices, not returns, in {list_assets(panel, prices)}: the values "
            f"are all positive and change slowly. Convert them with segvol.log_returns(prices) or, "
            f"for a Book, book.moves(prices)."
        )
    if positive.all() and (np.abs(level - 1) < 0.05).all() and (spread < 0.15).all():
        raise ValueError(f"{name} looks like price ratios, all close to 1; use np.log({name}).")


def check_confidence(confidence: float) -> None:
    """Refuse a tail probability or a percentage given as the confidence."""
    if not 0.5 < confidence < 1:
        raise ValueError(
            f"confidence must be between 0.5 and 1, such as 0.99 for the 1% tail; got {confidence}."
        )

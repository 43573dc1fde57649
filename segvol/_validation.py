"""Checks on returns, with messages that name the place, the cause and the way out."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, validate_data

from segvol._panel import Panel, as_panel
from segvol._typing import Table

MIN_ROWS = 10
_MIN_ROWS_TO_SPOT_PRICES = 20


def fit_input(estimator: Any, X: Table, **checks: Any) -> Panel:
    """Validate an estimator's parameters and training data, and record the assets."""
    estimator._validate_params()
    panel = check_returns(X, **{"min_rows": MIN_ROWS, "must_vary": True, **checks})
    match_columns(estimator, panel, reset=True)
    return panel


def new_input(estimator: Any, X: Table, **checks: Any) -> Panel:
    """Validate data for a fitted estimator: the same assets, in the same order."""
    check_is_fitted(estimator)
    panel = as_panel(X)
    match_columns(estimator, panel, reset=False)
    return check_returns(panel, **checks)


def match_columns(estimator: Any, panel: Panel, reset: bool) -> None:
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


def _for_names(panel: Panel) -> Any:
    head = panel.values[:1]
    if panel.columns is None:
        return head
    named = all(isinstance(name, str) for name in panel.columns)
    return pd.DataFrame(head, columns=[str(name) for name in panel.columns]) if named else head


def check_returns(
    X: Table, name: str = "X", min_rows: int = 1, must_vary: bool = False, any_level: bool = False
) -> Panel:
    """Read ``X`` and refuse what cannot be returns. ``any_level`` admits other kinds of series."""
    panel = as_panel(X, name)
    check_dates(panel, name)
    check_finite(panel, name)
    if len(panel) < min_rows:
        raise ValueError(
            f"{name} has too few rows: n_samples={len(panel)}, and at least {min_rows} days are "
            f"needed. Rows are days and columns are assets."
        )
    if must_vary:
        constant = np.flatnonzero(np.ptp(panel.values, axis=0) == 0)
        if len(constant):
            raise ValueError(
                f"{name} is constant in {list_assets(panel, constant)}, so there is no volatility "
                f"to measure. Leave such columns out."
            )
    if not any_level and len(panel) >= _MIN_ROWS_TO_SPOT_PRICES:
        _check_not_prices(panel, name)
    return panel


def list_assets(panel: Panel, columns: Any, most: int = 5) -> str:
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
        raise ValueError(
            f"{name} is not sorted by date: {panel.day(row + 1)} comes after {panel.day(row)}. "
            f"Put the oldest day first, with {name}.sort_index()."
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
        advice = f"The whole first row is empty, as diff() leaves it; drop it with {name}[1:]."
    else:
        kind = "missing values (NaN)"
        advice = "segvol.log_returns(prices) fills short gaps and leaves out assets that list late."
    row, column = np.argwhere(bad)[0]
    raise ValueError(
        f"{name} has {bad.sum()} {kind}, the first in {panel.asset(column)} on {panel.day(row)}. "
        f"{way_out or advice}"
    )


def _check_not_prices(panel: Panel, name: str) -> None:
    values = panel.values
    positive = values.min(axis=0) > 0
    if not positive.any():
        return
    level, spread = values.mean(axis=0), values.std(axis=0)
    # Prices wander: a day's step is small beside the spread. For returns the ratio is √2.
    wanders = np.diff(values, axis=0).std(axis=0) < 0.75 * spread
    # The return on cash is positive and wanders too, but is small beside the other columns.
    large = positive.all() or level > 3 * np.median(spread[~positive])
    prices = np.flatnonzero(positive & large & wanders)
    if len(prices):
        raise ValueError(
            f"{name} looks like prices, not returns, in {list_assets(panel, prices)}: the values "
            f"are all positive and change slowly. Convert them with segvol.log_returns(prices)."
        )
    if positive.all() and (np.abs(level - 1) < 0.05).all() and (spread < 0.15).all():
        raise ValueError(f"{name} looks like price ratios, all close to 1; use np.log({name}).")


def check_confidence(confidence: float) -> None:
    """Refuse a tail probability or a percentage given as the confidence."""
    if not 0.5 < confidence < 1:
        raise ValueError(
            f"confidence must be between 0.5 and 1, such as 0.99 for the 1% tail; got {confidence}."
        )

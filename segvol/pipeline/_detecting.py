"""Running transformers and then anyone's segmenter, on the rows that a lag has not left empty."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from joblib import Memory
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_memory

from segvol._estimators.copies import copy_of
from segvol._estimators.pipelines import is_search, take_fitted_state
from segvol._input.checks import n_empty_first_rows
from segvol._input.panel import as_panel
from segvol._typing import Table
from segvol.segmentation import fit_labels


def fit_transformers(
    transformers: Sequence[BaseEstimator], X: Table, memory: str | Memory | None
) -> Table:
    """Fit each in place, and give the last one's output."""
    for transformer in transformers:
        if memory is None:
            X = _fit_transform(transformer, X)[1]
        else:
            fitted, X = check_memory(memory).cache(_fit_transform)(copy_of(transformer), X)
            take_fitted_state(transformer, fitted)
    return X


def transformed(transformers: Sequence[BaseEstimator], X: Table) -> Table:
    """``X`` after fitted transformers."""
    for transformer in transformers:
        n_empty = _n_rows_to_drop(transformer, X)
        X = _restored(transformer.transform(_from_row(X, n_empty)), X, n_empty, transformer)
    return X


def labelled(segmenter: BaseEstimator, X: Table, fit: bool) -> Table:
    """A label for each row. Without ``fit``, one that cannot predict labels them by a copy."""
    n_empty = _n_rows_to_drop(segmenter, X)
    rows = _from_row(X, n_empty)
    if fit or not hasattr(segmenter, "predict"):
        labels = fit_labels(segmenter if fit else copy_of(segmenter), rows)
    else:
        labels = segmenter.predict(rows)
    if not n_empty:
        return labels
    return as_panel(X).by_day(np.pad(np.ravel(labels), (n_empty, 0), "edge"), "segment")


def _fit_transform(transformer: BaseEstimator, X: Table) -> tuple[BaseEstimator, Table]:
    n_empty = _n_rows_to_drop(transformer, X)
    rows = _from_row(X, n_empty)
    if hasattr(transformer, "fit_transform"):
        return transformer, _restored(transformer.fit_transform(rows), X, n_empty, transformer)
    transformer.fit(rows)
    return transformer, _restored(transformer.transform(rows), X, n_empty, transformer)


def _n_rows_to_drop(step: BaseEstimator, X: Table) -> int:
    """A step that says ``takes_empty_rows`` is given them, so that its rows stay the user's."""
    if getattr(step.estimator if is_search(step) else step, "takes_empty_rows", False):
        return 0
    return n_empty_first_rows(as_panel(X))


def _from_row(X: Table, first: int) -> Table:
    if not first:
        return X
    return X.iloc[first:] if isinstance(X, (pd.DataFrame, pd.Series)) else X[first:]


def _restored(output: Table, given: Table, n_empty: int, transformer: object) -> Table:
    """A transformer's output with the days of its input, and the empty rows put back."""
    if np.shape(output)[0] != len(given) - n_empty:
        raise ValueError(
            f"The output of {type(transformer).__name__} has {np.shape(output)[0]} rows for "
            f"{len(given) - n_empty}; it must keep every row. It may leave the first ones empty "
            f"(NaN), as a lag does."
        )
    days = given.index if isinstance(given, (pd.DataFrame, pd.Series)) else None
    if not n_empty and (days is None or not isinstance(output, np.ndarray)):
        return output
    panel = as_panel(output)
    values = np.pad(panel.values, ((n_empty, 0), (0, 0)), constant_values=np.nan)
    return values if days is None else pd.DataFrame(values, days, panel.columns)

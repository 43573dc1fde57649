"""Change points, labels and the table of segments: three forms of one result."""

import inspect
from dataclasses import fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator

from segvol._estimators.pipelines import chosen_by, flat_steps, is_search
from segvol._input.checks import n_empty_first_rows
from segvol._input.panel import Panel
from segvol._typing import FloatArray, IntArray, Table
from segvol.protocols import Segmenter, require
from segvol.segmentation.search._strategies import IntervalTest

DEFAULT_MIN_LENGTH = 30
_HINT = "For ruptures or skchange, wrap the detector in segvol.ChangePointAdapter."


def check_change_points(change_points: ArrayLike, n_rows: int) -> IntArray:
    """Positions as an increasing integer array, each the first row of a segment."""
    points = np.asarray(change_points)
    if points.ndim != 1 or (points.size and points.dtype.kind not in "iu"):
        raise ValueError(f"Change points must be a list of row positions, got {change_points!r}.")
    if (np.diff([0, *points.tolist(), n_rows]) < 1).any():
        raise ValueError(
            f"Change points must increase and lie between 1 and {n_rows - 1}, each the first row "
            f"of a new segment, with no entry for the end of the sample; got {points.tolist()}."
        )
    return points.astype(np.int64)


def to_labels(change_points: IntArray, n_rows: int) -> IntArray:
    """The segment number of each row."""
    return np.searchsorted(change_points, np.arange(n_rows), side="right")


def from_labels(labels: ArrayLike) -> IntArray:
    """The rows at which a new run of equal labels begins."""
    codes, _ = pd.factorize(np.asarray(labels))
    return np.flatnonzero(np.diff(codes)) + 1


def require_segmenter(segmenter: BaseEstimator, role: str = "segmenter") -> None:
    """Raise a ``TypeError`` unless it labels rows, or is a search over something that does."""
    if takes_settings(segmenter):
        raise TypeError(f"{role} must label rows, and this one lists change points. {_HINT}")
    require(segmenter.estimator if is_search(segmenter) else segmenter, Segmenter, role, _HINT)


def takes_settings(detector: object) -> bool:
    """Whether ``predict`` asks how many breaks to find, as in ruptures, in place of the data."""
    predict = getattr(detector, "predict", None)
    return callable(predict) and bool(
        {"pen", "n_bkps"} & set(inspect.signature(predict).parameters)
    )


def fit_labels(segmenter: BaseEstimator, rows: Table) -> Table:
    """Fit any segmenter, or a search, whose best candidate then labels all the rows."""
    with config_context(transform_output="default"):
        if is_search(segmenter):
            best = chosen_by(segmenter.fit(rows))
            labels = getattr(flat_steps(best)[-1], "labels_", ())
            labels = labels if np.size(labels) == len(rows) else best.fit_predict(rows)
        else:
            labels = segmenter.fit_predict(rows)
    if np.shape(labels) not in ((len(rows),), (len(rows), 1)):
        raise ValueError(
            f"The segmenter's fit_predict must give a label for each of the {len(rows)} rows, "
            f"but gave the shape {np.shape(labels)}. {_HINT}"
        )
    return labels


def fit_breaks(segmenter: Segmenter, panel: Panel) -> IntArray:
    """Fit any segmenter to a copy of the rows, in their container, less any empty first rows."""
    n_empty = 0 if getattr(segmenter, "takes_empty_rows", False) else n_empty_first_rows(panel)
    rows = panel[n_empty:]
    return n_empty + from_labels(np.ravel(fit_labels(segmenter, rows.table(rows.values.copy()))))


def tests_breaks(segmenter: object) -> bool:
    """Whether a segmenter, or the last step of a Pipeline or search, says that it tests."""
    return bool(getattr(flat_steps(chosen_by(segmenter))[-1], "tests_breaks", False))


def support_by_row(segmenter: object, breaks: ArrayLike, n_rows: int) -> FloatArray:
    """From a fitted segmenter's ``support_by_day_`` and ``support_``; NaN where it has neither."""
    last, support = flat_steps(chosen_by(segmenter))[-1], np.full(n_rows, np.nan)
    if np.shape(getattr(last, "support_by_day_", np.nan)) == support.shape:
        support[:] = last.support_by_day_
    if np.shape(getattr(last, "support_", np.nan)) == np.shape(breaks):
        support[np.asarray(breaks, int)] = last.support_
    return support


def tests_of(segmenter: object, breaks: IntArray, n_rows: int) -> list[IntervalTest]:
    """A test for each break, with the figures of a ``tests_`` that has one row for each."""
    table = getattr(flat_steps(chosen_by(segmenter))[-1], "tests_", None)
    names, results = ["view", "statistic", "threshold", "p_value"], [("", np.nan, np.nan, np.nan)]
    results *= len(breaks)
    if isinstance(table, pd.DataFrame) and len(table) == len(breaks) and set(names) <= set(table):
        results = list(zip(*(table[name].tolist() for name in names), strict=True))
    bounds = [0, *breaks.tolist(), n_rows]
    return [
        IntervalTest(bounds[at], bounds[at + 2], bounds[at + 1], *result, True, "regimes")
        for at, result in enumerate(results)
    ]


def span_table(days: pd.Index, starts: ArrayLike, stops: ArrayLike) -> pd.DataFrame:
    """First day, last day and length of the spans of rows from each start up to its stop."""
    first, beyond = np.asarray(starts, np.int64), np.asarray(stops, np.int64)
    return pd.DataFrame({"start": days[first], "end": days[beyond - 1], "n_days": beyond - first})


def record_segments(estimator: BaseEstimator, panel: Panel, change_points: IntArray) -> None:
    """Set the fitted attributes that every segmenter has."""
    segments = span_table(panel.days, [0, *change_points], [*change_points, len(panel)])
    estimator.change_points_ = change_points
    estimator.change_dates_ = panel.days[change_points]
    estimator.labels_ = panel.by_day(to_labels(change_points, len(panel)), "segment")
    estimator.segments_ = segments.rename_axis("segment")
    estimator.X_fit_ = panel.values.copy()


def tabulate_tests(tests: list[IntervalTest], days: pd.Index) -> pd.DataFrame:
    """A segmenter's ``tests_``."""
    names = [field.name for field in fields(IntervalTest)]
    spans = np.array([(test.start, test.stop - 1, test.split) for test in tests], np.int64)
    start, end, split = (days[rows] for rows in spans.reshape(-1, 3).T)
    results = {name: [getattr(test, name) for test in tests] or pd.Series([]) for name in names[3:]}
    return pd.DataFrame({"start": start, "end": end, "split": split, **results})


def segment_log_likelihood(training: FloatArray, first_row: int, held_out: FloatArray) -> float:
    """Mean log density of ``held_out`` rows under a model of the training rows from ``first_row``.

    The model is a multivariate t with six degrees of freedom, so that one wild day cannot decide
    a comparison. The segment's covariance is blended with a prior worth a few days for each asset,
    made of its own variances and the whole sample's correlations. That keeps a segment of any
    length usable, and a needlessly short one still pays for its noise.
    """
    # Assets that lack days in the training or the held-out rows are left out.
    complete = np.isfinite(training).all(axis=0) & np.isfinite(held_out).all(axis=0)
    if not complete.any():
        raise ValueError("No asset has a return on every training and held-out day to score.")
    complete &= training.std(axis=0) > 0
    training, held_out = training[:, complete], held_out[:, complete]
    freedom, (n_rows, n_assets) = 6.0, training.shape
    centre, scale = training.mean(axis=0), training.std(axis=0)
    whole, new = (training - centre) / scale, (held_out - centre) / scale
    segment = whole[first_row:]
    correlation = (whole.T @ whole + n_assets * np.eye(n_assets)) / (n_rows + n_assets)
    volatility = np.sqrt(((segment**2).sum(axis=0) + 2) / (len(segment) + 2))
    prior = correlation * np.outer(volatility, volatility)
    covariance = (segment.T @ segment + n_assets * prior) / (len(segment) + n_assets)
    shape = covariance * (freedom - 2) / freedom

    from scipy.stats import multivariate_t

    density = multivariate_t(np.zeros(n_assets), shape, df=freedom).logpdf(new)
    return float(np.mean(density) - np.log(scale).sum())

"""How close found change points are to true ones."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from segvol._typing import FloatArray, Table
from segvol.segmentation import from_labels


class MatchScores(NamedTuple):
    """Shares of the found and of the true change points that match, and their harmonic mean.

    Parameters
    ----------
    precision, recall, f1 : float
    """

    precision: float
    recall: float
    f1: float


def precision_recall_f1(true: ArrayLike, found: ArrayLike, tolerance: float = 10) -> MatchScores:
    """Match change points one to one, at most ``tolerance`` rows apart.

    Finding nothing has precision 1, and having nothing to find has recall 1.

    Parameters
    ----------
    true, found : arrays of int
        Change points, as row positions.
    tolerance : int
        The most rows by which a found break may miss a true one.

    Returns
    -------
    MatchScores

    Examples
    --------
    >>> precision_recall_f1([100, 300], [98, 103, 200, 400], tolerance=5)
    MatchScores(precision=0.25, recall=0.5, f1=0.333...)
    """
    if not tolerance >= 0:
        raise ValueError(f"tolerance must be zero or more rows, got {tolerance}.")
    targets, guesses = _positions(true, "true"), _positions(found, "found")
    matches = target = 0
    # On a line, pairing each guess with the earliest free target in reach is the best matching.
    for guess in guesses:
        while target < len(targets) and targets[target] < guess - tolerance:
            target += 1
        if target < len(targets) and targets[target] <= guess + tolerance:
            matches, target = matches + 1, target + 1
    n_points = len(targets) + len(guesses)
    return MatchScores(
        matches / len(guesses) if len(guesses) else 1.0,
        matches / len(targets) if len(targets) else 1.0,
        2 * matches / n_points if n_points else 1.0,
    )


def hausdorff_distance(true: ArrayLike, found: ArrayLike) -> float:
    """The farthest that a change point of either list lies from the other list, in rows.

    It is zero if both lists are empty, and infinite if one is.

    Parameters
    ----------
    true, found : arrays of int
        Change points, as row positions.

    Returns
    -------
    float

    Examples
    --------
    >>> hausdorff_distance([100, 300], [98, 340])
    40.0
    """
    gaps = np.abs(np.subtract.outer(_positions(true, "true"), _positions(found, "found")))
    if not gaps.size:
        return float("inf") if any(gaps.shape) else 0.0
    return float(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()))


class ChangePointScorer:
    """A ``scoring=`` for searches on data whose segments are known.

    The detector labels the held-out rows, and its breaks are compared with those in ``y``, which
    holds a segment label for each row.

    Parameters
    ----------
    tolerance : float
        Rows by which a found break may miss a true one.
    measure : {"f1", "precision", "recall"}
    """

    def __init__(
        self, tolerance: float = 10, measure: Literal["f1", "precision", "recall"] = "f1"
    ) -> None:
        if measure not in MatchScores._fields:
            raise ValueError(f"measure must be one of {MatchScores._fields}, got {measure!r}.")
        self.tolerance, self.measure = tolerance, measure

    def __call__(self, estimator: BaseEstimator, X: Table, y: Table = None) -> float:
        """Score ``estimator`` on ``X``."""
        if y is None or len(y) != len(X):
            raise ValueError(
                "ChangePointScorer needs y with a segment label for each row of X, such as a "
                "simulated panel's labels."
            )
        label = estimator.predict if hasattr(estimator, "predict") else estimator.fit_predict
        scores = precision_recall_f1(from_labels(y), from_labels(label(X)), self.tolerance)
        return float(getattr(scores, self.measure))


def _positions(points: ArrayLike, name: str) -> FloatArray:
    array = np.asarray(points)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iuf") or (array != array).any():
        raise ValueError(f"{name} must be a list of row positions, got {points!r}.")
    return np.sort(array.astype(float))

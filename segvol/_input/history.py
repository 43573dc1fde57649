"""Joining new rows to the training rows that precede them."""

import numpy as np
import pandas as pd

from segvol._input.dates import as_dates, on_one_clock
from segvol._input.notices import tell
from segvol._input.panel import Panel
from segvol._typing import FloatArray
from segvol.exceptions import LookAheadWarning

_ROWS_TO_RECOGNISE = 10


def rows_before(training: Panel, new: Panel) -> int:
    """How many of the training rows come before the first row of ``new``.

    Dates decide where both have them. Otherwise ``new`` follows the training rows, unless its
    values or row numbers show that it starts among them or before them.
    """
    if training.dates is not None and new.dates is not None:
        ours, theirs = on_one_clock(training.dates, new.dates)
        return int(ours.searchsorted(theirs[0]))
    known, given = _fingerprints(training.values), _fingerprints(new.values)
    moving = known[known != 0]
    # Days without a move, and rounded returns, can match by chance for a few rows.
    rounded = len(np.unique(moving)) < 0.98 * len(moving)
    if (start := _find(given, known, rounded)) is not None:
        return start
    if _find(known, given, rounded) is not None:
        return 0
    if not rounded and (second := _find(given[1:], known, rounded)) is not None:
        return max(second - 1, 0)
    numbered = all(p.index is not None and p.index.dtype.kind == "i" for p in (training, new))
    return 0 if numbered and new.days.max() < training.days.min() - 1 else len(training)


def _fingerprints(values: FloatArray) -> np.ndarray:
    """One number for each row, whatever its precision; zero for a row without a move."""
    single = np.nan_to_num(values).astype(np.float32) + np.float32(0)
    hashes = pd.util.hash_array(np.array([row.tobytes() for row in single], dtype=object))
    return np.where(single.any(axis=1), hashes, np.uint64(0))


def _find(rows: np.ndarray, among: np.ndarray, rounded: bool) -> int | None:
    """Where the first of ``rows`` stand ``among`` others."""
    if not rows.any():
        return None
    length = int((rows != 0).argmax()) + (_ROWS_TO_RECOGNISE if rounded else 1)
    for start in np.flatnonzero(among == rows[0]).tolist():
        overlap = min(length, len(rows), len(among) - start)
        if rows[:overlap].any() and (among[start : start + overlap] == rows[:overlap]).all():
            return start
    return None


def with_history(training: Panel, new: Panel) -> tuple[FloatArray, int]:
    """The preceding training rows and then ``new``, and the row at which ``new`` starts."""
    start = rows_before(training, new)
    return np.concatenate([training.values[:start], new.values]), start


def warn_of_look_ahead(training_days: pd.Index | None, tested: Panel) -> None:
    """Tell if rows that were held out for a score come before some of the training rows."""
    ours, theirs = as_dates(training_days), tested.dates
    if ours is None or theirs is None:
        return
    ours, theirs = on_one_clock(ours, theirs)
    if theirs[0] < ours[-1] and not theirs[:1].isin(ours).any():
        tell(
            f"The model is scored on days from {tested.day(0)}, but was fitted to later ones, as "
            f"KFold and the default cv do. Use cv=TimeSeriesSplit() for a forecast, or "
            f"segvol.model_selection.WholeSample() with penalized_log_likelihood for breaks",
            LookAheadWarning,
        )

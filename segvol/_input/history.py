"""Joining new rows to the training rows that precede them."""

from typing import Any

import numpy as np

from segvol._input.panel import Panel
from segvol._typing import FloatArray

_ROWS_TO_RECOGNISE = 10


def rows_before(training: Panel, new: Panel) -> int:
    """How many of the training rows come before the first row of ``new``.

    Dates decide where both have them. Otherwise ``new`` follows the training rows, unless its first
    values show that it starts among them.
    """
    if training.dates is not None and new.dates is not None:
        return int(training.dates.searchsorted(in_zone_of(new.dates[0], training.dates)))
    first = new.values[0]
    for row in np.flatnonzero((training.values == first).all(axis=1)).tolist():
        overlap = min(len(training) - row, len(new))
        same = (training.values[row : row + overlap] == new.values[:overlap]).all(axis=1)
        # Days without a move, and rounded returns, can match by chance for a few rows.
        if same[:_ROWS_TO_RECOGNISE].all() and new.values[: min(overlap, _ROWS_TO_RECOGNISE)].any():
            return row
    return len(training)


def with_history(training: Panel, new: Panel) -> tuple[FloatArray, int]:
    """The preceding training rows and then ``new``, and the row at which ``new`` starts."""
    start = rows_before(training, new)
    return np.concatenate([training.values[:start], new.values]), start


def in_zone_of(day: Any, dates: Any) -> Any:
    """A time stamp or several, made comparable with ``dates``: by clock time if one has no zone."""
    return day.tz_localize(dates.tz) if (day.tz is None) != (dates.tz is None) else day

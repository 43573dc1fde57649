"""Profits that are worked out again, because a price or a rate came late or was corrected.

A line's ``closes`` stay as its run saw them, since its sizes were valued at those. What later runs
know of the same days is kept beside them, in ``revised_closes``.
"""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from segvol._input.notices import tell
from segvol._stored.daily_log import Amounts, Levels, Line
from segvol._typing import FloatArray
from segvol.daily._file import LogFile
from segvol.daily._linking import profits_between
from segvol.daily._quotes import Quotes, as_frame, latest_closes
from segvol.exceptions import RevisedPriceWarning

_LINES_REVISED = 10
# In a day's return. Less is the rounding of adjusted prices, or of a log that pandas saved.
_ROUNDING = 1e-6


def revise(file: LogFile, date: str, quotes: Quotes) -> list[Line]:
    """Bring the last lines before a date up to date, and give those that have changed."""
    dates = [own for own in file.dates if own < date][-_LINES_REVISED - 1 :]
    lines, changed, days = [file[own] for own in dates], [], []
    # The log's first line has no profits, until an earlier day is run.
    if lines and dates[0] == file.dates[0] and _knows_better(quotes, lines[0], lines[0]):
        lines[0]["revised_closes"] = quotes.up_to(dates[0]).closes_since(None)
        changed.append(lines[0])
    for earlier, later in pairwise(lines):
        if "profits" not in later or not _knows_better(quotes, earlier, later):
            continue
        old, new = later["profits"]["days"], profits_between(earlier, later, quotes)
        if not new or any(own.keys() - new.get(day, {}).keys() for day, own in old.items()):
            continue
        later["revised_closes"] = quotes.up_to(later["date"]).closes_since(earlier["date"])
        later["profits"] = {"since": earlier["date"], "days": new}
        changed.append(later)
        days += [day for day in new if not _are_alike(old.get(day, {}), new[day])]
    if days:
        message = f"The profits of {days} are worked out again, on later prices or rates"
        tell(message, RevisedPriceWarning)
    return changed


def _knows_better(quotes: Quotes, holder: Line, line: Line) -> bool:
    """Whether the quotes differ from a line's, and lack none of its prices of the holder's book."""
    if "closes" not in line:
        return False
    kept, book = latest_closes(line), holder["book"]
    held = {str(quotes.column(name)) for name in (*book["values"], *book["sensitivities"])}
    then, now = _side_by_side(kept["prices"], quotes.prices, held)
    if (np.isnan(now) & ~np.isnan(then)).any():
        return False
    if (np.isnan(then) & ~np.isnan(now)).any() or _is_reshaped(then, now):
        return True
    if (rates := kept["rates"]) is None or quotes.filled_rates is None:
        return False
    return _is_reshaped(*_side_by_side(rates, quotes.filled_rates, set(rates["columns"])))


def _side_by_side(
    kept: Levels, table: pd.DataFrame, names: set[str]
) -> tuple[FloatArray, FloatArray]:
    """Some columns of a line's table, and the same cells of today's, which may lack some."""
    then = as_frame(kept)
    chosen = [at for at, name in enumerate(kept["columns"]) if name in names]
    places = {str(name): at for at, name in enumerate(table.columns)}
    rows = table.index.get_indexer(then.index)[:, None]
    columns = np.array([places.get(kept["columns"][at], -1) for at in chosen], int)
    now = np.where((rows < 0) | (columns < 0), np.nan, table.to_numpy(float)[rows, columns])
    return then.to_numpy()[:, chosen], now


def _is_reshaped(then: FloatArray, now: FloatArray) -> bool:
    """A split or a dividend restates every price by one factor, and changes no return."""
    factors = now / np.where(then != 0, then, np.nan)
    highest, lowest = np.fmax.reduce(factors), np.fmin.reduce(factors)
    return bool((highest - lowest > _ROUNDING * np.abs(highest)).any())


def _are_alike(old: Amounts, new: Amounts) -> bool:
    return all(math.isclose(old.get(desk, math.nan), new[desk], rel_tol=1e-4) for desk in new)

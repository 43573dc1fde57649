"""Fields and helper columns that give themselves away by their numbers, in any language.

Each function takes columns of numbers by date, oldest first, labelled by their place in the file.
"""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from segvol._typing import FloatArray

_MIN_ROWS = 8
_LIKE_AN_ASSET = re.compile(r"[A-Z.^=/-]{1,6}|.*\d.*")
# One asset has no more fields than this.
MOST_FIELDS = 16
# Vendors' bars break their own bounds on a few days.
_NEARLY_ALWAYS = 0.95
# Levels at which cash and pegs are quoted; any other constant whole number is a code.
_PAR = (1, 10, 100, 1000)


def find_close(frame: pd.DataFrame, labels: list[str]) -> tuple[bool, int | None]:
    """Whether the columns are fields of one asset, and which is its close, if that is clear.

    Under ``labels`` that look like tickers or maturities, it takes a whole bar to show that.
    """
    frame = frame.loc[:, frame.count() >= max(_MIN_ROWS, len(frame) / 2)].dropna()
    if not 2 <= frame.shape[1] <= MOST_FIELDS or len(frame) < _MIN_ROWS:
        return False, None
    values, names = frame.to_numpy()[-500:].T, list(frame)
    bars = [bar for pair in permutations(range(len(names)), 2) if (bar := _bar(values, *pair))]
    if 2 * sum(bool(_LIKE_AN_ASSET.fullmatch(label)) for label in labels) > len(labels):
        bars = [bar for bar in bars if _is_whole_bar(values, *bar)]
        if not bars:
            return False, None
    if not bars:
        pairs = permutations(range(len(names)), 2)
        found = [(a, b) for a, b in pairs if _opens_at(values[a], values[b], 0.4)]
        if not found or _other_prices(values, [at for pair in found for at in pair]):
            return False, None
        return True, names[found[0][1]] if len(found) == 1 else None
    high, low, inside = max(bars, key=lambda bar: len(bar[2]))
    if _other_prices(values, [high, low, *inside]):
        return False, None
    closes = [b for a, b in permutations(inside, 2) if _opens_at(values[a], values[b], 0.75)]
    closes = [at for at in closes if all(np.array_equal(values[at], values[o]) for o in closes)]
    if closes or len(inside) == 1:
        return True, names[(closes or inside)[0]]
    in_usual_order = inside[:2] == [high - 1, low + 1] and low == high + 1
    return True, names[low + 1] if in_usual_order else None


def _is_whole_bar(values: FloatArray, high: int, low: int, inside: list[int]) -> bool:
    """Whether it has an open, which starts from yesterday's close, and leaves no price outside.

    Among many assets over a few days, some four look like a bar by chance, but the rest do not.
    """
    others = np.delete(values, [high, low, *inside], axis=0)
    with np.errstate(all="ignore"):
        at_its_level = np.abs(np.log(others.mean(axis=1) / values[low].mean())) < np.log(2)
        # An adjusted close is a fixed multiple of the close on most days.
        multiples = np.abs(np.diff(np.log(others[:, None] / values[inside]), axis=2))
    is_adjusted = (np.median(multiples, axis=2) < 5e-4).any(axis=1)
    if (at_its_level & ~is_adjusted).any():
        return False
    return any(_opens_at(values[a], values[b], 0.4) for a, b in permutations(inside, 2))


def _other_prices(values: FloatArray, fields: list[int]) -> bool:
    """Whether a column beside these fields is a price of its own, so that all are assets.

    One asset's other columns are volumes, changes and flags, which do not wander, or are made from
    its price, and move with that on the same day or the next, or hardly move at all.
    """
    steps = np.diff(values, axis=1)
    with np.errstate(all="ignore"):
        wanders = np.abs(steps).mean(axis=1) < 0.5 * values.std(axis=1)
        moves = (steps != 0).mean(axis=1) > 0.5
        same_day = np.atleast_2d(np.corrcoef(steps))[:, fields].max(axis=1)
        next_day = np.atleast_2d(np.corrcoef(steps[:, 1:], steps[:, :-1]))[
            : len(values), len(values) :
        ]
    is_smooth = np.diag(next_day) > 0.6
    is_derived = (np.fmax(same_day, next_day[:, fields].max(axis=1)) > 0.97) | is_smooth
    is_count = (values % 1 == 0).all(axis=1)
    return bool(np.delete(wanders & moves & ~is_derived & ~is_count, fields).any())


def _bar(values: FloatArray, high: int, low: int) -> tuple[int, int, list[int]] | None:
    """A high and a low, with the columns that roam between them from day to day."""
    width, step = values[high] - values[low], np.abs(np.diff(values[high] + values[low])) / 2
    # Yields keep their order too, but lie further apart than they move in a day.
    near = min(12 * step.mean(), 0.25 * abs(values[low].mean()))
    if (width >= 0).mean() < _NEARLY_ALWAYS or not 0 < width.mean() < near:
        return None
    inside, roaming = [], 0
    for at in sorted(set(range(len(values))) - {high, low}):
        if ((values[at] >= values[low]) & (values[at] <= values[high])).mean() < _NEARLY_ALWAYS:
            continue
        # An asset between two others drifts through the range, where a close leaps about in it.
        places = (values[at] - values[low])[width > 0] / width[width > 0]
        spread = np.abs(places - places.mean()).mean()
        leaps = len(places) > 2 and np.abs(np.diff(places)).mean() > 0.85 * spread
        if leaps or spread < 0.01:
            inside.append(at)
            roaming += leaps and spread > 0.04
    # A column at one fixed place counts only beside another, or a middle yield would.
    return (high, low, inside) if roaming or len(inside) > 1 else None


def _opens_at(first: FloatArray, last: FloatArray, share: float) -> bool:
    """Whether ``first`` is much nearer to yesterday's ``last`` than the other way round."""
    overnight, reverse = np.abs(first[1:] - last[:-1]).mean(), np.abs(last[1:] - first[:-1]).mean()
    small = overnight < min(np.abs(np.diff(last)).mean(), 0.05 * np.median(np.abs(last)))
    return bool(small and overnight < share * reverse)


def are_twins(first: pd.Series, second: pd.Series) -> bool:
    """Whether two columns cross all the time within a day's move, or hug as bid and ask do."""
    gap, step = (first - second).dropna().to_numpy(), first.diff().abs().mean()
    if len(gap) < _MIN_ROWS:
        return False
    room = 1.5 if (np.diff(np.sign(gap)) != 0).mean() > 0.3 else 0.5
    return bool(0 < np.abs(gap).mean() < min(room * step, 0.05 * first.abs().mean()))


def helper_columns(frame: pd.DataFrame, are_prices: bool) -> dict[int, str]:
    """What each column is that is no asset; nothing, if that would leave none."""
    if len(frame) < _MIN_ROWS or frame.shape[1] < 2:
        return {}
    values, found = frame.to_numpy(), {}
    spread = values[:: max(len(values) // 100, 1)]
    for at in np.flatnonzero((np.nan_to_num(spread) % 1 == 0).all(axis=0)).tolist():
        column = frame.iloc[:, at].dropna()
        if (
            len(column) >= _MIN_ROWS
            and (column % 1 == 0).all()
            and (kind := _whole(column, are_prices))
        ):
            found[frame.columns[at]] = kind
    signed = (spread < 0).any(axis=0) if are_prices else (np.nan_to_num(spread) >= 0).all(axis=0)
    for at in np.flatnonzero(signed)[:MOST_FIELDS].tolist():
        for other in range(max(at - MOST_FIELDS, 0), min(at + MOST_FIELDS, frame.shape[1])):
            changes, levels = (values[:, at], values[:, other])[:: 1 if are_prices else -1]
            if other != at and _is_change_of(changes, levels):
                found[frame.columns[at]] = "another column's " + (
                    "change" if are_prices else "level"
                )
    return found if len(found) < frame.shape[1] else {}


def _whole(column: pd.Series, are_prices: bool) -> str:
    values, days = column.to_numpy(), column.index
    parts = {"year": days.year, "month": days.month, "day": days.day, "quarter": days.quarter}
    parts |= {"day of the year": days.day_of_year, "week": days.isocalendar().week.to_numpy(int)}
    parts["date"] = days.year * 10_000 + days.month * 100 + days.day
    parts["year and month"] = days.year * 100 + days.month
    for name, part in parts.items():
        if (values == part).all():
            return f"the {name}"
    steps = np.diff(values)
    if not steps.any():
        return "" if values[0] in (_PAR if are_prices else (0,)) else "a constant code"
    if values.max() <= 7 and np.ptp((values - days.day_of_week) % 7) == 0:
        return "the weekday"
    if abs(steps[0]) == 1 and (steps == steps[0]).all() and values.min() <= 1:
        return "a row number"
    if np.isin(values, (0, 1)).all():
        return "a flag"
    if values.min() < 0 or np.median(values) < 100:
        return ""
    # A volume makes large daily changes that reverse at once, and a price does not.
    leaps = np.diff(np.log1p(values))
    reverts = leaps[1:] @ leaps[:-1] < -0.15 * (leaps @ leaps)
    return "a volume" if not are_prices or (np.median(np.abs(leaps)) > 0.1 and reverts) else ""


def _is_change_of(changes: FloatArray, levels: FloatArray) -> bool:
    with np.errstate(all="ignore"):
        for moves in (np.diff(levels), np.diff(np.log(levels))):
            known = np.isfinite(moves + changes[1:])
            if (
                known.sum() >= _MIN_ROWS
                and np.corrcoef(moves[known], changes[1:][known])[0, 1] > 0.995
            ):
                return True
    return False

"""What a run points out about its prices and settings, and which of its warnings are new."""

import math
import re

import pandas as pd
from scipy.special import pdtrc

from segvol._input.dates import format_day
from segvol._input.notices import tell
from segvol._stored.daily_log import TOTAL, Line, PriceSums
from segvol.daily._history import Facts, desks_to_book
from segvol.daily._settings import is_filled_otherwise, was_reselected
from segvol.exceptions import (
    ChangedSettingsWarning,
    LeftOutWarning,
    RevisedPriceWarning,
    StalePriceWarning,
)

_RECENT_ROWS, _MOST_NAMED = 250, 20
# Repeated closes are pointed out if so many would come by chance less often than this.
_RARE = 0.001
# Names in quotes and dates, which are kept, or else a number.
_NUMBER = re.compile(
    r"""('[^']*'|"[^"]*"|\d{4}-\d\d-\d\d)|[-+]?\d[\d,.]*(?:e[-+]?\d+)?(?: days?)?"""
)


def price_sums(held: pd.DataFrame) -> dict[str, PriceSums]:
    """Enough to see later whether any of these prices has been revised."""
    return {"whole": _sums(held), "recent": _sums(held.iloc[-_RECENT_ROWS:])}


def _sums(rows: pd.DataFrame) -> PriceSums:
    columns = zip(rows.columns, rows.fillna(0.0).to_numpy().T, strict=True)
    sums = {str(name): math.fsum(column.tolist()) for name, column in columns}
    return {"from": format_day(rows.index[0]), "sums": sums}


def warn_of_revisions(prices: pd.DataFrame, line: Line) -> None:
    """A file that rolls forward has lost its first days, so then only the recent ones count."""
    for stored in line["prices"].values():
        first = pd.Timestamp(stored["from"]).tz_localize(None)
        rows = prices.loc[first : pd.Timestamp(line["date"])]
        if rows.empty or rows.index[0] != first:
            continue
        then, now = stored["sums"], _sums(rows.loc[:, rows.columns.map(str).isin(stored["sums"])])
        # pandas keeps ten decimals of a log that it saves.
        if revised := [
            name
            for name, total in now["sums"].items()
            if not math.isclose(total, then[name], rel_tol=1e-11, abs_tol=1e-9)
        ]:
            tell(
                f"The prices of {revised[:_MOST_NAMED]} up to {line['date']} have been revised "
                f"since that day's run. The change from the market includes that",
                RevisedPriceWarning,
            )
        return


def warn_of_standing_prices(held: pd.DataFrame) -> None:
    """Of closes that are missing on the last day, or repeat the day before."""
    if held.empty or len(held) < 2:
        return
    day, recent = format_day(held.index[-1]), held.iloc[-_RECENT_ROWS:]
    repeats = recent == recent.ffill().shift()
    is_missing, is_repeated = held.iloc[-1].isna(), repeats.iloc[-1]
    if (is_missing | is_repeated).all():
        message = f"The prices have not moved on: those of {day} repeat the day before"
        return tell(message, StalePriceWarning)
    if is_missing.any():
        missing = held.columns[is_missing].tolist()[:_MOST_NAMED]
        tell(f"The prices of {missing} have not moved on to {day}", StalePriceWarning)
    count = int(is_repeated.sum())
    usual = ((repeats.iloc[:-1].sum() + 1) / (recent.count() + 1)).sum()
    if 2 * count > len(is_repeated) or (count and pdtrc(count - 1, usual) < _RARE):
        named = held.columns[is_repeated].tolist()[:_MOST_NAMED]
        tell(
            f"The prices of {named} have not moved on: on {day}, {count} of {len(is_repeated)} "
            f"closes repeat the day before",
            StalePriceWarning,
        )


def warn_of_replacing(replaced: Line, line: Line) -> None:
    """Of a day that is in the log already."""
    tell(
        f"The prices have not moved on: they end on {line['date']}, which is in the log already. "
        f"That day is replaced",
        StalePriceWarning,
    )
    if dropped := [desk for desk in replaced.get("actual", {}) if desk not in line["actual"]]:
        tell(
            f"The actual profit of {dropped[:_MOST_NAMED]} on {line['date']} is no longer in the "
            f"log. Run the day with actual= to keep it",
            LeftOutWarning,
        )


def warn_of_holiday(date: str, prices_end: str, is_kept: bool) -> None:
    """Of prices that go on after the last day on which the book traded."""
    what = (
        "That day is kept as it was logged, with its limits, and this run changes nothing. To "
        "replace it, end the prices on that day, as --as-of does"
        if is_kept
        else "That day is logged, and the sizes are taken to be at its exchange rates"
    )
    message = f"The prices run to {prices_end}, and the book last traded on {date}. {what}"
    tell(message, StalePriceWarning)


def warn_of_missing_actual(line: Line, before: Line | None) -> None:
    """A desk that closed today has had a profit too."""
    actual = line["actual"]
    lacking = desks_to_book(Facts.of(line), before and Facts.of(before)) - actual.keys()
    if actual and TOTAL not in actual and (closed := sorted(lacking - line["desks"].keys())):
        tell(
            f"The firm has no actual profit on {line['date']}: {closed[:_MOST_NAMED]} held "
            f"positions into that day. Give theirs too, or the total",
            LeftOutWarning,
        )


def warn_of_changed_settings(before: Line, line: Line) -> None:
    """Name what has changed since the line before, and what that does to averages and lights."""
    old, new = (
        {**own["settings"], "currency": own["book"]["currency"], "floor": own["period"]["floor"]}
        for own in (before, line)
    )
    if changed := [name for name in old | new if old.get(name) != new.get(name)]:
        listed = "; ".join(f"{name} from {old.get(name)} to {new.get(name)}" for name in changed)
        same_light = Facts.of(before).one_day_basis == Facts.of(line).one_day_basis
        what = "The averages" if same_light else "The averages and the traffic lights"
        tell(
            f"Changed since {before['date']}: {listed}. {what} count only days with today's "
            f"settings",
            ChangedSettingsWarning,
        )
    if is_filled_otherwise(before, line):
        tell(
            f"Gaps and spikes are treated otherwise than on {before['date']}. The averages and the "
            f"traffic lights go on across that change",
            ChangedSettingsWarning,
        )


def warn_of_later_period(line: Line, after: Line) -> None:
    """A line's figures stay as they were run, whatever an earlier day chooses afterwards."""
    ours, theirs = ((own["period"]["start"], own["period"]["end"]) for own in (line, after))
    if ours != theirs and not was_reselected(after):
        tell(
            f"The days from {after['date']} keep their stress period, {theirs[0]} to {theirs[1]}. "
            f"Run them again, oldest first, to apply that of {line['date']}",
            ChangedSettingsWarning,
        )


def new_warnings(line: Line, before: Line | None) -> list[str]:
    """Those that the line before lacks. Counts, sizes and the line's own date may differ."""

    def gist(text: str, date: str) -> str:
        return _NUMBER.sub(lambda match: match[1] or "#", text.replace(date, "today"))

    known = {gist(text, before["date"]) for text in before["warnings"]} if before else set()
    return [text for text in line["warnings"] if gist(text, line["date"]) not in known]

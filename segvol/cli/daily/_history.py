"""What a day's entry remembers of its prices and book, and what follows from the earlier ones."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.notices import tell
from segvol._stored.daily_log import Entry
from segvol.exceptions import RevisedPriceWarning, StalePriceWarning
from segvol.portfolio import Book

_RECENT_ROWS, DAYS_AVERAGED = 250, 60


def book_as_plain(book: Book, in_shares: list[Hashable]) -> dict[str, Any]:
    """``in_shares`` are the assets whose values move with their prices when nothing is traded."""
    parts = ("values", "sensitivities", "currency", "quoted_in")
    return {name: getattr(book, name) for name in parts} | {"in_shares": in_shares}


def book_of(entry: Entry) -> Book:
    """The reverse of :func:`book_as_plain`."""
    return Book(**{name: part for name, part in entry["book"].items() if name != "in_shares"})


def price_sums(prices: pd.DataFrame) -> dict[str, Any]:
    """Enough to see later whether any of these prices has been revised."""

    def sums(rows: pd.DataFrame) -> dict[str, Any]:
        own = {str(name): math.fsum(column.dropna()) for name, column in rows.items()}
        return {"from": format_day(rows.index[0]), "sums": own}

    return {"whole": sums(prices), "recent": sums(prices.iloc[-_RECENT_ROWS:])}


def warn_of_revisions(prices: pd.DataFrame, entry: Entry) -> None:
    """A file that rolls forward has lost its first days, so then only the recent ones count."""
    for stored in entry["prices"].values():
        rows = prices.loc[stored["from"] : entry["date"]]
        if rows.empty or format_day(rows.index[0]) != stored["from"]:
            continue
        now = price_sums(rows[[name for name in stored["sums"] if name in rows]])["whole"]["sums"]
        if revised := [
            n for n in now if not math.isclose(now[n], stored["sums"][n], rel_tol=1e-11)
        ]:
            tell(
                f"The prices of {revised[:20]} up to {entry['date']} have been revised since that "
                f"day's run. The change from the market includes that",
                RevisedPriceWarning,
            )
        return


def warn_of_standing_prices(held: pd.DataFrame, is_logged: bool) -> None:
    """Of prices that end where they did at the last run, or repeat the day before."""
    day = format_day(held.index[-1])
    if is_logged:
        tell(
            f"The prices have not moved on: they end on {day}, which is in the log already. That "
            f"day is replaced",
            StalePriceWarning,
        )
    last, before = held.iloc[-1], held.iloc[:-1].ffill().iloc[-1]
    if (last.isna() | (last == before)).all():
        tell(
            f"The prices have not moved on: those of {day} repeat the day before", StalePriceWarning
        )
    elif last.isna().any():
        missing = last.index[last.isna()].tolist()[:20]
        tell(f"The prices of {missing} have not moved on to {day}", StalePriceWarning)


def comparable(entries: list[Entry], today: Entry, settings: tuple[str, ...]) -> list[Entry]:
    """Those in the same currency as today's, and with the same of these settings."""

    def basis(entry: Entry) -> list[object]:
        return [entry["book"]["currency"], *(entry["settings"][name] for name in settings)]

    return [entry for entry in entries if basis(entry) == basis(today)]


def averages(entries: list[Entry], today: Entry) -> dict[str, float]:
    """Of each figure, over the latest logged days and today."""
    days = [*comparable(entries, today, ("confidence", "horizon")), today][-DAYS_AVERAGED:]
    means = {
        name: float(np.mean([day["figures"][name] for day in days])) for name in today["figures"]
    }
    return means | {"n_days": len(days)}

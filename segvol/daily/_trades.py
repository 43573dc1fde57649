"""Telling a trade from a size that has only moved with a price or an exchange rate."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from segvol._stored.daily_log import Line
from segvol._typing import FloatArray
from segvol.daily._quotes import Quotes, as_frame
from segvol.portfolio import Book

_RELATIVE_ROUNDING = 1e-9
# Files give amounts of money to the cent, on both days.
_CENTS = 0.011


def untraded_book(
    earlier: Line, later: Line, old: Book, new: Book, moves: pd.DataFrame, quotes: Quotes
) -> Book:
    """What the ``old`` book would be at the later line, had nothing been traded.

    A holding is unchanged if its quantity is, or its amount in any one currency: it then has its
    ``new`` size. A traded one keeps its old amount or, if it was held in shares, its old quantity.
    """
    then, now = (_as_seen(line, quotes) for line in (earlier, later))
    growth = (1 + moves[moves.index > pd.Timestamp(earlier["date"])]).prod()
    growth *= _revision(earlier, quotes).reindex(growth.index).fillna(1.0)
    repricing, conversions = (now[0] / then[0]).to_dict(), _conversions(now[1] / then[1])
    slack = _CENTS if old.currency else 0.0

    def is_among(size: float, candidates: FloatArray, slack: float = 0.0) -> bool:
        return bool((np.abs(candidates - size) <= _RELATIVE_ROUNDING * abs(size) + slack).any())

    sensitivities = {
        name: new.sensitivities[name]
        if is_among(new.sensitivities.get(name, np.nan), size * conversions)
        else size
        for name, size in old.sensitivities.items()
    }
    same_amount: set[Hashable] = set()
    same_quantity: set[Hashable] = set()
    for name, size in old.values.items():
        today, repriced = new.values.get(name, np.nan), size * repricing.get(name, np.nan)
        grown = np.array([repriced, size * growth.get(name, np.nan)])
        is_amount = is_among(today, size * conversions)
        is_quantity = is_among(today, repriced * conversions) or is_among(today, grown, slack)
        same_amount |= {name} if is_amount else set()
        same_quantity |= {name} if is_quantity else set()
    in_shares = {quotes.column(name) for name in earlier["book"]["in_shares"]}
    # A book that states no shares is taken to hold its traded assets as it holds the others.
    if not in_shares and same_quantity - same_amount and not same_amount - same_quantity:
        in_shares = set(old.values)
    values = {n: s * growth.get(n, 1.0) if n in in_shares else s for n, s in old.values.items()}
    values |= {name: new.values[name] for name in same_amount | same_quantity}
    return replace(old, values=values, sensitivities=sensitivities)


def _as_seen(line: Line, quotes: Quotes) -> tuple[pd.Series, pd.Series]:
    """The latest prices and rates at a line: those of its own run, where it kept them."""
    day = pd.DatetimeIndex([line["date"]])
    prices, rates = quotes.prices.loc[: day[0]].iloc[-quotes.max_gap - 2 :], quotes.rates_on(day)
    if "closes" in line:
        kept = line["closes"]
        prices = pd.concat([prices, as_frame(kept["prices"]).rename(columns=quotes.column)])
        rates = kept["rates"] and as_frame(kept["rates"])
    if prices.empty:
        raise ValueError(f"The prices begin after {line['date']}.")
    last_rates = pd.Series(dtype=float) if rates is None else rates.iloc[-1].rename(index=str)
    return prices.ffill().iloc[-1], last_rates


def _revision(line: Line, quotes: Quotes) -> pd.Series:
    """The factor by which each asset's close at a line has been revised.

    It is measured against the day before, since a split or a dividend restates every price alike.
    """
    if "closes" not in line or len(line["closes"]["prices"]["days"]) < 2:
        return pd.Series(dtype=float)
    then = as_frame(line["closes"]["prices"]).rename(columns=quotes.column).iloc[-2:]
    ratios = quotes.prices.reindex(then.index, columns=then.columns) / then.where(then > 0)
    return ratios.iloc[1] / ratios.iloc[0].where(ratios.iloc[0] > 0)


def _conversions(changes: pd.Series) -> FloatArray:
    """The factors by which an amount in one currency may have moved in another, crosses too."""
    steps = changes[np.isfinite(changes) & (changes > 0)].to_numpy(float)
    single = np.r_[1.0, steps, 1 / steps]
    return np.unique(np.outer(single, single))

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
# As a share of the price. A larger adjustment is a split, after which more shares are held.
_LARGEST_DIVIDEND = 0.15


def untraded_book(
    earlier: Line, later: Line, old: Book, new: Book, moves: pd.DataFrame, quotes: Quotes
) -> Book:
    """What the ``old`` book would be at the later line, had nothing been traded.

    A holding is unchanged if its quantity is, or its amount in any one currency: it then has its
    ``new`` size. A traded one keeps its old amount or, if it was held in shares, its old quantity.
    """
    then, now = (_as_seen(line, quotes) for line in (earlier, later))
    since = moves[moves.index > pd.Timestamp(earlier["date"])]
    growth = growth_of_shares(earlier, since, quotes).iloc[-1]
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


def growth_of_shares(line: Line, since: pd.DataFrame, quotes: Quotes) -> pd.DataFrame:
    """What a line's shares are worth before each of the moves ``since`` it, and after the last.

    It is a multiple of their logged value. A dividend is paid out, and buys no further shares.
    """
    days = pd.DatetimeIndex([line["date"]]).append(since.index)
    adjustment = (quotes.traded / quotes.prices).ffill().reindex(days, method="ffill")
    kept = (adjustment / adjustment.shift()).reindex(since.index, columns=since.columns)
    kept = kept.where((kept > 1 - _LARGEST_DIVIDEND) & (kept < 1), 1.0)
    steps = ((1 + since.fillna(0.0)) * kept).reindex(days, fill_value=1.0)
    return steps.cumprod() * _revision(line, quotes).reindex(since.columns).fillna(1.0)


def _as_seen(line: Line, quotes: Quotes) -> tuple[pd.Series, pd.Series]:
    """The latest traded prices and rates at a line: those of its own run, where it kept them."""
    rates = quotes.rates_on(pd.DatetimeIndex([line["date"]]))
    if "closes" in line:
        rates = line["closes"]["rates"] and as_frame(line["closes"]["rates"])
    if (prices := _traded_as_seen(line, quotes)).empty:
        raise ValueError(f"The prices begin after {line['date']}.")
    last_rates = pd.Series(dtype=float) if rates is None else rates.iloc[-1].rename(index=str)
    return prices.ffill().iloc[-1], last_rates


def _traded_as_seen(line: Line, quotes: Quotes) -> pd.DataFrame:
    """The last rows up to a line, with those that it kept in place of today's."""
    prices = quotes.traded.loc[: pd.Timestamp(line["date"])].iloc[-quotes.max_gap - 2 :]
    if "closes" not in line:
        return prices
    kept = quotes.tables_of(line["closes"])[1]
    return pd.concat([prices[prices.index < kept.index[0]], kept])


def _revision(line: Line, quotes: Quotes) -> pd.Series:
    """The factor by which each asset's close at a line has been revised, or has come late.

    It is measured against the close before, since a split restates every price alike.
    """
    if len(then := _traded_as_seen(line, quotes)) < 2:
        return pd.Series(dtype=float)
    then = then.where(then > 0)
    now = quotes.traded.reindex_like(then).ffill()
    level = (now / then).iloc[:-1].ffill().iloc[-1]
    return now.iloc[-1] / then.ffill().iloc[-1] / level.where(level > 0)


def _conversions(changes: pd.Series) -> FloatArray:
    """The factors by which an amount in one currency may have moved in another, crosses too."""
    steps = changes[np.isfinite(changes) & (changes > 0)].to_numpy(float)
    single = np.r_[1.0, steps, 1 / steps]
    return np.unique(np.outer(single, single))

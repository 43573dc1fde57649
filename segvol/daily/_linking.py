"""What lies between two neighbouring lines: the earlier book's profits, and the change in risk.

Both need prices up to the later line. A run has them for the line before its own. For the line
after its own, it continues its prices with the closes that this line has kept.
"""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np
import pandas as pd

from segvol._input.dates import format_day
from segvol._input.notices import collecting, tell
from segvol._stored.daily_log import CAUSES, MEASURES, TOTAL, Amounts, Line
from segvol.daily._firm import Firm, book_from
from segvol.daily._measuring import figures_of
from segvol.daily._quotes import Quotes
from segvol.daily._settings import Recipe, check_can_be_rebuilt, is_filled_otherwise
from segvol.daily._trades import growth_of_shares, untraded_book
from segvol.exceptions import BacktestWarning, LeftOutWarning
from segvol.portfolio import Book


def link(earlier: Line, later: Line, quotes: Quotes | None, recipe: Recipe) -> None:
    """Set the ``profits`` and the ``change`` of the later line. ``recipe`` is the running one."""
    later["profits"], later["change"] = {"since": earlier["date"], "days": {}}, None
    try:
        if quotes is None:
            raise ValueError(f"The log lacks the prices between them; run {later['date']} again.")
        quotes = quotes.filled_as(earlier)
        firm, moves = _moves_of(earlier, later, quotes)
        later["profits"]["days"] = _profits(earlier, firm, moves, quotes)
        if unpriced := _unpriced(earlier, firm, quotes):
            raise ValueError(f"The prices lack {unpriced[:5]}.")
        later["change"] = _change(earlier, later, firm.book, moves, quotes, recipe)
    except ValueError as error:
        words = f"There is no comparison of {later['date']} with {earlier['date']}. {error}"
        tell(words.removesuffix("."), LeftOutWarning)


def profits_between(earlier: Line, later: Line, quotes: Quotes) -> dict[str, Amounts]:
    """The earlier book's, by day and desk, or nothing if it cannot be priced."""
    quotes = quotes.up_to(later["date"]).filled_as(earlier)
    with collecting(quiet=True), suppress(ValueError):
        return _profits(earlier, *_moves_of(earlier, later, quotes), quotes)
    return {}


def _moves_of(earlier: Line, later: Line, quotes: Quotes) -> tuple[Firm, pd.DataFrame]:
    """The earlier line's firm, and its moves."""
    if earlier["book"]["currency"] != later["book"]["currency"]:
        raise ValueError("Their books are in different currencies.")
    if not (earlier["book"]["values"] or earlier["book"]["sensitivities"]):
        raise ValueError("A log cannot keep a pricer's function.")
    firm = Firm.logged(earlier, quotes)
    with collecting(quiet=True):
        return firm, quotes.moves(_without(firm.gross, _unpriced(earlier, firm, quotes), quotes))


def _unpriced(line: Line, firm: Firm, quotes: Quotes) -> list[Hashable]:
    """The held assets that had prices then, and have none now."""
    gross, priced = firm.gross, line["prices"].get("whole", {"sums": {}})["sums"]
    held = gross.values | gross.sensitivities
    return [name for name in priced if held.get(name) and quotes.column(name) not in quotes.prices]


def _without(book: Book, unpriced: list[Hashable], quotes: Quotes) -> Book:
    """Also without the mere mention of an asset that has since left the prices."""

    def kept(sizes: dict[Hashable, float]) -> dict[Hashable, float]:
        return {n: s for n, s in sizes.items() if n in quotes.prices or (s and n not in unpriced)}

    values, sensitivities = kept(book.values), kept(book.sensitivities)
    if not (values or sensitivities):
        raise ValueError(f"The prices lack {[*book.values, *book.sensitivities][:5]}.")
    quoted_in = {n: code for n, code in book.quoted_in.items() if n in quotes.prices or n in values}
    return Book(values, sensitivities, book.currency, quoted_in)


def _profits(line: Line, firm: Firm, moves: pd.DataFrame, quotes: Quotes) -> dict[str, Amounts]:
    """By day and desk. A desk has none on a day that lacks a move of one of its assets."""
    since = moves[moves.index > pd.Timestamp(line["date"])]
    books = {**firm.desks, TOTAL: firm.book}
    sizes = pd.DataFrame(
        {d: own.values | own.sensitivities for d, own in books.items()}, dtype=float
    ).fillna(0.0)
    sizes = sizes.drop(columns=list(line.get("pricers", {})), errors="ignore")
    moves = since.reindex(columns=sizes.index)
    # Over days without a run, a number of shares is worth what the prices have made it.
    in_shares = sizes.index.isin([quotes.column(name) for name in line["book"]["in_shares"]])
    growth = np.ones(moves.shape)
    if in_shares.any():
        growth = np.where(in_shares, growth_of_shares(line, moves, quotes)[:-1], 1.0)
    profits = (moves * growth).fillna(0.0).to_numpy() @ sizes.to_numpy()
    lacking = moves.isna() & (sizes != 0).any(axis=1)
    is_known = lacking.to_numpy(float) @ (sizes != 0).to_numpy(float) == 0
    if lacking.any(axis=None):
        day, assets = format_day(lacking.any(axis=1).idxmax()), lacking.columns[lacking.any()]
        tell(
            f"{day} is not backtested where {assets.tolist()[:5]} are held, which lack a move",
            BacktestWarning,
        )
    return {
        format_day(day): dict(zip(sizes.columns[known], row[known].tolist(), strict=True))
        for day, row, known in zip(since.index, profits, is_known, strict=True)
    }


def _change(
    earlier: Line, later: Line, book: Book, moves: pd.DataFrame, quotes: Quotes, recipe: Recipe
) -> dict[str, str | Amounts]:
    """Each figure's change by its cause: first the market, then positions, and then settings."""
    if earlier.get("pricers") or later.get("pricers"):
        raise ValueError("A log cannot keep a pricer's function.")
    if earlier["settings"] != later["settings"]:
        check_can_be_rebuilt(earlier["settings"])
    recipe = recipe.of_line(earlier)
    is_refilled = quotes.filled_as(later).filling != quotes.filling
    # An imputer that came with new assets is part of holding them.
    if is_filled_otherwise(earlier, later) and _assets(later) <= _assets(earlier):
        is_refilled = True
        if not earlier["options"].get("has_imputer", True):
            recipe = recipe.without_imputer()

    def figures(own: Book, own_moves: pd.DataFrame) -> Amounts:
        return figures_of(recipe.stressed(own, own_moves), recipe.plain(own, own_moves))

    with collecting(quiet=True):
        new, traded = book_from(later["book"], quotes), later["figures"]
        if _basis(earlier) != _basis(later) or is_refilled:
            traded = figures(new, quotes.moves(Firm.logged(later, quotes).gross))
        old = untraded_book(earlier, later, book, new, moves, quotes)
        untraded = traded if _held(old) == _held(new) else figures(_without(old, [], quotes), moves)
    steps = [earlier["figures"], untraded, traded, later["figures"]]
    change: dict[str, str | Amounts] = {"since": earlier["date"]}
    for name in MEASURES:
        parts = np.diff([step[name] for step in steps]).round(12).tolist()
        change[name] = dict(zip(CAUSES, parts, strict=True))
    return change


def _basis(line: Line) -> tuple[object, ...]:
    period = line["period"]
    return line["settings"], period["start"], period["end"], period["floor"]


def _assets(line: Line) -> set[str]:
    sizes = line["book"]["values"] | line["book"]["sensitivities"]
    return {name for name, size in sizes.items() if size}


def _held(book: Book) -> list[dict[Hashable, float]]:
    return [{n: s for n, s in sizes.items() if s} for sizes in (book.values, book.sensitivities)]

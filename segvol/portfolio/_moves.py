"""From prices to the moves of a book."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from segvol._input.notices import collecting, counted, listing, tell
from segvol._input.panel import Panel
from segvol._input.prices import check_one_calendar, price_panel
from segvol._typing import BoolArray, FloatArray, Table
from segvol.exceptions import GapWarning, LeftOutWarning, SpikeWarning
from segvol.portfolio._by_name import columns_of, spelled_as
from segvol.portfolio._calendar import levels_on_trading_days
from segvol.portfolio._currencies import is_currency, major
from segvol.portfolio._rate_checks import check_rate, without_rate_spikes
from segvol.portfolio._rates import NoRate, Pair, Rates
from segvol.portfolio.claims import CASH
from segvol.preprocessing import (
    check_max_gap,
    find_spikes,
    list_spikes,
    warn_of_faults,
    warn_of_lags,
    warn_of_long_gaps,
    without_spikes,
)


class BookTerms(Protocol):
    """What the moves depend on, of a :class:`Book`."""

    @property
    def values(self) -> Mapping[Hashable, float]: ...
    @property
    def sensitivities(self) -> Mapping[Hashable, float]: ...
    @property
    def currency(self) -> str | None: ...
    @property
    def quoted_in(self) -> Mapping[Hashable, str]: ...
    @property
    def priced_columns(self) -> list[Hashable]: ...


def in_differences(book: BookTerms, panel: Panel) -> BoolArray:
    """Which columns of ``book.moves`` are differences. The book alone decides."""
    differences = np.full(len(panel.assets), not (book.values or book.priced_columns))
    differences[columns_of(list(book.sensitivities), panel, "The book")] = True
    return differences


def cash_of(book: BookTerms, panel: Panel) -> list[str]:
    """The values that are named after a currency, and have no column."""
    codes = [str(name) for name in book.values if book.currency and is_currency(name)]
    return [code for code in codes if spelled_as(code, panel.assets) not in panel.assets]


def moves_of(
    book: BookTerms,
    prices: Table,
    max_gap: int,
    remove_spikes: bool,
    rates: pd.DataFrame | pd.Series | None,
    per: str | None,
) -> Table:
    """:meth:`Book.moves`."""
    check_max_gap(max_gap)
    exchange = Rates.of(rates, per)
    panel = _without_cash_columns(book, price_panel(prices), exchange)
    cash = cash_of(book, panel)
    sizes, in_logs = _sizes(book, panel, cash), ~in_differences(book, panel)
    held = np.flatnonzero(sizes).tolist()
    levels = _levels(panel, in_logs, sizes != 0)
    check_one_calendar(panel, held)
    days, priced = levels_on_trading_days(panel.with_values(levels), sizes, max_gap)
    steps = steps_between(days.values)
    kept = np.asarray(np.isfinite(steps).any(axis=1))
    if not kept.any():
        raise ValueError("prices has too few rows with a price; a move needs two.")
    index = None if days.index is None else days.index[1:][kept]
    moves = replace(days, values=steps[kept], index=index)
    if remove_spikes and (spikes := find_spikes(moves.values, range(len(sizes)))):
        removed = list_spikes(moves, spikes)
        tell(f"Removed spikes that reverse the next day: {removed}", SpikeWarning)
        moves = moves.with_values(without_spikes(moves.values, spikes))

    sparse = warn_of_long_gaps(days, held, priced, max_gap, in_logs)
    filled = (np.isfinite(days.values) & ~priced).sum(axis=0)
    if gaps := {
        a: f"on {counted(filled[a], 'day')}" for a in held if filled[a] and a not in sparse
    }:
        tell(f"Filled short gaps with the last price: {listing(moves, gaps)}", GapWarning)
    regular = [asset for asset in held if asset not in sparse]
    warn_of_faults(moves, regular, priced[1:][kept], in_logs, days.values[1:][kept])
    warn_of_lags(moves, regular)

    currencies = _currencies(book, panel, in_logs) | dict(enumerate(cash, len(sizes)))
    moves = _with_cash(moves, cash)
    known = np.c_[np.isfinite(days.values), np.ones((len(days), len(cash)), bool)]
    needed = {*held, *range(len(sizes), known.shape[1])}
    home = str(book.currency)
    if remove_spikes:
        exchange = without_rate_spikes(exchange, _pairs_for(exchange, home, {*currencies.values()}))
    for pair in _pairs_for(exchange, home, {currencies[at] for at in needed & currencies.keys()}):
        check_rate(pair, exchange, days, max_gap)
    for currency in dict.fromkeys(currencies.values()):
        columns = [column for column, own in currencies.items() if own == currency]
        named = [moves.assets[column] for column in columns if column in needed]
        rate = _log_rate(exchange, home, currency, days, max_gap, named)
        _convert(moves.values, columns, np.where(known[:, columns], rate[:, None], np.nan), kept)
    returns = np.r_[in_logs, np.ones(len(cash), bool)]
    moves.values[:, returns] = np.expm1(moves.values[:, returns])
    return moves.table(moves.values)


def unconverted(
    book: BookTerms, moves: Panel, rates: pd.DataFrame | pd.Series, per: str | None
) -> FloatArray:
    """A book's moves as they would be if the exchange rates had stood still."""
    given, values = Rates.of(rates, per), moves.values.copy()
    with collecting(quiet=True):
        cleaned = without_rate_spikes(given, given.pairs)

    def local(column: int, currency: str, exchange: Rates) -> FloatArray:
        rate = np.log(exchange.between(str(book.currency), currency, moves, len(moves)))
        steps = steps_between(np.where(np.isnan(values[:, column]), np.nan, rate)[:, None])[:, 0]
        return (1 + values[1:, column]) * np.exp(np.nan_to_num(steps)) - 1

    for column, currency in _currencies(book, moves, ~in_differences(book, moves)).items():
        # The moves were made with or without the rates' spikes. The wrong version would add them.
        versions = [local(column, currency, exchange) for exchange in (given, cleaned)]
        values[1:, column] = min(versions, key=lambda own: np.nansum(own**2))
    # Cash has a column, and its move is that of its rate alone.
    codes = [
        c for c in given.currencies if c in book.values and book.quoted_in.get(c, CASH) == CASH
    ]
    values[:, [moves.places[code] for code in codes if code in moves.places]] *= 0
    return values


def steps_between(levels: FloatArray) -> FloatArray:
    """Each row's change since the last row with a level, so that no move is lost in a gap."""
    return levels[1:] - pd.DataFrame(levels).ffill().to_numpy()[:-1]


def _without_cash_columns(book: BookTerms, panel: Panel, exchange: Rates) -> Panel:
    """A column that bears the name of a currency held may be its rate, or an asset."""
    cash = [name for name, code in book.quoted_in.items() if code == CASH]
    for pair in exchange.pairs:
        quote = pair.quote
        is_unsaid = quote in book.values and quote not in book.quoted_in
        if is_unsaid and quote in panel.assets and pair.rates.name == quote:
            column = panel.values[:, panel.assets.get_loc(quote)]
            if not np.isin(column[np.isfinite(column)], pair.rates).all():
                raise ValueError(
                    f"{quote!r} is both a column of the prices and a currency of the rates, so the "
                    f"book's {quote!r} could be an asset or cash. In quoted_in, give it 'cash' or "
                    f"the asset's currency; or rename or drop that column."
                )
            cash.append(quote)
    is_cash = panel.assets.isin([spelled_as(name, panel.assets) for name in cash])
    if is_cash.all():
        # The days of the moves must come from some column.
        return replace(panel, columns=pd.Index([f"{name} rate" for name in panel.assets]))
    return panel.of_assets(~is_cash) if is_cash.any() else panel


def _sizes(book: BookTerms, panel: Panel, cash: list[str]) -> FloatArray:
    """What is held of each column, for the calendar; a pricer's columns count as typical ones."""
    stated = {name: size for name, size in book.values.items() if name not in cash}
    stated |= book.sensitivities
    sizes = np.zeros(len(panel.assets))
    sizes[columns_of(list(stated), panel, "The book")] = list(stated.values())
    priced = columns_of(book.priced_columns, panel, "A pricer")
    sizes[priced] = np.where(sizes[priced] != 0, sizes[priced], np.abs(sizes).max() or 1.0)
    return sizes


def _levels(panel: Panel, in_logs: BoolArray, held: BoolArray) -> FloatArray:
    """The logarithms of the prices that earn returns, and the other prices as they are."""
    impossible = (panel.values <= 0) & in_logs
    if (bad := np.isinf(panel.values) | (impossible & held)).any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"A value needs finite prices above zero, but {panel.asset(column)} is "
            f"{panel.values[row, column]:g} on {panel.day(row)}. Correct it or mark it as missing; "
            f"or, for a yield or a future, hold it among the book's sensitivities."
        )
    if impossible.any():
        columns = np.flatnonzero(impossible.any(axis=0)).tolist()
        first = {c: f"from {panel.day(int(impossible[:, c].argmax()))}" for c in columns}
        tell(
            f"Unheld columns are returns, so prices at or below zero count as missing: "
            f"{listing(panel, first)}. A sensitivity of zero keeps a column in differences",
            LeftOutWarning,
        )
    levels = np.where(impossible, np.nan, panel.values)
    levels[:, in_logs] = np.log(levels[:, in_logs])
    return levels


def _currencies(book: BookTerms, panel: Panel, in_logs: BoolArray) -> dict[int, str]:
    """The foreign columns that earn returns. A sensitivity's size is in the book's currency."""
    names = [n for n, code in book.quoted_in.items() if code != CASH and _may_be_asset(n, panel)]
    columns = columns_of(names, panel, "quoted_in")
    return {
        int(column): book.quoted_in[name]
        for name, column in zip(names, columns, strict=True)
        if in_logs[column] and major(book.quoted_in[name]) != major(str(book.currency))
    }


def _may_be_asset(name: Hashable, panel: Panel) -> bool:
    return not is_currency(name) or spelled_as(name, panel.assets) in panel.assets


def _pairs_for(exchange: Rates, home: str, currencies: set[str]) -> list[Pair]:
    """Those that convert any of the currencies, in the table's order."""
    used: set[Pair] = set()
    for currency in currencies:
        with suppress(NoRate):
            used |= {pair for pair, _ in exchange.route(home, currency)}
    return [pair for pair in exchange.pairs if pair in used]


def _with_cash(moves: Panel, cash: list[str]) -> Panel:
    if not cash:
        return moves
    values = np.c_[moves.values, np.zeros((len(moves), len(cash)))]
    container = moves.container if moves.container == "polars" else "pandas"
    return Panel(values, moves.index, moves.assets.append(pd.Index(cash)), container)


def _log_rate(
    exchange: Rates, home: str, foreign: str, days: Panel, max_gap: int, held: list[Hashable]
) -> FloatArray:
    """On each of the book's days. ``held`` are the positions that need it."""
    try:
        rate = exchange.between(home, foreign, days, max_gap)
    except NoRate as error:
        what = f"The book has {(held or ['an asset'])[0]!r} in {foreign}"
        if held == [foreign]:
            what = f"{foreign!r} is not among the prices, and is taken for cash"
        raise ValueError(f"{what}, but {error}.") from None
    missing = np.isnan(rate)
    if missing[-1] and held:
        last = "never" if missing.all() else f"up to {days.day(int(np.flatnonzero(~missing)[-1]))}"
        raise ValueError(
            f"The rates convert {foreign} into {home} {last}, and the prices run to "
            f"{days.day(len(days) - 1)}. Give later rates, or raise max_gap."
        )
    if missing.any() and held:
        tell(
            f"There is no rate from {foreign} to {home} on {counted(int(missing.sum()), 'day')} "
            f"from {days.day(int(missing.argmax()))}, so {held[:5]} have no moves then",
            LeftOutWarning,
        )
    return np.log(rate)


def _convert(moves: FloatArray, columns: list[int], rates: FloatArray, kept: BoolArray) -> None:
    """Take the rates' steps from the log returns, in place. Moves wait for the next known rate."""
    local = np.zeros_like(rates)
    local[1:][kept] = np.nan_to_num(moves[:, columns])
    moves[:, columns] = steps_between(local.cumsum(axis=0) - rates)[kept]

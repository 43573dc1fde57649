"""From the command's files and flags to a book and its moves."""

import os
import re
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import segvol as sv
from segvol._input.dates import format_day
from segvol._input.notices import collecting, pass_on, tell
from segvol._input.panel import as_panel
from segvol.cli._flags import SHARED_OPTIONS, of_positions
from segvol.exceptions import LeftOutWarning, StalePriceWarning, UnitWarning
from segvol.io import (
    UNNAMED_UNIT,
    BookOptions,
    PositionsFile,
    ReadOptions,
    list_files,
    read_positions,
    read_traded_prices,
)
from segvol.portfolio import live_assets, spelled_as
from segvol.risk import RULES


@dataclass(frozen=True)
class Holdings:
    """What the flags say is held. If it ``rebalances``, the book only lists the assets."""

    book: sv.Book
    rates: pd.DataFrame | None
    desks: dict[Hashable, sv.Book] = field(default_factory=dict)
    reading: PositionsFile | None = None
    rebalances: bool = False

    @property
    def in_shares(self) -> list[Hashable]:
        """The assets that the file gave as numbers of shares, and foreign cash."""
        if self.reading is None:
            return []
        return (
            self.reading.held.query("kind == 'shares' or asset == quoted_in")["asset"]
            .unique()
            .tolist()
        )

    def moves(self, prices: pd.DataFrame, options: Namespace) -> pd.DataFrame:
        """The ``X`` that goes with the book. A desk's asset counts, though the firm nets it out."""
        gross = self.book
        if self.desks and (netted := [name for name, size in gross.values.items() if not size]):
            gross = replace(gross, values=gross.values | dict.fromkeys(netted, 1e-300))
        settings = options.max_gap, options.remove_spikes, self.rates, options.rates_per
        moves = gross.moves(prices, *settings)
        return moves[list(self.book.values)] if self.rebalances else moves


def read_options(options: Namespace) -> dict[str, Any]:
    """The flags that the readers take."""
    return {field.name: getattr(options, field.name, None) for field in fields(ReadOptions)}


def read_levels(options: Namespace) -> pd.DataFrame:
    """The files' prices, up to ``--as-of``; of returns, the index that they compound to."""
    return up_to_as_of(_all_levels(options), options)


def up_to_as_of(levels: pd.DataFrame, options: Namespace) -> pd.DataFrame:
    """Without the days after ``--as-of``."""
    if (day := BookOptions(as_of=getattr(options, "as_of", None)).day) is None:
        return levels
    if day < levels.index[0]:
        raise ValueError(f"--as-of {options.as_of} is before the first of the prices.")
    levels = levels.loc[:day]
    if len(pd.bdate_range(levels.index[-1].normalize() + pd.Timedelta(days=1), day)):
        last = format_day(levels.index[-1])
        tell(
            f"--as-of is {day:%Y-%m-%d}, but the last prices up to then are of {last}. The figures "
            f"are those of {last}",
            StalePriceWarning,
        )
    return levels


def _all_levels(options: Namespace) -> pd.DataFrame:
    if options.returns is None:
        if options.percent is not None:
            raise ValueError(
                "--percent and --fractions describe returns; add --returns log or simple."
            )
        return sv.read_prices(options.files, **read_options(options))
    simple = options.returns == "simple"
    returns = sv.read_returns(
        options.files, percent=options.percent, simple=simple, **read_options(options)
    )
    step = pd.Series(returns.index).diff().median() if len(returns) > 1 else pd.Timedelta(days=1)
    eve = returns.index[:1] - (pd.offsets.BDay() if step == pd.Timedelta(days=1) else step)
    returns = returns.reindex(eve.append(returns.index))
    # The row before each run of returns holds the level from which that run starts.
    logs = returns.fillna(0).cumsum().where(returns.notna() | returns.shift(-1).notna())
    if (logs.max() - logs.min()).max() > 600:
        raise ValueError("These returns are too large to be fractions; set --percent.")
    return np.exp(logs)


def equal_book(prices: pd.DataFrame, assets: pd.Index) -> sv.Book:
    """Equal weights. A level that has been at or below zero earns differences."""
    last = prices[assets].ffill().iloc[-1]
    signed = assets[(prices[assets] <= 0).any().to_numpy()]
    if len(signed):
        tell(
            f"{signed.tolist()} have been at or below zero, so their weight earns differences over "
            f"the last level. For yields or futures, state the positions in --sensitivities",
            UnitWarning,
        )
    sizes = (1 / len(assets) / last[signed].abs()).replace(np.inf, 0)
    values = dict.fromkeys(assets.difference(signed, sort=False), 1 / len(assets))
    return sv.Book(values, sizes)


def read_rates(options: Namespace) -> pd.DataFrame | None:
    """Those of ``--rates``. A lapsed currency, or a gap, is no concern until it is held."""
    if options.rates is None:
        return None
    zone = {"timezone": getattr(options, "timezone", None)}
    spelling = {name: getattr(options, name, None) for name in ("dayfirst", "decimal")}
    with collecting(quiet=True):
        try:
            rates = sv.read_prices(options.rates, **zone)
        except ValueError:
            # The rates are from another source than the prices, so these options apply only where
            # the rates' file is ambiguous.
            if not (set(spelling.values()) - {None} and options.rates.is_file()):
                raise
            rates = sv.read_prices(options.rates, **zone, **spelling)
    return rates.rename(columns=_pairs(options.name, "--name"))


def traded_prices(prices: pd.DataFrame, options: Namespace) -> pd.DataFrame:
    """Those that value shares: not adjusted closes, nor the index to which returns compound."""
    if getattr(options, "returns", None):
        return prices * np.nan
    files = [*getattr(options, "files", ()), *getattr(options, "prices", ())]
    with collecting(quiet=True):
        # A pipe cannot be read twice.
        if not files or not all(file.is_file() for file in list_files(files)):
            return prices
        traded = read_traded_prices(files, ReadOptions(**read_options(options)))
    traded = traded.reindex_like(prices)
    return traded.where(traded.notna() | prices.isna(), prices)


def read_positions_file(
    path: str | Path,
    prices: pd.DataFrame | None,
    rates: pd.DataFrame | None,
    options: Namespace,
    valued_on: pd.Timestamp | None = None,
) -> PositionsFile:
    """By the flags of the positions file, in which its errors and warnings are then spelled."""
    shared = [*SHARED_OPTIONS.split(), "dayfirst"]
    own = "currency as_of desk_column side_column short ignore leave_out add_repeated header_line"
    settings = {name: getattr(options, f"positions_{name}") for name in shared}
    settings |= {name: getattr(options, name) for name in own.split()}
    settings["separator"] = settings["separator"] and settings["separator"].replace("\\t", "\t")
    settings |= {"rates": rates, "per": options.rates_per, "names": _pairs(options.name, "--name")}
    settings["instruments"] = _pairs(options.instrument, "--instrument")
    settings["quoted_in"] = _pairs(getattr(options, "quoted_in", None), "--quoted-in")
    prices = None if prices is None else traded_prices(prices, options)
    try:
        with collecting(quiet=True) as notices:
            reading = read_positions(path, prices, BookOptions(**settings), valued_on)
    except ValueError as error:
        raise ValueError(of_positions(str(error))) from None
    for notice in notices:
        pass_on(type(notice)(of_positions(str(notice))))
    return reading


def _pairs(given: list[str] | None, flag: str) -> dict[str, str]:
    pairs = [item.rpartition("=") for item in given or ()]
    if not all(name and value for name, _, value in pairs):
        raise ValueError(f"{flag} takes one pair such as AAA=BBB each time; got {given}.")
    return {name: value for name, _, value in pairs}


def read_holdings(
    prices: pd.DataFrame, options: Namespace, valued_on: pd.Timestamp | None = None
) -> Holdings:
    """The book, and the desks, that the flags stand for."""
    text, rates = (
        options.weights or (None if options.sensitivities else "equal"),
        read_rates(options),
    )
    is_even, reading, desks = text in ("equal", "min-variance"), None, {}
    if is_even:
        books = [equal_book(prices, _live(prices, options))]
    elif text is not None and os.path.isfile(text):
        reading = read_positions_file(text, prices, rates, options, valued_on)
        books, desks = [reading.book()], reading.books()
    else:
        books = [] if text is None else [_listed_book(text, prices)]
    changes: dict[str, Any] = {}
    if options.currency:
        if is_even or (reading is None and "%" in (text or "")):
            raise ValueError(
                "--currency needs amounts of money in --weights, and these are weights."
            )
        changes["currency"] = options.currency
    if options.sensitivities:
        listed = options.sensitivities
        sizes = dict.fromkeys(_live(prices, options), 1.0) if listed == "equal" else {}
        sizes = sizes or _parse(listed, "--sensitivities", prices)
        if len(desks) > 1:
            raise ValueError("--sensitivities belong to no desk; put them in the positions file.")
        books, desks = books or [sv.Book(sensitivities=sizes)], {}
        changes["sensitivities"] = books[0].sensitivities | sizes
    pairs = _pairs(options.quoted_in, "--quoted-in")
    quoted = {spelled_as(name, prices.columns): code for name, code in pairs.items()}
    if reading is not None:
        # The file's own positions have been valued with them.
        quoted = {name: code for name, code in quoted.items() if name not in books[0].values}

    def changed(book: sv.Book) -> sv.Book:
        return replace(book, **changes, quoted_in=book.quoted_in | quoted)

    book, desks = changed(books[0]), {name: changed(desk) for name, desk in desks.items()}
    if text == "min-variance" and book.sensitivities:
        raise ValueError("--weights min-variance needs prices above zero, and no --sensitivities.")
    return Holdings(book, rates, desks, reading, text == "min-variance")


def period_of(text: str) -> str | int | tuple[str, str]:
    """The ``period`` that ``--period`` stands for."""
    if (name := text.replace("-", "_")) in RULES.names():
        return name
    ends = re.split(r"\s*(?::|,|\.\.| to )\s*", text)
    if len(ends) == 2 and all(ends):
        return ends[0], ends[1]
    if re.fullmatch(r"-?\d{1,3}", text):
        return int(text)
    raise ValueError(
        f"--period {text!r} is not {', '.join(RULES.names())}, a segment's number, or two dates "
        f"such as 2008-09-04:2009-05-13."
    )


def imputer_of(options: Namespace, moves: pd.DataFrame) -> sv.ProxyImputer | None:
    """The imputer with the proxies that were chosen."""
    pairs = [item.partition("=") for text in options.proxy or () for item in text.split(",")]
    proxies = {spelled_as(a, moves.columns): spelled_as(b, moves.columns) for a, _, b in pairs}
    if unknown := [name for pair in proxies.items() for name in pair if name not in moves]:
        raise ValueError(f"--proxy must be ASSET=PROXY, both among the prices; {unknown} are not.")
    return sv.ProxyImputer(proxies) if proxies else None


def _live(prices: pd.DataFrame, options: Namespace) -> pd.Index:
    """The assets that move, still trade, and can be proxied from the training days."""
    moving = prices.loc[:, prices.max() > prices.min()]
    if moving.empty:
        raise ValueError("No price ever changes.")
    if moving.shape[1] < prices.shape[1]:
        constant = prices.columns.difference(moving.columns).tolist()
        tell(f"Equal weights leave out constant prices: {constant}", LeftOutWarning)
    live = live_assets(as_panel(moving))
    end = pd.to_datetime(getattr(options, "train_end", None), format="ISO8601", errors="coerce")
    if not pd.isna(end) and len(training := moving.loc[:end]) > 100:
        live &= live_assets(as_panel(training))
    return moving.columns[live]


def _listed_book(text: str, prices: pd.DataFrame) -> sv.Book:
    """Weights if they are in percent or add up to one; else amounts in an unnamed unit."""
    sizes = _parse(text, "--weights", prices)
    weights = "%" in text or np.isclose(sum(sizes.values()), 1, atol=1e-3)
    return sv.Book(sizes, currency=None if weights else UNNAMED_UNIT)


def _parse(text: str, flag: str, prices: pd.DataFrame) -> dict[Hashable, float]:
    items = [item.strip().rpartition("=") for item in text.split(",")]
    try:
        sizes = [float(n.removesuffix("%")) / (100 if n.endswith("%") else 1) for *_, n in items]
    except ValueError:
        raise ValueError(
            f"{flag} {text!r} is not an existing file, nor equal, min-variance or a list such as "
            f"AAA=0.6,BBB=0.4."
            if flag == "--weights"
            else f"{flag} {text!r} is not equal, nor a list such as '2 Yr=200000,10 Yr=-850000'."
        ) from None
    names = [spelled_as(name.strip(), prices.columns) for name, *_ in items]
    if not any(names):
        if len(sizes) != prices.shape[1]:
            raise ValueError(f"{flag} has {len(sizes)} values for {prices.shape[1]} assets.")
        names = list(prices)
    if not all(names):
        raise ValueError(f"{flag} {text!r} has a number without a name; write no thousands marks.")
    if len({number.endswith("%") for *_, number in items}) > 1:
        raise ValueError(f"{flag} mixes numbers with and without a percent sign; write all alike.")
    if len(set(names)) < len(names):
        raise ValueError(f"{flag} names {max(names, key=names.count)!r} more than once.")
    if unknown := [name for name in names if name not in prices]:
        raise ValueError(f"{flag} names assets that the prices do not have: {unknown[:5]}.")
    return dict(zip(names, sizes, strict=True))

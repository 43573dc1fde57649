"""From the command's files and flags to a book and its moves."""

import os
from argparse import Namespace
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

import segvol as sv
from segvol._input.notices import tell
from segvol._input.panel import as_panel
from segvol.exceptions import LeftOutWarning, UnitWarning
from segvol.io import ReadOptions
from segvol.io.positions._reading import UNNAMED_UNIT
from segvol.portfolio._by_name import spelled_as
from segvol.portfolio._holdings import live_assets


def read_options(options: Namespace) -> dict[str, Any]:
    """The flags that the readers take."""
    return {field.name: getattr(options, field.name, None) for field in fields(ReadOptions)}


def read_levels(options: Namespace) -> pd.DataFrame:
    """The files' prices; of returns, the index that they compound to."""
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


def book_and_moves(prices: pd.DataFrame, options: Namespace) -> tuple[Any, pd.DataFrame]:
    """The ``portfolio`` that the flags stand for, and the ``X`` that goes with it."""
    text = options.weights or (None if options.sensitivities else "equal")
    book = None
    if text in ("equal", "min-variance"):
        book = equal_book(prices, _live(prices, options))
    elif text is not None and os.path.isfile(text):
        book = sv.read_book(text, prices)
    elif text is not None:
        book = _listed_book(text, prices)
    if options.sensitivities:
        listed = options.sensitivities
        sizes = dict.fromkeys(_live(prices, options), 1.0) if listed == "equal" else {}
        sizes = sizes or _parse(listed, "--sensitivities", prices)
        if book is None:
            book = sv.Book(sensitivities=sizes)
        else:
            book = replace(book, sensitivities=book.sensitivities | sizes)
    assert book is not None
    if options.currency:
        if text in ("equal", "min-variance") or "%" in (text or ""):
            raise ValueError(
                "--currency needs amounts of money in --weights, and these are weights."
            )
        book = replace(book, currency=options.currency)
    moves = book.moves(prices, options.max_gap, options.remove_spikes)
    if text != "min-variance":
        return book, moves
    if book.sensitivities:
        raise ValueError("--weights min-variance needs prices above zero, and no --sensitivities.")
    return sv.MarkowitzRebalancer(window=options.window), moves[list(book.values)]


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


def _parse(text: str, flag: str, prices: pd.DataFrame) -> dict[Any, float]:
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

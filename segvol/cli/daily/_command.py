"""``segvol daily``: from the flags to ``RiskLog.run``."""

from argparse import Namespace
from collections.abc import Hashable
from pathlib import Path

import pandas as pd

from segvol._input.notices import collecting, pass_on
from segvol._input.panel import as_panel
from segvol._stored.daily_log import Line
from segvol.cli._arguments import FAILURES
from segvol.cli._inputs import (
    Holdings,
    imputer_of,
    period_of,
    read_holdings,
    read_levels,
    traded_prices,
)
from segvol.cli._tables import Notes, Output
from segvol.cli.daily._printing import for_people, tables_of
from segvol.daily import RiskLog
from segvol.portfolio import Book
from segvol.report import check_destination, unit_of
from segvol.risk import AutomaticPeriod, StressVaR
from segvol.segmentation import make_detector


def daily(options: Namespace, notes: Notes) -> Output:
    """Add today to the log, or replace it there."""
    check_destination(options.log)
    if "limit" in (options.fail_on or ()) and not options.limit:
        raise ValueError("--fail-on limit has nothing to check; give a --limit.")
    if len(actual := dict(options.actual or ())) < len(options.actual or ()):
        raise ValueError("--actual is given twice for one desk; give one.")
    prices = read_levels(options)
    holdings = _read_holdings(prices, options)
    if holdings.rebalances:
        raise ValueError("A daily run needs the positions that are held, and not min-variance.")
    line = RiskLog(options.log).run(
        prices,
        _books(holdings, options),
        _model(options, prices),
        limits=options.limit,
        actual=actual,
        rates=holdings.rates,
        per=options.rates_per,
        reselect=options.reselect,
        nav=options.nav,
        multiplier=options.multiplier,
        max_gap=options.max_gap,
        remove_spikes=options.remove_spikes,
        in_shares=holdings.in_shares,
        traded_prices=traded_prices(prices, options) if holdings.in_shares else None,
        notes=notes(),
    )
    status, routine = _status(line, options.fail_on or []), None
    if "profits" in line:
        routine = [text for text in line["warnings"] if text not in line["new_warnings"]]
    if options.format != "table":
        return Output(tables_of(line), status, routine=routine)
    unit = unit_of(holdings.book, line["figures"]["stressed_var"])
    horizon = as_panel(prices).spacing.horizon(line["settings"]["horizon"])
    sentences, tables = for_people(line, unit, horizon)
    return Output(tables, status, sentences, routine)


def _read_holdings(prices: pd.DataFrame, options: Namespace) -> Holdings:
    """At the exchange rates of the day that is logged, the last on which the book traded."""
    with collecting(quiet=True) as notices:
        holdings = read_holdings(prices, options, prices.index[-1])
    if holdings.reading is not None and holdings.rates is not None:
        with collecting(quiet=True):
            day = holdings.moves(prices, options).index[-1]
        if day != prices.index[-1]:
            return read_holdings(prices, options, day)
    for notice in notices:
        pass_on(notice)
    return holdings


def _books(holdings: Holdings, options: Namespace) -> Book | dict[Hashable, Book]:
    """A file without desks is read as one that bears its name, which counts only in a limit."""
    name = Path(options.weights or "").stem
    if list(holdings.desks) == [name] and not any(f"{name}=" in own for own in options.limit or ()):
        return holdings.book
    return holdings.desks or holdings.book


def _model(options: Namespace, prices: pd.DataFrame) -> StressVaR:
    """The default rule, "auto", leaves a log its period without a warning. A typed one warns."""
    period = period_of(options.period or "auto")
    return StressVaR(
        None if isinstance(period, tuple) else make_detector(n_jobs=options.jobs, verbose=True),
        AutomaticPeriod() if options.period == "auto" else period,
        options.method or "historical",
        confidence=options.confidence,
        window=options.window,
        horizon=options.horizon or 1,
        min_stress_days=options.min_stress_days,
        random_state=options.seed,
        rank_by=options.rank_by,
        quantile=options.quantile,
        imputer=imputer_of(options, prices),
        floor="auto" if options.floor is None else options.floor,
    )


def _status(line: Line, fail_on: list[str]) -> int:
    happened = {
        "alarm": line["alarm"] is not None,
        "limit": any(limit["is_broken"] for limit in line["limits"]),
        "review": line["review"]["due"],
    }
    return sum(FAILURES[name] for name in set(fail_on) if happened[name])

"""The commands that write a report: ``report`` and ``demo``."""

import hashlib
import os
import shlex
import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import segvol as sv
from segvol._input.dates import format_day
from segvol._input.notices import collecting
from segvol.cli._inputs import (
    imputer_of,
    period_of,
    read_holdings,
    read_levels,
    read_options,
    up_to_as_of,
)
from segvol.cli._tables import Notes, Output
from segvol.exceptions import UnitWarning
from segvol.io import ReadOptions
from segvol.io.desks._vectors import read_vectors
from segvol.io.formats._files import list_files
from segvol.report import Assessment, assess, write_report
from segvol.report._assessment import PLAIN, STRESSED, method_name, method_words
from segvol.report._findings import Findings
from segvol.report._images import draw
from segvol.report._page import verdicts
from segvol.report._saving import check_destination, save

_ON_SCREEN = "segments candidates latest desks currencies events plain_backtests"
_AMOUNTS = "value_at_risk expected_shortfall contribution profit severity var_95 var_99"


def report(options: Namespace, notes: Notes) -> Output:
    """Write the report on the user's files."""
    if bool(options.files) == bool(options.pnl):
        raise ValueError("Give either price files, or --pnl with a file of profit and loss.")
    target, files = check_destination(options.output), list_files(options.files or options.pnl)
    files += [Path(name) for name in (options.weights, options.rates) if os.path.isfile(name or "")]
    if target.exists() and any(target.samefile(file) for file in files):
        raise ValueError(f"{options.output} is one of the input files; write the report elsewhere.")
    sums = {f"SHA-256 of {file}": hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    if options.pnl:
        return _summary(_on_vectors(options, notes, sums), options)
    return _summary(_on_prices(read_levels(options), options, notes, sums), options)


def demo(options: Namespace, notes: Notes) -> Output:
    """Write the report on the sample stocks, and its first figure."""
    figure = options.output.with_suffix(".png")
    if check_destination(options.output) == check_destination(figure):
        raise ValueError(f"{figure} is where the figure goes; give the report a name in .html.")
    prices = up_to_as_of(sv.datasets.load_sample_prices().loc["2007":"2020"], options)
    assessment = _on_prices(prices, options, notes, {"Prices": "skfolio's S&P 500 sample"})
    drawing = partial(sv.plot.plot_severity, assessment.stressed, unit=Findings(assessment).unit)
    save(draw(drawing, "png")[0], figure)
    print(f"segvol: wrote {figure}", file=sys.stderr)
    return _summary(assessment, options)


def _on_prices(
    prices: pd.DataFrame, options: Namespace, notes: Notes, inputs: dict[str, str]
) -> Assessment:
    inputs = {"Command": _repeatable(options), **inputs}
    defaults = {"returns": None, "percent": None, "train_end": None, "max_gap": 10}
    options = Namespace(**defaults | {"remove_spikes": False} | vars(options))
    holdings = read_holdings(prices, options)
    moves, rebalancer = (
        holdings.moves(prices, options),
        sv.MarkowitzRebalancer(window=options.window),
    )
    own: dict[str, Any] = {
        "portfolio": rebalancer if holdings.rebalances else holdings.book,
        "desks": holdings.desks,
        "imputer": imputer_of(options, moves),
        "rates": holdings.rates,
        "per": options.rates_per,
    }
    assessment = assess(moves, options.train_end, **_settings(options) | own)
    done = ["Values earn simple returns, and sensitivities earn differences."]
    if options.returns:
        done.append(f"The files were read as {options.returns} returns.")
    if options.percent:
        done.append("The files' values were divided by 100.")
    reading = None if holdings.reading is None else holdings.reading.table()
    return _write(assessment, options, done, notes, inputs, reading)


def _on_vectors(options: Namespace, notes: Notes, inputs: dict[str, str]) -> Assessment:
    """Each column is held once, as a sensitivity, so that its rows are the profits as they are."""
    unused = ("weights", "sensitivities", "returns", "rates", "quoted_in", "proxy")
    if given := [name for name in unused if getattr(options, name)]:
        flag = given[0].replace("_", "-")
        raise ValueError(f"--pnl holds profits already, so --{flag} has no place beside it.")
    inputs = {"Command": _repeatable(options), **inputs}
    vectors = read_vectors(options.pnl, options.horizon, ReadOptions(**read_options(options)))
    if vectors.horizon > 1 and options.event:
        raise ValueError("--event adds up days, and the rows of --pnl overlap.")
    profits, currency = up_to_as_of(vectors.profits, options), options.currency or vectors.currency
    desks = {name: sv.Book(sensitivities={name: 1}, currency=currency) for name in profits}
    own: dict[str, Any] = {
        "method": options.method or "replay",
        "horizon": 1,
        "row_horizon": vectors.horizon,
    }
    own["window"] = min(options.window, len(profits))
    with collecting(quiet=(UnitWarning,)):
        assessment = assess(profits, options.train_end, desks=desks, **_settings(options) | own)
    models = {
        **assessment.models,
        "Every row": assessment._today.refitted(period=(0, len(profits) - 1)),
    }
    notices = [notice for notice in assessment.notices if not isinstance(notice, UnitWarning)]
    assessment = replace(assessment, models=models, notices=notices)
    done = ["The file's rows are profits as they are, and its columns add up."]
    return _write(assessment, options, done, notes, inputs, None)


def _settings(options: Namespace) -> dict[str, Any]:
    """The flags that ``assess`` takes."""
    names = ("confidence", "window", "min_stress_days", "rank_by", "quantile")
    return {name: getattr(options, name) for name in names} | {
        "method": options.method or "historical",
        "horizon": options.horizon or 1,
        "period": period_of(options.period or "auto"),
        "floor": "auto" if options.floor is None else options.floor,
        "events": dict(map(_event, options.event or ())),
        "backtest": not options.no_backtest,
        "random_state": options.seed,
        "n_jobs": options.jobs,
        "verbose": True,
    }


def _event(text: str) -> tuple[str, tuple[str, str]]:
    name, _, days = text.rpartition("=")
    first, _, last = days.partition(":")
    if not name or not first or ":" in last:
        raise ValueError(f"--event {text!r} must be written as Lehman=2008-09-15:2008-09-19.")
    return name, (first, last or first)


def _write(
    assessment: Assessment,
    options: Namespace,
    done: list[str],
    notes: Notes,
    inputs: dict[str, str],
    reading: pd.DataFrame | None,
) -> Assessment:
    # These run before the notes are gathered, since they may add some.
    _ = assessment.events and assessment._today.events(assessment.events), assessment.tests
    write_report(assessment, options.output, [*done, *notes()], inputs, reading)
    print(f"segvol: wrote {options.output}", file=sys.stderr)
    return assessment


def _repeatable(options: Namespace) -> str:
    """The command, with every option that bears on the figures and no other."""
    words = ["segvol", options.command, *map(str, getattr(options, "files", ()))]
    switches = {
        "dayfirst": ("--monthfirst", "--dayfirst"),
        "positions_dayfirst": ("--positions-monthfirst", "--positions-dayfirst"),
        "percent": ("--fractions", "--percent"),
        "floor": ("--no-floor", "--floor"),
    }
    for name, value in vars(options).items():
        flag = f"--{name.replace('_', '-')}"
        if value is None or name in ("command", "files", "output", "format", "jobs"):
            continue
        if name in switches:
            words.append(switches[name][value])
        elif value is True:
            words.append(flag)
        elif value is not False:
            words += [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]
    return shlex.join(words)


def _summary(assessment: Assessment, options: Namespace) -> Output:
    model, findings = assessment.stressed, Findings(assessment)
    tables = {"segments": model.periods_, "latest": assessment.latest}
    if assessment.backtests is not None:
        tables["backtests"] = assessment.backtests
        tables["shortfall_backtests"] = assessment.tests[STRESSED].iloc[6:]
    if PLAIN in assessment.tests:
        tables["plain_backtests"] = assessment.tests[PLAIN]
    tables |= {"headline": findings.headline(), "candidates": model.candidates_}
    with collecting(quiet=True):
        tables |= {"episodes": model.episodes_, **findings.tables}
    if options.format != "table":
        return Output(tables)
    start, end = map(format_day, model.stress_period_ or ())
    # A bank compares a vector's VaR with its own engine's, to the cent.
    shown = "{:,.2f}".format if getattr(options, "pnl", None) else findings.with_unit
    stressed = shown(assessment.latest["value_at_risk"].iloc[0])
    print(f"Stress period: {start} to {end}")
    print(f"Stressed {findings.horizon()} {100 * model.confidence:g}% VaR: {stressed}")
    if (own := findings.figures(STRESSED, method_name(model))) is not None and findings.is_floored:
        print(
            f"That is the plain VaR, which is its floor. The period itself gives "
            f"{shown(own['value_at_risk'])} ({method_words(method_name(model))})."
        )
    print("{}.\n{}".format(*findings.today.review))
    for name, words in verdicts(assessment).items():
        print("{} VaR: {}. {}".format(name, *words))
    print()

    def with_units(column: pd.Series) -> pd.Series:
        return column.map(shown) if column.name in _AMOUNTS.split() else column

    return Output({n: tables[n].apply(with_units) for n in _ON_SCREEN.split() if n in tables})

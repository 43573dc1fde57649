"""The commands that write a report: ``report`` and ``demo``."""

import hashlib
import os
import shlex
import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

import segvol as sv
from segvol._input.notices import collecting
from segvol.cli._inputs import (
    imputer_of,
    period_of,
    read_holdings,
    read_levels,
    read_options,
    up_to_as_of,
)
from segvol.cli._summary import summary
from segvol.cli._tables import Notes, Output
from segvol.daily import RiskLog
from segvol.exceptions import UnitWarning
from segvol.io import ReadOptions, list_files, read_vectors
from segvol.report import (
    Assessment,
    Findings,
    assess,
    check_destination,
    draw,
    save,
    write_findings,
)

_BYTES_AT_ONCE = 2**20


def report(options: Namespace, notes: Notes) -> Output:
    """Write the report on the user's files."""
    if bool(options.files) == bool(options.pnl):
        raise ValueError("Give either price files, or --pnl with a file of profit and loss.")
    files = list_files(options.files or options.pnl)
    # Listing a file refuses one that is too large, before any of it is read.
    for name in (options.weights, options.rates):
        files += list_files(name) if os.path.isfile(name or "") else []
    _check_output(options, files)
    sums = {f"SHA-256 of {file}": _checksum(file) for file in files}
    if options.pnl:
        return summary(_on_vectors(options, notes, sums), options)
    return summary(_on_prices(read_levels(options), options, notes, sums), options)


def _check_output(options: Namespace, files: list[Path]) -> None:
    """Refuse a page that would replace one of the files, or the incumbent's log."""
    target = check_destination(options.output)
    if options.incumbent and (log := Path(options.incumbent).expanduser()).is_file():
        files = [*files, log]
    if target.exists() and any(target.samefile(file) for file in files):
        raise ValueError(f"{options.output} is one of the input files; write the report elsewhere.")


def _checksum(path: Path) -> str:
    if not path.is_file():
        return "none, since a pipe can be read only once"
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_BYTES_AT_ONCE):
            digest.update(chunk)
    return digest.hexdigest()


def demo(options: Namespace, notes: Notes) -> Output:
    """Write the report on the sample stocks, and its first figure."""
    figure = options.output.with_suffix(".png")
    if check_destination(options.output) == check_destination(figure):
        raise ValueError(f"{figure} is where the figure goes; give the report a name in .html.")
    _check_output(options, [])
    prices = up_to_as_of(sv.datasets.load_sample_prices().loc["2007":"2020"], options)
    findings = _on_prices(prices, options, notes, {"Prices": "skfolio's S&P 500 sample"})
    today = findings.today
    drawing = partial(sv.plot.plot_severity, today.model, unit=today.amounts.unit)
    save(draw(drawing, "png")[0], figure)
    print(f"segvol: wrote {figure}", file=sys.stderr)
    return summary(findings, options)


def _on_prices(
    prices: pd.DataFrame, options: Namespace, notes: Notes, inputs: dict[str, str]
) -> Findings:
    inputs = {"Command": _repeatable(options), **inputs}
    defaults = {"returns": None, "percent": None, "train_end": None, "max_gap": 10}
    options = Namespace(**defaults | {"remove_spikes": False} | vars(options))
    holdings = read_holdings(prices, options)
    moves, rebalancer = (
        holdings.moves(prices, options),
        sv.MarkowitzRebalancer(window=options.window),
    )
    own: dict[str, object] = {
        "portfolio": rebalancer if holdings.rebalances else holdings.book,
        "desks": holdings.desks,
        "imputer": imputer_of(options, moves),
        "rates": holdings.rates,
        "per": options.rates_per,
    }
    assessment = _assess(moves, options, own)
    done = ["Values earn simple returns, and sensitivities earn differences."]
    if options.returns:
        done.append(f"The files were read as {options.returns} returns.")
    if options.percent:
        done.append("The files' values were divided by 100.")
    reading = None if holdings.reading is None else holdings.reading.table()
    return _write(assessment, options, done, notes, inputs, reading)


def _on_vectors(options: Namespace, notes: Notes, inputs: dict[str, str]) -> Findings:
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
    own: dict[str, object] = {
        "method": options.method or "replay",
        "horizon": 1,
        "row_horizon": vectors.horizon,
        "desks": desks,
        "window": min(options.window, len(profits)),
    }
    with collecting(quiet=(UnitWarning,)):
        assessment = _assess(profits, options, own)
    models = {
        **assessment.models,
        "Every row": Findings(assessment).today.refitted(period=(0, len(profits) - 1)),
    }
    notices = [notice for notice in assessment.notices if not isinstance(notice, UnitWarning)]
    assessment = replace(assessment, models=models, notices=notices)
    done = ["The file's rows are profits as they are, and its columns add up."]
    return _write(assessment, options, done, notes, inputs, None)


def _assess(moves: pd.DataFrame, options: Namespace, own: dict[str, object]) -> Assessment:
    """By the flags, and by ``own`` settings, which override them."""
    names = ("confidence", "window", "min_stress_days", "rank_by", "quantile")
    settings = {name: getattr(options, name) for name in names} | {
        "method": options.method or "historical",
        "horizon": options.horizon or 1,
        "period": period_of(options.period or "auto"),
        "floor": "auto" if options.floor is None else options.floor,
        "events": dict(map(_event, options.event or ())),
        "backtest": not options.no_backtest,
        "random_state": options.seed,
        "n_jobs": options.jobs,
        "verbose": True,
        "incumbent": None if options.incumbent is None else _incumbent(options.incumbent),
    }
    return assess(moves, options.train_end, **settings | own)  # type: ignore[arg-type]


def _incumbent(text: str) -> tuple[str, str] | tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last day that ``--incumbent`` stands for."""
    if Path(text).expanduser().is_file():
        return RiskLog(text).stress_period()
    with suppress(ValueError):
        if isinstance(ends := period_of(text), tuple):
            return ends
    raise ValueError(
        f"--incumbent {text!r} is not an existing log, nor two dates such as 2008-09-04:2009-05-13."
    )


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
) -> Findings:
    findings = Findings(assessment)
    # The events and the backtests may warn, so they run before the notes are gathered.
    _ = findings.tables, findings.backtests
    write_findings(findings, options.output, [*done, *notes()], inputs, reading)
    print(f"segvol: wrote {options.output}", file=sys.stderr)
    return findings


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
        if value is None or name in ("command", "files", "output", "format", "jobs", "details"):
            continue
        if name in switches:
            words.append(switches[name][value])
        elif value is True:
            words.append(flag)
        elif value is not False:
            words += [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]
    return shlex.join(words)

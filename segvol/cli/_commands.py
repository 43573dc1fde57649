"""What each command does. Each returns the tables to print."""

import hashlib
import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import segvol as sv
from segvol._input.dates import format_day
from segvol.backtests._input import NAMED_LIKE_VAR
from segvol.cli._weights import parse_weights
from segvol.io import ReadOptions
from segvol.io._files import list_files
from segvol.io._readers import read_columns
from segvol.report import Assessment, assess, write_report
from segvol.report._assessment import count_training_rows
from segvol.report._page import draw
from segvol.report._saving import check_destination, save
from segvol.report._verdict import verdict
from segvol.risk._periods import period_table

Tables = dict[str, pd.DataFrame]
Notes = Callable[[], list[str]]
"""Gives the warnings so far."""


def segment(options: Namespace, notes: Notes) -> Tables:
    """The segments, with the equal-weight VaR of each and what changed at its start."""
    returns = _read_returns(options)
    if options.train_end is not None:
        returns = returns.iloc[: count_training_rows(returns, options.train_end)]
    points = sv.make_detector(**_detector_settings(options)).fit(returns)[-1].change_points_
    bounds = [0, *points, len(returns)]
    table = period_table(returns.to_numpy().mean(axis=1), returns.index, bounds, None)
    changes = sv.describe_changes(returns, points, top=1)
    table["change"] = ["", *changes["kind"]]
    table["most_changed"] = ["", *(next(iter(top)) for top in changes["top_assets"])]
    return {"segments": table.rename_axis("segment")}


def report(options: Namespace, notes: Notes) -> Tables:
    """Write the report on the user's files."""
    target, files = check_destination(options.output), list_files(options.files)
    if os.path.isfile(options.weights):
        files.append(Path(options.weights))
    if target.exists() and any(target.samefile(file) for file in files):
        raise ValueError(f"{options.output} is one of the input files; write the report elsewhere.")
    returns = _read_returns(options)
    sums = {f"SHA-256 of {file}": hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    return _summary(_write(returns, options.train_end, options, notes, sums), options)


def demo(options: Namespace, notes: Notes) -> Tables:
    """Write the report on the sample stocks, and its first figure."""
    figure = options.output.with_suffix(".png")
    if check_destination(options.output) == check_destination(figure):
        raise ValueError(f"{figure} is where the figure goes; give the report a name in .html.")
    returns = sv.log_returns(sv.datasets.load_sample_prices().loc["2007":"2020"])
    options.returns = None
    assessment = _write(
        returns, "2016-04-28", options, notes, {"Prices": "skfolio's S&P 500 sample"}
    )
    save(draw(partial(sv.plot.plot_segments, returns, assessment.stressed), "png"), figure)
    print(f"segvol: wrote {figure}", file=sys.stderr)
    return _summary(assessment, options)


def backtest(options: Namespace, notes: Notes) -> Tables:
    """Backtest the two columns of a user's file."""
    table = read_columns(options.file, **_read_options(options))
    settings = [name for name in ("confidence", "horizon") if name in table]
    others = [name for name in table if name not in (*settings, "expected_shortfall")]
    like_var = [name for name in others if NAMED_LIKE_VAR.search(name)]
    rest = [name for name in others if name not in (options.var_column, options.return_column)]
    guesses = like_var or (rest[-1:] if len(others) == 2 else [])
    var = _column(table, options.var_column, guesses, "--var-column")
    returns = _column(
        table, options.return_column, [n for n in others if n != var], "--return-column"
    )
    if var == returns:
        raise ValueError(f"The column {var!r} cannot be both the returns and their VaR.")
    names = {returns: "portfolio_return", var: var if var.endswith("_days") else "value_at_risk"}
    record = table[[returns, var, *settings]].rename(columns=names)
    results = sv.backtest(record, confidence=options.confidence, exact=options.exact)
    _conclude(results, options)
    return {"backtests": results}


def _column(table: pd.DataFrame, chosen: str | None, guesses: list[str], flag: str) -> str:
    if table.shape[1] < 2 or table.columns.has_duplicates:
        raise ValueError(
            f"The file needs a column of returns and one of VaR, and has {list(table)}."
        )
    if chosen not in table and (chosen is not None or len(guesses) != 1):
        raise ValueError(f"Set {flag} to one of the file's columns: {list(table)}.")
    return chosen or guesses[0]


def _read_options(options: Namespace) -> dict[str, Any]:
    return {field.name: getattr(options, field.name, None) for field in fields(ReadOptions)}


def _read_returns(options: Namespace) -> pd.DataFrame:
    if options.returns is None:
        if options.percent is not None:
            raise ValueError(
                "--percent and --fractions describe returns; add --returns log or simple."
            )
        return sv.log_returns(
            sv.read_prices(options.files, **_read_options(options)), options.max_gap
        )
    simple = options.returns == "simple"
    returns = sv.read_returns(
        options.files, percent=options.percent, simple=simple, **_read_options(options)
    )
    if returns.isna().any().any():
        # Gaps and late listings are dealt with as they are in prices.
        return sv.log_returns(np.exp(returns.cumsum()), options.max_gap)
    return returns


def _detector_settings(options: Namespace) -> dict[str, Any]:
    return {"random_state": options.seed, "n_jobs": options.jobs, "verbose": True}


def _write(
    returns: pd.DataFrame, train_end: Any, options: Namespace, notes: Notes, inputs: dict[str, str]
) -> Assessment:
    portfolio = parse_weights(options.weights, options.window)
    named = portfolio.index if isinstance(portfolio, pd.Series) else []
    for name in set(named) - set(returns.columns):
        if reasons := [note for note in notes() if repr(name) in note]:
            raise ValueError(f"--weights names {name!r}, which cannot be used. {reasons[0]}")
    assessment = assess(
        returns,
        train_end,
        portfolio=portfolio,
        confidence=options.confidence,
        method=options.method,
        window=options.window,
        min_stress_days=options.min_stress_days,
        **_detector_settings(options),
    )
    source = {None: "Prices were converted to", "simple": "Simple returns were converted to"}
    done = [f"{source.get(options.returns, 'The files were read as')} log returns."]
    done += ["The files' values were divided by 100."] * bool(getattr(options, "percent", False))
    provenance = {"Weights": options.weights, "Command": _repeatable(options), **inputs}
    write_report(assessment, options.output, done + notes(), provenance)
    print(f"segvol: wrote {options.output}", file=sys.stderr)
    return assessment


def _repeatable(options: Namespace) -> str:
    """The command, with every option that bears on the figures and no other."""
    words = ["segvol", options.command, *map(str, getattr(options, "files", ()))]
    switches = {"dayfirst": ("--monthfirst", "--dayfirst"), "percent": ("--fractions", "--percent")}
    for name, value in vars(options).items():
        if value is not None and name not in ("command", "files", "output", "format", "jobs"):
            words.append(
                switches[name][value] if name in switches else f"--{name.replace('_', '-')}={value}"
            )
    return shlex.join(words)


def _summary(assessment: Assessment, options: Namespace) -> Tables:
    tables = {"segments": assessment.stressed.periods_, "latest": assessment.latest}
    if options.format == "table":
        start, end = map(format_day, assessment.stressed.periods_.loc["stress", ["start", "end"]])
        print(f"Stress period: {start} to {end}")
    _conclude(assessment.backtests, options)
    return tables if assessment.backtests is None else {**tables, "backtests": assessment.backtests}


def _conclude(backtests: pd.DataFrame | None, options: Namespace) -> None:
    if options.format == "table":
        print("{}. {}\n".format(*verdict(backtests)))

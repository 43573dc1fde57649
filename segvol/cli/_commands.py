"""What each command does. Each returns the tables to print."""

import hashlib
import os
import re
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
from segvol.cli._inputs import book_and_moves, equal_book, imputer_of, read_levels, read_options
from segvol.io import ReadOptions
from segvol.io.desks._desk import Overrides, read_desks
from segvol.io.formats._files import list_files
from segvol.report import Assessment, assess, write_report
from segvol.report._assessment import PLAIN, STRESSED, count_training_rows
from segvol.report._findings import Findings
from segvol.report._page import draw, verdicts
from segvol.report._saving import check_destination, save
from segvol.report._verdict import all_backtests, verdict
from segvol.risk.periods._tables import period_table

Tables = dict[str, pd.DataFrame]
Notes = Callable[[], list[str]]
"""Gives the warnings so far."""
_ON_SCREEN = ("segments", "candidates", "latest", "plain_backtests")


def segment(options: Namespace, notes: Notes) -> Tables:
    """The segments, with the equal-weight VaR of each and what changed at its start."""
    prices = read_levels(options)
    usable = (prices.max() > prices.min()) & (prices.count() > min(10, len(prices) / 2))
    if not usable.any():
        raise ValueError("No price ever changes.")
    book = equal_book(prices, prices.columns[usable])
    moves = book.moves(prices.loc[:, usable], options.max_gap, options.remove_spikes)
    moves = moves.iloc[: count_training_rows(moves, options.train_end)].dropna(how="all", axis=1)
    moves = moves.apply(lambda own: np.log1p(own) if own.name in book.values else own)
    points = sv.make_detector(**_detector_settings(options)).fit(moves)[-1].change_points_
    sizes = pd.Series(book.values | book.sensitivities)[moves.columns] * usable.sum()
    outcomes = (moves * sizes).mean(axis=1).to_numpy()
    table = period_table(outcomes, moves.index, [0, *points, len(moves)], None)
    changes = sv.describe_changes(moves, points, top=1)
    table["change"] = ["", *changes["kind"]]
    table["most_changed"] = ["", *(next(iter(top)) for top in changes["top_assets"])]
    return {"segments": table.rename_axis("segment")}


def report(options: Namespace, notes: Notes) -> Tables:
    """Write the report on the user's files."""
    target, files = check_destination(options.output), list_files(options.files)
    if os.path.isfile(options.weights or ""):
        files.append(Path(options.weights))
    if target.exists() and any(target.samefile(file) for file in files):
        raise ValueError(f"{options.output} is one of the input files; write the report elsewhere.")
    prices = read_levels(options)
    sums = {f"SHA-256 of {file}": hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    return _summary(_write(prices, options, notes, sums), options)


def demo(options: Namespace, notes: Notes) -> Tables:
    """Write the report on the sample stocks, and its first figure."""
    figure = options.output.with_suffix(".png")
    if check_destination(options.output) == check_destination(figure):
        raise ValueError(f"{figure} is where the figure goes; give the report a name in .html.")
    prices = sv.datasets.load_sample_prices().loc["2007":"2020"]
    assessment = _write(prices, options, notes, {"Prices": "skfolio's S&P 500 sample"})
    drawing = partial(sv.plot.plot_severity, assessment.stressed, unit=Findings(assessment).unit)
    save(draw(drawing, "png"), figure)
    print(f"segvol: wrote {figure}", file=sys.stderr)
    return _summary(assessment, options)


def backtest(options: Namespace, notes: Notes) -> Tables:
    """Backtest every desk and level of a user's file."""
    given = Overrides(**{field.name: getattr(options, field.name) for field in fields(Overrides)})
    desks, tables = read_desks(options.file, given, ReadOptions(**read_options(options))), []
    for desk in desks:
        print(f"segvol: {desk.name + ': ' if desk.name else ''}{desk.reading}", file=sys.stderr)
    for desk in desks:
        try:
            results = all_backtests(desk.frame)
        except ValueError as error:
            message = re.sub(
                r"The first column|'portfolio_return'", repr(desk.return_column), str(error)
            )
            message = re.sub(r"The VaR|'value_at_risk'", repr(desk.var_column), message)
            message = message.replace("Pass minus your figures", "Set --var-sign negative")
            raise ValueError(f"{options.file}: {message}") from None
        if options.format == "table":
            title = f"{desk.name} {desk.var_column} against {desk.return_column}: ".lstrip()
            words = verdict(results, desk.is_stressed, desk.frame)
            print(title * (len(desks) > 1) + "{}. {}\n".format(*words))
        if len(desks) > 1:
            names = {"desk": desk.name, "return_column": desk.return_column}
            names |= {"var_column": desk.var_column, "confidence": desk.frame["confidence"].iloc[0]}
            results = results.reset_index().assign(**names).set_index([*names, "test"])
        tables.append(results)
    return {"backtests": pd.concat(tables)}


def _detector_settings(options: Namespace) -> dict[str, Any]:
    return {"random_state": options.seed, "n_jobs": options.jobs, "verbose": True}


def _period(text: str) -> Any:
    if (name := text.replace("-", "_")) in ("auto", "worst_segment", "worst_year"):
        return name
    ends = re.split(r"\s*(?::|,|\.\.| to )\s*", text)
    if len(ends) == 2 and all(ends):
        return tuple(ends)
    if re.fullmatch(r"-?\d{1,3}", text):
        return int(text)
    raise ValueError(
        f"--period {text!r} is not auto, worst_segment, worst_year, a segment's number, or two "
        f"dates such as 2008-09-04:2009-05-13."
    )


def _write(
    prices: pd.DataFrame, options: Namespace, notes: Notes, inputs: dict[str, str]
) -> Assessment:
    command = _repeatable(options)
    defaults = {"returns": None, "percent": None, "train_end": None, "max_gap": 10}
    options = Namespace(**defaults | {"remove_spikes": False} | vars(options))
    portfolio, moves = book_and_moves(prices, options)
    names = ("confidence", "method", "window", "min_stress_days", "horizon", "rank_by", "quantile")
    assessment = assess(
        moves,
        options.train_end,
        backtest=not options.no_backtest,
        portfolio=portfolio,
        period=_period(options.period),
        imputer=imputer_of(options, moves),
        **{name: getattr(options, name) for name in names},
        **_detector_settings(options),
    )
    # The backtests run before the notes are gathered, since they may add some.
    _ = assessment.tests, assessment.latest
    done = ["Values earn simple returns, and sensitivities earn differences."]
    done += [f"The files were read as {options.returns} returns."] * bool(options.returns)
    done += ["The files' values were divided by 100."] * bool(options.percent)
    write_report(assessment, options.output, done + notes(), {"Command": command, **inputs})
    print(f"segvol: wrote {options.output}", file=sys.stderr)
    return assessment


def _repeatable(options: Namespace) -> str:
    """The command, with every option that bears on the figures and no other."""
    words = ["segvol", options.command, *map(str, getattr(options, "files", ()))]
    switches = {"dayfirst": ("--monthfirst", "--dayfirst"), "percent": ("--fractions", "--percent")}
    for name, value in vars(options).items():
        flag = f"--{name.replace('_', '-')}"
        if value is None or name in ("command", "files", "output", "format", "jobs"):
            continue
        if isinstance(value, bool):
            words += [switches[name][value]] if name in switches else [flag] * value
        else:
            words += [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]
    return shlex.join(words)


def _summary(assessment: Assessment, options: Namespace) -> Tables:
    model, findings = assessment.stressed, Findings(assessment)
    tables = {"segments": model.periods_, "latest": assessment.latest}
    if assessment.backtests is not None:
        tables["backtests"] = assessment.backtests
        tables["shortfall_backtests"] = assessment.tests[STRESSED].iloc[6:]
    if PLAIN in assessment.tests:
        tables["plain_backtests"] = assessment.tests[PLAIN]
    tables |= {"headline": findings.headline(), "candidates": model.candidates_}
    tables["episodes"] = model.episodes_
    if options.format != "table":
        return tables
    start, end = map(format_day, model.stress_period_ or ())
    stressed = findings.with_unit(assessment.latest["value_at_risk"].iloc[0])
    print(f"Stress period: {start} to {end}")
    print(f"Stressed {model.horizon}-day {100 * model.confidence:g}% VaR: {stressed}")
    print("A review is due." if findings.review_is_due else "No review is due.")
    for name, words in verdicts(assessment).items():
        print("{} VaR: {}. {}".format(name, *words))
    print()
    amounts = ("value_at_risk", "expected_shortfall", "severity", "var_95", "var_99")
    return {
        name: tables[name].apply(lambda c: c.map(findings.with_unit) if c.name in amounts else c)
        for name in _ON_SCREEN
        if name in tables
    }

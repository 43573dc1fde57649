"""``segvol backtest``: of a desk's own file, or of a daily log."""

import re
from argparse import Namespace
from dataclasses import fields

import pandas as pd

from segvol._input.notices import tell
from segvol.backtests import backtest as run_backtests
from segvol.backtests import usual_tests
from segvol.cli._inputs import read_options
from segvol.cli._tables import Notes, Output
from segvol.cli._terminal import say
from segvol.daily import RiskLog, is_log, tested_days
from segvol.exceptions import BacktestWarning
from segvol.io import Overrides, ReadOptions, read_desks
from segvol.report import all_backtests, verdict


def backtest(options: Namespace, notes: Notes) -> Output:
    """Backtest every desk and level of a user's file, or every desk of a log."""
    given = {field.name: getattr(options, field.name) for field in fields(Overrides)}
    if not is_log(options.file):
        return _of_a_file(options, Overrides(**given))
    if unused := [name for name, value in given.items() if value is not None]:
        flag = unused[0].replace("_", "-")
        raise ValueError(f"{options.file} is a daily log, so --{flag} has no place beside it.")
    return _of_a_log(options)


def _of_a_file(options: Namespace, given: Overrides) -> Output:
    desks = read_desks(options.file, given, ReadOptions(**read_options(options)))
    for desk in desks:
        say(f"{desk.name + ': ' if desk.name else ''}{desk.reading}")
    tables, sentences = [], []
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
        title = f"{desk.name} {desk.var_column} against {desk.return_column}: ".lstrip()
        words = verdict(results, desk.is_stressed, desk.frame)
        sentences += [title * (len(desks) > 1) + "{}. {}".format(*words), ""]
        if len(desks) > 1:
            names = {"desk": desk.name, "return_column": desk.return_column}
            names |= {"var_column": desk.var_column, "confidence": desk.frame["confidence"].iloc[0]}
            results = results.reset_index().assign(**names).set_index([*names, "test"])
        tables.append(results)
    return _output(pd.concat(tables), sentences, options)


def _of_a_log(options: Namespace) -> Output:
    """A young log is too short for some tests, and gets the others."""
    tables, sentences, tests = {}, [], usual_tests(exact=True)
    for (desk, kind), days in tested_days(RiskLog(options.file).history()).items():
        rows = []
        for name, test in tests.items():
            try:
                rows.append(run_backtests(days, tests={name: test}))
            except ValueError as error:
                what = f"{name} is left out for the {kind} profit of {desk!r}. {error}"
                tell(what.removesuffix("."), BacktestWarning)
        if rows:
            tables[desk, kind] = results = pd.concat(rows)
            headline, facts = verdict(
                results.astype(object).reindex(list(tests), fill_value=False), False, days
            )
            sentences += [f"{desk}, {kind} profit: {headline}. {facts}", ""]
    if not tables:
        raise ValueError(f"{options.file} has no day to test yet; a day's VaR covers the next day.")
    return _output(pd.concat(tables, names=["desk", "profit"]), sentences, options)


def _output(table: pd.DataFrame, sentences: list[str], options: Namespace) -> Output:
    """A blank line follows each verdict."""
    return Output({"backtests": table}, 0, sentences[:-1] if options.format == "table" else ())

"""``segvol history``: a log's days as a table, or on a page."""

from argparse import Namespace
from functools import partial

import pandas as pd

from segvol.cli._tables import Notes, Output
from segvol.cli._terminal import say
from segvol.daily import RiskLog
from segvol.report import amount_format, check_destination, write_history

_AMOUNTS = ["stressed_var", "plain_var", "average_stressed_var", "capital", "profit"]
_ON_SCREEN = [*_AMOUNTS, "breach", "actual_profit", "actual_breach", "zone", "limit_use", "alarm"]


def history(options: Namespace, notes: Notes) -> Output:
    """Print the history, or write its page."""
    page = options.output and check_destination(options.output)
    if page and page.exists() and options.log.exists() and page.samefile(options.log):
        raise ValueError(f"{options.output} is the log itself; write the page elsewhere.")
    table = RiskLog(options.log).history()
    if table.empty:
        raise ValueError(f"{options.log} holds no day yet.")
    if page:
        write_history(table, page)
        say(f"wrote {options.output}")
    if options.format != "table":
        return Output({"history": table})
    return Output({} if page else {"history": _for_people(table)})


def _for_people(table: pd.DataFrame) -> pd.DataFrame:
    """The main columns, rounded. CSV and JSON have them all."""
    shown, each = table[_ON_SCREEN].copy(), partial(pd.Series.map, na_action="ignore")
    for name in (*_AMOUNTS, "actual_profit"):
        shown[name] = each(shown[name], amount_format(table))
    shown["limit_use"] = each(shown["limit_use"], "{:.0%}".format)
    return shown.dropna(axis=1, how="all")

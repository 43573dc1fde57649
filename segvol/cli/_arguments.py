"""The command's arguments."""

import argparse
import pkgutil
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from segvol._version import __version__
from segvol.cli._file_arguments import add_currencies, add_panel, add_positions_file, add_reading
from segvol.cli._numbers import above_zero, desk_and_amount, jobs, positive, whole_number

# The exit status of a daily run is the sum of those that --fail-on names, and that happened.
FAILURES = {"alarm": 4, "limit": 8, "review": 16}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"segvol: error: {message}; see '{self.prog} --help'\n")


def _parts(folder: str) -> list[str]:
    """The names of the methods or rules, which are those of their files."""
    modules = pkgutil.iter_modules([str(Path(__file__).parents[1] / "risk" / folder)])
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def _failures(text: str) -> list[str]:
    if unknown := set(text.split(",")) - set(FAILURES):
        raise argparse.ArgumentTypeError(f"{unknown.pop()!r} is none of {', '.join(FAILURES)}")
    return text.split(",")


def _add_report(parser: argparse.ArgumentParser, output: str) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=output, metavar="FILE", help=f"({output})"
    )
    parser.add_argument(
        "--event", action="append", metavar="NAME=FIRST:LAST", help="days to replay on the book"
    )
    parser.add_argument(
        "--incumbent",
        metavar="FIRST:LAST|LOG",
        help="the period in force, or a daily log that has it, to set beside the chosen one",
    )
    parser.add_argument("--details", action="store_true", help="print every table")
    parser.add_argument(
        "--no-backtest", "--no-backtests", action="store_true", help="quicker, for very wide panels"
    )


def _add_daily(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", type=Path, required=True, metavar="FILE", help="in JSON Lines")
    parser.add_argument("--reselect", action="store_true", help="choose the stress period anew")
    parser.add_argument(
        "--limit",
        action="append",
        metavar="[MEASURE:][DESK=]AMOUNT",
        help="by default on the firm's stressed_var; an amount in percent is a share of --nav",
    )
    parser.add_argument("--nav", type=above_zero, metavar="AMOUNT", help="the firm's net assets")
    parser.add_argument(
        "--actual",
        action="append",
        type=desk_and_amount,
        metavar="[DESK=]AMOUNT",
        help="the profit that was booked for the day",
    )
    parser.add_argument(
        "--multiplier", type=above_zero, default=3.0, help="of the capital charge's averages (3)"
    )
    parser.add_argument(
        "--fail-on",
        type=_failures,
        action="extend",
        metavar="LIST",
        help="exit with the sum of: " + ", ".join(f"{name} {n}" for name, n in FAILURES.items()),
    )


def _add_risk(parser: argparse.ArgumentParser) -> None:
    book = parser.add_argument_group("the book")
    book.add_argument(
        "--weights",
        help="equal (the default), min-variance, AAA=60%%,BBB=40%%, or a file of positions",
    )
    book.add_argument(
        "--sensitivities",
        metavar="LIST",
        help="the profit for a rise of one, such as '10 Yr=-850000'; or equal, for 1 each",
    )
    add_currencies(book)
    book.add_argument(
        "--quoted-in", action="append", metavar="ASSET=CODE", help="the currency of its prices"
    )
    book.add_argument(
        "--proxy", action="append", metavar="ASSET=PROXY", help="fills an asset's missing days"
    )
    parser.add_argument("--confidence", type=float, default=0.99, help="(0.99)")
    parser.add_argument("--horizon", type=positive, metavar="ROWS", help="(1)")
    parser.add_argument(
        "--period", help=f"{', '.join(_parts('periods'))}, or 2008-09-04:2009-05-13 (auto)"
    )
    parser.add_argument(
        "--floor",
        action=argparse.BooleanOptionalAction,
        help="the plain VaR is a floor (only under --period auto)",
    )
    parser.add_argument(
        "--rank-by",
        type=lambda text: text.replace("-", "_"),
        choices=["expected_shortfall", "value_at_risk", "var_95"],
    )
    parser.add_argument(
        "--method",
        choices=_parts("methods"),
        help="(historical; for --pnl, replay). For a limit or a capital figure, use replay",
    )
    parser.add_argument("--quantile", default="weibull", help="a method of NumPy's (weibull)")
    parser.add_argument("--window", type=whole_number, default=250, metavar="ROWS", help="(250)")
    parser.add_argument(
        "--min-stress-days", type=whole_number, default=125, metavar="ROWS", help="(125)"
    )


def _add_desk(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="returns and VaR, or a log")
    parser.add_argument("--exact", action="store_true", help="no effect: p-values always are")
    group = parser.add_argument_group("the figures", "Each overrides what the header says.")
    group.add_argument("--return-column", metavar="NAME")
    group.add_argument("--var-column", metavar="NAME")
    group.add_argument("--shortfall-column", metavar="NAME", help="or none")
    group.add_argument("--desk-column", metavar="NAME")
    group.add_argument("--confidence", type=float, help="(0.99)")
    group.add_argument("--horizon", type=positive, metavar="DAYS", help="the VaR's (1)")
    units = ["ones", "percent", "bp", "thousands", "millions", "billions"]
    group.add_argument("--return-unit", choices=units, metavar="UNIT", help=", ".join(units))
    group.add_argument("--var-unit", choices=units, metavar="UNIT", help="of the shortfall too")
    signs = ["positive", "negative"]
    group.add_argument("--losses", choices=signs, help="the sign of a loss among the returns")
    group.add_argument("--var-sign", choices=signs, help="the sign with which the VaR is stored")
    switch = argparse.BooleanOptionalAction
    group.add_argument("--shift-var", action=switch, help="each VaR is dated the day before")
    group.add_argument("--stressed", action=switch, help="judge the VaR only on being too low")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options of a command line."""
    words: list[str] = []
    for word in arguments:
        # argparse would take a loss such as -1.2e5 for a flag.
        if words[-1:] == ["--actual"] and re.match(r"-[\d.]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return make_parser().parse_args(words)


def make_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(
        prog="segvol", description="Volatility and correlation breaks, and stressed VaR."
    )
    parser.add_argument("--version", action="version", version=f"segvol {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    segment, report, daily, history, positions, backtest, demo = (
        commands.add_parser(name, help=text, description=text)
        for name, text in (
            ("segment", "Print the segments of a panel of prices."),
            ("report", "Write a report: stress period, stressed VaR and backtests."),
            ("daily", "Log today's VaR on a kept stress period, with limits and alarms."),
            ("history", "Print the days of a daily log, or draw them on a page."),
            ("positions", "Show how a file of positions is read."),
            ("backtest", "Test your own returns and VaR, or the days of a daily log."),
            ("demo", "Report on the 20 stocks that skfolio ships."),
        )
    )
    for command in (segment, report, daily):
        add_panel(command, "*" if command is report else "+")
    for command in (segment, report):
        command.add_argument("--train-end", metavar="DATE", help="the last day to segment")
    report.add_argument(
        "--pnl", type=Path, metavar="FILE", help="vectors of profit and loss, in place of prices"
    )
    _add_report(report, "report.html")
    _add_report(demo, "segvol-demo.html")
    _add_daily(daily)
    history.add_argument("log", type=Path, metavar="LOG", help="of segvol daily")
    history.add_argument("-o", "--output", type=Path, metavar="PAGE", help="an HTML file to write")
    for command in (report, daily, demo):
        _add_risk(command)
        add_positions_file(command)
    positions.add_argument("file", type=Path, metavar="FILE", help="of positions")
    positions.add_argument("files", nargs="*", type=Path, metavar="PRICES", help="to check it by")
    positions.add_argument("--prices", nargs="+", type=Path, default=[], help="the same")
    add_currencies(positions)
    add_positions_file(positions, is_only_file=True)
    for command in (segment, report, daily, demo):
        command.add_argument("--seed", type=whole_number, default=0, help="(0)")
        command.add_argument(
            "--jobs", type=jobs, default=-1, help="threads (all); changes no result"
        )

    _add_desk(backtest)
    add_reading(backtest)
    for command in commands.choices.values():
        command.add_argument("--format", choices=["table", "csv", "json"], default="table")
    return parser

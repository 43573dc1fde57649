"""The command's arguments."""

import argparse
import re
from pathlib import Path
from typing import NoReturn

from segvol._version import __version__

# How the library's messages spell an option, and how the command does.
_FLAGS = {
    r"dayfirst=True or dayfirst=False|dayfirst=": "--dayfirst or --monthfirst",
    r"percent=True": "--percent",
    r"percent=False": "--fractions",
    r"percent=": "--percent",
    r"read_returns": "--returns log or --returns simple",
    r"Read them with read_prices": "Leave out --returns",
    r"\bportfolio (?=has|names)": "--weights ",
    r"raise max_gap": "raise --max-gap",
}
_OPTIONS = (
    "date_format timezone decimal separator encoding sheet field date_column asset_column "
    "train_end window min_stress_days"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"segvol: error: {message}; see '{self.prog} --help'\n")


def in_flags(message: str) -> str:
    """A message of the library on one line, with options spelled as flags."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    for option in _OPTIONS.split():
        flag = "--" + option.replace("_", "-")
        message = re.sub(rf"\b{option}=(?=['\w])", f"{flag} ", message).replace(f"{option}=", flag)
    return " ".join(message.split())


def _whole_number(text: str) -> int:
    if not text.isdigit() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**32 - 1")
    return int(text)


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-?[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of threads, or -1 for all")
    return int(text)


def _add_reading(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading", "Needed only where a file is ambiguous.")
    order = group.add_mutually_exclusive_group()
    order.add_argument("--dayfirst", action="store_const", const=True, help="01/02 is 1 February")
    order.add_argument("--monthfirst", dest="dayfirst", action="store_const", const=False)
    group.add_argument("--date-format", metavar="PATTERN", help="such as %%d%%m%%Y")
    group.add_argument("--date-column", metavar="NAME")
    group.add_argument("--timezone", metavar="ZONE", help="the market's, such as Asia/Tokyo")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    group.add_argument("--separator", metavar="CHAR", type=lambda text: text.replace("\\t", "\t"))
    group.add_argument("--encoding", metavar="NAME")
    group.add_argument("--sheet", metavar="NAME")
    return group


def _add_panel(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="price files or folders"
    )
    parser.add_argument("--train-end", metavar="DATE", help="the last day to segment")
    parser.add_argument("--returns", choices=["log", "simple"], help="the files hold such returns")
    unit = parser.add_mutually_exclusive_group()
    unit.add_argument("--percent", action="store_const", const=True, help="they are in percent")
    unit.add_argument(
        "--fractions", dest="percent", action="store_const", const=False, help="they are not"
    )
    parser.add_argument(
        "--max-gap",
        type=_whole_number,
        default=10,
        metavar="ROWS",
        help="longest gap in prices to fill (10)",
    )
    group = _add_reading(parser)
    group.add_argument("--field", metavar="NAME", help="the column to read, in place of the close")
    group.add_argument("--asset-column", metavar="NAME")


def _add_risk(parser: argparse.ArgumentParser, output: str) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=output, metavar="FILE", help=f"({output})"
    )
    parser.add_argument(
        "--weights",
        default="equal",
        help="equal (the default), min-variance, AAA=0.6,BBB=0.4, or a file of names and weights",
    )
    parser.add_argument("--confidence", type=float, default=0.99, help="(0.99)")
    parser.add_argument("--method", choices=["historical", "dcc"], default="historical")
    parser.add_argument("--window", type=_whole_number, default=250, metavar="ROWS", help="(250)")
    parser.add_argument(
        "--min-stress-days", type=_whole_number, default=125, metavar="ROWS", help="(125)"
    )


def make_parser() -> argparse.ArgumentParser:
    """The parser of all four commands."""
    parser = _Parser(
        prog="segvol", description="Volatility and correlation breaks, and stressed VaR."
    )
    parser.add_argument("--version", action="version", version=f"segvol {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    segment, report, backtest, demo = (
        commands.add_parser(name, help=text, description=text)
        for name, text in (
            ("segment", "Print the segments of a panel of prices."),
            ("report", "Write a report: stress period, stressed VaR and backtests."),
            ("backtest", "Test your own returns and VaR."),
            ("demo", "Report on the 20 stocks that skfolio ships."),
        )
    )
    for command in (segment, report):
        _add_panel(command)
    _add_risk(report, "report.html")
    _add_risk(demo, "segvol-demo.html")
    for command in (segment, report, demo):
        command.add_argument("--seed", type=_whole_number, default=0, help="(0)")
        command.add_argument(
            "--jobs", type=_jobs, default=-1, help="threads (all); changes no result"
        )

    backtest.add_argument("file", type=Path, metavar="FILE", help="columns of returns and of VaR")
    backtest.add_argument(
        "--confidence", type=float, help="(0.99, or the file's confidence column)"
    )
    backtest.add_argument("--return-column", metavar="NAME")
    backtest.add_argument("--var-column", metavar="NAME")
    backtest.add_argument("--exact", action="store_true", help="exact or simulated p-values")
    _add_reading(backtest)
    for command in (segment, report, backtest, demo):
        command.add_argument("--format", choices=["table", "csv", "json"], default="table")
    return parser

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
    r"The book names": "--weights names",
    r"columns_are_assets=True": "--columns-are-assets",
    r"book\.moves\(prices, remove_spikes=True\)": "--remove-spikes",
    r"ProxyImputer\(proxies=\{asset: proxy\}\)": "--proxy ASSET=PROXY",
    r"among the book's sensitivities": "in --sensitivities",
    r"; or, in read_book, set field= to one of": "; its columns are",
    r"\bX\b(?= (?:has|is|looks|runs|lacks) )": "the history",
}
_OPTIONS = (
    "date_format timezone decimal separator encoding sheet field date_column asset_column "
    "train_end window min_stress_days period horizon confidence"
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


def _positive(text: str) -> int:
    if not _whole_number(text):
        raise argparse.ArgumentTypeError("it must be at least 1")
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
    parser.add_argument(
        "--remove-spikes", action="store_true", help="remove prices that spike and reverse next day"
    )
    group = _add_reading(parser)
    group.add_argument("--field", metavar="NAME", help="the column to read, in place of the close")
    group.add_argument("--asset-column", metavar="NAME")
    group.add_argument("--columns-are-assets", action="store_true", help="whatever they look like")


def _add_risk(parser: argparse.ArgumentParser, output: str) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=output, metavar="FILE", help=f"({output})"
    )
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
    book.add_argument("--currency", metavar="NAME", help="the positions are money, such as USD")
    book.add_argument(
        "--proxy", action="append", metavar="ASSET=PROXY", help="fills an asset's missing days"
    )
    parser.add_argument("--confidence", type=float, default=0.99, help="(0.99)")
    parser.add_argument("--horizon", type=_positive, default=1, metavar="DAYS", help="(1)")
    parser.add_argument(
        "--period",
        default="auto",
        help="auto (the default), worst_segment, worst_year, or 2008-09-04:2009-05-13",
    )
    parser.add_argument(
        "--rank-by",
        type=lambda text: text.replace("-", "_"),
        choices=["expected_shortfall", "value_at_risk", "var_95"],
    )
    parser.add_argument(
        "--method", choices=["historical", "replay", "filtered", "dcc"], default="historical"
    )
    parser.add_argument("--quantile", default="weibull", help="a method of NumPy's (weibull)")
    parser.add_argument(
        "--no-backtest", "--no-backtests", action="store_true", help="quicker, for very wide panels"
    )
    parser.add_argument("--window", type=_whole_number, default=250, metavar="ROWS", help="(250)")
    parser.add_argument(
        "--min-stress-days", type=_whole_number, default=125, metavar="ROWS", help="(125)"
    )


def _add_desk(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="columns of returns and of VaR")
    parser.add_argument("--exact", action="store_true", help="no effect: p-values always are")
    group = parser.add_argument_group("the figures", "Each overrides what the header says.")
    group.add_argument("--return-column", metavar="NAME")
    group.add_argument("--var-column", metavar="NAME")
    group.add_argument("--shortfall-column", metavar="NAME", help="or none")
    group.add_argument("--desk-column", metavar="NAME")
    group.add_argument("--confidence", type=float, help="(0.99)")
    group.add_argument("--horizon", type=_positive, metavar="DAYS", help="the VaR's (1)")
    units = ["ones", "percent", "bp", "thousands", "millions", "billions"]
    group.add_argument("--return-unit", choices=units, metavar="UNIT", help=", ".join(units))
    group.add_argument("--var-unit", choices=units, metavar="UNIT", help="of the shortfall too")
    signs = ["positive", "negative"]
    group.add_argument("--losses", choices=signs, help="the sign of a loss among the returns")
    group.add_argument("--var-sign", choices=signs, help="the sign with which the VaR is stored")
    switch = argparse.BooleanOptionalAction
    group.add_argument("--shift-var", action=switch, help="each VaR is dated the day before")
    group.add_argument("--stressed", action=switch, help="judge the VaR only on being too low")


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

    _add_desk(backtest)
    _add_reading(backtest)
    for command in (segment, report, backtest, demo):
        command.add_argument("--format", choices=["table", "csv", "json"], default="table")
    return parser

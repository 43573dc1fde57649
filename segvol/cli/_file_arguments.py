"""The arguments that say how files of prices, positions and rates are read."""

import argparse
from pathlib import Path

from segvol.cli._flags import SHARED_OPTIONS
from segvol.cli._numbers import positive, whole_number


def add_reading(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Dates, numbers and encodings."""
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


def add_panel(parser: argparse.ArgumentParser, how_many: str = "+") -> None:
    """The files of prices or returns."""
    parser.add_argument(
        "files", nargs=how_many, type=Path, metavar="FILE", help="price files or folders"
    )
    parser.add_argument("--returns", choices=["log", "simple"], help="the files hold such returns")
    unit = parser.add_mutually_exclusive_group()
    unit.add_argument("--percent", action="store_const", const=True, help="they are in percent")
    unit.add_argument(
        "--fractions", dest="percent", action="store_const", const=False, help="they are not"
    )
    parser.add_argument(
        "--max-gap",
        type=whole_number,
        default=10,
        metavar="ROWS",
        help="longest gap in prices to fill (10)",
    )
    parser.add_argument(
        "--remove-spikes", action="store_true", help="remove prices that spike and reverse next day"
    )
    group = add_reading(parser)
    group.add_argument("--field", metavar="NAME", help="the column to read, in place of the close")
    group.add_argument("--asset-column", metavar="NAME")
    group.add_argument("--columns-are-assets", action="store_true", help="whatever they look like")


def add_positions_file(parser: argparse.ArgumentParser, is_only_file: bool = False) -> None:
    """What a refusal of a positions file may ask for."""
    group = parser.add_argument_group("the positions file", "Each settles what a refusal names.")

    def spellings(option: str) -> list[str]:
        flag = option.replace("_", "-")
        return [f"--positions-{flag}", f"--{flag}"] if is_only_file else [f"--positions-{flag}"]

    for option in SHARED_OPTIONS.split():
        group.add_argument(*spellings(option), metavar="TEXT")
    for option, order in (("dayfirst", True), ("monthfirst", False)):
        group.add_argument(
            *spellings(option), dest="positions_dayfirst", action="store_const", const=order
        )
    group.add_argument("--as-of", metavar="DATE", help="the day of the positions and the prices")
    group.add_argument(
        "--name",
        action="append",
        metavar="OLD=NEW",
        help="its name in the prices; or a column of rates and its pair",
    )
    group.add_argument(
        "--instrument", action="append", metavar="NAME=KIND", help="share, cash, bond or future"
    )
    if is_only_file:
        # The other commands have these among the flags of the book and of the prices.
        group.add_argument("--quoted-in", action="append", metavar="ASSET=CODE")
        group.add_argument("--timezone", metavar="ZONE", help="of the stamps in --rates")
    group.add_argument("--desk-column", metavar="NAME")
    group.add_argument("--side-column", metavar="NAME", help="says long or short")
    group.add_argument("--short", action="append", metavar="WORD", help="means short there")
    group.add_argument("--ignore", action="append", metavar="COLUMN")
    group.add_argument("--leave-out", action="append", metavar="ROW", help="by name or line")
    group.add_argument("--add-repeated", action="store_true", help="add up a repeated name's rows")
    group.add_argument("--header-line", type=positive, metavar="LINE", help="of the table to read")


def add_currencies(group: argparse._ActionsContainer) -> None:
    """The book's currency, and the exchange rates."""
    group.add_argument("--currency", metavar="NAME", help="the positions are money, such as USD")
    group.add_argument("--rates", type=Path, metavar="FILE", help="exchange rates by date")
    group.add_argument("--rates-per", metavar="NAME", help="their base: EUR for the ECB's file")

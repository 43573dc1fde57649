"""The kinds of number that a flag takes."""

import argparse
import math
import re


def whole_number(text: str) -> int:
    """From zero, and small enough for a seed."""
    if not text.isdigit() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**32 - 1")
    return int(text)


def positive(text: str) -> int:
    """A whole number from one."""
    if not whole_number(text):
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def jobs(text: str) -> int:
    """A number of threads."""
    if not re.fullmatch(r"-?[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of threads, or -1 for all")
    return int(text)


def above_zero(text: str) -> float:
    """A finite number above zero."""
    if not (number := _finite(text)) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not above zero")
    return number


def desk_and_amount(text: str) -> tuple[str, float]:
    """``[DESK=]AMOUNT``; without a desk it is the firm's."""
    desk, _, number = text.rpartition("=")
    return desk or "total", _finite(number)


def _finite(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 1250.5 or 2e6")
    return number

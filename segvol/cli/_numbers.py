"""The kinds of number that a flag takes."""

import argparse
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

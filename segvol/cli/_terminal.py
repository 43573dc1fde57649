"""Writing lines to a terminal, or to a reader that may leave early."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


def printable(text: str) -> str:
    """Without control characters, by which a name in a file could steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def say(message: str) -> None:
    """One line on standard error."""
    with reader_may_leave(sys.stderr):
        print(f"segvol: {printable(message)}", file=sys.stderr)


@contextmanager
def reader_may_leave(stream: TextIO) -> Iterator[None]:
    """A closed pipe, as ``head`` leaves one, is no error and changes no exit status."""
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        # Python flushes the stream once more at exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

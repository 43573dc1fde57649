"""Warnings about the data: giving them, and collecting them."""

import contextlib
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from itertools import takewhile
from pathlib import Path

import joblib
import sklearn

from segvol._input.panel import Panel
from segvol.exceptions import DataWarning

_MOST_NAMED = 50
# How the paths of the files between a user's call and a warning start.
_LIBRARIES = (
    f"{Path(__file__).parents[1]}{os.sep}",
    f"{Path(sklearn.__file__).parent}{os.sep}",
    f"{Path(joblib.__file__).parent}{os.sep}",
    contextlib.__file__.removesuffix(".py"),
)
_Collector = tuple[list[DataWarning], tuple[type[DataWarning], ...]]
_collectors: ContextVar[tuple[_Collector, ...]] = ContextVar("collectors", default=())


@contextlib.contextmanager
def collecting(quiet: bool | tuple[type[DataWarning], ...] = False) -> Iterator[list[DataWarning]]:
    """Gather what is told in this block, on this thread. The ``quiet`` kinds go no further."""
    notices: list[DataWarning] = []
    kinds = (DataWarning,) if quiet is True else quiet or ()
    token = _collectors.set((*_collectors.get(), (notices, kinds)))
    try:
        yield notices
    finally:
        _collectors.reset(token)


def tell(message: str, kind: type[DataWarning]) -> None:
    """Warn with a sentence that lacks its full stop."""
    pass_on(kind(f"{message}."))


def pass_on(notice: DataWarning) -> None:
    """Give a notice to each collector, innermost first, and then to the user."""
    for notices, quiet in reversed(_collectors.get()):
        if all(type(other) is not type(notice) or other.args != notice.args for other in notices):
            notices.append(notice)
        if isinstance(notice, quiet):
            return
    warn(notice)


def warn(notice: Warning) -> None:
    """Warn at the user's line."""
    if sys.version_info >= (3, 12):
        warnings.warn(notice, stacklevel=2, skip_file_prefixes=_LIBRARIES)
    else:
        # What skip_file_prefixes does, for the versions that lack it.
        files = (entry.filename for entry in reversed(traceback.extract_stack()))
        n_ours = sum(1 for _ in takewhile(lambda file: file.startswith(_LIBRARIES), files))
        warnings.warn(notice, stacklevel=1 + n_ours)


def listing(panel: Panel, facts: Mapping[int, str], most: int = _MOST_NAMED) -> str:
    """A fact about each of some columns."""
    named = [f"{panel.asset(asset)} {fact}" for asset, fact in facts.items()]
    rest = f"; and {len(named) - most} more" if len(named) > most else ""
    return "; ".join(named[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Such as "1 day" or "1,250 days"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

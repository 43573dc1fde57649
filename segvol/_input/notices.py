"""Warnings about the data, which point at the user's line."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from segvol._input.panel import Panel
from segvol.exceptions import DataWarning

_MOST_NAMED = 50
_LIBRARIES = ("segvol.", "sklearn.", "joblib.", "contextlib")
_Collector = tuple[list[DataWarning], tuple[type[DataWarning], ...]]
_collectors: ContextVar[tuple[_Collector, ...]] = ContextVar("collectors", default=())


@contextmanager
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
    """Warn at the first line of the stack that is not segvol's or scikit-learn's."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(notice, stacklevel=level)


def listing(panel: Panel, facts: Mapping[int, str], most: int = _MOST_NAMED) -> str:
    """A fact about each of some columns."""
    named = [f"{panel.asset(asset)} {fact}" for asset, fact in facts.items()]
    rest = f"; and {len(named) - most} more" if len(named) > most else ""
    return "; ".join(named[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Such as "1 day" or "1,250 days"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

"""Warnings about the data, which point at the user's line."""

import sys
import warnings
from collections.abc import Mapping
from types import FrameType

from segvol._input.panel import Panel

_MOST_NAMED = 50
_LIBRARIES = ("segvol.", "sklearn.", "joblib.")


class DataWarning(UserWarning):
    """Something was done to the data, or looks wrong with them."""


def tell(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn with a sentence that lacks its full stop."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{message}.", category, stacklevel=level)


def listing(panel: Panel, facts: Mapping[int, str], most: int = _MOST_NAMED) -> str:
    """A fact about each of some columns."""
    named = [f"{panel.asset(asset)} {fact}" for asset, fact in facts.items()]
    rest = f"; and {len(named) - most} more" if len(named) > most else ""
    return "; ".join(named[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Such as "1 day" or "1,250 days"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

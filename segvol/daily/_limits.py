"""A run's limits and booked profits, read and checked."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from numbers import Real
from typing import TypeAlias

from segvol._stored.daily_log import TOTAL, Amounts, Limit
from segvol.daily._history import AVERAGES, CAPITAL_HORIZON, FIGURES

Limits: TypeAlias = float | str | Iterable[str] | Mapping[Hashable, float | str]
Actual: TypeAlias = float | Mapping[Hashable, float]
IsDesk: TypeAlias = Callable[[str], bool]

_OF_THE_FIRM = ("capital", "proxied_share")
_MEASURES = (*FIGURES, *AVERAGES, *_OF_THE_FIRM)
_FORM = "[MEASURE:][DESK=]AMOUNT"


def read_limits(
    given: Limits | None, is_desk: IsDesk, whole: float | None, horizon: str
) -> list[Limit]:
    """The limits of a line, still without their use. A percent is a share of ``whole``."""
    limits: dict[tuple[str, str], Limit] = {}
    for text in _as_texts(given):
        measure, desk, number = _split(text, is_desk)
        amount = _amount(text, number, 1.0 if measure == "proxied_share" else whole)
        if desk != TOTAL and measure in _OF_THE_FIRM:
            raise ValueError(f"The limit {text!r} cannot be checked: only the firm has {measure}.")
        if measure == "capital" and horizon != CAPITAL_HORIZON:
            raise ValueError(f"The limit {text!r} cannot be checked without horizon=10, in days.")
        if (measure, desk) in limits:
            raise ValueError(f"The limit on the {measure} of {desk!r} is given twice; give one.")
        limits[measure, desk] = {
            "desk": desk,
            "limit": amount,
            "stressed_var": 0.0,
            "use": 0.0,
            "is_broken": False,
            "measure": measure,
        }
    return list(limits.values())


def read_actual(given: Actual | None, is_desk: IsDesk) -> Amounts:
    """By desk."""
    if given is None:
        return {}
    actual = {}
    for desk, amount in given.items() if hasattr(given, "items") else [(TOTAL, given)]:
        if not isinstance(amount, Real) or not math.isfinite(amount):
            raise ValueError(f"The actual profit of {desk!r} must be a number, not {amount!r}.")
        if not is_desk(str(desk)):
            raise ValueError(f"The actual profit names the desk {desk!r}, which the log never had.")
        actual[str(desk)] = float(amount)
    return actual


def check_positive(number: object, name: str) -> float:
    """The number, if it is finite and above zero."""
    if not isinstance(number, Real) or not 0 < float(number) < math.inf:
        raise ValueError(f"{name} must be a number above zero, not {number!r}.")
    return float(number)


def _as_texts(given: Limits | None) -> list[str]:
    """Every form as the command's. A key is a desk, "measure:desk", or a pair of the two."""
    if given is None:
        return []
    if hasattr(given, "items"):
        keys = [":".join(map(str, k)) if isinstance(k, tuple) else k for k, _ in given.items()]
        return [f"{key}={amount}" for key, (_, amount) in zip(keys, given.items(), strict=True)]
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [str(given)]
    return [str(own) for own in given]


def _split(text: str, is_desk: IsDesk) -> tuple[str, str, str]:
    """The measure, the desk and the amount. A desk's own name may hold a colon."""
    head, colon, rest = text.partition(":")
    measure = head.strip().replace("-", "_")
    if not colon or measure not in _MEASURES:
        measure, rest = "stressed_var", text
    desk, _, number = rest.rpartition("=")
    if desk and not is_desk(desk):
        if rest == text and desk in _MEASURES:
            return desk, TOTAL, number
        if not (colon and rest == text):
            raise ValueError(
                f"The limit {text!r} names the desk {desk!r}, which neither the positions nor the "
                f"log have."
            )
    elif ":" not in number:
        return measure, desk or TOTAL, number
    raise ValueError(
        f"The limit {text!r} is not {_FORM}, with a desk of the positions and one of the measures "
        f"{', '.join(_MEASURES)}."
    )


def _amount(text: str, number: str, whole: float | None) -> float:
    try:
        amount = float(number.strip().removesuffix("%"))
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        raise ValueError(f"The limit {text!r} must be an amount above zero, written as {_FORM}.")
    if not number.strip().endswith("%"):
        return amount
    if whole is None:
        raise ValueError(
            f"The limit {text!r} is a share, and the book is in money. Give its net assets as nav=."
        )
    return amount / 100 * whole

"""A model's settings and stress period as the log keeps them, and models made from those."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.base import clone

from segvol._input.dates import format_day
from segvol._input.notices import tell
from segvol._stored.daily_log import KeptPeriod, Line, ModelSettings
from segvol.daily._firm import is_flat
from segvol.exceptions import ChangedSettingsWarning, PeriodWarning
from segvol.portfolio import Book
from segvol.risk import (
    AutomaticPeriod,
    Filtered,
    GaussianDcc,
    Replay,
    Restated,
    StressVaR,
    WorstSegment,
    WorstYear,
    has_floor,
    held_to,
)

_METHODS = {"historical": Restated, "replay": Replay, "filtered": Filtered, "dcc": GaussianDcc}
_RULES = {"auto": AutomaticPeriod, "worst_segment": WorstSegment, "worst_year": WorstYear}
_DEEPEST_PART = 6


@dataclass(frozen=True)
class Recipe:
    """An unfitted model, held to a logged period."""

    model: StressVaR
    period: KeptPeriod

    def stressed(self, book: Book, moves: pd.DataFrame, floor: bool = True) -> StressVaR:
        """The fitted model; with ``floor=False``, without the period's floor."""
        span, floor = (self.period["start"], self.period["end"]), floor and self.period["floor"]
        return held_to(self._copy(portfolio=book), span, floor=floor).fit(moves)

    def plain(self, book: Book, moves: pd.DataFrame, horizon: int | None = None) -> StressVaR:
        """The fitted model without a stress period."""
        horizon = horizon or self.model.horizon
        return self._copy(portfolio=book, period=None, horizon=horizon).fit(moves)

    def of_line(self, line: Line) -> "Recipe":
        """That by which another line was made."""
        settings = line["settings"]
        if settings == settings_of(self.model):
            return Recipe(self.model, line["period"])
        check_can_be_rebuilt(settings)
        defaults = {"root": "portfolio", "covariance": None}
        return Recipe(self._copy(**{**defaults, **settings}), line["period"])

    def without_imputer(self) -> "Recipe":
        """With the default one, which is the only one that a log can rebuild."""
        return Recipe(self._copy(imputer=None), self.period)

    def _copy(self, **changes: object) -> StressVaR:
        return clone(self.model).set_params(segmenter=None, **changes)


def check_can_be_rebuilt(settings: ModelSettings) -> None:
    """A log has only the names of a model's parts."""
    if settings["method"] not in _METHODS or "covariance" in settings:
        part = settings.get("covariance", settings["method"])
        raise ValueError(f"The settings have changed, and the log cannot rebuild {part}.")


def is_filled_otherwise(one: Line, other: Line) -> bool:
    """Whether two lines are known to treat gaps and spikes differently."""
    return len({line["options"]["filling"] for line in (one, other) if "options" in line}) > 1


def settings_of(model: StressVaR) -> ModelSettings:
    """What decides a book's figures on a given period."""
    settings: ModelSettings = {
        "method": _name_of(model.method, _METHODS),
        "confidence": float(model.confidence),
        "horizon": int(model.horizon),
        "window": int(model.window),
        "quantile": model.quantile,
    }
    if model.root != "portfolio":
        settings["root"] = model.root
    if model.covariance is not None:
        settings["covariance"] = describe(model.covariance)
    return settings


def describe(part: object, depth: int = 0) -> str:
    """A part and its parameters, in words that are the same in every process."""
    if part is None or isinstance(part, (str, int, float, np.generic)):
        return repr(part.item() if isinstance(part, np.generic) else part)
    if hasattr(part, "__qualname__") or depth > _DEEPEST_PART:
        return getattr(part, "__qualname__", type(part).__name__)
    if isinstance(part, (np.ndarray, pd.Series, pd.DataFrame)):
        return hashlib.sha256(repr(np.asarray(part).tolist()).encode()).hexdigest()[:12]
    if isinstance(part, (list, tuple)):
        return f"[{', '.join(describe(own, depth + 1) for own in part)}]"
    if isinstance(part, Mapping):
        members = dict(part)
    elif hasattr(part, "get_params"):
        members = part.get_params(deep=False)
    else:
        members = {k: own for k, own in getattr(part, "__dict__", {}).items() if k[-1] != "_"}
    listed = sorted(f"{name}={describe(own, depth + 1)}" for name, own in members.items())
    return f"{type(part).__name__}({', '.join(listed)})"


def choose_period(model: StressVaR, book: Book, moves: pd.DataFrame) -> KeptPeriod:
    """By the model's rule. Without a seed of its own it gets one, so that a rerun agrees."""
    if is_flat(book) and not isinstance(model.period, (tuple, list)):
        message = "The book is flat, so its period is arbitrary. Set reselect=True once it is not"
        tell(message, PeriodWarning)
    seed = 0 if model.random_state is None else model.random_state
    fitted = clone(model).set_params(portfolio=book, random_state=seed).fit(moves)
    start, end = map(format_day, fitted.stress_period_)
    return {
        "start": start,
        "end": end,
        "origin": str(fitted.candidates_["origin"].iloc[0]),
        "floor": has_floor(model.period, model.floor),
        "rule": rule_of(model),
        "chosen_on": format_day(moves.index[-1]),
    }


def period_to_keep(
    model: StressVaR, date: str, before: Line | None, replaced: Line | None, after: Line | None
) -> KeptPeriod | None:
    """The period in force on a date, with the model's floor; ``None`` if it is to be chosen.

    A day that chose the period does so again when it is rerun, since its book may be corrected. A
    day before the log's first chooses too, unless the log has a rule and the model asks for none.
    """
    asked = rule_of(model)
    is_default = isinstance(model.period, str) and asked == "auto"
    if replaced is not None and (before is None or was_reselected(replaced)):
        kept = replaced["period"]
        if kept["chosen_on"] == date and _is_same_rule(asked, kept["rule"]):
            return None
    elif before is not None:
        kept = before["period"]
    elif after and is_default and after["period"]["rule"] != "auto":
        kept = after["period"]
        if kept["end"] > date:
            return None
    else:
        return None
    own = kept["rule"], f"{kept['start']}:{kept['end']}"
    if not is_default and not any(_is_same_rule(asked, rule) for rule in own):
        tell(
            f"The log's period is kept, which came from period={kept['rule']}. Add reselect=True "
            f"to apply period={asked}",
            ChangedSettingsWarning,
        )
    return {**kept, "floor": kept["floor"] if model.floor == "auto" else bool(model.floor)}


def was_reselected(line: Line) -> bool:
    """Whether a line's run was told to choose the period anew."""
    if "options" in line:
        return line["options"]["reselect"]
    return line["period"]["chosen_on"] == line["date"]


def rule_of(model: StressVaR) -> str:
    """The model's ``period``, as the command spells it."""
    if isinstance(model.period, (tuple, list)):
        return ":".join(map(format_day, model.period))
    return _name_of(model.period, _RULES)


def _is_same_rule(one: str, other: str) -> bool:
    """0.3.0 logged a rule as it was typed."""
    ours, theirs = (re.findall(r"[^\W_]+", rule.replace(" to ", " ")) for rule in (one, other))
    return ours == theirs


def _name_of(part: object, names: Mapping[str, type]) -> str:
    """The name that stands for a part with its default parameters; else its description."""
    if isinstance(part, str):
        return part
    words = describe(part)
    return next((name for name, kind in names.items() if describe(kind()) == words), words)

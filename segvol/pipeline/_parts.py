"""The role of each part in a flat list, and the place that it takes in a model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from segvol import protocols
from segvol._estimators.pipelines import is_search, listed_steps
from segvol._roles import protocol_of
from segvol.backtests import Backtest
from segvol.covariance import DccGarch, NonlinearShrinkage
from segvol.portfolio import Book, MarkowitzRebalancer
from segvol.preprocessing import ProxyImputer
from segvol.risk import StressVaR

Parts = dict[str, list[BaseEstimator]]
"""The parts of each role, in order. Only transformers and backtests can be several."""
OF_THE_DETECTOR = ("transformer", "segmenter", "threshold")

# Classes whose methods would mislead, or whose trial fit can be spared.
_BY_CLASS: dict[str, type | tuple[type, ...]] = {
    "model": StressVaR,
    "backtest": Backtest,
    "imputer": ProxyImputer,
    "portfolio": (Book, dict, pd.Series, MarkowitzRebalancer),
    "covariance": (DccGarch, NonlinearShrinkage),
}
_BY_PROTOCOL: dict[type | None, str] = {
    protocols.Transformer: "transformer",
    protocols.Segmenter: "segmenter",
    protocols.Threshold: "threshold",
    protocols.Portfolio: "portfolio",
    protocols.CovarianceEstimator: "covariance",
    protocols.VaRMethod: "method",
    protocols.PeriodRule: "period",
}


def sort_by_role(given: Iterable[object]) -> Parts:
    """The parts, in an order that makes sense. A Pipeline among them stands for its steps."""
    parts: Parts = defaultdict(list)
    listed = list(_with_roles(given))
    has_model = any(role not in OF_THE_DETECTOR for _, role in listed)
    for part, role in listed:
        name = type(part).__name__
        # scikit-learn's imputers are transformers, but filled days are no data for a detector.
        if role == "transformer" and has_model and hasattr(part, "missing_values"):
            role = "imputer"
        if role in parts and role not in ("transformer", "backtest"):
            raise ValueError(f"{name} is a second {role}, after {type(parts[role][0]).__name__}.")
        if role == "transformer" and {"segmenter", "model", "backtest"} & set(parts):
            raise ValueError(
                f"{name} transforms returns for the segmenter, so it must come before the "
                f"segmenter, StressVaR and the backtests."
            )
        if role != "backtest" and "backtest" in parts:
            raise ValueError(f"{name} comes after a backtest; put the backtests last.")
        parts[role].append(part)
    return dict(parts)


def _with_roles(given: Iterable[object]) -> Iterator[tuple[BaseEstimator, str]]:
    for part in given:
        # The steps before an optimiser prepare its own input, and stay with it.
        if isinstance(part, Pipeline) and _role(listed_steps(part)[-1]) != "portfolio":
            yield from _with_roles(listed_steps(part))
        else:
            yield part, _role(part)


def _role(part: object) -> str:
    role = next((role for role, kind in _BY_CLASS.items() if isinstance(part, kind)), None)
    role = role or _BY_PROTOCOL.get(protocol_of(part))
    if role is None or (is_search(part) and role not in ("segmenter", "portfolio")):
        raise TypeError(
            f"{type(part).__name__} is none of the parts whose place can be told. Pass it to "
            f"StressVaR, as the parameter that it is meant for."
        )
    return role


def put(part: object, holder: BaseEstimator, role: str, default: object = None) -> None:
    """Set a parameter that the holder has, and that is still at its default."""
    name = type(holder).__name__
    if not hasattr(holder, role):
        raise ValueError(f"{name} takes no {role}, so {type(part).__name__} has no place.")
    own = getattr(holder, role)
    # make_detector spells out a threshold that is the default one.
    is_default = own is None or (isinstance(own, str) and own == default)
    if not is_default and repr(own) != "BootstrapThreshold()":
        raise ValueError(f"{name} has a {role} of its own, and is given another. Keep one of them.")
    setattr(holder, role, part)

"""Flat lists of parts, nested into a Pipeline that works."""

from collections import defaultdict
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from segvol import protocols
from segvol._estimators.pipelines import flat_steps, is_search
from segvol.backtests._base import Backtest
from segvol.portfolio import Book, MarkowitzRebalancer
from segvol.preprocessing import ProxyImputer
from segvol.risk import StressVaR
from segvol.segmentation import DoubleCusumSegmenter, make_detector


def make_risk_pipeline(*parts: Any, memory: str | None = None) -> Pipeline:
    """Nest segvol's estimators, given in the order in which one thinks of them.

    ============================== ===========================================================
    Part                           Where it goes
    ============================== ===========================================================
    transformers, then a segmenter a Pipeline, as ``StressVaR``'s ``segmenter``
    a threshold                    that segmenter's ``threshold``
    a portfolio or a ``Book``      ``StressVaR``'s ``portfolio``
    an imputer, a covariance,      ``StressVaR``'s parameter of that name
    a method, a rule (``period``)
    ``StressVaR``, then backtests  the steps of the Pipeline
    ============================== ===========================================================

    So the transformers prepare the search for breaks, and the VaR is of the returns as they were.
    Parts for a detector alone give that detector's Pipeline. Otherwise a missing ``StressVaR``
    or segmenter is the default one.

    Parameters
    ----------
    *parts : estimators
        They are copied, and left as they are.
    memory : str or joblib.Memory, optional
        A folder in which the candidates of a search share the detector's work.

    Returns
    -------
    Pipeline
        Its ``get_params()`` lists the names that a search takes.

    Examples
    --------
    >>> import segvol as sv
    >>> chain = sv.make_risk_pipeline(
    ...     sv.GarchResidualTransformer(), sv.DoubleCusumSegmenter(), sv.BootstrapThreshold(),
    ...     sv.MarkowitzRebalancer(), sv.StressVaR(), sv.KupiecTest(), sv.DQTest(),
    ... )
    >>> list(chain.named_steps)
    ['stressvar', 'kupiectest', 'dqtest']
    >>> chain.get_params()["stressvar__segmenter__doublecusumsegmenter__threshold__alpha"]
    0.05
    """
    by_role = _sorted_by_role(parts)
    backtests, models = by_role.pop("backtest", []), by_role.pop("model", [])
    transformers, segmenters, thresholds = (by_role.pop(role, []) for role in _OF_THE_DETECTOR)
    detector = _detector(transformers, segmenters, thresholds, memory)
    if detector is not None and not (by_role or models or backtests):
        return detector
    model = models[0] if models else StressVaR()
    for role, (part,) in by_role.items():
        _put(part, model, role, getattr(StressVaR(), role))
    if detector is not None:
        _put(detector, model, "segmenter", None)
    elif memory is not None and model.segmenter is None:
        model.set_params(segmenter=make_detector(memory=memory))
    return make_pipeline(model, *backtests)


_OF_THE_DETECTOR = ("transformer", "segmenter", "threshold")


def _sorted_by_role(parts: tuple[Any, ...]) -> dict[str, list[Any]]:
    if not parts:
        raise ValueError("make_risk_pipeline needs at least one part.")
    by_role: dict[str, list[Any]] = defaultdict(list)
    for part in (step for given in parts for step in flat_steps(given)):
        role, name = _role(part), type(part).__name__
        if role in by_role and role not in ("transformer", "backtest"):
            raise ValueError(f"{name} is a second {role}, after {type(by_role[role][0]).__name__}.")
        if role == "transformer" and {"segmenter", "model", "backtest"} & set(by_role):
            raise ValueError(
                f"{name} transforms returns for the segmenter, so it must come before the "
                f"segmenter, StressVaR and the backtests."
            )
        if role != "backtest" and "backtest" in by_role:
            raise ValueError(f"{name} comes after a backtest; put the backtests last.")
        by_role[role].append(clone(part, safe=False))
    return dict(by_role)


def _role(part: Any) -> str:
    if isinstance(part, type):
        raise TypeError(f"{part.__name__} is a class; pass {part.__name__}() instead.")
    inner = flat_steps(part.estimator)[-1] if is_search(part) else part
    kinds: dict[str, Any] = {
        "model": StressVaR,
        "backtest": Backtest,
        "imputer": ProxyImputer,
        "portfolio": (Book, dict, MarkowitzRebalancer),
        "threshold": protocols.Threshold,
        "segmenter": protocols.Segmenter,
        "method": protocols.VaRMethod,
        "period": protocols.PeriodRule,
    }
    role = next((role for role, kind in kinds.items() if isinstance(inner, kind)), None)
    if role is not None and (inner is part or role == "segmenter"):
        return role
    if isinstance(part, protocols.Transformer) and inner is part:
        return "transformer"
    if hasattr(part, "mahalanobis") or type(part).__module__ == "segvol.covariance":
        return "covariance"
    if isinstance(part, protocols.Portfolio) and inner is part:
        return "portfolio"
    raise TypeError(
        f"{type(part).__name__} is none of the parts that make_risk_pipeline knows. Pass it to "
        f"StressVaR, as the parameter that it is meant for."
    )


def _detector(
    transformers: list[Any], segmenters: list[Any], thresholds: list[Any], memory: str | None
) -> Pipeline | None:
    if not (transformers or segmenters or thresholds):
        return None
    segmenter = segmenters[0] if segmenters else DoubleCusumSegmenter()
    for threshold in thresholds:
        _put(threshold, segmenter, "threshold", None)
    if memory is not None and getattr(segmenter, "memory", memory) is None:
        segmenter.set_params(memory=memory)
    return make_pipeline(*transformers, segmenter, memory=memory)


def _put(part: object, holder: Any, role: str, default: object) -> None:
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

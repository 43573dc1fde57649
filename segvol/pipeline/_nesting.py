"""Nesting parts into the plain Pipelines that do the work."""

from joblib import Memory
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline

from segvol._estimators.copies import copy_of
from segvol.pipeline._parts import OF_THE_DETECTOR, Parts, put, sort_by_role
from segvol.risk import StressVaR
from segvol.segmentation import DoubleCusumSegmenter, make_detector


def make_risk_pipeline(*parts: object, memory: str | None = None) -> Pipeline:
    """Nest segvol's estimators, given in the order in which one thinks of them.

    :class:`RiskPipeline` does the same, and keeps each part under its own name.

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
    if not parts:
        raise ValueError("make_risk_pipeline needs at least one part.")
    detector, model, backtests = nest(sort_by_role(parts), memory, own_detector=False)
    return detector if model is None else make_pipeline(model, *backtests)


def nest(
    parts: Parts, memory: str | Memory | None, own_detector: bool
) -> tuple[Pipeline | None, StressVaR | None, list[BaseEstimator]]:
    """Copies of the parts, as a detector, a model that holds it, and the backtests.

    With ``own_detector``, the detector is a ``RiskPipeline``.
    """
    copies = {role: [copy_of(part) for part in own] for role, own in parts.items()}
    transformers, segmenters, thresholds = (copies.pop(role, []) for role in OF_THE_DETECTOR)
    detector = _detector(transformers, segmenters, thresholds, memory, own_detector)
    if not copies:
        return detector, None, []
    backtests, [model] = copies.pop("backtest", []), copies.pop("model", [StressVaR()])
    for role, [part] in copies.items():
        put(part, model, role, getattr(StressVaR(), role))
    if detector is not None:
        put(detector, model, "segmenter")
    elif memory is not None and model.segmenter is None:
        model.set_params(segmenter=make_detector(memory=memory))
    return detector, model, backtests


def _detector(
    transformers: list[BaseEstimator],
    segmenters: list[BaseEstimator],
    thresholds: list[BaseEstimator],
    memory: str | Memory | None,
    own_detector: bool,
) -> Pipeline | None:
    from segvol.pipeline._risk_pipeline import RiskPipeline

    if not (transformers or segmenters or thresholds):
        return None
    [segmenter] = segmenters or [DoubleCusumSegmenter()]
    for threshold in thresholds:
        put(threshold, segmenter, "threshold")
    if memory is not None and getattr(segmenter, "memory", memory) is None:
        segmenter.set_params(memory=memory)
    detector = make_pipeline(*transformers, segmenter, memory=memory)
    # A plain Pipeline cannot end in a segmenter that has no fit.
    if own_detector or not hasattr(segmenter, "fit"):
        return RiskPipeline(detector.steps, memory)
    return detector

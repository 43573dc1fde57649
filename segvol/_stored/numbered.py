"""From format 3, which 0.3.0 stored, to format 4."""

import numpy as np
import pandas as pd

from segvol._stored import State


def to_format_4(kinds: list[str], state: State) -> State:
    """The stored state of an estimator whose class and bases are named by ``kinds``."""
    parameters, fitted = dict(state["parameters"]), dict(state["fitted"])
    if "DoubleCusumSegmenter" in kinds:
        _segmenter(parameters, fitted)
    if "BootstrapThreshold" in kinds and "threshold_" in fitted:
        fitted["_curve"] = None
    if "StressVaR" in kinds and "candidates_" in fitted:
        fitted["candidates_"] = fitted["candidates_"].assign(support=np.nan)
    return {"format": 4, "parameters": parameters, "fitted": fitted}


def _segmenter(parameters: State, fitted: State) -> None:
    threshold, views = parameters.get("threshold"), parameters.get("views", "auto")
    is_usual = threshold is None or (
        type(threshold).__name__ == "BootstrapThreshold" and threshold.refit
    )
    is_usual = is_usual and views == "auto" and parameters.get("search", "refined") == "refined"
    # A subclass that lacks the parameter has the attribute all the same.
    parameters["first_stage"] = "auto" if is_usual else None
    if "labels_" not in fitted:
        return
    labels, regimes = fitted["labels_"], fitted["_regimes"]
    support = np.full(len(labels), np.nan)
    if isinstance(labels, pd.Series):
        support = pd.Series(support, labels.index, name="support")
    fitted["support_"] = np.full(len(fitted["change_points_"]), np.nan)
    fitted["support_by_day_"], fitted["_threshold_used"] = support, threshold
    fitted["stages_"] = ("regimes",) * (regimes is not None) + ("double_cusum",)

"""A guard against putting ``StressVaR`` after the steps that belong inside its detector."""

import inspect
import warnings
from itertools import takewhile
from typing import Any

from sklearn.pipeline import Pipeline

from segvol._estimators.pipelines import flat_steps
from segvol.garch import GarchResidualTransformer
from segvol.preprocessing import Winsorizer
from segvol.segmentation import PairPanel

_RIGHT_FORM = (
    "Give it the returns as they were, and move that step into the segmenter: "
    "StressVaR(segmenter=make_pipeline({}(), ..., DoubleCusumSegmenter()))."
)


def check_placement(estimator: Any) -> None:
    """Refuse residuals from an earlier step of the calling Pipeline, and warn of clipped returns.

    The values cannot tell: residuals look just like returns in percent. Nor does scikit-learn tell
    a step what precedes it, so the Pipeline is found among the callers.
    """
    for step in _earlier_steps(type(estimator)):
        form = _RIGHT_FORM.format(type(step).__name__)
        if isinstance(step, (GarchResidualTransformer, PairPanel)):
            raise ValueError(
                f"StressVaR needs returns, but this Pipeline feeds it residuals. {form}"
            )
        if isinstance(step, Winsorizer):
            message = f"StressVaR is fed clipped returns, so it understates losses. {form}"
            warnings.warn(message, stacklevel=3)


def _earlier_steps(kind: type) -> list[Any]:
    frame, earlier = inspect.currentframe(), []
    while frame is not None:
        if frame.f_globals.get("__name__") == Pipeline.__module__:
            steps = flat_steps(frame.f_locals.get("self"))
            if any(isinstance(step, kind) for step in steps):
                earlier = list(takewhile(lambda step: not isinstance(step, kind), steps))
        frame = frame.f_back
    return earlier

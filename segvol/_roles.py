"""Which protocol a part follows, told from what it does."""

import inspect

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from segvol import protocols
from segvol._estimators.copies import copy_of
from segvol._estimators.pipelines import flat_steps, is_search
from segvol._input.notices import collecting

_BY_METHODS = (protocols.VaRMethod, protocols.PeriodRule, protocols.Threshold)


def protocol_of(part: object) -> type | None:
    """A class of :mod:`segvol.protocols`; ``None`` if nothing tells.

    A search or a Pipeline is what its last step is.
    """
    if isinstance(part, type):
        raise TypeError(f"{part.__name__} is a class; pass {part.__name__}() instead.")
    if is_search(part):
        return protocol_of(getattr(part, "estimator", None))
    if isinstance(part, Pipeline) and flat_steps(part):
        return protocol_of(flat_steps(part)[-1])
    transforms = isinstance(part, protocols.Transformer)
    for protocol in _BY_METHODS:
        # A whole StressVaR has scenarios too, but is no method.
        if isinstance(part, protocol) and not (transforms and protocol is protocols.VaRMethod):
            return protocol
    # skfolio's optimisers have a fit_predict too, which gives a portfolio in place of labels.
    if any("weights_" in inspect.get_annotations(kind) for kind in type(part).__mro__):
        return protocols.Portfolio
    if isinstance(part, protocols.Segmenter):
        return protocols.Segmenter
    if hasattr(part, "fit") and (not transforms or hasattr(part, "predict")):
        return _by_fitting(part) or (protocols.Transformer if transforms else None)
    if transforms:
        return protocols.Transformer
    return protocols.View if callable(part) else None


def _by_fitting(part: object) -> type | None:
    """Portfolios and covariance estimators share their methods' names, so a small fit must tell."""
    if hasattr(part, "mahalanobis"):
        return protocols.CovarianceEstimator
    returns = np.random.default_rng(0).normal(0, 0.01, (300, 4))
    market = pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=len(returns)), list("ABCD"))
    fitted: BaseEstimator = copy_of(part)
    try:
        with collecting(quiet=True):
            fitted.fit(market.copy())
            if np.shape(getattr(fitted, "weights_", ())) == market.shape[1:]:
                return protocols.Portfolio
            if hasattr(fitted, "covariance_"):
                return protocols.CovarianceEstimator
            gives_weights = hasattr(fitted, "predict") and np.ndim(fitted.predict(market)) == 2
    except Exception:
        # It may need the user's own assets. Its methods must then do, or the caller asks.
        gives_weights = hasattr(part, "predict") and not hasattr(part, "transform")
    return protocols.Portfolio if gives_weights else None

"""The use of anyone's covariance estimator."""

import numpy as np
from sklearn.base import BaseEstimator

from segvol._estimators.copies import copy_of
from segvol._typing import FloatArray
from segvol.covariance._shrinkage import NonlinearShrinkage, shrunk_covariance
from segvol.protocols import CovarianceEstimator, require


def estimate_covariance(estimator: BaseEstimator, rows: FloatArray) -> FloatArray:
    """The ``covariance_`` of a fresh copy of ``estimator`` fitted to ``rows``."""
    if type(estimator) is NonlinearShrinkage:
        return shrunk_covariance(rows, estimator.assume_centered)
    require(estimator, CovarianceEstimator, "covariance")
    fitted = copy_of(estimator)
    fitted.fit(rows.copy())
    name, n_assets = type(estimator).__name__, rows.shape[1]
    if not hasattr(fitted, "covariance_"):
        raise TypeError(f"covariance must set covariance_ when fitted, but {name} does not.")
    covariance = np.array(fitted.covariance_, dtype=float, ndmin=2)
    if covariance.shape != (n_assets, n_assets) or not np.isfinite(covariance).all():
        raise ValueError(f"{name} did not give a finite {n_assets} by {n_assets} covariance_.")
    return covariance

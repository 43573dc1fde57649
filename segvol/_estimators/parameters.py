"""The one place that leans on scikit-learn's private validation of parameters."""

from collections.abc import Sequence

from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import Interval, StrOptions

__all__ = ["Constraints", "Interval", "StrOptions", "check_parameters"]

Constraints = dict[str, Sequence[object]]
"""For each parameter, the kinds of value that it takes."""


def check_parameters(estimator: BaseEstimator) -> None:
    """Hold an estimator to its ``_parameter_constraints``."""
    estimator._validate_params()

"""The one place that leans on scikit-learn's private validation of parameters."""

from typing import Any

from sklearn.utils._param_validation import Interval, StrOptions

__all__ = ["Interval", "StrOptions", "check_parameters"]


def check_parameters(estimator: Any) -> None:
    """Hold an estimator to its ``_parameter_constraints``."""
    estimator._validate_params()

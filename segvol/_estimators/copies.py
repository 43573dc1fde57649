"""Unfitted copies of anyone's parts."""

import copy
from typing import TypeVar

from sklearn.base import clone

Part = TypeVar("Part")


def copy_of(part: Part) -> Part:
    """scikit-learn's clone, or a deep copy of anything that is no estimator."""
    return copy.deepcopy(part) if is_wrapper(part) else clone(part, safe=False)


def is_wrapper(part: object) -> bool:
    """Whether its ``get_params`` is that of an estimator inside it, which would mislead a clone."""
    is_borrowed = hasattr(part, "get_params") and not hasattr(type(part), "get_params")
    return is_borrowed and not isinstance(part, type)

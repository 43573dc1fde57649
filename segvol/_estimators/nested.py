"""Behaviour that segvol's estimators share."""

from collections.abc import Callable
from typing import Any, ClassVar

from sklearn.base import BaseEstimator, clone


class NestedEstimator(BaseEstimator):
    """An estimator whose parts are ``None`` until used, yet can be reached by ``set_params``."""

    _default_parts: ClassVar[dict[str, Callable[[], Any]]] = {}

    def set_params(self, **params: Any) -> Any:
        """Set parameters, first filling in any default part that a nested name addresses."""
        own = self.get_params(deep=False)
        for key in list(params):
            name, nested, _ = key.partition("__")
            if not nested or name not in own:
                continue
            part = params.get(name, own[name])
            if part is None and name in self._default_parts:
                params[name] = self._default_parts[name]()
            elif not hasattr(part, "set_params"):
                raise ValueError(
                    f"Cannot set {key}: {type(self).__name__}'s {name} is {part!r}, which has no "
                    f"parameters. Set {name} to an estimator first."
                )
        return super().set_params(**params)

    def _part(self, name: str) -> Any:
        """An unfitted copy of a part, or its default."""
        part = getattr(self, name)
        return self._default_parts[name]() if part is None else clone(part, safe=False)

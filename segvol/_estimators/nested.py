"""Estimators whose parts can be reached by nested names."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from segvol._estimators.copies import copy_of, is_wrapper
from segvol._estimators.stored import Estimator

Nested = TypeVar("Nested", bound="NestedEstimator")


class NestedEstimator(Estimator):
    """Its parts may be ``None`` or a name until they are used, yet ``set_params`` reaches them."""

    _default_parts: ClassVar[dict[str, Callable[[], object]]] = {}
    # For each parameter that takes names: what makes the part that a name stands for.
    _named_parts: ClassVar[dict[str, Callable[[str], object]]] = {}

    def set_params(self: Nested, **params: object) -> Nested:
        """Set parameters, first making any default or named part that a nested name addresses.

        Parameters
        ----------
        **params
            By name, nested ones such as ``method__decay`` too.

        Returns
        -------
        self
        """
        own = self.get_params(deep=False)
        for key in list(params):
            name, nested, _ = key.partition("__")
            if not nested or name not in own:
                continue
            part = params.get(name, own[name])
            if part is None and name in self._default_parts:
                params[name] = self._default_parts[name]()
            elif isinstance(part, str) and name in self._named_parts:
                params[name] = self._named_parts[name](part)
            elif not hasattr(part, "set_params"):
                raise ValueError(
                    f"Cannot set {key}: {type(self).__name__}'s {name} is {part!r}, which has no "
                    f"parameters. Set {name} to an estimator first."
                )
        return super().set_params(**params)

    def __sklearn_clone__(self: Nested) -> Nested:
        parameters = self.get_params(deep=False)
        if any(map(is_wrapper, parameters.values())):
            return type(self)(**{name: copy_of(part) for name, part in parameters.items()})
        return super().__sklearn_clone__()

    def _part(self, name: str) -> Any:
        """An unfitted copy of a part, or what its name or its absence stands for."""
        part = getattr(self, name)
        if isinstance(part, str) and name in self._named_parts:
            return self._named_parts[name](part)
        if isinstance(part, type):
            return part
        return self._default_parts[name]() if part is None else copy_of(part)

"""The base of segvol's estimators, which pickle in a format that names nothing private."""

import inspect
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, ClassVar

from sklearn.base import BaseEstimator

from segvol._stored import FORMAT, State, upgrade

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


class Estimator(BaseEstimator):
    """Its stored state is a format number, its parameters, and what was fitted as plain data."""

    # Fitted attributes that are private dataclasses. They are stored as dicts of their fields.
    _stored_types: ClassVar[dict[str, type]] = {}

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        """scikit-learn reads them off the signature anew for every clone and every check."""
        return super()._get_param_names()

    def __getstate__(self) -> State:
        state, names = self._plain_state(), inspect.signature(type(self).__init__).parameters
        parameters = {name: state.pop(name) for name in names if name in state}
        return {"format": FORMAT, "parameters": parameters, "fitted": state}

    def __setstate__(self, state: State) -> None:
        state = upgrade([kind.__name__ for kind in type(self).__mro__], state)
        self.__dict__.update(state["parameters"])
        self._assemble(dict(state["fitted"]))

    def _plain_state(self) -> State:
        """Every attribute, as arrays, pandas objects and public estimators."""
        state = dict(vars(self))
        for name in self._stored_types.keys() & state.keys():
            state[name] = as_fields(state[name])
        return state

    def _assemble(self, state: State) -> None:
        """Take up the fitted part of :meth:`_plain_state`."""
        self.__dict__.update(state)
        for name, kind in self._stored_types.items():
            if name in state:
                setattr(self, name, kind(**state[name]))


def as_fields(instance: "DataclassInstance") -> State:
    """A dataclass as a dict, without copies."""
    return {field.name: getattr(instance, field.name) for field in fields(instance)}

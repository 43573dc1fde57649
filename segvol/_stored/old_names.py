"""The private modules that pickles of 0.1.0 and 0.2.0 name, and that are gone.

Later pickles name only public classes, each by the module that defines it. So a public class that
moves to another module needs an entry here, unless its old module still imports it.
"""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module, with the public class that it held.
_GONE = {
    "segvol._panel": None,
    "segvol.portfolio._book": "Book",
    "segvol.portfolio._weights": None,
    "segvol.preprocessing._proxy_imputer": "ProxyImputer",
    "segvol.risk._forecaster": None,
    "segvol.risk._history": None,
    "segvol.risk._methods": None,
    "segvol.risk._periods": None,
    "segvol.risk._scenarios": None,
    "segvol.risk._selection": None,
    "segvol.risk._stress": None,
    "segvol.risk._tails": None,
    "segvol.segmentation._search": None,
    "segvol.segmentation._statistic": None,
    "segvol.segmentation._threshold": "BootstrapThreshold",
}


class Holder:
    """Takes the fields of an object of a private class, and does nothing."""


class OldModules:
    """An import hook, whose modules answer any private name with a :class:`Holder` of that name."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """A spec for the modules that are gone."""
        return ModuleSpec(name, self) if name in _GONE else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Give the module its answers."""

        def answer(name: str) -> type:
            if name.startswith("__"):
                raise AttributeError(name)
            if name == _GONE[module.__name__]:
                return getattr(importlib.import_module("segvol"), name)
            return type(name, (Holder,), {})

        vars(module)["__getattr__"] = answer

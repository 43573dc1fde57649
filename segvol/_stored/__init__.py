"""Everything that loads estimators pickled by earlier releases. It imports nothing heavy."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Modules of 0.1.0 whose classes a pickle can name, and where those classes are now.
_MOVED = {
    "segvol._panel": "segvol._input.panel",
    "segvol.risk._methods": "segvol._stored.stress_var",
    "segvol.segmentation._search": "segvol.segmentation.search._strategies",
    "segvol.segmentation._statistic": "segvol.segmentation.views._statistic",
    "segvol.segmentation._threshold": "segvol.segmentation.null_models._threshold",
}
# Parameters that 0.1.0 lacked, with the values that stand for what it did.
_ADDED: dict[str, dict[str, Any]] = {
    "GarchResidualTransformer": {"toward": "omega"},
    "StressVaR": {"rank_by": None, "quantile": "linear", "imputer": None},
    "TrafficLightTest": {"window": None},
}


class Upgradable:
    """An estimator that has gained parameters or state since a release."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for kind in type(self).__mro__:
            state = {**_ADDED.get(kind.__name__, {}), **state}
        super().__setstate__(state)  # type: ignore[misc]
        if {"_method", "_holdings"} <= state.keys():
            importlib.import_module("segvol._stored.stress_var").upgrade(self)


class _MovedModules:
    """An import hook that answers for the old names."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        successor = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({k: v for k, v in successor.items() if not k.startswith("__")})


sys.meta_path.append(_MovedModules())

"""The names of methods and period rules, which are those of their files."""

import importlib
import inspect
import pkgutil
from dataclasses import dataclass
from typing import Generic, TypeVar

from segvol.protocols import PeriodRule, VaRMethod

Part = TypeVar("Part")


@dataclass(frozen=True)
class Folder(Generic[Part]):
    """A package in which each module without an underscore holds one class with a ``member``."""

    package: str
    member: str
    role: str

    def names(self) -> list[str]:
        """Those that the parameter takes."""
        modules = pkgutil.iter_modules(importlib.import_module(self.package).__path__)
        return sorted(module.name for module in modules if not module.name.startswith("_"))

    def make(self, name: str) -> Part:
        """The part that a name stands for, with its default parameters."""
        if name not in self.names():
            raise ValueError(
                f"{self.role}={name!r} is unknown. The '{self.role}' parameter takes "
                f"{', '.join(map(repr, self.names()))}, or an object with a {self.member} method."
            )
        return self._class(name)()

    def name_of(self, part: object) -> str:
        """The name that stands for a part's class, or else that of the class itself."""
        if isinstance(part, str):
            return part
        return next((n for n in self.names() if self._class(n) is type(part)), type(part).__name__)

    def _class(self, name: str) -> type:
        """The one public class with the member that the module defines, and does not build on."""
        module = importlib.import_module(f"{self.package}.{name}")
        own = [
            kind
            for key, kind in inspect.getmembers(module, inspect.isclass)
            if kind.__module__ == module.__name__ and hasattr(kind, self.member) and key[0] != "_"
        ]
        found = [kind for kind in own if not any(kind in other.__mro__[1:] for other in own)]
        if len(found) != 1:
            raise TypeError(
                f"{module.__name__} must define one public class with a {self.member} method, and "
                f"has {len(found)}. Start the names of its helpers with an underscore."
            )
        return found[0]


METHODS: Folder[VaRMethod] = Folder("segvol.risk.methods", "scenarios", "method")
RULES: Folder[PeriodRule] = Folder("segvol.risk.periods", "choose", "period")

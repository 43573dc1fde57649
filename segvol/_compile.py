"""The decorator behind every compiled kernel."""

import contextlib
import multiprocessing
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    compiled = njit(nogil=True, error_model="numpy")(function)
    # numba tries the package's folder, then the user's cache, and raises if both are read-only.
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a piece of a kernel into its callers, which spares them a call in a hot loop."""
    return cast(Function, njit(inline="always", error_model="numpy")(function))


class _CompilationNotice(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    shown = False

    def on_start(self, started: Any) -> None:
        ours = str(started.data["dispatcher"].py_func.__module__).startswith("segvol.")
        if ours and not self.shown and multiprocessing.parent_process() is None:
            self.shown = True
            print("segvol: compiling its kernels for first use (up to 30 s).", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Nothing to add when the compiler is done."""


event.register("numba:compile", _CompilationNotice())

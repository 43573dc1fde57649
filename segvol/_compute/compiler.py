"""The decorator behind every compiled kernel."""

import contextlib
import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import config, njit
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _fingerprint() -> str:
    """A digest of every file whose code or constants can end up inside a kernel."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if path.parent.name == "_compute" or b"segvol._compute.compiler" in source:
            digest.update(source)
    return digest.hexdigest()


class _Cache(caching.FunctionCache):
    """numba's own key covers a kernel's file, and misses what it inlines from the others."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _fingerprint()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """A damaged entry is dropped, so that the kernel is compiled and saved again."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """On a full or read-only disk the kernel runs all the same, and is compiled next time."""
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    if config.DISABLE_JIT:
        return function
    compiled = njit(nogil=True, error_model="numpy")(function)
    # numba tries the package's folder, then the user's cache, and raises if both are read-only.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)
        _fingerprint()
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

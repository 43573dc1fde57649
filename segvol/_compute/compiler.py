"""The decorator behind every compiled kernel."""

import contextlib
import hashlib
import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from numba import config, njit
from numba.core import caching, event
from numba.core.compiler import CompileResult
from numba.core.typing import Signature

from segvol._compute import second_process

Kernel = TypeVar("Kernel", bound=Callable[..., object])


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

    def _index_key(self, sig: Signature, codegen: object) -> tuple[object, str]:
        return super()._index_key(sig, codegen), _fingerprint()

    def load_overload(self, sig: Signature, target_context: object) -> CompileResult | None:
        """A kernel that the second process is about to compile is waited for."""
        found = self._load(sig, target_context)
        while found is None and second_process.is_compiling(self._py_func.__module__):
            _NOTICE.show()
            time.sleep(0.1)
            found = self._load(sig, target_context)
        return found

    def _load(self, sig: Signature, target_context: object) -> CompileResult | None:
        """A damaged entry is dropped, so that the kernel is compiled and saved again."""
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Signature, data: CompileResult) -> None:
        """On a full or read-only disk the kernel runs all the same, and is compiled next time."""
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    if config.DISABLE_JIT:
        return function
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    # numba tries the package's folder, then the user's cache, and raises if both are read-only.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)
        _fingerprint()
    return cast(Kernel, compiled)


def inlined(function: Kernel) -> Kernel:
    """Compile a piece of a kernel into its callers, which spares them a call in a hot loop.

    Only kernels may call it. LLVM inlines it, which takes far less time than numba's own inlining.
    """
    options = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return cast(Kernel, njit(forceinline=True, error_model="numpy", **options)(function))


def expanded(function: Kernel) -> Kernel:
    """Paste a long piece into its one caller, so that all that it calls is optimised only once."""
    return cast(Kernel, njit(inline="always", error_model="numpy")(function))


class _CompilationNotice(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    shown = False

    def on_start(self, started: event.Event) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith("segvol."):
            self.show()

    def on_end(self, ended: event.Event) -> None:
        """Nothing to add when the compiler is done."""

    def show(self) -> None:
        if not self.shown and multiprocessing.parent_process() is None:
            self.shown = True
            print("segvol: compiling its kernels for first use (up to 30 s).", file=sys.stderr)


_NOTICE = _CompilationNotice()
event.register("numba:compile", _NOTICE)

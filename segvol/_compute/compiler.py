"""The decorator behind every compiled kernel."""

import contextlib
import gc
import hashlib
import multiprocessing
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from numba import config, njit, types
from numba.core import caching, event
from numba.core.compiler import Compiler, CompilerBase, CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.typing import Signature

from segvol._compute import second_process
from segvol._compute.passes import SmallCode

Kernel = TypeVar("Kernel", bound=Callable[..., object])
# A callee would take forceinline from its first caller, unless it is given.
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": False,
}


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
            _COMPILING.explain()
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


class _Compiled(CPUDispatcher):
    """numba's own compiles a callee anew for each constant that a kernel passes it."""

    def get_call_template(self, args: Sequence[types.Type], kws: object) -> object:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def _compiled(function: Kernel, passes: type[CompilerBase] = SmallCode, **options: bool) -> Kernel:
    if config.DISABLE_JIT:
        return function
    compiled = _Compiled(function, targetoptions=_OPTIONS | options, pipeline_class=passes)
    return cast(Kernel, compiled)


def _cached(compiled: Kernel) -> Kernel:
    if isinstance(compiled, _Compiled):
        # numba tries the package's folder, then the user's cache, and raises if both are read-only.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _Cache(compiled.py_func)
            _fingerprint()
    return compiled


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    return _cached(_compiled(function, nogil=True))


def vectorized_kernel(function: Kernel) -> Kernel:
    """A :func:`kernel` with long plain loops, which LLVM takes the time to vectorise."""
    return _cached(_compiled(function, Compiler, nogil=True))


def subroutine(function: Kernel) -> Kernel:
    """A piece that only kernels call. It needs no entry from Python, and so compiles sooner."""
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: Kernel) -> Kernel:
    """A :func:`subroutine` that is compiled into its callers, to spare them a call in a hot loop.

    LLVM inlines it, which takes far less time than numba's own inlining.
    """
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def expanded(function: Kernel) -> Kernel:
    """Paste a long piece into its one caller, so that all that it calls is optimised only once."""
    return cast(Kernel, njit(inline="always", error_model="numpy")(function))


class _WhileCompiling(event.Listener):
    """Explains the pause, once, and holds back the garbage collector until it is over.

    The compiler makes millions of objects, and looking them over would add a tenth to its time.
    numba tells of each compilation under its one lock, and those of callees are nested.
    """

    def __init__(self) -> None:
        self._is_explained, self._was_collecting = False, list[bool]()

    def on_start(self, started: event.Event) -> None:
        self._was_collecting.append(gc.isenabled())
        if isinstance(started.data["dispatcher"], _Compiled):
            self.explain()
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if self._was_collecting and self._was_collecting.pop():
            gc.enable()

    def explain(self) -> None:
        if not self._is_explained and multiprocessing.parent_process() is None:
            self._is_explained = True
            print("segvol: compiling its kernels for first use (up to 30 s).", file=sys.stderr)


_COMPILING = _WhileCompiling()
event.register("numba:compile", _COMPILING)

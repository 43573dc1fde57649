"""A second process that compiles the double CUSUM's kernels while the first compiles the others.

numba compiles under one lock, so threads would not do. The kernels come back through its cache on
disk. If the process fails, or cannot save them, the first compiles them itself.
"""

import atexit
import gc
import importlib.util
import multiprocessing
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from joblib import cpu_count

_PACKAGE = "segvol.segmentation"
_JOB = f"{_PACKAGE}.null_models._warm_up"
_ITS_SHARE = {
    f"{_PACKAGE}.null_models._resample_kernels",
    *(f"{_PACKAGE}.views._{kind}_kernels" for kind in ("matrix", "panel", "scan")),
}
# It marks the second process. Set it to keep all the compiling in one.
_ALONE = "SEGVOL_COMPILE_ALONE"


def is_compiling(module: str) -> bool:
    """Whether the second process is at work, and this module's kernels are its share.

    A kernel of the first process's own share starts it, since that gives both of them work.
    """
    if module not in _ITS_SHARE:
        _process()
        return False
    process = _process() if _process.cache_info().currsize else None
    return process is not None and process.poll() is None


def work() -> None:
    """What the second process does, in the few seconds that it lives.

    The package's ``__init__`` is not run: it loads scikit-learn, which no kernel needs.
    """
    gc.disable()
    if spec := importlib.util.find_spec(_PACKAGE):
        sys.modules.setdefault(_PACKAGE, importlib.util.module_from_spec(spec))
    importlib.import_module(_JOB).run()


@cache
def _process() -> "subprocess.Popen[bytes] | None":
    is_worker = multiprocessing.parent_process() is not None
    if is_worker or os.environ.get(_ALONE) or getattr(sys, "frozen", False) or cpu_count() < 2:
        return None
    # With this folder first on its path, it compiles this very copy of the package.
    path = [str(Path(__file__).parents[2]), *map(str, filter(None, sys.path))]
    code = f"import sys; sys.path[:] = {path!r}; from {__name__} import work; work()"
    nothing = subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", code],
            stdin=nothing,
            stdout=nothing,
            stderr=nothing,
            env=os.environ | {_ALONE: "1"},
        )
    except OSError:
        return None
    atexit.register(_stop, process)
    return process


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    process.wait()

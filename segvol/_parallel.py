"""Spreading work over threads, processes or a cluster without oversubscribing the cores."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_lock = threading.Lock()
_holders: list[Any] = []


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Spare each resample the page faults of fresh arrays, which can be half its time.

    glibc hands freed memory back to the system above a threshold, and raises that threshold to
    the largest block freed so far, up to 32 MB. This block is never touched, so it costs nothing.
    """
    np.empty(30 * 2**20, np.uint8)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS to one thread: our matrices are small, and its sums then repeat to the bit.

    The setting is global to the process, so the last of any overlapping holders restores it.
    """
    with _lock:
        _holders.append(None if _holders else _thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limiter = _holders.pop()
            if limiter is not None:
                limiter.restore_original_limits()


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None
) -> list[Result]:
    """``function`` of each item, in order: on threads, unless the user chose a joblib backend."""
    _keep_freed_memory()
    backend, _ = get_active_backend(prefer="threads")
    if backend.nesting_level or _on_dask_worker():
        # Already in a worker, whose share of the cores joblib and Dask put in this variable.
        share = os.environ.get("OMP_NUM_THREADS", "")
        most = int(share) if share.isdigit() else 1
        return _on_threads(
            function, items, most if n_jobs and n_jobs < 0 else min(n_jobs or 1, most)
        )
    n_workers = effective_n_jobs(n_jobs)
    if n_workers > 1 and not getattr(backend, "supports_sharedmem", False):
        # One batch for each worker, so that the data travel once.
        size = -(-len(items) // n_workers)
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        done = Parallel(n_jobs)(delayed(_run_batch)(function, batch) for batch in batches)
        return [result for batch in done for result in batch]
    return _on_threads(function, items, n_workers)


def _on_dask_worker() -> bool:
    """joblib does not count this as nesting, but work sent back to a busy cluster stalls it."""
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


def _on_threads(
    function: Callable[[Item], Result], items: Sequence[Item], n_workers: int
) -> list[Result]:
    if n_workers <= 1:
        return _run_batch(function, items)
    # joblib's thread backend polls every 10 ms, about the length of a whole round of resamples.
    pool = ThreadPoolExecutor(n_workers)
    try:
        with single_threaded_blas():
            return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def _run_batch(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    _keep_freed_memory()
    with single_threaded_blas():
        return [function(item) for item in items]

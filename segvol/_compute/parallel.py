"""Spreading work over threads, processes or a cluster without oversubscribing the cores."""

import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_lock = threading.Lock()
# For each open block, what restores the limits of BLAS. Only the first has anything to restore.
_holders: list[ExitStack] = []


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads() -> int:
    """How many threads the user's settings leave to BLAS."""
    pools = _thread_pools().select(user_api="blas").info()
    return min((int(pool["num_threads"]) for pool in pools), default=1)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS to one thread: our matrices are small, and its sums then repeat to the bit.

    The setting is global to the process, so the last of any overlapping holders restores it.
    """
    with _lock:
        holder = ExitStack()
        if not _holders:
            holder.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _holders.append(holder)
    try:
        yield
    finally:
        with _lock:
            _holders.pop().close()


class Workers:
    """Threads, unless the user chose a joblib backend. Use it as a context manager.

    On threads, a mapped function may call :meth:`map` itself: idle threads then join in.
    """

    def __init__(self, n_jobs: int | None) -> None:
        self.n_jobs, self.n_remote = n_jobs, 0
        backend, _ = get_active_backend(prefer="threads")
        if backend.nesting_level or _on_dask_worker() or multiprocessing.current_process().daemon:
            # Already in a worker, whose share of the cores joblib and Dask put in this variable.
            share = os.environ.get("OMP_NUM_THREADS", "")
            most = int(share) if share.isdigit() else 1
            self.n_threads = most if n_jobs and n_jobs < 0 else min(n_jobs or 1, most)
        elif getattr(backend, "supports_sharedmem", False):
            self.n_threads = effective_n_jobs(n_jobs)
        else:
            self.n_threads, n_workers = 1, effective_n_jobs(n_jobs)
            self.n_remote = n_workers if n_workers > 1 else 0
        self._thread = threading.local()
        mark = partial(setattr, self._thread, "is_ours", True)
        # joblib's thread backend polls every 10 ms, about the length of a round of resamples.
        self._pool = ThreadPoolExecutor(self.n_threads, initializer=mark)
        self._blas, self._closed = single_threaded_blas(), False

    def __enter__(self) -> "Workers":
        self._blas.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed = True
        self._pool.shutdown(cancel_futures=True)
        self._blas.__exit__(None, None, None)

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """``function`` of each item, in order."""
        if not self.n_remote or not items:
            return self.map_here(function, items)
        # One batch for each worker, so that the data travel once.
        size = -(-len(items) // self.n_remote)
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        done = Parallel(self.n_jobs)(delayed(_run_batch)(function, batch) for batch in batches)
        return [result for batch in done for result in batch]

    def map_here(
        self, function: Callable[[Item], Result], items: Sequence[Item], brief: bool = False
    ) -> list[Result]:
        """As :meth:`map`, but never outside this process.

        ``brief`` items take about as long as waking a thread does, so the caller starts on them.
        """
        if self.n_threads <= 1:
            return [function(item) for item in items]
        results: dict[int, Result] = {}
        waiting = deque(enumerate(items))

        def work() -> None:
            while True:
                if self._closed:
                    raise CancelledError
                try:
                    at, item = waiting.popleft()
                except IndexError:
                    return
                try:
                    results[at] = function(item)
                except BaseException:
                    waiting.clear()
                    raise

        joins = brief or hasattr(self._thread, "is_ours")
        helpers = [self._pool.submit(work) for _ in range(min(self.n_threads, len(items)) - joins)]
        if joins:
            work()
        for helper in helpers:
            if not (joins and helper.cancel()):
                helper.result()
        return [results[at] for at in range(len(items))]


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None
) -> list[Result]:
    """One round of :meth:`Workers.map`."""
    with Workers(n_jobs) as workers:
        return workers.map(function, items)


def _on_dask_worker() -> bool:
    """joblib does not count this as nesting, but work sent back to a busy cluster stalls it."""
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


def _run_batch(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    with single_threaded_blas():
        return [function(item) for item in items]

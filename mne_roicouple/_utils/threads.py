"""Share blocks of work between threads without oversubscribing the cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from .messages import progress
from .wording import label

T = TypeVar("T")
R = TypeVar("R")

# joblib, Dask and batch systems limit their workers through these.
_THREAD_VARIABLES = ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")

_requested: ContextVar[int | None] = ContextVar("n_threads", default=None)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found)

    return ThreadpoolController().select(user_api="blas")


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def n_threads() -> int:
    """Return the number of threads that the current call may use.

    Without ``n_jobs`` this is what BLAS may use, which joblib lowers in its worker
    processes. A thread other than the main one is itself somebody's worker.
    """
    if requested := _requested.get():
        return requested
    if not _in_main_thread():
        return 1
    counts = [library.num_threads for library in _blas().lib_controllers]
    if not counts:  # threadpoolctl cannot see Apple's Accelerate
        limits = (os.getenv(name, "") for name in _THREAD_VARIABLES)
        counts = [int(limit) for limit in limits if limit.isdecimal() and int(limit)]
        counts.append(cpu_count())
    return max(1, min(counts))


@contextmanager
def _limit_blas(count: int) -> Iterator[None]:
    # The limit holds for the whole process, so only the main thread may set it.
    if _in_main_thread():
        with _blas().limit(limits=count):
            yield
    else:
        yield


@contextmanager
def use_threads(n_jobs: int | None) -> Iterator[None]:
    """Use ``n_jobs`` threads within the block; -1 means all cores."""
    if n_jobs is None:
        yield
        return
    if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
        raise ValueError(
            f"{label('n_jobs')} must be a whole number other than 0, got {n_jobs!r}. "
            "Pass -1 for all cores."
        )
    count = int(n_jobs) if n_jobs > 0 else max(1, cpu_count() + 1 + int(n_jobs))
    token = _requested.set(count)
    try:
        with _limit_blas(min(count, cpu_count())):
            yield
    finally:
        _requested.reset(token)


@contextmanager
def small_products() -> Iterator[None]:
    """Keep BLAS to one thread within the block, but not `thread_map`.

    After any product that wakes them, OpenBLAS's threads spin for a tenth of a second,
    which halves the speed of the threads that come next.
    """
    token = _requested.set(n_threads())
    try:
        with _limit_blas(1):
            yield
    finally:
        _requested.reset(token)


def thread_results(
    function: Callable[[T], R], items: Iterable[T], text: str = "Computing"
) -> Iterator[R]:
    """Yield the results of `thread_map` in their order, as soon as each is there."""
    work = list(items)
    count = min(n_threads(), len(work))
    if count <= 1:
        yield from map(function, progress(work, text) if _in_main_thread() else work)
        return
    with _limit_blas(1):
        pool = ThreadPoolExecutor(count)
        try:
            yield from progress(pool.map(function, work), text, len(work))
        finally:
            pool.shutdown(cancel_futures=True)


def thread_map(
    function: Callable[[T], R], items: Iterable[T], text: str = "Computing"
) -> list[R]:
    """Apply a function to every item, in threads, with a progress bar.

    The function must not call `say` or `warn`. Ctrl-C drops the items not yet begun.
    """
    return list(thread_results(function, items, text))


def blocks(length: int, size: int) -> list[slice]:
    """Cut ``range(length)`` into nearly equal slices of at most ``size``."""
    count = -(-length // max(1, size))
    return [slice(k * length // count, (k + 1) * length // count) for k in range(count)]

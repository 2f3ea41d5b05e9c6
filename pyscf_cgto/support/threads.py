"""One pool of threads, sized by PySCF's setting, inside which BLAS runs serially."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before the controller looks for it)
from pyscf import lib
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()


def thread_count() -> int:
    """Return how many threads may be used here: PySCF's setting, or one inside a worker."""
    return 1 if getattr(_worker, "inside", False) else lib.num_threads()


def batch_bytes(max_memory: float) -> float:
    """Return the work space of one thread, under a limit in MB. Larger batches would only leave the cache."""
    return min(2**26, 1e6 * max_memory / (4 * thread_count()))


class _BlasLimit:
    """A process-wide limit, held while any thread is inside `serial_blas`."""

    lock = threading.Lock()
    holders = 0
    limiter: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread. Our matrices are small, and idle BLAS threads spin against ours."""
    with _BlasLimit.lock:
        if _BlasLimit.holders == 0:
            _BlasLimit.limiter = _blas().limit(limits=1)
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if _BlasLimit.holders == 0:
                _BlasLimit.limiter.restore_original_limits()


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to each item on `thread_count()` threads, keeping the order."""
    items = list(items)
    threads = thread_count()
    with serial_blas():
        if threads == 1 or len(items) < 2:
            return [function(item) for item in items]
        return list(_pool(threads, os.getpid()).map(function, items))


def pipeline(consume: Callable[[Item], None], items: Iterable[Item]) -> None:
    """Make the items on this thread while the others consume them, and then join the others.

    For jobs of a millisecond, where threads that each ran their own Python would queue for the interpreter.
    """
    threads = thread_count()
    waiting: SimpleQueue[Item | None] = SimpleQueue()

    def drain() -> None:
        while (item := waiting.get()) is not None:
            consume(item)

    with serial_blas():
        helpers = [_pool(threads, os.getpid()).submit(drain) for _ in range(threads - 1)]
        try:
            for item in items:
                waiting.put(item)
        finally:
            for _ in range(threads):
                waiting.put(None)
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def on_one_thread(function: Callable[[Item], Result], item: Item) -> Result:
    """Run a job in a worker of the user's executor, whose other workers have the other cores.

    In a forked worker it must be so: OpenMP would wait for ever for its parent's threads.
    """
    with lib.with_omp_threads(1), serial_blas():
        return function(item)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """`process` is part of the cache key because threads do not survive a fork."""
    return ThreadPoolExecutor(threads, "pyscf-cgto", initializer=_enter_worker)


def _enter_worker() -> None:
    _worker.inside = True
    lib.num_threads(1)  # OpenMP's setting belongs to the calling thread

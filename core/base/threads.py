"""Spreads work that releases the GIL over the cores.

Numba's own `parallel=True` is avoided: its default threading layer aborts the process when two
requests enter it at once.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from beatalign.core.base.progress import steps

T = TypeVar("T")
R = TypeVar("R")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `work` to the items on all cores, in order, with progress and cancellation."""
    if len(items) < 2 or CORES < 2:
        return [work(item) for item in steps(items)]
    pool = ThreadPoolExecutor(min(CORES, len(items)))
    try:
        return [future.result() for future in steps([pool.submit(work, item) for item in items])]
    finally:
        pool.shutdown(cancel_futures=True)


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `range(count)`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


class _OneBlasThread(ContextDecorator):
    """Holds BLAS to one thread while any caller is inside, and then gives back what it had.

    The matrices here are small. BLAS's waiting threads only take the cores from ours, which can
    make an alignment ten times slower on a busy machine.
    """

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._callers == 0:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if self._callers == 0:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()

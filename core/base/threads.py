"""Spreads work that releases the GIL over the cores.

Numba's own `parallel=True` is avoided: its default threading layer aborts the process when two
requests enter it at once.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ContextDecorator
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from beatalign.core.base.progress import report, steps, still

T = TypeVar("T")
R = TypeVar("R")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_PART_ROWS = 400  # beats whose work stays in the processor's cache


def map_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `work` to the items on all cores, in order, with progress and cancellation."""
    if len(items) < 2 or CORES < 2:
        return [work(item) for item in steps(items)]
    results: list[Any] = [None] * len(items)
    waiting, lock, context = deque(enumerate(items)), threading.Lock(), copy_context()

    def take() -> tuple[int, T] | None:
        """Every thread reports before each item, so none goes on after a cancellation."""
        with lock:
            try:
                if waiting:
                    context.run(report, 1 - len(waiting) / len(items))
                return waiting.popleft() if waiting else None
            except BaseException:
                waiting.clear()
                raise

    def help_out() -> None:
        try:
            while taken := take():
                with still():
                    results[taken[0]] = work(taken[1])
        finally:
            with lock:
                waiting.clear()

    # The caller works too, so it never waits for helpers that are busy with someone else's items.
    helpers = [_pool(os.getpid()).submit(help_out) for _ in range(min(CORES, len(items)) - 1)]
    try:
        help_out()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return results


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked one inherits no threads."""
    return ThreadPoolExecutor(CORES - 1)


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `range(count)`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_parts(work: Callable[[slice], R], count: int, size: int = _PART_ROWS) -> list[R]:
    """Apply `work` to slices of so many rows, on all cores, with no report of progress."""
    with still():
        return map_threads(work, chunks(count, size))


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

"""Spreads work that releases the GIL over the cores.

Numba's own `parallel=True` is avoided: its default threading layer aborts the process when two
requests enter it at once.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from beatalign.core.progress import steps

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

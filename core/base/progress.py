"""Progress reports from long work, which double as its cancellation points.

Work calls `report` or loops over `steps`. Whoever wants to know wraps the call in `watched`,
and cancels by raising `Cancelled` from the watcher.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Watcher: TypeAlias = Callable[[float, str], None]
T = TypeVar("T")
R = TypeVar("R")

_watcher: ContextVar[Watcher] = ContextVar("watcher", default=lambda fraction, label: None)


class Cancelled(BaseException):
    """Stops the work. It is no `Exception`, so that nothing takes it for a fault of the input."""


class DeadlineExceeded(Cancelled):
    """Stops work that has taken too long."""


def report(fraction: float, label: str = "") -> None:
    """Say how much of the current stage is done, from 0 to 1."""
    _watcher.get()(fraction, label)


def steps(items: Sequence[T]) -> Iterator[T]:
    """Yield the items, reporting the share done before each."""
    for done, item in enumerate(items):
        report(done / len(items))
        yield item


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """Send the reports made inside the block to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def stage(start: float, stop: float, label: str = "") -> Iterator[None]:
    """Make the block's reports fill the range from `start` to `stop` of the enclosing work."""
    outer = _watcher.get()
    outer(start, label)
    with watched(lambda fraction, inner: outer(start + fraction * (stop - start), label or inner)):
        yield


def share(index: int, count: int, label: str = "") -> AbstractContextManager[None]:
    """The stage of one among `count` equal parts."""
    return stage(index / count, (index + 1) / count, label)


def in_shares(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `work` to each item, as an equal part of the current stage."""
    results = []
    for index, item in enumerate(items):
        with share(index, len(items)):
            results.append(work(item))
    return results


@contextmanager
def still() -> Iterator[None]:
    """Keep the block's reports from moving the bar."""
    with watched(lambda fraction, label: None):
        yield

"""Lets a method keep, in its caller's cache, the part of its work that its options leave alone."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

import numpy as np

from beatalign.core.base.arrays import Floats

Memo: TypeAlias = Callable[[Hashable, Callable[[], Any]], Any]
"""Returns what it holds under a key, computing it if need be."""
R = TypeVar("R")

_memo: ContextVar[Memo | None] = ContextVar("memo", default=None)


@contextmanager
def reusing(memo: Memo) -> Iterator[None]:
    token = _memo.set(memo)
    try:
        yield
    finally:
        _memo.reset(token)


def reused(key: Hashable, curves: Floats, compute: Callable[[], R]) -> R:
    """The result of `compute`, which must depend only on the key and the curves."""
    if (memo := _memo.get()) is None:
        return compute()
    digest = hashlib.sha1(np.ascontiguousarray(curves).data, usedforsecurity=False).digest()
    found: R = memo((key, curves.shape, digest), compute)
    return found

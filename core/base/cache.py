"""Caches each stage of the pipeline under the value of its inputs.

A stage is a function that reads nothing but its arguments. Its key is made from them here, and so
cannot leave one out.
"""

import hashlib
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import fields
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from beatalign.core.base.threads import one_blas_thread

Cache: TypeAlias = Callable[[Hashable, Callable[[], Any]], Any]
"""Returns what it holds under a key, and computes that first if need be."""
P = ParamSpec("P")
R = TypeVar("R")

_enclosing: ContextVar[Cache | None] = ContextVar("cache", default=None)


class MemoryCache(dict[Hashable, Any]):
    """A cache without a limit, which lives as long as its caller keeps it."""

    def __call__(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        return self[key] if key in self else self.setdefault(key, compute())


class Value:
    """Base of the frozen dataclasses that hold arrays, and that stages take as arguments."""


class _Key:
    """A value's key. It is part of many others, and so is hashed only once."""

    def __init__(self, *parts: object) -> None:
        self._parts, self._hash = parts, hash(parts)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._parts == other._parts


def key_of(value: Any) -> Hashable:
    """Equal for equal contents. It holds a digest of each array, and so keeps none in memory."""
    if isinstance(value, Value):
        held = vars(value)
        if "_key" not in held:
            names = [field.name for field in fields(value) if field.name != "cache"]  # type: ignore[arg-type]
            held["_key"] = _Key(type(value), *(key_of(held[name]) for name in names))
        return held["_key"]
    if isinstance(value, np.ndarray):
        digest = hashlib.sha1(np.ascontiguousarray(value).data, usedforsecurity=False)
        return f"{value.dtype}{value.shape}{digest.hexdigest()}"
    if isinstance(value, slice):
        return slice, value.start, value.stop, value.step
    return tuple(map(key_of, value)) if type(value) is tuple else value


def compute_in(cache: Cache, stage: Callable[..., R], *inputs: Any) -> R:
    """`stage(*inputs)`, taken from the cache if it is there."""

    @one_blas_thread
    def compute() -> R:
        token = _enclosing.set(cache)
        try:
            return stage(*inputs)
        finally:
            _enclosing.reset(token)

    found: R = cache((stage, *map(key_of, inputs)), compute)
    return found


def cached(stage: Callable[P, R]) -> Callable[P, R]:
    """Makes a stage use the `cache` of its first argument, or else that of the stage that calls it.

    Arguments go by position. What a stage returns is shared, and must not be changed.
    """

    @wraps(stage)
    def run(*inputs: Any) -> R:
        cache = getattr(inputs[0], "cache", _enclosing.get())
        return stage(*inputs) if cache is None else compute_in(cache, stage, *inputs)  # type: ignore[call-arg]

    return run  # type: ignore[return-value]

"""Arrays stay on the server, under a key, in a cache that is bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

_OVERHEAD_BYTES = 256
_MAX_ENTRIES = 600  # or small results would pile up until they filled a Holter's worth


def size_of(value: Any) -> int:
    """The bytes that a value holds, counting its arrays and a little for everything else."""
    if isinstance(value, np.ndarray):
        return value.nbytes + _OVERHEAD_BYTES
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return _OVERHEAD_BYTES + sum(map(size_of, value))
    return 32


class Store:
    """Drops what was used longest ago. The newest entry stays even if it alone is too large."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        value = compute()
        size = size_of(value) + size_of([key])
        with self._lock:
            self.bytes += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = (value, size)
            while len(self._entries) > (1 if self.bytes > self.max_bytes else _MAX_ENTRIES):
                self.bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def forget(self, matches: Callable[[Any], bool]) -> None:
        with self._lock:
            for key in [key for key in self._entries if matches(key)]:
                self.bytes -= self._entries.pop(key)[1]

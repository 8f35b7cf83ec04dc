"""Arrays stay on the server, under a key, in a cache that is bounded in bytes.

A Holter's arrays would fill the memory after a few settings. So large ones are moved into nameless
temporary files, from which the system reads the parts that are used.
"""

import mmap
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from typing import Any
from weakref import WeakSet

import numpy as np

_OVERHEAD_BYTES = 256
_MAX_ENTRIES = 600  # or small results would pile up until they filled the cache
_LARGE_BYTES = 20_000_000
_DISK_PER_MEMORY = 10  # a byte in a file counts for a tenth


def _in_file(array: np.ndarray) -> bool:
    base = array.base
    return _in_file(base) if isinstance(base, np.ndarray) else isinstance(base, mmap.mmap)


def size_of(value: Any) -> int:
    """The bytes that a value holds, counting its arrays and a little for everything else."""
    if isinstance(value, np.ndarray):
        return value.nbytes // (_DISK_PER_MEMORY if _in_file(value) else 1) + _OVERHEAD_BYTES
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
        self._files: WeakSet[mmap.mmap] = WeakSet()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        self._release_pages()
        value = compute()
        self._release_pages()
        value = self._to_files(value)
        size = size_of(value) + size_of([key])
        with self._lock:
            self.bytes += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = (value, size)
            while len(self._entries) > (1 if self.bytes > self.max_bytes else _MAX_ENTRIES):
                self.bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def _to_files(self, value: Any) -> Any:
        """For a large array, or those of a dataclass. On a full disk they stay in memory."""
        if is_dataclass(value):
            arrays = {n: part for n, part in vars(value).items() if isinstance(part, np.ndarray)}
            vars(value).update({name: self._to_files(part) for name, part in arrays.items()})
        elif isinstance(value, np.ndarray) and value.nbytes > _LARGE_BYTES and not _in_file(value):
            with suppress(OSError), tempfile.TemporaryFile() as file:
                file.write(np.ascontiguousarray(value).data)
                file.flush()
                mapped = mmap.mmap(file.fileno(), 0)
                with self._lock:
                    self._files.add(mapped)
                return np.ndarray(value.shape, value.dtype, mapped)
        return value

    def _release_pages(self) -> None:
        """Give back what earlier stages have read from the files. Windows does so by itself."""
        with self._lock:
            for mapped in self._files if hasattr(mmap, "MADV_DONTNEED") else ():
                mapped.madvise(mmap.MADV_DONTNEED)

    def forget(self, matches: Callable[[Any], bool]) -> None:
        with self._lock:
            for key in [key for key in self._entries if matches(key)]:
                self.bytes -= self._entries.pop(key)[1]

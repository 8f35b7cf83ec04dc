"""Compiled loops. They release the interpreter lock, and are kept on disk where that can be.

numba trusts its cache: a damaged file aborts the process, and a change to another source file goes
unnoticed. So each entry here carries a checksum of itself and of all that it was compiled from.
"""

import gc
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit, types
from numba.core import caching, event
from numba.extending import is_jitted

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},  # sums may be reordered, and NaN keeps its meaning
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
uint64: Any = types.uint64
"""An index of this type spares a kernel the check for a negative one."""


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options. Import by name what a kernel uses from another module.

    Prefer plain loops to NumPy's functions, even `zeros`: each of those is slow to compile, and
    is compiled again for each other value of `fastmath`.
    """

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher: Any = njit(**(_OPTIONS | options))(function)
        # RuntimeError: no folder can be written, so each start compiles anew.
        with suppress(RuntimeError):
            dispatcher._cache = _CheckedCache(function)
        return dispatcher

    return compiled


def _ingredients(function: Callable[..., Any]) -> Iterator[bytes]:
    """The function's source file, the constants that it reads, and the same for what it calls."""
    yield Path(inspect.getfile(function)).read_bytes()
    for name in function.__code__.co_names:
        value: Any = function.__globals__.get(name)
        if is_jitted(value) and value.py_func is not function:
            yield from _ingredients(value.py_func)
        elif hasattr(value, "__wrapped__"):  # an intrinsic
            yield Path(inspect.getfile(value.__wrapped__)).read_bytes()
        elif isinstance(value, int | float | tuple | np.generic | np.ndarray):
            yield np.asarray(value).tobytes()


class _CheckedFiles(caching.IndexDataCacheFile):
    function: Callable[..., Any]

    def _checksum(self, key: Any, content: bytes) -> bytes:
        this_file = Path(__file__).read_bytes()  # for the compiler's options
        parts = (repr(key).encode(), content, this_file, *_ingredients(self.function))
        return hashlib.sha256(b"".join(parts)).digest()

    def load(self, key: Any) -> Any:
        """None for an entry that is missing, stale or damaged, which numba then compiles again."""
        with suppress(Exception):  # unpickling a damaged file can raise anything
            checksum, content = super().load(key)
            if checksum == self._checksum(key, content):
                return pickle.loads(content)
        return None

    def save(self, key: Any, data: Any) -> None:
        content = self._dump(data)
        with suppress(OSError):  # on a full disk the kernel still runs
            entry = (self._checksum(key, content), content)
            try:
                super().save(key, entry)
            except Exception:  # the index is damaged
                self.flush()
                super().save(key, entry)


class _CheckedCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, "checked")
        self._cache_file.function = function


class _FirstCompile(event.Listener):
    def __init__(self, help_out: Callable[[], None]) -> None:
        self._help_out, self._begun, self._depth = help_out, False, 0

    def on_start(self, started: Any) -> None:
        self._depth += 1
        gc.disable()  # the compiler's many small objects would have it run all the time
        if self._begun:
            return
        self._begun = True
        print("Compiling for this computer. This happens once.", file=sys.__stderr__, flush=True)
        if isinstance(started.data["dispatcher"]._cache, _CheckedCache):
            self._help_out()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            gc.enable()


@cache
def announce_compiling(help_out: Callable[[], None]) -> None:
    """At the first compilation, say so, and call `help_out` if the result can be kept on disk."""
    event.register("numba:compile", _FirstCompile(help_out))

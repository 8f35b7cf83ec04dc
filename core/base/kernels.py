"""Compiled loops. They release the interpreter lock, and are kept on disk where that can be."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit
from numba.core import event

QUICK_SUMS = {"reassoc", "contract"}
"""A value for `fastmath` that lets sums be reordered, and leaves NaN its meaning."""


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options."""

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # no folder can be written, so each start compiles anew
            return njit(nogil=True, **options)(function)

    return compiled


class _Notice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            notice = "Compiling for this computer, which later runs are spared if it can be kept."
            print(notice, file=sys.__stderr__, flush=True)

    def on_end(self, _: Any) -> None:
        pass


@cache
def say_when_compiling() -> None:
    event.register("numba:compile", _Notice())

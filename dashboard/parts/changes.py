"""Sends a figure as the changes to the one that the browser holds. See `assets/figures.js`."""

import zlib
from typing import Any

import numpy as np

from beatalign.dashboard.parts.theme import Figure

Prints = list[dict[str, int]]
"""A checksum for each property of each trace."""


def _checksum(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return zlib.crc32(
            np.ascontiguousarray(value).tobytes(), zlib.crc32(repr(value.shape).encode())
        )
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple) and not (value and isinstance(value[0], int | float)):
        value = [_checksum(part) for part in value]
    return zlib.crc32(repr(value).encode())


def prints_of(figure: Figure) -> Prints:
    return [{name: _checksum(value) for name, value in trace.items()} for trace in figure["data"]]


def as_change(figure: Figure, prints: Prints, held: Any) -> dict[str, Any]:
    """Each trace's changed properties, if the figure that is `held` has the same ones.

    The layout always goes whole, since gestures change it in the browser.
    """
    alike = isinstance(held, list) and len(held) == len(prints)
    pairs = list(zip(held, prints, strict=True)) if alike else []
    if not alike or any(
        not isinstance(old, dict) or old.keys() != new.keys() for old, new in pairs
    ):
        return {**figure, "whole": True}
    changed = [
        {name: value for name, value in trace.items() if old[name] != new[name]}
        for trace, (old, new) in zip(figure["data"], pairs, strict=True)
    ]
    return {"data": changed, "layout": figure["layout"]}

"""Sends a figure as the changes to the one that the browser holds."""

import zlib
from typing import Any

import numpy as np
from dash import Patch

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


def as_change(figure: Figure, prints: Prints, held: Any) -> Any:
    """The whole figure, unless the browser has one that is `held` with the same properties."""
    if not isinstance(held, list) or len(held) != len(prints):
        return figure
    if any(
        not isinstance(old, dict) or old.keys() != new.keys()
        for old, new in zip(held, prints, strict=True)
    ):
        return figure
    patch = Patch()
    patch["layout"] = figure["layout"]  # whole, since gestures change it in the browser
    for place, trace in enumerate(figure["data"]):
        for name, value in trace.items():
            if prints[place][name] != held[place][name]:
                patch["data"][place][name] = value
    return patch

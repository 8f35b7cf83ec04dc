"""LabChart's MATLAB export: each channel of each block, end to end in the one vector `data`."""

import re
from pathlib import Path

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT, millivolts_per
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.reading_options import Given
from beatalign.core.io.variables import Variables, texts

_PAUSE_S = 2.0


def is_export(variables: Variables) -> bool:
    return {"data", "datastart", "dataend", "samplerate"} <= set(variables)


def with_blocks_as_structs(variables: Variables) -> Variables:
    """The older export has `data_block1` and `units_block1`, which act as a struct's fields."""
    return {re.sub(r"^(\w+)_(block\d+)$", r"\2.\1", name): v for name, v in variables.items()}


def _piece(variables: Variables, row: int, block: int) -> Channel | None:
    """One channel in one block, unless it was switched off. MATLAB counts from 1."""

    def entry(name: str, default: float = 0) -> float:
        if name not in variables:
            return default
        table = np.broadcast_to(np.atleast_2d(variables[name]), variables["datastart"].shape)
        return float(table[row, block])

    start, end = int(entry("datastart")), int(entry("dataend"))
    if start < 1 or end < start:
        return None
    data, rate = variables["data"].ravel(), entry("samplerate")
    if end > len(data) or not 0 < rate < np.inf:
        raise ValueError
    values = data[start - 1 : end]
    if "scaleunits" in variables:  # the export in 16 bits
        values = (values + entry("scaleoffset")) * entry("scaleunits")
    titles, number = texts(variables.get("titles")), int(entry("unittextmap"))
    unit = texts(variables["unittext"])[number - 1] if number > 0 else ""
    return Channel(titles[row] if titles else "", values, rate, unit or None)


def _joined(name: str, pieces: list[Channel | None], seconds: list[float]) -> Channel:
    """A channel over all blocks, which last `seconds` each."""
    held = [piece for piece in pieces if piece]
    first = held[0]
    if len(pieces) == 1:
        return first
    units = {MILLIVOLT if millivolts_per(p.unit or "") else p.unit for p in held}
    if len(units) > 1 or any(piece.fs != first.fs for piece in held):
        raise InputError(
            f"{first.name} changes its rate or its kind of unit between the blocks of {name}. "
            "Export one block."
        )
    starts = np.rint(np.cumsum([0, *np.add(seconds, _PAUSE_S)]) * (first.fs or 1)).astype(int)
    length = int(starts[-2]) + round(seconds[-1] * (first.fs or 1))
    check_size(name, 1, length)
    values: Floats = np.full(length, np.nan)
    for start, piece in zip(starts, pieces, strict=False):
        if piece:
            scale = millivolts_per(piece.unit or "") or 1
            values[start : start + len(piece.values)] = piece.values * scale
    return Channel(first.name, values, first.fs, units.pop())


def read(path: Path, variables: Variables, given: Given) -> Record:
    with refusing(f"{path.name} is a damaged LabChart export. Export it again."):
        variables = variables | {"datastart": np.atleast_2d(variables["datastart"])}
        count, blocks = variables["datastart"].shape
        check_size(path.name, count, 0)
        table = [[_piece(variables, row, block) for block in range(blocks)] for row in range(count)]
        seconds = [
            max((len(p.values) / (p.fs or 1) for p in column if p), default=0)
            for column in zip(*table, strict=True)
        ]
        channels = [_joined(path.name, pieces, seconds) for pieces in table if any(pieces)]
    notes = []
    if blocks > 1:
        notes.append(
            f"The file's {blocks} blocks are laid end to end with gaps of {_PAUSE_S:g} s, "
            "whatever time lay between them."
        )
    return assemble(path.stem, channels, given, notes)

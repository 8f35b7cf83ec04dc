"""EDF, EDF+ and BDF. Nothing about the patient is read."""

import re
import warnings
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import steps
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing, storage_type
from beatalign.core.io.reading_options import Given
from beatalign.core.io.text import encoding_of

_BLOCK = 256
_DATED = re.compile(rb"0 {7}.{160}\d\d.\d\d.(\d\d|yy).{8}\d", re.DOTALL)
_SHORTEST_REMNANT_S = 2.0
_ONSET_ROUNDING_S = 0.0011  # writers may round onsets to 1 ms


def is_edf(start: bytes) -> bool:
    """Recorders fill the date in many ways, so a header whose two sizes agree is enough."""
    size, count = start[184:192].strip(b" \0"), start[252:256].strip(b" \0")
    agree = size.isdigit() and count.isdigit() and int(size) == _BLOCK * (int(count) + 1)
    return (start.startswith(b"0") and agree) or bool(_DATED.match(start))


@dataclass(frozen=True)
class _Outline:
    """The sizes in a header, which are checked before the library allocates by them."""

    width: int
    records: int
    seconds: float
    labels: list[bytes]
    per_record: list[int]
    interrupted: bool
    encoding: str

    @property
    def header_bytes(self) -> int:
        return _BLOCK * (len(self.labels) + 1)

    @property
    def record_bytes(self) -> int:
        return self.width * sum(self.per_record)


def _outline(path: Path) -> _Outline:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        count = int(fixed[252:256])
        check_size(path.name, count - 1, 0)
        fields = file.read(_BLOCK * max(count, 0))
    return _Outline(
        width=3 if fixed[0] == 0xFF else 2,
        records=int(fixed[236:244]),
        seconds=float(fixed[244:252]),
        labels=[fields[16 * row : 16 * row + 16].strip() for row in range(count)],
        per_record=[int(fields[216 * count + 8 * row :][:8]) for row in range(count)],
        interrupted=fixed[195:197] == b"+D",
        encoding="utf-8" if encoding_of(fields[: 104 * count]) == "utf-8" else "latin-1",
    )


def _records_held(path: Path, outline: _Outline) -> tuple[int, list[str]]:
    """A recorder that is never closed leaves a wrong count, or -1 for none."""
    held = max((path.stat().st_size - outline.header_bytes) // outline.record_bytes, 0)
    counts = f"it holds {held:,} data records, and its header claims {outline.records:,}"
    cut = held < outline.records
    if not held or (cut and held * outline.seconds < _SHORTEST_REMNANT_S):
        raise InputError(f"{path.name} is too short: {counts}. Copy the whole file again.")
    if outline.records in (held, -1):
        return held, []
    fault = "was cut short or never closed" if cut else "is longer than it says"
    return held, [f"The file {fault}: {counts}. What it holds is read."]


def _pauses_s(path: Path, outline: _Outline, records: int) -> Floats:
    """The time between each data record and the one before, which is negative for an overlap."""
    if not outline.interrupted:
        return np.zeros(records)
    row = next(row for row, label in enumerate(outline.labels) if label.endswith(b"Annotations"))
    first = outline.header_bytes + outline.width * sum(outline.per_record[:row])
    onsets = np.empty(records)
    with path.open("rb") as file:
        for record in range(records):
            file.seek(first + record * outline.record_bytes)
            onsets[record] = float(file.read(64).split(b"\x14")[0])
    pauses = np.r_[0, np.diff(onsets) - outline.seconds]
    least = max(_ONSET_ROUNDING_S, outline.seconds / max(outline.per_record) / 2)
    return np.where(np.abs(pauses) < least, 0, pauses)


def _channel(signal: Any, delays_s: Floats, kind: type) -> Channel:
    """`delays_s` is how much later each data record lies than it would with no pauses."""
    calibrated = (
        signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    )
    blocks = (signal.data if calibrated else signal.digital).reshape(len(delays_s), -1)
    delays = np.rint(delays_s * signal.sampling_frequency).astype(int)
    values: Floats = np.full(blocks.size + delays[-1], np.nan, dtype=kind)
    edges = [0, *np.flatnonzero(np.diff(delays)) + 1, len(delays)]
    for first, stop in pairwise(edges):
        start, segment = first * blocks.shape[1] + delays[first], blocks[first:stop].ravel()
        values[start : start + len(segment)] = segment
    unit = signal.physical_dimension.strip() or None if calibrated else "au"
    return Channel(signal.label, values, signal.sampling_frequency, unit)


def read(path: Path, given: Given) -> Record:
    import edfio

    with (
        refusing(f"{path.name} is damaged EDF. Copy it again."),
        warnings.catch_warnings(action="ignore"),
    ):
        outline = _outline(path)
        held, notes = _records_held(path, outline)
        pauses = _pauses_s(path, outline, held)
        if pauses.min() < 0:
            notes.append("Some data records overlap in time, and are laid end to end.")
        delays = np.cumsum(np.maximum(pauses, 0))
        spanned = held + delays[-1] / (outline.seconds or 1)
        size = (len(outline.labels) - 1 or 1, int(spanned * max(outline.per_record)))
        check_size(path.name, *size)
        file: Any
        if outline.width == 3:
            file = edfio.read_bdf(path, header_encoding=outline.encoding)
        else:  # a lazy read maps the file, which Windows then cannot delete
            file = edfio.read_edf(path, lazy_load_data=False, header_encoding=outline.encoding)
        channels = [_channel(signal, delays, storage_type(*size)) for signal in steps(file.signals)]
    return assemble(path.stem, channels, given, notes)

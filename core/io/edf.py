"""EDF, EDF+ and BDF. Nothing about the patient is read."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import steps
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing, storage_type
from beatalign.core.io.reading_options import Given
from beatalign.core.io.text import encoding_of

_BLOCK = 256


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


def _places(path: Path, outline: _Outline, records: int) -> Indices:
    """Where each data record of an interrupted recording belongs, in record lengths."""
    row = next(row for row, label in enumerate(outline.labels) if label.endswith(b"Annotations"))
    first = outline.width * sum(outline.per_record[:row])
    blocks = np.memmap(path, np.uint8, "r", outline.header_bytes, (records, outline.record_bytes))
    onsets = np.array(
        [float(bytes(block[first : first + 32]).split(b"\x14")[0]) for block in blocks]
    )
    return np.maximum.accumulate(
        np.rint((onsets - onsets[0]) / outline.seconds).astype(int) - np.arange(records)
    ) + np.arange(records)


def _channel(signal: Any, places: Indices, kind: type) -> Channel:
    calibrated = (
        signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    )
    blocks = (signal.data if calibrated else signal.digital).reshape(len(places), -1)
    values: Floats = np.full((places[-1] + 1, blocks.shape[1]), np.nan, dtype=kind)
    values[places] = blocks
    unit = signal.physical_dimension.strip() or None if calibrated else "au"
    return Channel(signal.label, values.ravel(), signal.sampling_frequency, unit)


def read(path: Path, given: Given) -> Record:
    import edfio

    with (
        refusing(f"{path.name} is damaged EDF. Copy it again."),
        warnings.catch_warnings(action="ignore"),
    ):
        outline = _outline(path)
        held = (path.stat().st_size - outline.header_bytes) // outline.record_bytes
        if held < max(
            outline.records, 1
        ):  # -1 records means that the recorder never wrote the count
            raise InputError(
                f"{path.name} is too short: it holds {max(held, 0):,} data records, and its header "
                f"claims {outline.records:,}. Copy the whole file again."
            )
        places = _places(path, outline, held) if outline.interrupted else np.arange(held)
        size = (len(outline.labels) - 1 or 1, (int(places[-1]) + 1) * max(outline.per_record))
        check_size(path.name, *size)
        reader: Any = edfio.read_bdf if outline.width == 3 else edfio.read_edf
        signals = reader(path, header_encoding=outline.encoding).signals
        channels = [_channel(signal, places, storage_type(*size)) for signal in steps(signals)]
    return assemble(path.stem, channels, given)

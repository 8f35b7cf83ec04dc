"""The samples of one WFDB segment, decoded by the wfdb package.

That package treats paths as URLs and patterns, and sizes its buffers by what a header claims. So it
only ever sees a checked header of our own writing, in a scratch folder, beside links to the files.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import steps
from beatalign.core.base.threads import chunks
from beatalign.core.io.limits import check_size, refusing, storage_type
from beatalign.core.io.wfdb_header import BYTES_PER_SAMPLE, FLAC_FORMATS, GAP, Header, SignalLine

_CHUNK_VALUES = 2**21
_DIFFERENCES = 8  # the one format that cannot be entered in the middle
_INVALID_BITS = {
    **{16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10},
    **{508: 8, 516: 16, 524: 24},
}


def find_sibling(header: Path, name: str) -> Path | None:
    """The file that a header names, if it is there. It has to lie in the header's own folder."""
    path = header.parent / name
    if not path.exists():  # names change case on their way through Windows
        alike = [other for other in header.parent.iterdir() if other.name.lower() == name.lower()]
        path = alike[0] if alike else path
    if not path.is_file():
        return None
    if path.resolve().parent not in (header.parent.resolve(), header.resolve().parent):
        raise InputError(f"{name} is a link that leads out of its folder. Copy the file there.")
    return path


def sibling(header: Path, name: str) -> Path:
    """A file that the record cannot do without."""
    path = find_sibling(header, name)
    if path is None:
        raise InputError(
            f"{header.name} needs the file {name}, which is missing. "
            "Put it beside the header, or upload the files together."
        )
    return path


def _frames_held(header: Header, file: str) -> int:
    lines = [line for line in header.signals if line.file == file]
    path, first = sibling(header.path, file), lines[0]
    if first.format == 0 or any(line.format != first.format for line in lines):
        raise InputError(f"{header.path.name} gives {file} no single format. Correct the header.")
    if first.format in FLAC_FORMATS:
        import soundfile

        try:
            return int(soundfile.info(str(path)).frames - first.offset) // first.per_frame
        except RuntimeError:
            raise InputError(f"{file} is not the FLAC file that its header describes.") from None
    frame_bytes = BYTES_PER_SAMPLE[first.format] * sum(line.per_frame for line in lines)
    return int((path.stat().st_size - first.offset) / frame_bytes + 1e-6)


def count_frames(header: Header) -> int:
    """The segment's length, after checking that its files hold what the header claims."""
    held = {line.file: _frames_held(header, line.file) for line in _stored(header)}
    frames = header.frames or max(min(held.values(), default=0), 0)
    for file, count in held.items():
        if count < max(frames, 1):
            raise InputError(
                f"{file} is too short: it holds {max(count, 0):,} samples a signal, and "
                f"{header.path.name} claims {frames or 'more':{',' if frames else ''}}. "
                "Copy the whole file again."
            )
    if any(line.skew > frames for line in header.signals):
        raise InputError(f"{header.path.name} skews a signal past its end. Correct the header.")
    widest = max((line.per_frame for line in header.signals), default=1)
    check_size(header.path.name, len(header.signals), frames * widest)
    return frames


def _stored(header: Header) -> list[SignalLine]:
    return [line for line in header.signals if line.file != GAP]


@contextmanager
def _clean_copy(header: Header, lines: list[SignalLine], frames: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        source, link = sibling(header.path, lines[0].file).resolve(), Path(scratch, "r.dat")
        try:
            link.symlink_to(source)
        except OSError:  # Windows allows links to administrators only
            shutil.copyfile(source, link)
        rows = [
            f"r.dat {s.format}x{s.per_frame}:{s.skew}+{s.offset} 1 0 0 {s.initial} 0 0 s{number}"
            for number, s in enumerate(lines)
        ]
        Path(scratch, "r.hea").write_text("\n".join([f"r {len(lines)} 1 {frames}", *rows, ""]))
        yield str(Path(scratch, "r"))


def _decode(record: str, part: slice, file: str) -> Any:
    import wfdb  # slow to import, and not needed for the first page

    with refusing(f"{file} does not decode as its header says. Copy both again."):
        # With a gain of 1, "physical" is the stored value, or NaN where that marks a gap.
        return wfdb.rdrecord(record, part.start, part.stop, smooth_frames=False).e_p_signal


def _read_file(header: Header, file: str, frames: int, out: list[Floats]) -> None:
    lines = [line for line in header.signals if line.file == file]
    size = _CHUNK_VALUES // sum(line.per_frame for line in lines) // 6 * 6 + 6
    sums = [0] * len(lines)
    with _clean_copy(header, lines, frames) as record:
        for part in steps(chunks(frames, frames if lines[0].format == _DIFFERENCES else size)):
            for row, digital in enumerate(_decode(record, part, file)):
                line = lines[row]
                gap = -(2 ** (_INVALID_BITS.get(line.format, 1) - 1))
                sums[row] += int(np.nansum(digital)) + gap * int(np.isnan(digital).sum())
                values = (digital - line.baseline) / (line.gain or 1)
                out[row][part.start * line.per_frame : part.stop * line.per_frame] = values
    if _frames_held(header, file) <= frames + 1:  # a header may describe only a file's start
        _check_sums(header, lines, sums)


def _check_sums(header: Header, lines: list[SignalLine], sums: list[int]) -> None:
    for line, total in zip(lines, sums, strict=True):
        # Many writers put 0 for "not computed", and a skew moves samples out of the sum.
        if line.checksum and not line.skew and (total - line.checksum) % 2**16:
            raise InputError(
                f"{line.file} fails the checksum in {header.path.name}, so it is damaged or "
                "belongs to another header. Copy both again, or set the header's checksums to 0 "
                "to read it anyway."
            )


def read_signals(header: Header, frames: int) -> list[Floats]:
    """Each signal at its own rate, in its own unit, or in converter steps if it has no gain."""
    kind = storage_type(len(header.signals), frames)
    signals: list[Floats] = [
        np.full(frames * line.per_frame, np.nan, dtype=kind) for line in header.signals
    ]
    for file in dict.fromkeys(line.file for line in _stored(header)):
        rows = [row for row, line in enumerate(header.signals) if line.file == file]
        _read_file(header, file, frames, [signals[row] for row in rows])
    return signals

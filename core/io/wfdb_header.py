"""WFDB headers, parsed strictly.

The wfdb package drops the µ of µV, and fills in a missing gain or rate without a word. Here what
the header lacks stays None.
"""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.io.limits import MAX_HEADER_BYTES, check_size
from beatalign.core.io.text import read_text

BYTES_PER_SAMPLE = {
    **{8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2},
    **{212: 3 / 2, 310: 4 / 3, 311: 4 / 3},
}
FLAC_FORMATS = (508, 516, 524)
GAP = "~"

_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")
_INTEGER = re.compile(r"[-+]?\d+")


@dataclass(frozen=True)
class SignalLine:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float | None
    baseline: int
    unit: str | None
    initial: int
    checksum: int | None
    name: str


@dataclass(frozen=True)
class Header:
    """A record has either signals or segments, each of which is a name and a number of frames."""

    path: Path
    fs: float | None
    frames: int | None
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]

    @property
    def files(self) -> tuple[str, ...]:
        """The files beside the header that it refers to."""
        named = [line.file for line in self.signals if line.file != GAP and line.format]
        named += [f"{name}.hea" for name, _ in self.segments if name != GAP]
        return tuple(dict.fromkeys(named))


def read_header(path: Path) -> Header:
    return parse_header(read_text(path, MAX_HEADER_BYTES), path)


def parse_header(text: str, path: Path) -> Header:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    comments = tuple(line.strip("# \t") for _, line in lines if line.startswith("#"))
    body = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if not body:
        raise InputError(f"{path.name} is empty. A WFDB header starts with the record's line.")
    number, signals, segments = body[0][0], [], []
    try:
        count, segmented, fs, frames = _record_line(body[0][1])
        for number, line in body[1 : count + 1]:  # noqa: B007 - the refusal below names the line
            if segmented:
                segments.append(_segment_line(line))
            else:
                signals.append(_signal_line(line))
    except (ValueError, IndexError) as error:
        cause = str(error) if isinstance(error, InputError) else "it is not valid WFDB"
        raise InputError(
            f"Line {number} of {path.name} cannot be read: {cause}. Correct the header."
        ) from None
    if len(body) - 1 < count:
        raise InputError(
            f"{path.name} announces {count} {'segments' if segmented else 'signals'} and describes "
            f"{len(body) - 1}. The header is cut short; copy it again."
        )
    check_size(path.name, len(signals), 0)
    if not frames:  # by the specification, a record of unstated length has no checksums
        signals = [replace(line, checksum=None) for line in signals]
    return Header(path, fs, frames, tuple(signals), tuple(segments), comments)


def _record_line(line: str) -> tuple[int, bool, float | None, int | None]:
    name, signals, *rest = line.split()
    _, segmented, segments = name.partition("/")
    fs = float(re.split(r"[/(]", rest[0])[0]) if rest else 0
    frames = int(rest[1]) if len(rest) > 1 else None
    count = int(segments if segmented else signals)
    if not 0 <= fs < math.inf or min(count, frames or 0) < 0:
        raise ValueError
    return count, bool(segmented), fs or None, frames


def _segment_line(line: str) -> tuple[str, int]:
    name, frames = line.split()[:2]
    if int(frames) < 0:
        raise ValueError
    return _plain_name(name), int(frames)


def _signal_line(line: str) -> SignalLine:
    file, *fields = line.split()
    layout = _FORMAT.fullmatch(fields[0])
    scale = _GAIN.fullmatch(fields[1] if len(fields) > 1 else "0")
    if not layout or not scale or not math.isfinite(float(scale[1])):
        raise ValueError
    kind, per_frame, skew, offset = (int(group or 0) for group in layout.groups())
    if kind not in (0, *BYTES_PER_SAMPLE, *FLAC_FORMATS):
        raise InputError(f"WFDB has no signal format {kind}")
    numbers: list[int] = []  # resolution, zero, first value, checksum, block size
    words = fields[2:]
    while words and len(numbers) < 5 and _INTEGER.fullmatch(words[0]):
        numbers.append(int(words.pop(0)))
    zero = numbers[1] if len(numbers) > 1 else 0
    if any(abs(number) > 2**32 for number in (*numbers[:3], int(scale[2] or 0))):
        raise ValueError
    return SignalLine(
        file=_plain_name(file),
        format=kind,
        per_frame=per_frame or 1,
        skew=skew,
        offset=offset,
        gain=float(scale[1]) or None,
        baseline=int(scale[2]) if scale[2] else zero,
        unit=scale[3] or None,
        initial=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else None,
        name=" ".join(words).rstrip(",; "),
    )


def _plain_name(name: str) -> str:
    if re.search(r"[/\\:\x00]", name) or name in (".", "..") or len(name) > 200:
        raise InputError("it names a file outside the header's own folder")
    return name

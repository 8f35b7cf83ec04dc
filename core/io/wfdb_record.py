"""WFDB records: single and multi-segment, at one rate or several."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import ARBITRARY, MILLIVOLT, millivolts_per, named_as_other
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, storage_type
from beatalign.core.io.patient import describe_patient
from beatalign.core.io.reading_options import Given
from beatalign.core.io.wfdb_annotations import ANNOTATORS, annotated
from beatalign.core.io.wfdb_header import GAP, Header, SignalLine, read_header
from beatalign.core.io.wfdb_samples import count_frames, find_sibling, read_signals, sibling


def read(path: Path, given: Given, annotators: Sequence[str] = ANNOTATORS) -> Record:
    """Read the record whose header is `path`, with its beat annotations if it has any."""
    header, notes = _without_missing_files(read_header(path))
    unit = given.unit
    if header.segments:
        lines, signals = _join_segments(header, unit)
    elif header.signals:
        lines, signals = header.signals, read_signals(header, count_frames(header))
    else:
        raise InputError(
            f"{path.name} describes no signal, only annotations at most. "
            "Choose a record that includes the ECG itself."
        )
    frame_rate = header.fs or given.fs
    channels = [
        Channel(line.name, values, frame_rate and frame_rate * line.per_frame, _unit(line, unit))
        for line, values in zip(lines, signals, strict=True)
    ]
    record = assemble(path.stem, channels, given, notes + _notes(lines, unit))
    record = replace(record, patient=describe_patient(header.comments))
    return annotated(record, path, frame_rate or record.fs, annotators)


def _without_missing_files(header: Header) -> tuple[Header, list[str]]:
    """The signals whose files are there, as a PTB record's 12 leads are without its .xyz."""
    files = dict.fromkeys(line.file for line in header.signals if line.file != GAP)
    missing = [file for file in files if not find_sibling(header.path, file)]
    if len(missing) == len(files):
        return header, []
    notes = []
    for file in missing:
        names = ", ".join(line.name or "unnamed" for line in header.signals if line.file == file)
        notes.append(f"{file} is missing, so its signals are left out: {names}.")
    kept = tuple(line for line in header.signals if line.file not in missing)
    return replace(header, signals=kept), notes


def _unit(line: SignalLine, given: str | None) -> str:
    if line.gain is None:
        return given or ARBITRARY
    return line.unit or (ARBITRARY if named_as_other(line.name) else given or MILLIVOLT)


def _notes(lines: tuple[SignalLine, ...], given: str | None) -> list[str]:
    if given:
        return []
    if any(line.gain is None for line in lines):
        return ["Signals that the header gives no gain are in arbitrary units."]
    if any(not line.unit and _unit(line, None) == MILLIVOLT for line in lines):
        return ["The header names no unit, which in WFDB means mV."]
    return []


def _segment_headers(header: Header) -> dict[str, Header]:
    found = {}
    for name in dict.fromkeys(name for name, _ in header.segments if name != GAP):
        found[name] = read_header(sibling(header.path, f"{name}.hea"))
        if found[name].segments:
            raise InputError(
                f"The segment {name} of {header.path.name} has segments of its own, which WFDB "
                "does not allow. Open that segment by itself."
            )
        if found[name].fs not in (None, header.fs):
            raise InputError(f"The segment {name} differs in rate from {header.path.name}.")
    if not any(segment.signals for segment in found.values()):
        raise InputError(f"{header.path.name} has no segment with a signal. Choose another record.")
    return found


def _join_segments(header: Header, unit: str | None) -> tuple[tuple[SignalLine, ...], list[Floats]]:
    """Lay the segments end to end. The first one names the signals; what is absent is a gap."""
    segments = _segment_headers(header)
    layout = next(segment.signals for segment in segments.values() if segment.signals)
    by_name = header.segments[0][1] == 0
    total = sum(frames for _, frames in header.segments)
    check_size(header.path.name, len(layout), total * max(line.per_frame for line in layout))
    parts = {
        (name, frames): replace(segments[name], frames=frames)
        for name, frames in header.segments
        if name != GAP and frames
    }
    for part in parts.values():
        count_frames(part)
    kind = storage_type(len(layout), total)
    joined: list[Floats] = [np.full(total * line.per_frame, np.nan, dtype=kind) for line in layout]
    names, start = [line.name for line in layout], 0
    for name, frames in header.segments:
        if (name, frames) in parts:
            part = parts[name, frames]
            with stage(start / total, (start + frames) / total):
                signals = read_signals(part, frames)
            for row, (line, values) in enumerate(zip(part.signals, signals, strict=True)):
                if by_name:
                    row = names.index(line.name) if line.name in names else len(names)
                if row < len(layout):
                    first = start * layout[row].per_frame
                    scale = _scale(line, layout[row], unit, name)
                    joined[row][first : first + len(values)] = values * scale
        start += frames
    return layout, joined


def _scale(line: SignalLine, layout: SignalLine, unit: str | None, segment: str) -> float:
    """The factor from a segment's unit to the record's."""
    own, wanted = _unit(line, unit), _unit(layout, unit)
    own_mv, wanted_mv = millivolts_per(own), millivolts_per(wanted)
    if line.per_frame != layout.per_frame:
        raise InputError(f"{line.name} changes its rate in segment {segment}. Open that by itself.")
    if own_mv and wanted_mv:
        return own_mv / wanted_mv
    return 1.0 if wanted_mv is None else np.nan  # uncalibrated samples must not pass for voltages

"""The beats and rhythms in a WFDB annotation file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Annotations, Record
from beatalign.core.io.wfdb_samples import find_sibling

EXPORTED = "beats"
ANNOTATORS = ("atr", "qrs", "ecg", "gqrs", "wqrs", "sqrs", "xqrs", "man", "q1c", "ii", EXPORTED)
"""Extensions that hold beat annotations, best first. Of qtdb and ludb, they are q1c and ii."""

_MAX_BYTES = 32 * 2**20
_BEAT_CODES = {
    **dict(enumerate("NLRaVFJASEj/Q", start=1)),
    **{25: "B", 30: "?", 34: "e", 35: "n", 38: "f", 41: "r"},
}
_RHYTHM_CODE = 28
_OWN_RATE = re.compile(r"## time resolution: (\d+\.?\d*)")


def holds_beats(path: Path) -> bool:
    """Some annotation files hold only changes of rhythm, as afdb's .atr does."""
    try:
        return any(code in _BEAT_CODES for code in _decode(path)[1])
    except InputError:
        return False  # the record's reader says so in a note


def _decode(path: Path) -> tuple[list[int], list[int], list[str]]:
    """Each annotation's time, code and note."""
    # Not rdann: it never returns from a note at sample 0 that it does not know.
    from wfdb.io.annotation import proc_ann_bytes

    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError
        pairs = np.fromfile(path, dtype=np.uint8).reshape(-1, 2)
        with np.errstate(over="ignore"):
            times, codes, _, _, _, notes = proc_ann_bytes(pairs, None)
    except (ValueError, IndexError):
        raise InputError(f"{path.name} is damaged, so its beat annotations are not used.") from None
    return times, codes, notes


def read_annotations(path: Path, frame_rate: float, fs: float, length: int) -> Annotations | None:
    """The beat annotations that fall inside the record, as sample indices at `fs`."""
    times, codes, notes = _decode(path)
    rates = [float(found[1]) for note in notes[:8] if (found := _OWN_RATE.match(note))]
    samples = np.rint(np.array(times) * fs / (max(rates, default=0) or frame_rate)).astype(np.int64)
    beats = np.flatnonzero(np.isin(codes, list(_BEAT_CODES)) & (samples >= 0) & (samples < length))
    rhythms = sorted(
        (int(sample), note.strip("\0 "))
        for sample, code, note in zip(samples, codes, notes, strict=False)
        if code == _RHYTHM_CODE and note.startswith("(")
    )
    samples, firsts = np.unique(samples[beats], return_index=True)
    symbols = tuple(_BEAT_CODES[codes[index]] for index in beats[firsts])
    return Annotations(samples, symbols, tuple(rhythms)) if symbols else None


def annotated(record: Record, path: Path, frame_rate: float, annotators: Sequence[str]) -> Record:
    """With the first annotation file beside `path` that holds beats."""
    notes = list(record.notes)
    for extension in annotators:
        try:
            file = find_sibling(path, f"{path.stem}.{extension}")
            if file and (
                marks := read_annotations(file, frame_rate, record.fs, record.signals.shape[1])
            ):
                return replace(record, annotations=marks, notes=tuple(notes))
        except InputError as error:
            notes.append(str(error))
    return replace(record, notes=tuple(notes)) if len(notes) > len(record.notes) else record

"""The beats in a WFDB annotation file."""

import re
from pathlib import Path

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Annotations

ANNOTATORS = ("atr", "qrs", "ecg", "gqrs", "wqrs", "sqrs", "xqrs", "man", "q1c", "ii")
"""Extensions that hold beat annotations, best first. The last two are those of qtdb and ludb."""

_MAX_BYTES = 32 * 2**20
_BEAT_CODES = {
    **dict(enumerate("NLRaVFJASEj/Q", start=1)),
    **{25: "B", 30: "?", 34: "e", 35: "n", 38: "f", 41: "r"},
}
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
    samples, firsts = np.unique(samples[beats], return_index=True)
    symbols = tuple(_BEAT_CODES[codes[index]] for index in beats[firsts])
    return Annotations(samples, symbols) if symbols else None

"""Section 4.2 of Trigano et al. (2010): A1 to A4 on noisy and on arrhythmic ECG.

The paper judges jitter by eye. Here a beat's true time is that of its QRS among beats of its own
shape, in the record without the added noise.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.progress import share, stage
from beatalign.core.base.record import Record
from beatalign.core.base.resample import read_at
from beatalign.core.io import examples
from beatalign.core.io.read import read_record
from beatalign.core.lab.papers import real_ecg
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table

_SEED, _BLOCK_SIZE = 2010, 30
_NOISE_STARTS_S, _NOISE_LASTS_S = 300.0, 120.0  # nstdb's first noisy segment
_LONG_S, _SMALL_S = 200.0, 40.0
_MUSCLE_UV = 300.0
_FEWEST_OF_A_SHAPE = 8
_SAME_BEAT_MS = 100.0
_CLEARLY_LESS = 0.9  # of the best rival's jitter

_NOISY, _ARRHYTHMIC, _UNALIGNED = "noisy", "arrhythmic", "Unaligned"
_A1 = {"method": "trigano-a1", "block_size": _BLOCK_SIZE}
_A2 = {"method": "trigano-a2", "block_size": _BLOCK_SIZE}
_ALONE = {"variant": "published", "start": "marks"}
_JUDGED: dict[str, dict[str, Any]] = {
    "A1": _A1,
    "A2": _A2,
    "A1, paper's alone": _A1 | _ALONE | {"reference": 0},
    "A2, paper's alone": _A2 | _ALONE,
}
_RIVALS: dict[str, dict[str, Any]] = {
    _UNALIGNED: {"method": "none"},
    "A3": {"method": "landmark"},
    "A4": {"method": "procrustes"},
}
_METHODS = _RIVALS | _JUDGED


@dataclass(frozen=True)
class _Case:
    """`clean` is `record` without its added noise. `added` is what `analyse` is to add."""

    label: str
    kind: str
    record: Record
    clean: Record
    start_s: float = 0.0
    length_s: float = _LONG_S
    added: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Scores:
    """By method: the jitter in ms from the maxima and from displaced ones, and the sharpness."""

    beats: int
    jitter: dict[str, float]
    displaced: dict[str, float]
    sharpness: dict[str, float]


def _cases(data: Path | None) -> list[_Case]:
    mixed = read_record(examples.DEFAULT) if data is None else real_ecg.required(data, "208")
    noisy = []
    if data is not None:
        for clean in real_ecg.stored(data, "mitdb", ["118"]):
            noisy += [
                _Case(record.name, _NOISY, record, clean, _NOISE_STARTS_S, _NOISE_LASTS_S)
                for record in real_ecg.stored(data, "nstdb", ["118e12", "118e06"])
            ]
    if not noisy:
        added = {"add_noise": "muscle", "add_noise_uv": _MUSCLE_UV, "family": 1}
        label = f"{mixed.name}, one shape, {_MUSCLE_UV:g} µV of muscle noise"
        noisy = [_Case(label, _NOISY, mixed, mixed, added=added)]
    return [*noisy, _Case(f"{mixed.name}, all shapes", _ARRHYTHMIC, mixed, mixed)]


def _true_times(clean: Record, span: dict[str, Any]) -> tuple[Floats, Indices]:
    """Each beat's time in samples, and its family. Rare shapes have no reference."""
    sizes = np.bincount(analyse(clean, method="none", **span).beats.found.classes)
    times, families = [], []
    for family in np.flatnonzero(sizes[1:] >= _FEWEST_OF_A_SHAPE) + 1:
        found = analyse(clean, method="woody", align_on="qrs", family=int(family), **span)
        times.append(found.beats.samples + found.alignment.shifts)
        families.append(np.full(len(found.beats.samples), family))
    return np.concatenate(times), np.concatenate(families)


def jitter(errors: Floats, families: Indices) -> float:
    """The errors' RMS about their own family's mean: unlike shapes have no common origin."""
    _, members, sizes = np.unique(families, return_inverse=True, return_counts=True)
    means = np.bincount(members, errors) / sizes
    return float(np.sqrt(np.mean((errors - means[members]) ** 2)))


def _measure(case: _Case, small: bool) -> _Scores:
    stop_s = case.start_s + (_SMALL_S if small else case.length_s)
    span: dict[str, Any] = {"start_s": case.start_s, "stop_s": stop_s}
    epochs = real_ecg.cut_on_maxima(case.record, **span, **case.added).epochs
    beats, signal = epochs.beats, epochs.lead.signal.astype(float)
    truth, families = _true_times(case.clean, span)
    ms, times = 1000 / beats.fs, np.arange(beats.window.length)
    nearest = np.abs(beats.samples[:, None] - truth).argmin(axis=1)
    known = np.abs(beats.samples - truth[nearest]) * ms <= _SAME_BEAT_MS
    planted = real_ecg.displacements(len(nearest), beats.fs, np.random.default_rng(_SEED))

    def moves(offsets: Floats, how: dict[str, Any]) -> Floats:
        curves = read_at(signal, epochs.starts + offsets, times)
        return offsets + align(curves, max_shift=real_ecg.MAX_SHIFT_MS / ms, **how).shifts

    def jitter_ms(moved: Floats) -> float:
        errors = beats.samples + moved - truth[nearest]
        return ms * jitter(errors[known], families[nearest][known])

    scores = _Scores(int(known.sum()), {}, {}, {})
    for name, how in _METHODS.items():
        moved = moves(np.zeros(len(planted)), how)
        scores.jitter[name] = jitter_ms(moved)
        scores.displaced[name] = jitter_ms(moves(planted, how))
        curves = read_at(signal, epochs.starts + moved, times)
        scores.sharpness[name] = real_ecg.sharpness(curves, epochs.curves, beats)
    return scores


def _claim(name: str, kind: str, records: list[_Scores]) -> Claim:
    wins, evidence = [], []
    for each in records:
        best = min(each.jitter[rival] for rival in _RIVALS)
        aligned = aligns(np.array(each.displaced[name]), each.displaced[_UNALIGNED])
        wins.append(aligned and each.jitter[name] < _CLEARLY_LESS * best)
        remark = "" if aligned else ", and it does not align displaced beats"
        evidence.append(f"{each.jitter[name]:.2f} ms against {best:.2f}{remark}")
    return Claim(
        f"Paper: on {kind} ECG it leaves less jitter than A3 and A4 (column {name}).",
        all(wins),
        f"Beside the best of A3, A4 and the maxima themselves: {'; '.join(evidence)}.",
    )


def run(small: bool, data: Path | None) -> Findings:
    cases, scores = _cases(data), {}
    for index, case in enumerate(cases):
        with share(index, len(cases), case.label), stage(0, 0):
            scores[case.label] = _measure(case, small)
    figures = {
        "Jitter left, ms": [each.jitter for each in scores.values()],
        "Jitter left from displaced maxima, ms": [each.displaced for each in scores.values()],
        "Sharpness of the mean QRS, %": [each.sharpness for each in scores.values()],
    }
    tables = []
    for title, records in figures.items():
        rows = [Row(name, list(each.values())) for name, each in zip(scores, records, strict=True)]
        tables.append(Table(title, "Record", list(_METHODS), rows, 2))
    claims = [
        _claim(name, kind, [scores[case.label] for case in cases if case.kind == kind])
        for kind in (_NOISY, _ARRHYTHMIC)
        for name in _JUDGED
    ]
    counts = "; ".join(f"{each.beats} of {label}" for label, each in scores.items())
    notes = [
        f"Beats scored: {counts}. They are cut on one lead's maxima; K = {_BLOCK_SIZE}, λ = K^0.9. "
        "The paper shows pictures of unnamed records, so the records and measures are ours.",
        "Jitter is the error against Woody's method on the QRS, run on each shape apart and "
        f"without added noise. Displaced maxima are moved by an SD of "
        f"{real_ecg.DISPLACEMENT_MS:g} ms. A claim needs {_CLEARLY_LESS:g} times the best "
        "rival's jitter, or less, on each record.",
        "A1 and A2 refine a whole run of whitened. Only the columns marked paper's alone are the "
        "paper's algorithms: the printed cost, searched from zero shifts.",
        f"{real_ecg.SHARPNESS_NOTE} Lining up noise raises it, so it decides nothing here.",
        ALIGNED_NOTE,
    ]
    return Findings(notes, tables, claims)

"""The jitter that methods leave in real beats that are cut on their maxima.

Trigano et al. (2010) judge it by eye. Here a beat's true time is that of its QRS among beats of
its own shape, in the record without the added noise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.progress import share, stage
from beatalign.core.base.record import Record
from beatalign.core.base.resample import read_at
from beatalign.core.lab.papers import real_ecg
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns
from beatalign.core.lab.papers.figure import Panel, bundle_panel
from beatalign.core.lab.papers.result import Claim, Row, Table

Methods = Mapping[str, Mapping[str, Any]]
UNALIGNED = "Unaligned"
_SEED = 2010
_LONG_S, _SMALL_S = 200.0, 40.0
_FEWEST_OF_A_SHAPE = 8
_SAME_BEAT_MS = 100.0
_CLEARLY_LESS = 0.9  # of the best rival's jitter
_DRAWN_MS = 100.0
NOTES = (
    "Jitter is the error against Woody's method on the QRS, run on each shape apart and without "
    f"added noise. Displaced maxima are moved by an SD of {real_ecg.DISPLACEMENT_MS:g} ms. A claim "
    f"needs {_CLEARLY_LESS:g} times the best rival's jitter, or less, on each record.",
    "The columns marked printed cost are the paper's algorithms. A1 and A2 have our robust cost. "
    "All find their global minimum, apart from the one marked local, which refines Woody's shifts.",
    f"{real_ecg.SHARPNESS_NOTE} Lining up noise raises it, so it decides nothing here.",
    ALIGNED_NOTE,
)


@dataclass(frozen=True)
class Case:
    """`clean` is `record` without its added noise. `added` is what `analyse` is to add."""

    label: str
    record: Record
    clean: Record
    start_s: float = 0.0
    length_s: float = _LONG_S
    added: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Scores:
    """By method: the jitter in ms from the maxima and from displaced ones, and the sharpness."""

    label: str
    beats: int
    jitter: dict[str, float] = field(default_factory=dict)
    displaced: dict[str, float] = field(default_factory=dict)
    sharpness: dict[str, float] = field(default_factory=dict)
    panels: dict[str, Panel] = field(default_factory=dict)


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


def _measure(case: Case, methods: Methods, small: bool) -> Scores:
    stop_s = case.start_s + (_SMALL_S if small else case.length_s)
    span: dict[str, Any] = {"start_s": case.start_s, "stop_s": stop_s}
    epochs = real_ecg.cut_on_maxima(case.record, **span, **case.added).epochs
    beats, signal = epochs.beats, epochs.lead.signal.astype(float)
    truth, families = _true_times(case.clean, span)
    ms, times = 1000 / beats.fs, np.arange(beats.window.length)
    nearest = np.abs(beats.samples[:, None] - truth).argmin(axis=1)
    known = np.abs(beats.samples - truth[nearest]) * ms <= _SAME_BEAT_MS
    planted = real_ecg.displacements(len(nearest), beats.fs, np.random.default_rng(_SEED))

    def moves(offsets: Floats, how: Mapping[str, Any]) -> Floats:
        curves = read_at(signal, epochs.starts + offsets, times)
        return offsets + align(curves, max_shift=real_ecg.MAX_SHIFT_MS / ms, **how).shifts

    def jitter_ms(moved: Floats) -> float:
        errors = beats.samples + moved - truth[nearest]
        return ms * jitter(errors[known], families[nearest][known])

    scores = Scores(case.label, int(known.sum()))
    near = np.abs(beats.times_ms) <= _DRAWN_MS
    for name, how in methods.items():
        moved = moves(np.zeros(len(planted)), how)
        scores.jitter[name] = jitter_ms(moved)
        scores.displaced[name] = jitter_ms(moves(planted, how))
        curves = read_at(signal, epochs.starts + moved, times)
        scores.sharpness[name] = real_ecg.sharpness(curves, epochs.curves, beats)
        title, drawn = f"{case.label}\n{name}: {scores.jitter[name]:.1f} ms", curves[:, near]
        scores.panels[name] = bundle_panel(
            title, beats.times_ms[near], drawn - drawn[:, :1], "ms", epochs.lead.unit
        )
    return scores


def measure(cases: Sequence[Case], methods: Methods, small: bool) -> list[Scores]:
    found = []
    for index, case in enumerate(cases):
        with share(index, len(cases), case.label), stage(0, 0):
            found.append(_measure(case, methods, small))
    return found


def tables(records: Sequence[Scores]) -> list[Table]:
    titles = {
        "jitter": "Jitter left, ms",
        "displaced": "Jitter left from displaced maxima, ms",
        "sharpness": "Sharpness of the mean QRS, %",
    }

    def rows(score: str) -> list[Row]:
        return [Row(each.label, list(getattr(each, score).values())) for each in records]

    columns = list(records[0].jitter)
    return [Table(title, "Record", columns, rows(score), 2) for score, title in titles.items()]


def less_jitter(
    statement: str, name: str, rivals: Sequence[str], records: Sequence[Scores]
) -> Claim:
    wins, evidence = [], []
    for each in records:
        best = min(each.jitter[rival] for rival in (UNALIGNED, *rivals))
        aligned = aligns(np.array(each.displaced[name]), each.displaced[UNALIGNED])
        wins.append(aligned and each.jitter[name] < _CLEARLY_LESS * best)
        remark = "" if aligned else ", and it does not align displaced beats"
        evidence.append(f"{each.jitter[name]:.2f} ms against {best:.2f}{remark}")
    return Claim(
        f"Paper: {statement} (column {name}).",
        all(wins),
        f"Beside the best of {', '.join(rivals)} and the maxima themselves: {'; '.join(evidence)}.",
    )


def scored(records: Sequence[Scores]) -> str:
    counts = "; ".join(f"{each.beats} of {each.label}" for each in records)
    return f"Beats scored: {counts}. They are cut on one lead's maxima."

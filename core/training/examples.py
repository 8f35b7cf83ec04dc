"""Average beats of the public databases, each with what its database knows of its waves."""

import csv
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import wfdb

from beatalign.core.analysis.clinical.intervals import beating_means, own_rr_ms
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.pipeline import make_epochs
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import MemoryCache
from beatalign.core.base.errors import InputError
from beatalign.core.io.read import read_record
from beatalign.core.measure.delineator.boundaries import resampled
from beatalign.core.measure.delineator.network import P_OFFSET, P_ONSET, QRS_ONSET

TIMES_MS = np.arange(-900.0, 1200, 2)
"""Wider than the network's input, which leaves room to stretch and move the beat."""
UNKNOWN = np.full(5, np.nan)
_SAME_BEAT_MS = 120
OUTER_SHARE = 0.15  # of the leads may lie beyond a global boundary
_FOLDS = 10
_SINUS = ("SB", "SR", "ST")
_PR_MS = {"normal": (100, 212), "long": (196, 420), "any": (80, 420)}


@dataclass(frozen=True, eq=False)
class Example:
    """Times are in ms from the fiducial point, and NaN where they are not known.

    Attributes
    ----------
    means
        (leads, `TIMES_MS`).
    typical, global_
        The five boundaries in the typical lead, and over all leads.
    machine_ms
        An ECG machine's global QRS and QT, which come without their places.
    pr_range_ms
        Where PR lies, to judge by the diagnosis.
    """

    source: str
    name: str
    means: Floats
    rr_ms: float | None
    has_p_wave: bool
    typical: Floats = field(default_factory=UNKNOWN.copy)
    global_: Floats = field(default_factory=UNKNOWN.copy)
    machine_ms: tuple[float, float] = (np.nan, np.nan)
    pr_range_ms: tuple[float, float] = (np.nan, np.nan)


def fold(name: str) -> int:
    """A record's place among ten groups, which depends on nothing but its name."""
    return zlib.crc32(name.encode()) % _FOLDS


def set_aside(name: str) -> bool:
    """Whether a record takes no part in training or calibration."""
    return fold(name) >= 8


def marked_beats(path: Path, extension: str, fs: float) -> Floats:
    """(beats, 6) in ms: the five boundaries of each annotated beat, and its QRS peak."""
    marks = wfdb.rdann(str(path), extension)
    symbols, times, beats = "".join(marks.symbol), marks.sample * 1000 / fs, []
    for at in range(1, len(symbols) - 1):
        if symbols[at - 1 : at + 2] not in ("(N)", "(A)", "(B)"):
            continue
        rest = symbols[at + 2 :]
        p_wave = times[[at - 4, at - 2]] if symbols[: at - 1].endswith("(p)") else UNKNOWN[:2]
        t_end = times[at + 2 + rest.index(")")] if rest.startswith(("(t)", "t)")) else np.nan
        beats.append([*p_wave, times[at - 1], times[at + 1], t_end, times[at]])
    return np.reshape(beats, (-1, 6))


def median_boundaries(beats: Floats) -> Floats:
    """Each as its median distance from the QRS onset; NaN if most beats lack it."""
    spans = (beats - beats[:, [QRS_ONSET]]).T[:5]
    known = [span[np.isfinite(span)] for span in spans]
    medians = [np.median(span) if len(span) > len(beats) / 3 else np.nan for span in known]
    return np.array(medians) + (np.median(beats[:, QRS_ONSET]) if len(beats) else np.nan)


def _epochs(header: Path, start_s: float = 0, stop_s: float | None = None) -> Epochs:
    return make_epochs(
        read_record(header), Selection(start_s=start_s, stop_s=stop_s), MemoryCache()
    )


def _example(source: str, name: str, epochs: Epochs, has_p_wave: bool) -> Example:
    fs = epochs.beats.fs
    offsets = np.arange(int(TIMES_MS[0] * fs / 1000) - 1, int(TIMES_MS[-1] * fs / 1000) + 2)
    means = resampled(beating_means(epochs, offsets), offsets * 1000 / fs, TIMES_MS)
    return Example(source, name, means.astype(np.float32), own_rr_ms(epochs), has_p_wave)


def _among_the_averaged(beats: Floats, epochs: Epochs) -> Floats:
    """The annotated beats that are averaged, counted from their own fiducial points."""
    fiducials = epochs.beats.samples * 1000 / epochs.beats.fs
    nearest = fiducials[np.abs(beats[:, -1:] - fiducials).argmin(axis=1)]
    return (beats - nearest[:, None])[np.abs(beats[:, -1] - nearest) < _SAME_BEAT_MS]


def ludb(folder: Path) -> Iterator[Example]:
    for header in sorted(folder.glob("*.hea")):
        epochs = _epochs(header)
        path, fs = header.with_suffix(""), epochs.beats.fs
        marked = (marked_beats(path, lead.lower(), fs) for lead in epochs.record.leads)
        leads = [_among_the_averaged(beats, epochs) for beats in marked]
        typical = median_boundaries(np.concatenate(leads))
        if np.isnan(typical[QRS_ONSET]):
            continue
        # The machine's QRS and QT decide where the global QRS and T end.
        each, global_ = np.array([median_boundaries(beats) for beats in leads]), UNKNOWN.copy()
        outer = {P_ONSET: OUTER_SHARE, P_OFFSET: 1 - OUTER_SHARE, QRS_ONSET: OUTER_SHARE}
        for boundary, share in outer.items():
            if np.isfinite(typical[boundary]):
                global_[boundary] = np.nanquantile(each[:, boundary], share)
        found = _example("ludb", header.stem, epochs, bool(np.isfinite(typical[P_ONSET])))
        yield replace(found, typical=typical, global_=global_)


def qtdb(folder: Path) -> Iterator[Example]:
    """Each record from its first annotated beat to its last."""
    for header in sorted(folder.glob("*.hea")):
        beats = marked_beats(header.with_suffix(""), "q1c", wfdb.rdheader(str(header)[:-4]).fs)
        epochs = _epochs(header, beats[0, -1] / 1000 - 1, beats[-1, -1] / 1000 + 1)
        typical = median_boundaries(_among_the_averaged(beats, epochs))
        if np.isfinite(typical[QRS_ONSET]):
            found = _example("qtdb", header.stem, epochs, bool(np.isfinite(typical[P_ONSET])))
            yield replace(found, typical=typical)


def chapman_readings(folder: Path) -> list[dict[str, str]]:
    with (folder / "reference.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def chapman(folder: Path) -> Iterator[Example]:
    for row in chapman_readings(folder):
        epochs = _epochs(folder / f"{row['record']}.hea")
        if epochs.heart.absent:
            continue
        sinus, findings = row["Rhythm"] in _SINUS, set(row["Beat"].split())
        kind = "long" if findings & {"1AVB", "PRIE"} else "any" if "AVB" in findings else "normal"
        yield replace(
            _example("chapman", row["record"], epochs, sinus),
            machine_ms=(float(row["QRSDuration"]), float(row["QTInterval"])),
            pr_range_ms=_PR_MS[kind] if sinus else (np.nan, np.nan),
        )


def read_examples(data: Path) -> list[Example]:
    found: list[Example] = []
    for source in (ludb, qtdb, chapman):
        folder = data / source.__name__
        if not any(folder.glob("*.hea")):
            raise InputError(
                f"{folder} holds no record. Give the folder of ludb, qtdb and chapman."
            )
        found += source(folder)
    return found

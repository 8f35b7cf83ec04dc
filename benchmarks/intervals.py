"""PR, QRS and QT on the records that were set aside from training, beside NeuroKit2 and ecgdeli.

Run as `python benchmarks/intervals.py DATA_FOLDER`. With `alone` after it, the peers are left out.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import ecgdeli
import neurokit2
import numpy as np
import pydicom

from beatalign import core
from beatalign.core.base.arrays import Floats
from beatalign.core.measure.delineator.network import ENDS, durations
from beatalign.core.training.examples import (
    chapman_readings,
    marked_beats,
    median_boundaries,
    set_aside,
)
from common import data_folder

FAR_OFF_MS, WIDE_MS, SHORT_MS = 40, 120, 25
KEYS = ("pr_ms", "qrs_ms", "qt_ms", "p_deg", "qrs_deg", "t_deg")
MUSE = ("PRInterval", "QRSDuration", "QTInterval", "PAxis", "RAxis", "TAxis")
SIERRA = ("print", "qrsdur", "qtint", "pfrontaxis", "qrsfrontaxis", "tfrontaxis")
DICOM = ("PR Interval", "QRS Duration", "QT Interval", "P Axis", "QRS Axis", "T Axis")


@dataclass(frozen=True)
class Case:
    """`truth` is PR, QRS and QT in ms, by the convention of the key `part` of `to_dict()`."""

    record: core.Record
    truth: Floats
    part: str = "intervals"
    rhythm: str = ""


def intervals(beats: Floats) -> Floats:
    """The medians over beats whose first five columns are their boundaries."""
    return durations(median_boundaries(beats[np.isfinite(beats[:, 2])]))


def headers(folder: Path) -> list[Path]:
    return [header for header in sorted(folder.glob("*.hea")) if set_aside(header.stem)]


def ludb(folder: Path, rows: Sequence[int] = range(12)) -> Iterator[Case]:
    for header in headers(folder):
        whole, path = core.read_record(header), header.with_suffix("")
        beats = [marked_beats(path, lead.lower(), whole.fs) for lead in whole.leads]
        record = core.Record(
            whole.signals[list(rows)], whole.fs, [whole.leads[row] for row in rows]
        )
        yield Case(record, intervals(np.concatenate(beats)))


def qtdb(folder: Path) -> Iterator[Case]:
    """Each record from its first annotated beat to its last."""
    for header in headers(folder):
        whole = core.read_record(header)
        beats = marked_beats(header.with_suffix(""), "q1c", whole.fs)
        first, last = ((beats[[0, -1], -1] / 1000 + [-1, 1]) * whole.fs).astype(int)
        yield Case(
            core.Record(whole.signals[:, first:last], whole.fs, whole.leads), intervals(beats)
        )


def chapman(folder: Path) -> Iterator[Case]:
    for row in chapman_readings(folder):
        if set_aside(row["record"]):
            truth = np.array([np.nan, row["QRSDuration"], row["QTInterval"]], dtype=float)
            record = core.read_record(folder / f"{row['record']}.hea")
            yield Case(record, truth, "global_intervals", row["Rhythm"])


def by_neurokit(signal: Floats, fs: int) -> Floats:
    cleaned = neurokit2.ecg_clean(signal, fs)
    peaks = neurokit2.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
    found = neurokit2.ecg_delineate(cleaned, peaks, fs)[1]
    names = ("P_Onsets", "P_Offsets", "R_Onsets", "R_Offsets", "T_Offsets")
    return np.array([found[f"ECG_{name}"] for name in names], dtype=float).T


def by_ecgdeli(signal: Floats, fs: int) -> Floats:
    found = ecgdeli.annotate(ecgdeli.filter_ecg(signal, fs=fs), fs=fs).leads[0]
    names = ("p_on", "p_off", "qrs_on", "qrs_off", "t_off")
    beats = np.array([getattr(found, name) for name in names], dtype=float).T
    return np.where(beats > 0, beats, np.nan)


def peer(delineate: Any, record: core.Record) -> Floats:
    """The medians over the beats of leads II, V2 and V5, or of all leads where there are few."""
    beats = [np.empty((0, 5))]
    for signal in record.signals[[1, 7, 10]] if len(record.leads) == 12 else record.signals:
        try:
            beats.append(delineate(signal.astype(float), int(record.fs)) * 1000 / record.fs)
        except Exception as error:
            print(f"  {delineate.__name__} failed on a lead: {type(error).__name__}")
    return intervals(np.concatenate(beats))


def scatter(errors: Floats) -> str:
    known = errors[np.isfinite(errors)]
    far = np.sum(np.abs(known) > FAR_OFF_MS)
    return f"{known.mean():+.1f} ± {known.std(ddof=1):.1f} ({len(known)} given, {far} far off)"


def report(title: str, cases: list[Case]) -> None:
    found = [core.analyse(case.record, method="none").to_dict() for case in cases]
    truth = np.array([case.truth for case in cases])
    own = [each[case.part] for each, case in zip(found, cases, strict=True)]
    ours = np.array([[each[name] for name in ENDS] for each in own], dtype=float)
    peers = () if "alone" in sys.argv else (by_neurokit, by_ecgdeli)
    theirs = {way: np.array([peer(way, case.record) for case in cases]) for way in peers}
    print(f"{title}: {len(cases)} records")
    for column, name in enumerate(ENDS):
        errors, true = ours[:, column] - truth[:, column], truth[:, column]
        if not (known := np.isfinite(errors)).any():
            continue
        low, high = np.array([each[name.replace("_ms", "_ci_ms")] or (0, 0) for each in own]).T
        flagged = np.array([name in each["needs_review"] for each in found])
        print(
            f"  {name}, {np.isfinite(true).sum()} known: {scatter(errors)}; "
            f"{np.mean(((low <= true) & (true <= high))[known]):.0%} in range; {flagged.sum()} "
            f"flagged; {np.sum((np.abs(errors) > FAR_OFF_MS) & ~flagged)} far off without a flag"
        )
        for way, values in theirs.items():
            print(f"    {way.__name__}: {scatter(values[:, column] - true)}")
    wide = truth[:, 1] >= WIDE_MS
    print(f"  {np.sum((truth - ours)[wide, 1] > SHORT_MS)} of {wide.sum()} wide QRS read short")
    rhythms = np.array([case.rhythm for case in cases])
    for rhythm in sorted(set(rhythms) - {""}):
        given = np.isfinite(ours[rhythms == rhythm, 0])
        print(f"  PR is given in {given.sum()} of {len(given)} {rhythm}")


def machine_values(data: Path) -> dict[Path, dict[str, float]]:
    """What each sample's own machine measured, under those of `KEYS` that the file states."""
    folder, stated = data / "formats", {}
    for path in sorted(folder.glob("muse/*.xml")):
        stated[path] = _xml_values(path, "RestingECGMeasurements", MUSE)
    for path in sorted(folder.glob("sierra/*.xml")):
        stated[path] = _xml_values(path, "globalmeasurements", SIERRA)
    for path in sorted(folder.glob("dicom/*.dcm")):
        stated[path] = _dicom_values(path)
    return stated


def _xml_values(path: Path, section: str, tags: Sequence[str]) -> dict[str, float]:
    root = ElementTree.parse(path).getroot()
    texts = [root.findtext(f".//{{*}}{section}/{{*}}{tag}") for tag in tags]
    return {key: float(text) for key, text in zip(KEYS, texts, strict=True) if text}


def _dicom_values(path: Path) -> dict[str, float]:
    numbers = {
        note.ConceptNameCodeSequence[0].CodeMeaning: float(note.NumericValue)
        for note in pydicom.dcmread(path).get("WaveformAnnotationSequence", [])
        if "NumericValue" in note
    }
    return {key: numbers[name] for key, name in zip(KEYS, DICOM, strict=True) if name in numbers}


def machines(data: Path) -> None:
    for path, stated in machine_values(data).items():
        found = core.analyse(core.read_record(path)).to_dict()
        ours = found["global_intervals"] | found["axes"]
        print(
            path.name, *(f"{key} {own:g} ({ours[key] - own:+.0f})" for key, own in stated.items())
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = data_folder()
    report("Chapman, global", list(chapman(data / "chapman")))
    report("LUDB, 12 leads", list(ludb(data / "ludb")))
    report("LUDB, lead II", list(ludb(data / "ludb", [1])))
    report("qtdb", list(qtdb(data / "qtdb")))
    machines(data)

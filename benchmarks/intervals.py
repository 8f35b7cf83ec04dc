"""PR, QRS and QT against the cardiologists' marks of LUDB and the QT database, and ECG machines.

Run as `python benchmarks/intervals.py DATA_FOLDER`.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pydicom
import wfdb

from beatalign import core
from beatalign.core.base.arrays import Floats
from beatalign.core.measure.intervals import Intervals, measure_intervals
from common import data_folder, seconds

NAMES = ("PR", "QRS", "QT")
FAR_OFF_MS = 40
KEYS = ("pr_ms", "qrs_ms", "qt_ms", "p_axis", "qrs_axis", "t_axis")
MUSE = ("PRInterval", "QRSDuration", "QTInterval", "PAxis", "RAxis", "TAxis")
SIERRA = ("print", "qrsdur", "qtint", "pfrontaxis", "qrsfrontaxis", "tfrontaxis")
DICOM = ("PR Interval", "QRS Duration", "QT Interval", "P Axis", "QRS Axis", "T Axis")


def marked_beats(path: Path, extension: str, fs: float) -> Iterator[tuple[float, ...]]:
    """Each marked beat's time, PR, QRS and QT in ms; NaN where a wave has no marks."""
    marks = wfdb.rdann(str(path), extension)
    symbols, times = "".join(marks.symbol), marks.sample * 1000 / fs
    for at in range(1, len(symbols) - 1):
        if symbols[at - 1 : at + 2] not in ("(N)", "(A)", "(B)"):
            continue
        onset, rest = times[at - 1], symbols[at + 2 :]
        pr = onset - times[at - 4] if symbols[: at - 1].endswith("(p)") else np.nan
        has_t = rest.startswith(("(t)", "t)"))
        qt = times[at + 2 + rest.index(")")] - onset if has_t else np.nan
        yield times[at], pr, times[at + 1] - onset, qt


def reference(beats: Floats) -> list[float]:
    columns = (column[np.isfinite(column)] for column in beats.T[1:])
    return [float(np.median(column)) if len(column) else np.nan for column in columns]


def measurement(record: core.Record, rows: Sequence[int]) -> partial[Intervals]:
    analysis = core.analyse(record)
    averages = [analysis.averages[record.leads[row]] for row in rows]
    rr_ms = float(np.median(np.diff(analysis.beats.found.samples))) * 1000 / record.fs
    return partial(measure_intervals, averages, record.fs, analysis.beats.window.before, rr_ms)


def measured(record: core.Record, rows: Sequence[int]) -> Floats:
    return values_ms(measurement(record, rows)())


def values_ms(found: Intervals) -> Floats:
    return np.array([found.pr_ms, found.qrs_ms, found.qt_ms], dtype=float)


def report(title: str, found: Floats, marked: Floats) -> None:
    print(title)
    for name, ours, theirs in zip(NAMES, found.T, marked.T, strict=True):
        errors = (ours - theirs)[np.isfinite(ours - theirs)]
        median, high = np.quantile(np.abs(errors), [0.5, 0.9])
        print(
            f"  {name:3}  given {len(errors)}/{np.isfinite(theirs).sum()}"
            f"  median |error| {median:.1f}  90th {high:.1f}  bias {np.median(errors):+.1f} ms"
            f"  over {FAR_OFF_MS} ms off {(np.abs(errors) > FAR_OFF_MS).sum()}"
            f"  given unmarked {np.isfinite(ours[np.isnan(theirs)]).sum()}/{np.isnan(theirs).sum()}"
        )


def ludb(folder: Path) -> None:
    rows = []
    for header in sorted(folder.glob("*.hea")):
        record, path = core.read_record(header), header.with_suffix("")
        beats = [b for lead in record.leads for b in marked_beats(path, lead.lower(), record.fs)]
        sets = (record.ecg_indices, [1, 10], [1])
        rows.append([reference(np.array(beats)), *(measured(record, leads) for leads in sets)])
    marked, *found = np.array(rows).transpose(1, 0, 2)
    for title, values in zip(("12 leads", "II and V5", "II"), found, strict=True):
        report(f"LUDB, {title}", values, marked)


def annotated_segment(header: Path) -> tuple[Intervals, list[float]]:
    """A qtdb record's intervals from its first mark to its last, and the marks' medians."""
    record, path = core.read_record(header), header.with_suffix("")
    times_s = wfdb.rdann(str(path), "q1c").sample / record.fs
    analysis = core.analyse(record, start_s=times_s[0], stop_s=times_s[-1])
    return analysis.intervals, reference(np.array(list(marked_beats(path, "q1c", record.fs))))


def qtdb(folder: Path) -> None:
    """The constants were chosen on every other record, beginning with the first."""
    rows = []
    for header in sorted(folder.glob("*.hea")):
        found, marks = annotated_segment(header)
        rows.append([values_ms(found), marks])
        if found.qt_ms is None or abs(found.qt_ms - marks[2]) > FAR_OFF_MS:
            qt = found.withheld.get("qt_ms", found.qt_ms)
            print(f"{header.stem}  QT marked {marks[2]:.0f}, measured: {qt}")
    ours, marked = np.array(rows).transpose(1, 0, 2)
    report("qtdb, development half", ours[::2], marked[::2])
    report("qtdb, held-out half", ours[1::2], marked[1::2])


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
        record = core.read_record(path)
        analysis = core.analyse(record)
        found, axes = analysis.intervals, analysis.all_leads.axes_degrees
        theirs = np.array([stated.get(key, np.nan) for key in KEYS[:3]])
        print(f"{path.name}  the machine's PR, QRS, QT {theirs}")
        print(f"  global differs by {values_ms(found.global_ or Intervals()) - theirs}")
        print(f"  the typical lead by {values_ms(found) - theirs}")
        for wave, key in zip(("P", "QRS", "T"), KEYS[3:], strict=True):
            print(f"  {wave} axis {axes.get(wave) or np.nan:.0f}°, the machine's {stated.get(key)}")
        print(f"  {1000 * seconds(measurement(record, record.ecg_indices)):.1f} ms a call")


if __name__ == "__main__":
    ludb(data_folder() / "ludb")
    qtdb(data_folder() / "qtdb")
    machines(data_folder())

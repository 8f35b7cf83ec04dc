"""PR, QRS and QT against the cardiologists' marks of LUDB and the QT database.

Run as `python benchmarks/intervals.py DATA_FOLDER`.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import wfdb

from beatalign import core
from beatalign.core.base.arrays import Floats
from beatalign.core.measure.intervals import Intervals, measure_intervals
from common import data_folder, seconds

NAMES = ("PR", "QRS", "QT")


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
    found = measurement(record, rows)()
    return np.array([found.pr_ms, found.qrs_ms, found.qt_ms], dtype=float)


def report(title: str, found: Floats, marked: Floats) -> None:
    print(title)
    for name, ours, theirs in zip(NAMES, found.T, marked.T, strict=True):
        errors = (ours - theirs)[np.isfinite(ours - theirs)]
        median, high = np.quantile(np.abs(errors), [0.5, 0.9])
        print(
            f"  {name:3}  given {len(errors)}/{np.isfinite(theirs).sum()}"
            f"  median |error| {median:.1f}  90th {high:.1f}  bias {np.median(errors):+.1f} ms"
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


def qtdb(folder: Path) -> None:
    """Each record is averaged over the half minute that starts at its first marked beat."""
    for header in sorted(folder.glob("*.hea")):
        record = core.read_record(header)
        beats = np.array(list(marked_beats(header.with_suffix(""), "q1c", record.fs)))
        first = round(beats[0, 0] * record.fs / 1000)
        signals = record.signals[:, first : first + round(30 * record.fs)]
        part = core.Record(signals, record.fs, record.leads)
        marked = reference(beats[beats[:, 0] < beats[0, 0] + 30_000])
        print(f"{header.stem}  PR, QRS, QT {measured(part, [0, 1])}  marked {marked}")
        print(f"  {1000 * seconds(measurement(part, [0, 1])):.1f} ms a call")


if __name__ == "__main__":
    ludb(data_folder() / "ludb")
    qtdb(data_folder() / "qtdb")

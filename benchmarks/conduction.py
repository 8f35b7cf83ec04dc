"""PR beat by beat, against the QT database's marks and against a simulated exercise test."""

import re

import numpy as np
import wfdb

from beatalign import core
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability.conduction import p_windows
from beatalign.core.base.arrays import Floats
from beatalign.core.measure.conduction import pr_series
from beatalign.core.measure.p_delays import MAX_DELAY_MS
from beatalign.core.simulate.exercise import exercise_test
from common import data_folder

SAME_BEAT_S = 0.1


def marked(path: str, fs: float) -> tuple[Floats, Floats]:
    """The times in s and the PR in ms of the beats that have a P onset and a QRS onset."""
    marks = wfdb.rdann(path, "q1c")
    at = np.array([hit.start() for hit in re.finditer(r"\(p\)\(N", "".join(marks.symbol))], int)
    return marks.sample[at + 4] / fs, (marks.sample[at + 3] - marks.sample[at]) * 1000 / fs


def errors(
    analysis: Analysis, times_s: Floats, truth_ms: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """The true PR of the beats that have a value, and each method's change from its mean."""
    average = (analysis.intervals.pr_ms, analysis.intervals.qrs_onset_ms)
    series, fs = pr_series(analysis, *average), analysis.record.fs
    rows, _, curves = p_windows(analysis.epochs, *average)
    woody = core.align(curves, "woody", max_shift=MAX_DELAY_MS * fs / 1000).shifts
    woody_ms = -woody[np.isin(rows, series.rows)] * 1000 / fs
    nearest = np.abs(series.times_s - times_s[:, None]).argmin(axis=1)
    met = np.abs(series.times_s[nearest] - times_s) < SAME_BEAT_S
    found = {
        "generalised": series.pr_ms - series.pr_ms.mean(),
        "woody": woody_ms,
        "constant": 0 * woody_ms,
    }
    return truth_ms[met], {name: values[nearest[met]] for name, values in found.items()}


def report(name: str, analysis: Analysis, times_s: Floats, truth_ms: Floats) -> None:
    try:
        truth, found = errors(analysis, times_s, truth_ms)
    except core.InputError as refusal:
        print(f"| {name} | {refusal} |")
        return
    cells = [name, f"{len(truth)} of {len(truth_ms)}"]
    level = analysis.intervals.pr_ms
    cells.append("" if level is None else f"{np.mean(level + found['generalised'] - truth):+.1f}")
    for values in found.values():
        r = f" (r {np.corrcoef(values, truth)[0, 1]:.2f})" if values.any() else ""
        cells.append(f"{np.std(values - truth, ddof=1):.1f}{r}")
    print("| " + " | ".join(cells) + " |")


def main() -> None:
    print("In ms: the bias with the level set by the average beat, then each SD of the error.")
    print(
        "| Record | Beats | Bias | Generalised | Woody | Constant PR |\n|---|---|---|---|---|---|"
    )
    record, truth = exercise_test()
    report("simulated", core.analyse(record), truth.peaks_s, truth.pr_ms)
    for header in sorted((data_folder() / "qtdb").glob("*.hea")):
        record = core.read_record(header)
        times_s, pr_ms = marked(str(header.with_suffix("")), record.fs)
        for lead in record.leads if len(pr_ms) else ():
            report(f"{header.stem} {lead}", core.analyse(record, lead=lead), times_s, pr_ms)


if __name__ == "__main__":
    main()

"""Whether QT beat by beat follows a real T wave that shifts, stretches or lengthens at its end."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from beatalign import core
from beatalign.core.base.arrays import Floats
from common import data_folder
from support.planted import HELD_OUT, noise, waves

FS = 500
CHANGES = ("shift", "stretch", "last limb")


@cache
def _landmarks_s(data: Path, subject: str) -> dict[str, float]:
    record = core.read_record(data / "ptbdb" / subject)
    found = core.analyse(record, method="none", stop_s=30).intervals
    times = np.arange(found.qrs_offset_ms + 80, found.t_offset_ms) / 1000
    peak = times[np.argmax(np.nansum(waves(data, subject)[2](times) ** 2, axis=0))]
    return {
        "onset": found.qrs_onset_ms / 1000,
        "stretch": found.qrs_offset_ms / 1000,
        "last limb": peak,
        "end": found.t_offset_ms / 1000,
    }


def _recovered(
    data: Path, subject: str, change: str, rr_s: Floats, changes_s: Floats, gain: float
) -> tuple[core.Record, pd.DataFrame, Floats]:
    """The record, its beats that got a QT, and by how many ms each one's T truly ends later."""
    rng, landmarks = np.random.default_rng(HELD_OUT.index(subject)), _landmarks_s(data, subject)
    (p, qrs, t), times_s = waves(data, subject), np.cumsum(rr_s)
    signals = np.zeros((2, round((times_s[-1] + 1.2) * FS)))
    for time, later in zip(times_s, changes_s, strict=True):
        near = np.arange(round((time - 0.35) * FS), round((time + 0.7) * FS))
        own = near / FS - time
        sources = own - later
        if change != "shift":
            fixed, end = landmarks[change], landmarks["end"]
            pace = (end - fixed) / (end + later - fixed)
            sources = np.minimum(own, fixed) + pace * np.maximum(own - fixed, 0)
        beat = np.nansum([p(own), qrs(own), t(sources)], axis=0)
        signals[:, near] += (1 + gain * rng.standard_normal()) * beat
    signals += noise(data, "ma", 20, signals.shape[1], FS, rng, True)
    record = core.Record(signals, FS, ["II", "V2"])
    table = core.analyse(record, method="none").variability.table.dropna(subset="qt_change_ms")
    beats = np.abs(times_s - table[["time_s"]].to_numpy()).argmin(axis=1)
    return record, table, 1000 * changes_s[beats]


def slopes(data: Path) -> None:
    rng = np.random.default_rng(0)
    rr_s = rng.uniform(1.05, 1.25, 100)
    planted = {"SD of 4 ms": rng.normal(0, 0.004, 100), "80 ms": np.linspace(0, 0.08, 100)}
    for size, changes_s in planted.items():
        for change in CHANGES:
            runs = (_recovered(data, who, change, rr_s, changes_s, 0.2) for who in HELD_OUT)
            found = [np.polyfit(truth, table["qt_change_ms"], 1)[0] for _, table, truth in runs]
            print(f"Slope, {change}, {size}:", np.quantile(found, [0, 0.5, 1]).round(2))


def exercise(data: Path) -> None:
    rr_s = np.r_[
        np.ones(40), np.linspace(1, 0.55, 120), np.full(40, 0.55), np.linspace(0.55, 0.8, 60)
    ]
    rr_s *= np.random.default_rng(0).lognormal(0, 0.01, len(rr_s))
    for change, power in [("shift", 0), *((c, p) for c in CHANGES[:2] for p in (0.25, 0.5))]:
        biases = []
        for subject in HELD_OUT:
            landmarks = _landmarks_s(data, subject)
            changes_s = (landmarks["end"] - landmarks["onset"]) * (rr_s**power - 1)
            record, table, truth = _recovered(data, subject, change, rr_s, changes_s, 0.05)
            at_rest = core.analyse(record, stop_s=38, method="none").intervals.qt_ms
            biases.append((table["qt_ms"] - at_rest - truth).mean())
        print(f"Bias in ms, {change}, QT as RR^{power}:", np.quantile(biases, [0, 0.5, 1]).round(1))


if __name__ == "__main__":
    print("The least, the median and the most over the subjects")
    slopes(data_folder())
    exercise(data_folder())

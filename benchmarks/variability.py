"""QT and PR beat by beat: on planted records, between leads, and beside NeuroKit2."""

import sys
import time
import warnings
from pathlib import Path

import neurokit2 as nk
import numpy as np

from beatalign import core
from common import data_folder
from support.planted import HELD_OUT, Planted, plant


def _neurokit_qt_ms(bed: Planted) -> tuple[np.ndarray, np.ndarray]:
    """From the R peak to the T wave's end, on the lead that suits it better."""
    fs, results = int(bed.record.fs), []
    for signal in bed.record.signals:
        cleaned = nk.ecg_clean(signal, fs)
        peaks = nk.ecg_peaks(cleaned, fs)[1]["ECG_R_Peaks"]
        ends = np.array(nk.ecg_delineate(cleaned, peaks, fs)[1]["ECG_T_Offsets"], dtype=float)
        results.append(((ends - peaks) * 1000 / fs, bed.t_delays_ms[bed.which(peaks)]))
    return min(results, key=lambda pair: np.nanstd(pair[0] - pair[1]))


def planted(data: Path) -> None:
    rows = []
    for seed, subject in enumerate(HELD_OUT * 2):
        how = {"seed": seed, "fs": 500, "gain": 0.2, "count": 100}
        bed = plant(data, subject, "ma", 20, t_ms=4, p_ms=4, **how)
        start = time.perf_counter()
        table = core.analyse(bed.record, method="none").variability.table.dropna(
            subset="qt_change_ms"
        )
        ours = time.perf_counter() - start
        theirs, their_truth = _neurokit_qt_ms(bed)
        times = (time.perf_counter() - start - ours) / ours
        beats = bed.which(table["sample"])
        truth, errors = bed.t_delays_ms[beats], table["qt_change_ms"] - bed.t_delays_ms[beats]
        still = core.analyse(plant(data, subject, "ma", 20, **how).record).variability.to_dict()
        on_t = core.analyse(bed.record, align_on="t")
        rows.append(
            {
                "QT error, ms": errors.std(),
                "median absolute QT error, ms": (errors - errors.mean()).abs().median(),
                "slope": np.polyfit(truth, table["qt_change_ms"], 1)[0],
                "floor over SDQT": still["sdqt_floor_ms"] / still["sdqt_ms"],
                "PR error, ms": (table["pr_change_ms"] + bed.p_delays_ms[beats]).std(),
                "Trigano A1 on T, ms": np.std(
                    on_t.shifts_ms - bed.t_delays_ms[bed.which(on_t.beats.samples)]
                ),
                "NeuroKit2's error, ms": np.nanstd(theirs - their_truth),
                "NeuroKit2's time over ours": times,
            }
        )
    for name in rows[0]:
        print(
            f"{name}, least, median and most:",
            np.nanquantile([row[name] for row in rows], [0, 0.5, 1]).round(2),
        )


def between_leads(data: Path) -> None:
    agreement: dict[str, list[float]] = {"qt_change_ms": [], "pr_change_ms": []}
    for header in sorted(data.glob("ptbdb/*/*.hea")):
        if "Healthy control" not in header.read_text():
            continue
        record, tables = core.read_record(header), []
        for rows in ([0, 1], [7, 8, 9, 10]):
            part = core.Record(record.signals[rows], record.fs, [record.leads[row] for row in rows])
            tables.append(core.analyse(part, method="none").variability.table)
        nearest = np.abs(tables[1]["sample"].to_numpy() - tables[0][["sample"]].to_numpy()).argmin(
            axis=1
        )
        for name, found in agreement.items():
            found.append(tables[0][name].corr(tables[1][name][nearest].reset_index(drop=True)))
    for name, found in agreement.items():
        print(
            f"{name}, I and II against V2 to V5: median r {np.nanmedian(found):.2f}",
            np.round(found, 2),
        )


def rhythm(data: Path) -> None:
    names = {
        "sdnn_ms": "SDNN",
        "rmssd_ms": "RMSSD",
        "pnn50_percent": "pNN50",
        "sd1_ms": "SD1",
        "sd2_ms": "SD2",
        "lf_ms2": "LF",
        "hf_ms2": "HF",
    }
    for name in ("sel16265", "sel16273", "sel103"):
        found = core.analyse(
            core.read_record(data / "qtdb" / name), method="none", stop_s=600
        ).variability
        normal, times_s = found.rhythm.normal, found.times_s[found.rhythm.rows]
        given = {"RRI": found.rhythm.rr_ms[normal], "RRI_Time": times_s[normal]}
        theirs = nk.hrv_time(given).join(
            nk.hrv_frequency(given, normalize=False, interpolation_rate=4)
        )
        theirs = theirs.join(nk.hrv_nonlinear(given)[["HRV_SD1", "HRV_SD2"]])
        ours = found.rhythm_summary()
        ratios = {
            label: round(float(ours[key] / theirs[f"HRV_{label}"][0]), 3)
            for key, label in names.items()
        }
        print(f"{name}, ours over NeuroKit2's:", ratios)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    checks = (planted, between_leads, rhythm)
    for check in [check for check in checks if check.__name__ in sys.argv] or checks:
        check(data_folder())

"""Beat detection and families on annotated records, beside sleepecg and NeuroKit2.

Usage: python benchmarks/detection.py [DATA_FOLDER]

The folder, by default BEATALIGN_TEST_DATA, holds `mitdb` and may hold `nstdb`, `qtdb`, `cpsc2021`,
`tele` and `physiozoo`.
"""

import time
from collections.abc import Callable
from pathlib import Path

import neurokit2
import numpy as np
import sleepecg
import wfdb

from beatalign.core.base.arrays import Indices
from beatalign.core.base.record import Record
from beatalign.core.beats.detection import detect_beats
from common import data_folder
from support import scoring

ANIMAL_WINDOW_S = 0.02


def first_lead_only(record: Record) -> Indices:
    return detect_beats(Record(record.signals[0], record.fs))


def with_sleepecg(record: Record) -> Indices:
    return sleepecg.detect_heartbeats(record.signals[0], record.fs)


def with_neurokit(record: Record) -> Indices:
    cleaned = neurokit2.ecg_clean(record.signals[0], sampling_rate=record.fs)
    return neurokit2.ecg_findpeaks(cleaned, sampling_rate=record.fs)["ECG_R_Peaks"]


DETECTORS: dict[str, Callable[[Record], Indices]] = {
    "beatalign": detect_beats,
    "beatalign, lead 1": first_lead_only,
    "sleepecg, lead 1": with_sleepecg,
    "NeuroKit2, lead 1": with_neurokit,
}


def print_row(name: str, cells: list[str]) -> None:
    print(f"{name:<10}" + "".join(f"{cell:>20}" for cell in cells))


def percentages(score: scoring.Score) -> str:
    return f"{100 * score.sensitivity:.2f} / {100 * score.predictivity:6.2f}"


def print_detection(paths: list[Path]) -> None:
    print_row("Se / +P %", list(DETECTORS))
    scores, seconds = [], []
    for path in paths:
        record, reference = scoring.read_wfdb(path), scoring.read_reference(path)
        row = []
        for detector in DETECTORS.values():
            start = time.perf_counter()
            beats = detector(record)
            seconds.append(time.perf_counter() - start)
            row.append(reference.score(beats))
        scores.append(row)
        print_row(path.name, [percentages(score) for score in row])
    totals = [sum(column, scoring.Score()) for column in zip(*scores, strict=True)]
    print_row("gross", [percentages(total) for total in totals])
    medians = np.median(np.reshape(seconds, (len(paths), -1)), axis=0)
    print_row("median ms", [f"{1000 * median:.0f}" for median in medians])


def print_families(paths: list[Path]) -> None:
    print_row("Families", ["in the largest", "V in normal ones", "F in normal ones"])
    counts = []
    for path in paths:
        record, reference = scoring.read_wfdb(path), scoring.read_reference(path)
        beats, labels = scoring.classified(record)
        codes = reference.codes(beats)
        inside = scoring.codes_in_normal_families(labels, codes)
        ventricular = np.isin(inside, scoring.VENTRICULAR_CODES)
        masks = (labels == 0, ventricular, inside == "F")
        wholes = (len(beats), len(inside), np.sum(codes == "F"))
        counts.append([(mask.sum(), whole) for mask, whole in zip(masks, wholes, strict=True)])
        print_row(path.name, [f"{part} of {whole}" for part, whole in counts[-1]])
    print_row("gross", [f"{part} of {whole}" for part, whole in np.sum(counts, axis=0)])


def print_gross(paths: list[Path]) -> None:
    both, first = scoring.Score(), scoring.Score()
    for path in paths:
        record, reference = scoring.read_wfdb(path), scoring.read_reference(path)
        both += reference.score(detect_beats(record))
        first += reference.score(first_lead_only(record))
    print_row("records", ["beatalign", "beatalign, lead 1"])
    print_row(str(len(paths)), [percentages(both), percentages(first)])


def print_tele(paths: list[Path]) -> None:
    """Outside the artefact mask. The constants were chosen on the strips 1, 5, 9 and so on."""
    halves = {"tuning": scoring.Score(), "held out": scoring.Score()}
    for path in paths:
        with np.load(path) as strip:
            signal, truth, clear = strip["ecg_mv"], strip["beats"], strip["artefact"] == 0
        beats = detect_beats(Record(signal, 500))
        half = "tuning" if int(path.stem) % 4 == 1 else "held out"
        halves[half] += scoring.score_beats(beats[clear[beats]], truth[clear[truth]], 500)
    for name, score in {**halves, "gross": sum(halves.values(), scoring.Score())}.items():
        print_row(name, [percentages(score)])


def print_animals(paths: list[Path]) -> None:
    """With no setting, and without the leads' names."""
    for path in paths:
        stored, truth = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "qrs").sample
        beats = detect_beats(Record(stored.p_signal.T, stored.fs))
        # Scoring at a lower rate narrows its window.
        fs = stored.fs * ANIMAL_WINDOW_S / scoring.MATCH_WINDOW_S
        print_row(path.name[:9], [percentages(scoring.score_beats(beats, truth, fs))])


def annotated(folder: Path) -> list[Path]:
    return [path.with_suffix("") for path in sorted(folder.glob("*.atr"))]


def main() -> None:
    folder = data_folder()
    for database in ("mitdb", "nstdb"):
        if paths := annotated(folder / database):
            print(f"\n{database}")
            print_detection(paths)
            print_families(paths)
    for database in ("qtdb", "cpsc2021"):
        if paths := annotated(folder / database):
            print(f"\n{database}")
            print_gross(paths)
    if paths := sorted(folder.glob("tele/*.npz")):
        print("\ntele")
        print_tele(paths)
    if paths := sorted(folder.glob("physiozoo/*.qrs")):
        print("\nphysiozoo")
        print_animals([path.with_suffix("") for path in paths])


if __name__ == "__main__":
    main()

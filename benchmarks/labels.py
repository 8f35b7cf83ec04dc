"""Beat labels and episodes against the databases' own annotations, all through `analyse`.

Usage: python benchmarks/labels.py [DATA_FOLDER] [--development]

Each figure is given for the records on which the constants were chosen, and for those that were set
aside. `--development` leaves the second kind out.
"""

import csv
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb

from beatalign import core
from beatalign.core.analysis.result import Analysis
from beatalign.core.training.examples import set_aside
from common import data_folder
from support import scoring

UNSCORED_CODES = ("F", "f", "Q", "?")  # as in ANSI/AAMI EC57
BIGEMINY_S = 8
WINDOW_S = 60
Counts = Counter[str]


def analysed(record: core.Record, **settings: float) -> Analysis:
    return core.analyse(record, method="none", **settings)


def rhythms(path: Path, record: core.Record) -> Iterator[tuple[float, float, str]]:
    """Each annotated rhythm's start and end in seconds, and its note."""
    marks = wfdb.rdann(str(path), "atr")
    notes = [(s, n.strip("\0")) for s, n in zip(marks.sample, marks.aux_note, strict=True)]
    changes = [(s / record.fs, note) for s, note in notes if note.startswith("(")]
    changes = [(0, "(N"), *changes, (record.duration_s, "")]
    for (start, note), (stop, _) in pairwise(changes):
        yield start, stop, note


def ventricular_share(analysis: Analysis, reference: scoring.Reference) -> float:
    codes = reference.codes(analysis.beats.found.samples)[analysis.beats.kept]
    return float(np.isin(codes, scoring.VENTRICULAR_CODES).mean())


def beats(path: Path) -> Counts:
    record, reference = core.read_record(path), scoring.read_reference(path)
    analysis = analysed(record)
    table = analysis.beat_table
    table = table[table["sample"].isin(reference.outside_flutter(table["sample"].to_numpy()))]
    codes, called = reference.codes(table["sample"].to_numpy()), table["label"] == "ventricular"
    counts = Counter(
        ventricular=np.isin(reference.symbols, scoring.VENTRICULAR_CODES).sum(),
        found=np.sum(called & np.isin(codes, scoring.VENTRICULAR_CODES)),
        called=np.sum(called & ~np.isin(codes, UNSCORED_CODES)),
        records=1,
        clean_records=int(ventricular_share(analysis, reference) < 0.02),
    )
    for start, stop, note in rhythms(path, record):
        if note == "(B" and stop - start >= BIGEMINY_S:
            share = ventricular_share(analysed(record, start_s=start, stop_s=stop), reference)
            counts.update(bigeminy=1, clean_bigeminy=int(share < 0.02))
    for start in np.arange(0, record.duration_s - WINDOW_S, WINDOW_S):
        inside = np.abs(reference.samples / record.fs - start - WINDOW_S / 2) < WINDOW_S / 2
        if np.isin(reference.symbols[inside], scoring.VENTRICULAR_CODES).any():
            window = analysed(record, start_s=start, stop_s=start + WINDOW_S)
            counts.update(minutes=1, clean_minutes=int(ventricular_share(window, reference) < 0.02))
    return counts


def fibrillation(path: Path) -> Counts:
    """In seconds. Flutter is not scored, nor are the ventricular rhythms within fibrillation."""
    record = core.read_record(path)
    episodes = analysed(record).episodes.query("kind == 'fibrillation'")
    counts: Counts = Counter()
    atrial = ""
    for start, stop, note in rhythms(path, record):
        overlaps = np.minimum(episodes["stop_s"], stop) - np.maximum(episodes["start_s"], start)
        seconds, within = round(np.maximum(overlaps, 0).sum()), note in ("(B", "(T", "(VT")
        atrial = atrial if within else note
        if note == "(AFIB":
            counts.update(fibrillation=round(stop - start), found=seconds, called=seconds)
        elif atrial not in ("(AFIB", "(AFL"):
            counts.update(called=seconds)
    return counts


def strips(folder: Path) -> Callable[[Path], Counts]:
    with (folder / "reference.csv").open() as file:
        given = {row["record"]: row["Rhythm"] for row in csv.DictReader(file)}

    def of(path: Path) -> Counts:
        kind = {"AFIB": "fibrillations", "AF": "flutters"}.get(given[path.stem], "sinus rhythms")
        rhythm = analysed(core.read_record(path)).rhythm
        return Counter({kind: 1, f"irregular {kind}": int(rhythm == "irregular")})

    return of


def report(title: str, paths: list[Path], of: Callable[[Path], Counts], *ratios: str) -> None:
    totals: dict[str, Counts] = defaultdict(Counter)
    for path in paths:
        if not (set_aside(path.stem) and "--development" in sys.argv):
            totals["set aside" if set_aside(path.stem) else "development"].update(of(path))
    print(title)
    for name, counts in sorted(totals.items()):
        for ratio in ratios:
            part, whole = (counts[key] for key in ratio.split(" / "))
            print(f"  {name:<12}{ratio:<42}{part:>6} of {whole:<6}{part / max(whole, 1):7.1%}")


def main() -> None:
    folder = data_folder()
    mitdb, qtdb, cpsc = (
        [path.with_suffix("") for path in sorted(folder.glob(f"{name}/*.atr"))]
        for name in ("mitdb", "qtdb", "cpsc2021")
    )
    clean = (f"clean_{name} / {name}" for name in ("records", "bigeminy", "minutes"))
    ratios = ("found / ventricular", "found / called", *clean)
    report("MIT-BIH: ventricular beats, and averages with under 2% of them", mitdb, beats, *ratios)
    report("The QT database, likewise", qtdb, beats, *ratios)
    title, ratios = "Seconds of fibrillation", ("found / fibrillation", "found / called")
    report(title, [*mitdb, *qtdb, *cpsc], fibrillation, *ratios)
    kinds = ("fibrillations", "flutters", "sinus rhythms")
    chapman = sorted(folder.glob("chapman/*.hea"))
    report("Chapman", chapman, strips(folder / "chapman"), *(f"irregular {k} / {k}" for k in kinds))


if __name__ == "__main__":
    main()

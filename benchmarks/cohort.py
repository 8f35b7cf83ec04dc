"""Cohort classification on PTB-XL and gaitndd, and its speed beside fdasrsf. About a minute.

Usage: python benchmarks/cohort.py [DATA_FOLDER [--variants]]

With --variants, other settings are tried one at a time instead, which takes a few minutes.
"""

import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from beatalign.core.analysis.settings import Selection
from beatalign.core.base.arrays import Floats
from beatalign.core.base.threads import map_threads
from beatalign.core.cohort import signatures, tasks
from beatalign.core.cohort.classify import nearest_neighbour
from beatalign.core.cohort.members import Member, read_manifest
from beatalign.core.cohort.metrics import ELASTIC, Metric
from beatalign.core.cohort.roster import Roster, enrol
from beatalign.core.cohort.scores import Score
from beatalign.core.cohort.study import CLASSIFIERS, Study, study
from common import data_folder, seconds

PEER_PAIRS = 40
SHUFFLES = 200
DISEASES = ("als", "hunt", "park")


def walkers(data: Path, disease: str) -> list[Member]:
    files = {group: sorted(data.glob(f"gaitndd/{group}*.ts")) for group in ("control", disease)}
    return [Member(str(file), group) for group in files for file in files[group]]


def percent(score: Score) -> str:
    return "{:.1%} ({:.0%} to {:.0%})".format(score.accuracy, *score.accuracy_ci)


def table(name: str, found: Study) -> None:
    print(f"{name}: {len(found.members)} records, {len(found.skipped)} left out")
    for measure in found.measures:
        best = found.best_leads(measure)[0]
        print(f"  {measure}, best lead, {best}: {percent(found.score(measure, best))}")
        for classifier in CLASSIFIERS:
            print(f"    combined, {classifier}: {percent(found.score(measure, None, classifier))}")


def shuffled(found: Study) -> None:
    rng, distances = np.random.default_rng(0), found.comparisons[ELASTIC].distances
    shares = [
        np.mean(nearest_neighbour(distances, groups, found.subjects).combined == groups)
        for groups in (rng.permutation(found.groups) for _ in range(SHUFFLES))
    ]
    print(f"  labels shuffled {SHUFFLES} times: {np.mean(shares):.1%}, SD {np.std(shares):.1%}")


def speed(found: Study, ours_s: float) -> None:
    from fdasrsf.utility_functions import elastic_distance

    rng, (count, leads, samples) = np.random.default_rng(0), found.signatures.shape
    times_s, ratios = [], []
    for _ in range(PEER_PAIRS):
        (one, other), lead = rng.choice(count, 2, replace=False), rng.integers(leads)
        start = time.perf_counter()
        theirs, _ = elastic_distance(
            *found.signatures[[one, other], lead], np.linspace(0, 1, samples)
        )
        times_s.append(time.perf_counter() - start)
        ratios.append(found.distances(ELASTIC, found.leads[lead])[one, other] / theirs)
    pairs, pair_s = leads * count * (count - 1) // 2, np.median(times_s)
    print(
        f"Files to table: {ours_s:.1f} s. fdasrsf: {pair_s * 1000:.0f} ms a pair, so "
        f"{pairs * pair_s:.0f} s for {pairs} pairs, {pairs * pair_s / ours_s:.0f} times as long"
    )
    print(
        "  distance over fdasrsf's: {:.2f}, {:.2f} to {:.2f}".format(
            *np.quantile(ratios, [0.5, 0, 1])
        )
    )


def unit_costs(found: Study) -> None:
    """On one core, for the cost of a larger cohort."""
    records, count = [member.record for member in found.members[:20]], len(found.members)
    metric, curves = Metric(ELASTIC, found.kind.band), found.curves(found.leads[0])
    record_s = seconds(lambda: tasks.read_signatures(records), 1, warm=False) / len(records)
    matrix_s = seconds(lambda: tasks.distance_rows(metric, curves, slice(0, count)), 3, warm=False)
    pair_s = matrix_s / (count * (count - 1) / 2)
    print(f"One record's signatures: {record_s * 1e3:.0f} ms. One distance: {pair_s * 1e6:.0f} µs")


def figures(data: Path) -> None:
    for disease in DISEASES:
        table(disease, study(walkers(data, disease)))
    for name in ("localisation", "detection"):
        start = time.perf_counter()
        found = study(read_manifest(data / "ptb-xl" / f"{name}.csv"))
        found.to_dict()
        spent_s = time.perf_counter() - start
        table(name, found)
        shuffled(found)
    speed(found, spent_s)
    unit_costs(found)


def enrolled(members: list[Member], **constants: Any) -> Roster:
    with patch.multiple(signatures, **constants) if constants else nullcontext():
        return enrol(members, tasks.read_signatures([member.record for member in members]))


def elastic(
    roster: Roster, change: Callable[[Floats], Floats] = np.array, band: float = 0
) -> Floats:
    metric, rows = Metric(ELASTIC, band or roster.kind.band), slice(0, len(roster.members))
    leads = [change(curves) for curves in roster.signatures.swapaxes(0, 1)]
    lower = np.array(map_threads(lambda curves: tasks.distance_rows(metric, curves, rows), leads))
    return lower + lower.swapaxes(1, 2)


def unit_length(curves: Floats) -> Floats:
    return curves / np.abs(np.diff(curves)).sum(axis=1, keepdims=True)


def ecg_variants(members: list[Member], roster: Roster) -> dict[str, Floats]:
    qrst = (roster.kind.times >= -80) & (roster.kind.times <= 450)
    slow_baseline = lambda **given: replace(Selection(**given), baseline_hz=0.05)  # noqa: E731
    return {
        "window -80 to 450 ms": elastic(roster, lambda curves: curves[:, qrst]),
        "100 Hz grid": elastic(roster, lambda curves: curves[:, ::2], band=10),
        "band 40 ms": elastic(roster, band=8),
        "no band": elastic(roster, band=np.inf),
        "low-pass 20 Hz": elastic(enrolled(members, _LOW_PASS_HZ=20)),
        "low-pass 80 Hz": elastic(enrolled(members, _LOW_PASS_HZ=80)),
        "baseline 0.05 Hz": elastic(enrolled(members, Selection=slow_baseline)),
        "SRVFs of unit norm": elastic(roster, unit_length),
    }


def gait_variants(members: list[Member], roster: Roster) -> dict[str, Floats]:
    sizes = {f"{n} points": elastic(enrolled(members, _CURVE_POINTS=n)) for n in (50, 100, 400)}
    return {**sizes, "band 10%": elastic(roster, band=20), "logarithm": elastic(roster, logarithm)}


def logarithm(curves: Floats) -> Floats:
    return np.log(np.maximum(curves, 0.01))


def variants(data: Path) -> None:
    cohorts = [(disease, walkers(data, disease), gait_variants) for disease in DISEASES]
    for name in ("localisation", "detection"):
        cohorts.append((name, read_manifest(data / "ptb-xl" / f"{name}.csv"), ecg_variants))
    for name, members, others in cohorts:
        roster = enrolled(members)
        tried = {"as shipped": elastic(roster), **others(members, roster)}
        tried["any of them, chosen inside each fold"] = np.concatenate(list(tried.values()))
        print(name, flush=True)
        for variant, distances in tried.items():
            found = nearest_neighbour(distances, roster.groups, roster.subjects)
            best = np.mean(found.by_lead == roster.groups, axis=1).max()
            combined = np.mean(found.combined == roster.groups)
            print(f"  {variant}: combined {combined:.1%}, best lead {best:.1%}", flush=True)


if __name__ == "__main__":
    (variants if "--variants" in sys.argv else figures)(data_folder())

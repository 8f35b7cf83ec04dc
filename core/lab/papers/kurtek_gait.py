"""Table 1 of Kurtek et al. (2013): telling three diseases from controls by their strides."""

from pathlib import Path

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import share
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.metrics import CENTRE_OF_MASS, ELASTIC, L2, MEASURE_LABELS
from beatalign.core.cohort.study import Study, study
from beatalign.core.io.gait import MEASURES
from beatalign.core.lab.papers import kurtek
from beatalign.core.lab.papers.common import folders
from beatalign.core.lab.papers.kurtek import census, percent
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table

_CONTROL = "control"
_DISEASES = {"als": "ALS", "hunt": "Huntington's", "park": "Parkinson's"}
_SMALL_WALKERS = 10  # of each group
_CURE = "Give --data the folder of PhysioNet's gaitndd, with files such as als1.ts and control1.ts."
# The paper's columns, each in the order of MEASURES.
_PUBLISHED = {
    (ELASTIC, "als"): (53.57, 32.14, 53.57, 42.86, 42.86, 46.43, 60.71),
    (ELASTIC, "hunt"): (85.71, 88.57, 77.14, 77.14, 74.29, 94.29, 82.86),
    (ELASTIC, "park"): (80.65, 90.32, 87.10, 77.42, 80.65, 80.65, 87.10),
    (L2, "als"): (82.14, 75.00, 53.57, 53.57, 96.43, 82.14, 82.14),
    (L2, "hunt"): (54.29, 48.57, 31.43, 37.14, 65.71, 54.29, 57.14),
    (L2, "park"): (61.29, 61.29, 51.61, 45.16, 74.19, 61.29, 64.52),
    (CENTRE_OF_MASS, "als"): (78.57, 78.57, 57.14, 46.43, 92.86, 85.71, 92.86),
}
_WINNERS = {"als": (L2, ELASTIC), "hunt": (ELASTIC, L2), "park": (ELASTIC, L2)}
_CLEAR_POINTS = 10.0  # of accuracy: about three walkers


def _walkers(data: Path | None, small: bool) -> dict[str, list[Member]]:
    if data is None:
        raise InputError(f"kurtek-gait needs recordings, and downloads nothing. {_CURE}")
    folder = next((each for each in folders(data, "gaitndd") if any(each.glob("*.ts"))), data)
    groups = {}
    for group in (_CONTROL, *_DISEASES):
        files = sorted(folder.glob(f"{group}[0-9]*.ts"))[: _SMALL_WALKERS if small else None]
        if len(files) < 2:
            raise InputError(f"{folder} has under two stride series named {group}. {_CURE}")
        groups[group] = [Member(str(file), group) for file in files]
    return groups


def _accuracies(found: Study, measure: str) -> list[float]:
    return [100 * found.score(measure, lead).accuracy for lead in MEASURES]


def _table(disease: str, found: Study) -> Table:
    measures = [measure for measure, group in _PUBLISHED if group == disease]
    ours = np.transpose([_accuracies(found, measure) for measure in measures])
    published = np.transpose([_PUBLISHED[measure, disease] for measure in measures])
    rows = [
        *map(Row, MEASURES, ours.tolist(), published.tolist()),
        Row("Best", ours.max(axis=0).tolist(), published.max(axis=0).tolist()),
        Row("Combined", [100 * found.score(measure).accuracy for measure in measures]),
    ]
    title = f"Table 1, {_DISEASES[disease]} against controls, accuracy in %"
    return Table(title, "Measure", [MEASURE_LABELS[measure] for measure in measures], rows, 1)


def _claim(disease: str, found: Study) -> Claim:
    winner, loser = _WINNERS[disease]
    sides = [(measure, found.best_leads(measure)[0]) for measure in (winner, loser)]
    best = [found.score(*side) for side in sides]
    right, rival_right = (kurtek.classified_right(found, *side) for side in sides)
    p = kurtek.mcnemar(right, rival_right, found.subjects)
    lead = 100 * (best[0].accuracy - best[1].accuracy)
    return kurtek.claim(
        found,
        f"Paper: for {_DISEASES[disease]}, {MEASURE_LABELS[winner]} clearly outperforms "
        f"{MEASURE_LABELS[loser]}.",
        kurtek.outperforms(lead >= _CLEAR_POINTS, p),
        f"Their best measures score {percent(best[0])} and {percent(best[1])}: a lead of "
        f"{lead:.1f} points (p = {p:.2g}), where {_CLEAR_POINTS:g} count as clear.",
    )


def run(small: bool, data: Path | None) -> Findings:
    groups, studies = _walkers(data, small), {}
    for index, (disease, name) in enumerate(_DISEASES.items()):
        with share(index, len(_DISEASES), name):
            studies[disease] = study(groups[_CONTROL] + groups[disease])
    notes = [
        *(line for disease, found in studies.items() for line in census(_DISEASES[disease], found)),
        "Best is picked after the fact, as in the paper, which flatters it. Combined takes three "
        "measures chosen inside each fold. Intervals are at 95%.",
        kurtek.PAIRED_NOTE,
    ]
    tables = [_table(*each) for each in studies.items()]
    names = (_DISEASES[disease] for disease in studies)
    figure = [[table.panel(name, "accuracy, %") for table, name in zip(tables, names, strict=True)]]
    return Findings(notes, tables, [_claim(*each) for each in studies.items()], figure)

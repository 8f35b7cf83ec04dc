"""Tables 2 to 4 of Kurtek et al. (2013): detecting an infarction, and telling where it is."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import lead_key
from beatalign.core.base.progress import share
from beatalign.core.cohort.members import (
    Member,
    header_diagnosis,
    header_localisation,
    read_manifest,
)
from beatalign.core.cohort.metrics import ELASTIC, L2, MEASURE_LABELS
from beatalign.core.cohort.study import NEAREST_MEAN, NEAREST_NEIGHBOUR, Study, study
from beatalign.core.lab.papers import kurtek
from beatalign.core.lab.papers.common import folders
from beatalign.core.lab.papers.kurtek_published import COMBINED, TABLE_2, TABLE_3, TABLE_4
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table

_DETECTION, _LOCALISATION = "Detection", "Localisation"
_SMALL_RECORDS = 16  # of each group
_CURE = (
    "Give --data the folder of PhysioNet's ptbdb, with folders such as patient001, or a PTB-XL "
    "folder that holds the cohort manifests detection.csv and localisation.csv."
)
_ON_PTB = (
    "PTB, labelled by its headers: every healthy record, and the first record of each infarction "
    "patient. The paper does not name its 160 records, and lets a control be their own neighbour."
)
_ON_PTB_XL = (
    "The data differ from the paper's: these are the manifests of PTB-XL, with other patients and "
    "no Frank leads, where the paper used PTB. The published figures are a guide only."
)
_RATES = {"sensitivity": "SE", "specificity": "SP", "accuracy": "AC"}


class _Layout(NamedTuple):
    name: str
    task: str
    classifier: str
    rates: Sequence[str]
    published: Mapping[str, Sequence[float]]


_TABLES = (
    _Layout("Table 2", _DETECTION, NEAREST_NEIGHBOUR, list(_RATES), TABLE_2),
    _Layout("Table 3", _DETECTION, NEAREST_MEAN, list(_RATES), TABLE_3),
    _Layout("Table 4", _LOCALISATION, NEAREST_NEIGHBOUR, ["accuracy"], TABLE_4),
)
Cohorts = dict[str, list[Member]]


def _labelled(
    headers: Sequence[Path], read: Callable[[Path], tuple[str, str] | None], labels: Sequence[str]
) -> list[Member]:
    """As in the paper, only controls have more than one record."""
    members: dict[str | Path, Member] = {}
    for header in headers:
        if (found := read(header)) and found[0] in labels:
            key = header if found[0] == "control" else found[1]
            members.setdefault(key, Member(str(header), *found))
    return list(members.values())


def _ptb(data: Path) -> Cohorts | None:
    for folder in folders(data, "ptbdb"):
        headers = sorted([*folder.glob("patient*/[!.]*.hea"), *folder.glob("s[0-9]*.hea")])
        if detection := _labelled(headers, header_diagnosis, ("control", "infarction")):
            infarcts = [Path(m.record) for m in detection if m.label == "infarction"]
            walls = _labelled(infarcts, header_localisation, ("anterior", "inferior"))
            return {_DETECTION: detection, _LOCALISATION: walls}
    return None


def _ptb_xl(data: Path) -> Cohorts | None:
    for folder in folders(data, "ptb-xl"):
        paths = {task: folder / f"{task.lower()}.csv" for task in (_DETECTION, _LOCALISATION)}
        if all(path.is_file() for path in paths.values()):
            return {task: read_manifest(path) for task, path in paths.items()}
    return None


def _cohorts(data: Path | None) -> tuple[Cohorts, str]:
    """Of a folder that holds both databases, the paper's own is taken unless it is too small."""
    if data is None:
        raise InputError(f"kurtek-infarction needs recordings, and downloads nothing. {_CURE}")
    ptb = _ptb(data)
    if not (ptb and kurtek.enough(ptb[_DETECTION])) and (manifests := _ptb_xl(data)):
        return manifests, _ON_PTB_XL
    if not ptb:
        raise InputError(f"{data} holds neither PTB records nor the two manifests. {_CURE}")
    return ptb, _ON_PTB


def _first_of_each_group(members: Sequence[Member]) -> list[Member]:
    seen: Counter[str] = Counter()
    kept = []
    for member in members:
        seen[member.label] += 1
        if seen[member.label] <= _SMALL_RECORDS:
            kept.append(member)
    return kept


def _table(layout: _Layout, found: Study) -> Table:
    columns = [(measure, rate) for measure in (ELASTIC, L2) for rate in layout.rates]
    names = {lead_key(name): name for name in layout.published}

    def row(label: str, lead: str | None) -> Row:
        rates = [getattr(found.score(m, lead, layout.classifier), rate) for m, rate in columns]
        ours = [None if rate is None else 100 * rate for rate in rates]
        return Row(label, ours, layout.published.get(label))

    rows = [row(names.get(lead_key(lead), lead), lead) for lead in found.leads]
    return Table(
        f"{layout.name}, {layout.task.lower()} by {layout.classifier.replace('_', ' ')}, %",
        "Lead",
        [f"{MEASURE_LABELS[measure]} {_RATES[rate]}" for measure, rate in columns],
        [*rows, row(COMBINED, None)],
        1,
    )


def _claims(layout: _Layout, found: Study) -> list[Claim]:
    def accuracy(measure: str, lead: str) -> float:
        return found.score(measure, lead, layout.classifier).accuracy

    elastic, plain = (found.score(measure, None, layout.classifier) for measure in (ELASTIC, L2))
    wins = sum(accuracy(ELASTIC, lead) > accuracy(L2, lead) for lead in found.leads)
    published = layout.published[COMBINED][len(layout.rates) - 1]
    right, rival_right = (
        kurtek.classified_right(found, measure, None, layout.classifier)
        for measure in (ELASTIC, L2)
    )
    p = kurtek.mcnemar(right, rival_right, found.subjects)
    ahead = elastic.accuracy > plain.accuracy and wins > len(found.leads) / 2
    reached = 100 * elastic.accuracy >= published
    within_chance = not reached and 100 * elastic.accuracy_ci[1] >= published
    return [
        kurtek.claim(
            found,
            f"Paper, {layout.name}: Elastic outperforms L², combined and on most leads.",
            kurtek.outperforms(ahead, p),
            f"Combined they score {kurtek.percent(elastic)} and {kurtek.percent(plain)} "
            f"(p = {p:.2g}). Elastic is ahead on {wins} of {len(found.leads)} leads.",
        ),
        kurtek.claim(
            found,
            f"Paper, {layout.name}: Elastic, combined, reaches {published:g}%.",
            None if within_chance else reached,
            f"Ours is {100 * elastic.accuracy - published:+.1f} points from it, and our interval "
            f"ends at {100 * elastic.accuracy_ci[1]:.1f}%.",
        ),
    ]


def run(small: bool, data: Path | None) -> Findings:
    cohorts, source = _cohorts(data)
    notes, studies = [source], {}
    for index, (task, members) in enumerate(cohorts.items()):
        if kurtek.fewest_subjects(members) < 2:
            notes.append(
                f"{task}: too few records for a table, which needs two subjects in each of two "
                f"groups. Subjects: {kurtek.headcount(members)}."
            )
            continue
        with share(index, len(cohorts), task):
            studies[task] = study(_first_of_each_group(members) if small else members)
        notes += kurtek.census(task, studies[task])
    if not studies:
        raise InputError(f"{notes[1]} Add records to {data}.")
    notes.append("SE is sensitivity, SP specificity and AC accuracy. Intervals are at 95%.")
    notes.append(kurtek.PAIRED_NOTE)
    made = [(layout, studies[layout.task]) for layout in _TABLES if layout.task in studies]
    claims = [claim for each in made for claim in _claims(*each)]
    tables = [_table(*each) for each in made]
    figure = [
        table.panel(layout.name, "accuracy, %", [c for c in table.columns if c.endswith("AC")])
        for table, (layout, _) in zip(tables, made, strict=True)
    ]
    return Findings(notes, tables, claims, [figure])

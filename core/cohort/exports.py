"""A study's scores and distances, as CSV."""

from typing import Any

from beatalign.core.base.spreadsheet import to_csv
from beatalign.core.cohort.study import CLASSIFIERS, Study

VERSION = 1
_COMBINED = "combined"


def _score_row(study: Study, classifier: str, measure: str, lead: str | None) -> dict[str, Any]:
    score = study.score(measure, lead, classifier).to_dict()
    row = {
        "classifier": classifier,
        "measure": measure,
        "lead": lead or _COMBINED,
        "records": len(study.members),
        "positive": study.positive,
    }
    for rate in ("sensitivity", "specificity", "accuracy"):
        low, high = score[f"{rate}_ci"] or (None, None)
        row |= {rate: score[rate], f"{rate}_low": low, f"{rate}_high": high}
    return row


def scores_csv(study: Study) -> bytes:
    """A row for each classifier, measure and lead. Rates are fractions, with 95% intervals."""
    rows = [
        _score_row(study, classifier, measure, lead)
        for classifier in CLASSIFIERS
        for measure in study.measures
        for lead in (None, *study.leads)
    ]
    return to_csv({name: [row[name] for row in rows] for name in rows[0]}, VERSION)


def distances_csv(study: Study, measure: str, lead: str | None = None) -> bytes:
    """A row for each record. Names may repeat, so `to_7` is the distance to the record number 7."""
    members, count = study.members, len(study.members)
    leads = [study.leads[study.lead_index(lead)]] if lead else study.best_leads(measure)
    about: dict[str, Any] = {
        "number": range(1, count + 1),
        "record": [member.title for member in members],
        "label": [member.label for member in members],
        "subject": [member.subject for member in members],
        "measure": [measure] * count,
        "leads": [", ".join(leads)] * count,
    }
    columns = enumerate(study.distances(measure, lead).T, 1)
    return to_csv(about | {f"to_{number}": column for number, column in columns}, VERSION)

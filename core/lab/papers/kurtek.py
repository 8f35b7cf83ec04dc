"""What the two classification experiments of Kurtek et al. (2013) share."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import binomtest

from beatalign.core.base.arrays import Indices, Mask
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.metrics import ELASTIC, srvfs_of
from beatalign.core.cohort.scores import Score
from beatalign.core.cohort.study import NEAREST_NEIGHBOUR, Study
from beatalign.core.lab.papers.result import Claim

_ENOUGH_SUBJECTS = 10  # in each group, for a verdict
_SIGNIFICANT = 0.05
_LEAST_WARPED_AWAY = 0.1  # of the distance between unwarped curves
PAIRED_NOTE = (
    "p is from McNemar's exact two-sided test, with each subject counted once. A lead with p of "
    f"{_SIGNIFICANT:g} or more is undecided."
)


def subjects(members: Sequence[Member]) -> Counter[str]:
    """How many subjects each label has."""
    return Counter(label for label, _ in {(m.label, m.subject or m.record) for m in members})


def fewest_subjects(members: Sequence[Member]) -> int:
    """In the smaller of two groups."""
    counts = subjects(members)
    return min(counts.values()) if len(counts) > 1 else 0


def enough(members: Sequence[Member]) -> bool:
    return fewest_subjects(members) >= _ENOUGH_SUBJECTS


def headcount(members: Sequence[Member]) -> str:
    return ", ".join(f"{n} {label}" for label, n in sorted(subjects(members).items())) or "none"


def census(name: str, found: Study) -> list[str]:
    """Who was classified, who was not, and whether they are enough."""
    line = f"{name}: {len(found.members)} records. Subjects: {headcount(found.members)}."
    if not enough(found.members):
        line += (
            " That is too few to compare with the paper: a verdict needs "
            f"{_ENOUGH_SUBJECTS} subjects in each group."
        )
    line += f" Warping removes {warped_away(found):.0%} of the distance between their curves."
    return [line, *(f"Skipped {member.title}: {why}" for member, why in found.skipped)]


def warped_away(found: Study) -> float:
    """The share of the distance between the members' SRVFs that the warps remove."""
    warped = sum(np.triu(found.distances(ELASTIC, lead)).sum() for lead in found.leads)
    unwarped = sum(pdist(srvfs_of(found.curves(lead))).sum() for lead in found.leads)
    return float(1 - warped / unwarped) if unwarped else 0.0


def classified_right(
    found: Study, measure: str, lead: str | None, classifier: str = NEAREST_NEIGHBOUR
) -> Mask:
    """For each member, whether it got its own label."""
    return (
        np.array(found.predicted(measure, lead, classifier)) == np.array(found.labels)[found.groups]
    )


def mcnemar(right: Mask, rival_right: Mask, subject_numbers: Indices) -> float:
    """The exact two-sided p. A subject votes once, for the side that got more of their records."""
    gains = np.bincount(subject_numbers, right.astype(float) - rival_right)
    won, lost = int(np.sum(gains > 0)), int(np.sum(gains < 0))
    return float(binomtest(won, won + lost).pvalue) if won + lost else 1.0


def outperforms(ahead: bool, p: float) -> bool | None:
    """A lead that chance could give is undecided."""
    if not ahead:
        return False
    return True if p < _SIGNIFICANT else None


def claim(found: Study, statement: str, holds: bool | None, evidence: str) -> Claim:
    """The claim, undecided on too few subjects, and failed if the warps aligned nothing.

    SRVFs can tell groups apart unwarped, and anything outperforms a broken elastic distance.
    """
    if not enough(found.members):
        return Claim(statement, None, evidence)
    if warped_away(found) < _LEAST_WARPED_AWAY:
        reason = f"But warping removes under {_LEAST_WARPED_AWAY:.0%} of the distances."
        return Claim(statement, False, f"{evidence} {reason}")
    return Claim(statement, holds, evidence)


def percent(score: Score) -> str:
    low, high = score.accuracy_ci
    return f"{100 * score.accuracy:.1f}% ({100 * low:.0f}-{100 * high:.0f})"

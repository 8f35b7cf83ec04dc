"""What the two classification experiments of Kurtek et al. (2013) share."""

from collections import Counter
from collections.abc import Sequence

from beatalign.core.cohort.members import Member
from beatalign.core.cohort.scores import Score
from beatalign.core.cohort.study import Study

_ENOUGH_SUBJECTS = 10  # in each group, for a verdict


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
    return [line, *(f"Skipped {member.title}: {why}" for member, why in found.skipped)]


def percent(score: Score) -> str:
    low, high = score.accuracy_ci
    return f"{100 * score.accuracy:.1f}% ({100 * low:.0f}-{100 * high:.0f})"

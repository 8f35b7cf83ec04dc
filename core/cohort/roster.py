"""Which members and leads can be compared, and who must be left out together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.signatures import Kind, Signature

_MAY_LACK = 0.2  # of the records; a lead that more of them lack is left out in their place
_NEGATIVE = {"control", "controls", "ctrl", "healthy", "normal", "norm", "negative", "hc"}
_NEGATIVE |= {"no", "non", "not", "none", "false", "0"}


class Skipped(NamedTuple):
    member: Member
    reason: str


@dataclass(frozen=True, eq=False)
class Roster:
    """The usable members. `labels` begins with the negative one, if there is one.

    `signatures` is (members, leads, samples). For each member, `groups` indexes `labels`, and
    `subjects` is a number that those who are left out together share.
    """

    members: tuple[Member, ...]
    skipped: tuple[Skipped, ...]
    kind: Kind
    leads: tuple[str, ...]
    units: tuple[str, ...]
    unused_leads: tuple[str, ...]
    signatures: Floats
    labels: tuple[str, ...]
    groups: Indices
    subjects: Indices
    intervals_ms: Floats
    """(members, `INTERVALS`)."""


def _key(text: str) -> str:
    return normalize("NFKC", text).strip().casefold()


def _is_negative(label: str) -> bool:
    return label.casefold().replace("-", " ").replace("_", " ").partition(" ")[0] in _NEGATIVE


def with_even_labels(members: Sequence[Member]) -> list[Member]:
    """Labels that differ only in case, spacing or Unicode form take their first spelling."""
    spelled: dict[str, str] = {}
    labels = (" ".join(member.label.split()) for member in members)
    return [
        replace(member, label=spelled.setdefault(_key(label), label))
        for member, label in zip(members, labels, strict=True)
    ]


def labels_of(members: Sequence[Member]) -> tuple[str, ...]:
    """The negative label first. Where none says that it is, the alphabet's first is positive."""
    labels = sorted({member.label for member in members} - {""})
    if len(labels) < 2:
        held = f"only the label {labels[0]}" if labels else "no labelled records"
        raise InputError(f"The cohort has {held}. Give it two groups of at least two records each.")
    if len(labels) == 2 and not any(map(_is_negative, labels)):
        return labels[1], labels[0]
    return tuple(sorted(labels, key=lambda label: not _is_negative(label)))


def _shared_leads(signatures: list[Signature]) -> tuple[dict[str, str], tuple[str, ...]]:
    """The unit of each lead that nearly all records have, by name, and the names of the others."""
    counts = Counter(key for found in signatures for key in found.leads)
    needed = min(len(signatures) - max(1, _MAY_LACK * len(signatures)), max(counts.values()))
    shared, unused = {}, []
    for key, count in counts.items():
        leads = [found.leads[key] for found in signatures if key in found.leads]
        name = Counter(lead.name for lead in leads).most_common(1)[0][0]
        if count >= needed:
            shared[name] = Counter(lead.unit for lead in leads).most_common(1)[0][0]
        else:
            unused.append(name)
    return shared, tuple(unused)


def _subjects(members: Sequence[Member], signatures: Floats) -> Indices:
    """Members of one subject are joined, and so are copies of one recording."""
    first: dict[str | bytes, int] = {}
    links = [
        (index, first.setdefault(key, index))
        for index, member in enumerate(members)
        for key in (signatures[index].tobytes(), _key(member.subject or ""))
        if key
    ]
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape=(len(members),) * 2)
    return connected_components(graph, directed=False)[1].astype(int)


def _too_few(label: str, count: int, what: str, skipped: Sequence[Skipped]) -> InputError:
    lost = [entry for entry in skipped if entry.member.label == label]
    why = f" {len(lost)} left out, such as {lost[0].member.title}: {lost[0].reason}" if lost else ""
    return InputError(
        f"The group {label} has {'only one' if count else 'no'} usable {what}, and needs two so "
        f"that one can be left out. Add records to it, or remove it.{why}"
    )


def enrol(members: Sequence[Member], results: Sequence[Signature | str]) -> Roster:
    """`results` holds each member's signature, or the reason why it has none."""
    labels = labels_of(members)
    pairs = [
        (member, result if member.label else "It has no label.")
        for member, result in zip(members, results, strict=True)
    ]
    read = [result for _, result in pairs if isinstance(result, Signature)]
    if not read:
        raise InputError(f"None of the records is usable. {members[0].title}: {pairs[0][1]}")
    kind = Counter(found.kind for found in read).most_common(1)[0][0]
    shared, unused = _shared_leads([found for found in read if found.kind == kind])
    leads, units = tuple(shared), tuple(shared.values())
    usable, curves, intervals, skipped = [], [], [], []
    for member, result in pairs:
        if isinstance(result, str):
            skipped.append(Skipped(member, result))
        elif reason := result.misfit(kind, leads, units):
            skipped.append(Skipped(member, reason))
        else:
            usable.append(member)
            curves.append(result.curves(leads))
            intervals.append(result.intervals_ms)
    groups, signatures = np.array([labels.index(m.label) for m in usable], int), np.array(curves)
    for group, label in enumerate(labels):
        if (count := int(np.sum(groups == group))) < 2:
            raise _too_few(label, count, "record", skipped)
    subjects = _subjects(usable, signatures)
    for group, label in enumerate(labels):
        if len(set(subjects[groups == group])) < 2:
            raise _too_few(label, 1, "subject", skipped)
    return Roster(
        tuple(usable),
        tuple(skipped),
        kind,
        leads,
        units,
        unused,
        signatures,
        labels,
        groups,
        subjects,
        np.array(intervals),
    )

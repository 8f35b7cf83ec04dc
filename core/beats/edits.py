"""A reviewer's corrections to the beats, kept as text so that they replay.

`add:500` adds a beat at that sample, and `delete:500` takes it away. `move:500>510` moves its mark.
`family:500>900` gives it to the family of the beat at 900, and `merge:500>900` its whole family.
Families are named by a member, since their numbers change with the stretch.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.resample import read_at
from beatalign.core.beats.selection import Found

_EDIT = re.compile(r"(add|delete):(\d{1,15})|(move|family|merge):(\d{1,15})>(\d{1,15})")
_MOST_EDITS = 5000
_LIKE_A_FAMILY = 0.8
_SAMPLED_BEATS = 50


class Edit(NamedTuple):
    kind: str
    sample: int
    target: int


def parse_edits(text: str | None) -> list[Edit]:
    edits: list[Edit] = []
    for part in filter(None, map(str.strip, (text or "").split(","))):
        if not (found := _EDIT.fullmatch(part)) or len(edits) == _MOST_EDITS:
            raise InputError(
                f"edits cannot hold {part[:40]!r}. Give up to {_MOST_EDITS:,} of add:N, delete:N, "
                "move:N>M, family:N>M and merge:N>M between commas, where N and M are samples."
            )
        kind, sample, *target = filter(None, found.groups())
        edits.append(Edit(kind, int(sample), int(target[0] if target else sample)))
    return edits


def edited(
    found: Found, edits: Sequence[Edit], signal: Floats, first: int, reach: int
) -> tuple[Found, int]:
    """The beats after the edits, and how many edits named no beat although they lie in the stretch.

    `signal` begins at the sample `first`, and a QRS reaches `reach` samples from its mark.
    """
    missed = 0
    for edit in edits:
        inside = [first <= sample < first + len(signal) for sample in (edit.sample, edit.target)]
        changed = _apply(found, edit, signal, first, reach) if all(inside) else None
        missed += changed is None and any(inside)
        found = changed or found
    return found, missed


def _apply(found: Found, edit: Edit, signal: Floats, first: int, reach: int) -> Found | None:
    samples, families = found.samples.copy(), found.families.copy()
    beat = found.nearest(edit.sample)
    if edit.kind == "add":
        sample, family = _placed(found, edit.sample - first, signal, first, reach)
        if beat is not None or found.nearest(sample) is not None:
            return None
        samples, families = np.r_[samples, sample], np.r_[families, family]
    elif beat is None:
        return None
    elif edit.kind == "delete":
        if len(samples) == 1:
            return None
        samples, families = np.delete(samples, beat), np.delete(families, beat)
    elif edit.kind == "move":
        if found.nearest(edit.target) not in (None, beat):
            return None
        samples[beat] = edit.target
    elif (other := found.nearest(edit.target)) is None:
        return None
    else:
        members = families == families[beat] if edit.kind == "merge" else beat
        families[members] = families[other]
    order = np.argsort(samples)
    return replace(found, samples=samples[order], families=families[order])


def _placed(found: Found, near: int, signal: Floats, first: int, reach: int) -> tuple[int, int]:
    """Where an added beat best matches a family, and that family; or as given, in none."""
    times, places = np.arange(-reach, reach + 1), near + np.arange(-reach, reach + 1)
    places = places[(places >= 0) & (places < len(signal))]
    candidates = read_at(signal, places, times)
    candidates -= candidates.mean(axis=1, keepdims=True)
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True) + 1e-30
    best = (_LIKE_A_FAMILY, near, 0)
    for family in np.unique(found.families[found.families > 0]):
        marks = found.samples[found.families == family] - first
        mean = read_at(signal, marks[:: len(marks) // _SAMPLED_BEATS + 1], times).mean(axis=0)
        likeness = candidates @ mean / (np.linalg.norm(mean - mean.mean()) + 1e-30)
        best = max(best, (float(likeness.max()), int(places[likeness.argmax()]), int(family)))
    return best[1] + first, best[2]

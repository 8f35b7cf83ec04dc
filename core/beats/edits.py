"""A reviewer's corrections to the beats, kept as text so that they replay.

`add:500` adds a beat at that sample, and `delete:500` takes it away. `move:500>510` moves it.
`family:500>900` gives it to the family of the beat at 900, and `merge:500>900` its whole family.
`label:500>ventricular` changes its label, and `labels:500>ventricular` that of its whole family.
Families, or beat classes, are named by a member, since their numbers change with the segment.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.resample import read_at
from beatalign.core.beats.labels import Label
from beatalign.core.beats.selection import LabelledBeats
from beatalign.core.beats.windows import QRS_HALF_WIDTH_S

_LABELS = {label.text: label for label in Label}
_EDIT = re.compile(
    r"(add|delete):(\d{1,15})|(move|family|merge):(\d{1,15})>(\d{1,15})"
    rf"|(labels?):(\d{{1,15}})>({'|'.join(_LABELS)})"
)
_MOST_EDITS = 5000
_LIKE_A_FAMILY = 0.8
_SAMPLED_BEATS = 50


class Edit(NamedTuple):
    kind: str
    sample: int
    target: int
    label: Label | None = None


def parse_edits(text: str | None) -> list[Edit]:
    edits: list[Edit] = []
    for part in filter(None, map(str.strip, (text or "").split(","))):
        if not (found := _EDIT.fullmatch(part)) or len(edits) == _MOST_EDITS:
            raise InputError(
                f"edits cannot hold {part[:40]!r}. Give up to {_MOST_EDITS:,} of add:N, delete:N, "
                "move:N>M, family:N>M, merge:N>M, label:N>L and labels:N>L between commas. N and M "
                f"are samples, and L is one of {', '.join(_LABELS)}."
            )
        kind, sample, *rest = filter(None, found.groups())
        last = rest[0] if rest else sample
        target = sample if last in _LABELS else last
        edits.append(Edit(kind, int(sample), int(target), _LABELS.get(last)))
    return edits


def edited(
    found: LabelledBeats, edits: Sequence[Edit], signal: Floats, first: int
) -> LabelledBeats:
    """The beats after the edits. `signal` is the segment, and begins at the sample `first`.

    An edit is missed if it lies in the segment and yet names no beat.
    """
    missed, merged = 0, None
    for edit in edits:
        inside = [first <= sample < first + len(signal) for sample in (edit.sample, edit.target)]
        changed = _apply(found, edit, signal, first) if all(inside) else None
        missed += changed is None and any(inside)
        beat = found.nearest(edit.sample) if changed and edit.kind == "merge" else None
        merged = None if beat is None else int(found.classes[beat])
        found = changed or found
    return replace(found, missed_edits=missed, merged_class=merged)


def snapped_to_peaks(found: LabelledBeats, signal: Floats, first: int) -> LabelledBeats:
    """Each beat on the highest sample of its QRS, or on the lowest if most beats point down.

    That is how the papers cut their beats. Noise and shape make such fiducial points jitter.
    """
    near = np.clip(found.samples[:, None] - first + _qrs_offsets(found), 0, len(signal) - 1)
    values = signal[near] - np.median(signal[near], axis=1, keepdims=True)
    sign = 1 if np.median(values.max(axis=1) + values.min(axis=1)) >= 0 else -1
    return replace(
        found, samples=first + near[np.arange(len(near)), np.argmax(sign * values, axis=1)]
    )


def _qrs_offsets(found: LabelledBeats) -> Indices:
    reach = round(QRS_HALF_WIDTH_S * found.adult_fs)
    return np.arange(-reach, reach + 1)


def _apply(found: LabelledBeats, edit: Edit, signal: Floats, first: int) -> LabelledBeats | None:
    rows = np.column_stack([found.samples, found.classes, found.labels, found.reviewed])
    beat = found.nearest(edit.sample)

    def label_in(family: int) -> Label:
        return found.label_of(found.classes == family) if family else Label.NORMAL

    if edit.kind == "add":
        sample, family = _placed(found, edit.sample - first, signal, first)
        if beat is not None or found.nearest(sample) is not None:
            return None
        rows = np.vstack([rows, [sample, family, label_in(family), False]])
    elif beat is None:
        return None
    elif edit.kind == "delete":
        if len(rows) == 1:
            return None
        rows = np.delete(rows, beat, axis=0)
    elif edit.kind == "move":
        if found.nearest(edit.target) not in (None, beat):
            return None
        rows[beat, 0] = edit.target
    elif (other := found.nearest(edit.target)) is None:
        return None
    else:
        whole, family = edit.kind in ("merge", "labels"), found.classes[other]
        label = label_in(family) if edit.label is None else edit.label
        # Of a whole family that is called normal, single beats can still come early.
        rows[found.classes == found.classes[beat] if whole else beat, 1:] = family, label, not whole
    samples, classes, labels, reviewed = rows[np.argsort(rows[:, 0])].T.copy()
    return replace(found, samples=samples, classes=classes, labels=labels, reviewed=reviewed > 0)


def _placed(found: LabelledBeats, near: int, signal: Floats, first: int) -> tuple[int, int]:
    """Where an added beat best matches a family, and that family; or as given, in none."""
    times = _qrs_offsets(found)
    places = near + times
    places = places[(places >= 0) & (places < len(signal))]
    candidates = read_at(signal, places, times)
    candidates -= candidates.mean(axis=1, keepdims=True)
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True) + 1e-30
    best = (_LIKE_A_FAMILY, near, 0)
    for family in np.unique(found.classes[found.classes > 0]):
        fiducials = found.samples[found.classes == family] - first
        mean = read_at(signal, fiducials[:: len(fiducials) // _SAMPLED_BEATS + 1], times).mean(
            axis=0
        )
        correlation = candidates @ mean / (np.linalg.norm(mean - mean.mean()) + 1e-30)
        best = max(best, (float(correlation.max()), int(places[correlation.argmax()]), int(family)))
    return best[1] + first, best[2]

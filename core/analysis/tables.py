"""The beats and the episodes as columns, and in sums. Only an ECG has labels and episodes."""

from typing import Any

import numpy as np

from beatalign.core.align.alignment import Alignment
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Indices
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.beats.selection import Reason


def _texts(codes: Indices, of: type[Label | Kind | Reason]) -> list[str]:
    texts = {member.value: member.text for member in of}
    return [texts[code] for code in codes.tolist()]


def beat_columns(epochs: Epochs, alignment: Alignment) -> dict[str, Any]:
    beats, found, is_ecg = epochs.beats, epochs.beats.found, bool(epochs.heart.ecg_rows)
    nothing = [None] * len(found.samples)
    return {
        "sample": found.samples,
        "label": _texts(found.labels, Label) if is_ecg else nothing,
        "family": [family or None for family in found.classes.tolist()],
        "averaged": beats.reasons == Reason.AVERAGED,
        "shift_ms": beats.column(alignment.shifts * 1000 / beats.fs),
        "time_s": found.samples / beats.fs,
        "rr_ms": epochs.rr_ms,
        "episode": _texts(found.kinds, Kind) if is_ecg else nothing,
        "status": _texts(beats.reasons, Reason),
    }


def episode_columns(epochs: Epochs) -> dict[str, Any]:
    episodes = epochs.beats.found.episodes
    rows, times_s = slice(None if epochs.heart.ecg_rows else 0), episodes.edges / epochs.beats.fs
    return {
        "start_s": times_s[:-1][rows],
        "stop_s": times_s[1:][rows],
        "kind": _texts(episodes.kinds[rows], Kind),
    }


def label_summary(epochs: Epochs) -> dict[str, Any]:
    """What the averaged beats are, and how many of the beats found have each label."""
    if not epochs.heart.ecg_rows:
        return {"label": None, "labels": None}
    beats, labels = epochs.beats, epochs.beats.found.labels
    return {
        "label": "mixed"
        if len(np.unique(labels[beats.kept])) > 1 and beats.mixed
        else beats.label.text,
        "labels": {label.text: int(np.sum(labels == label)) for label in Label},
    }


def episode_summary(epochs: Epochs) -> dict[str, float] | None:
    """How much of the segment each kind of episode fills, in percent."""
    episodes = epochs.beats.found.episodes
    return (
        {kind.text: 100 * episodes.share(kind) for kind in Kind} if epochs.heart.ecg_rows else None
    )

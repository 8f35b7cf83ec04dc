"""The ectopic beats, runs, pauses and episodes of a segment, as a short list."""

from typing import NamedTuple

import numpy as np

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Indices, true_runs
from beatalign.core.base.words import counted, percent
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.measure.rhythm import PAUSE, usual_rr_ms

EPISODE_NAMES = {
    Kind.FIBRILLATION: "Probable fibrillation",
    Kind.PACED: "Paced",
    Kind.UNUSABLE: "Unusable signal",
}
_RUN = 3
_PAUSE_MS = 2000


class Finding(NamedTuple):
    """A phrase, a sentence that defines it, and the beat at which each occurrence lies."""

    text: str
    help: str
    beats: Indices


def pauses(epochs: Epochs) -> Indices:
    """The beats that end one."""
    rr_ms, found = epochs.rr_ms, epochs.beats.found
    long = (rr_ms > PAUSE * usual_rr_ms(rr_ms)) & (found.kinds != Kind.FIBRILLATION)
    if epochs.heart.ecg_rows:
        long |= rr_ms >= _PAUSE_MS / epochs.heart.time_scale
    return np.flatnonzero(long)


def _of_beats(epochs: Epochs) -> list[Finding]:
    labels = epochs.beats.found.labels
    ventricular, early = (labels == label for label in (Label.VENTRICULAR, Label.EARLY))
    total = max(np.sum(labels != Label.ARTEFACT), 1)
    starts, stops = true_runs(ventricular).T
    runs, ends = starts[stops - starts >= _RUN], pauses(epochs)
    longest_s = epochs.rr_ms[ends].max(initial=0) / 1000
    return [
        Finding(
            f"{ventricular.sum():,} ventricular ({percent(ventricular.sum() / total)})",
            "Beats that are unlike the normal ones, and wide or early.",
            np.flatnonzero(ventricular),
        ),
        Finding(
            f"{counted(len(runs), 'run')} (up to {np.max(stops - starts, initial=0)} beats)",
            f"{_RUN} or more ventricular beats in a row.",
            runs,
        ),
        Finding(
            f"{early.sum():,} early ({percent(early.sum() / total)})",
            "Beats of the normal shape that come early, as supraventricular ones do.",
            np.flatnonzero(early),
        ),
        Finding(
            f"{counted(len(ends), 'pause')} (up to {longest_s:.1f} s)",
            f"Intervals of {PAUSE} times the usual one, or in an adult of {_PAUSE_MS / 1000:g} s. "
            "A beat that was not detected looks the same.",
            ends,
        ),
    ]


def _of_episodes(epochs: Epochs) -> list[Finding]:
    samples, episodes = epochs.beats.found.samples, epochs.beats.found.episodes
    firsts = np.minimum(np.searchsorted(samples, episodes.edges[:-1]), len(samples) - 1)
    return [
        Finding(
            f"{name} ({percent(episodes.share(kind))})",
            f"{counted(np.sum(episodes.kinds == kind), 'episode')}, and the share of the time.",
            firsts[episodes.kinds == kind],
        )
        for kind, name in EPISODE_NAMES.items()
    ]


def findings(epochs: Epochs) -> list[Finding]:
    """Those that occur in the segment."""
    return [own for own in (*_of_episodes(epochs), *_of_beats(epochs)) if len(own.beats)]


def findings_text(epochs: Epochs) -> str:
    found = [own.text for own in findings(epochs)]
    return f"{', '.join(found)}." if found else "No ectopic beat or pause was found."

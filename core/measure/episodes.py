"""Which beats lie in atrial fibrillation, in pacing or in noise.

Each beat gives evidence for or against, as log odds. Beginning or ending an episode has a cost, and
the division with the greatest evidence less costs is taken (Viterbi 1967).
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import ndimage

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.beats.selection import LabelledBeats

PAbsent: TypeAlias = Callable[[Sequence[Indices]], Floats]
"""Gives the chance that there is no P wave, for each of some groups of beats."""

# The change between successive intervals, as a share: it is about 0.02 in sinus rhythm and 0.2 in
# fibrillation. The evidence is the log ratio of how often each rhythm gives such a change. The
# largest count for less, since pauses and atrial ectopic beats make them too.
_CHANGES = (0.007, 0.015, 0.03, 0.055, 0.09, 0.16, 0.25, 0.5)
_EVIDENCE_OF_CHANGE = (-2.3, -1.9, -1.1, -0.3, 1.0, 2.6, 2.6, 1.2)
# A P wave outweighs any irregularity, while its absence only tips the balance.
_P_ABSENT = (0.03, 0.25, 0.8)
_EVIDENCE_OF_P = (-4.5, -1.5, 0.5)
_FIBRILLATION_COST = 8.0  # so that one early beat, which makes three large changes, is no episode
_FEWEST_BEATS = 12  # at either end of the segment, an episode has that cost only once
_PIECE_EVIDENCE = 45  # a P wave is looked for in the mean of about 16 beats of fibrillation
_WEIGHTS = (0.3, 4.0)  # the least and the most that a beat adds to that
_PACED = (2.0, -1.0, 4.0)  # the evidence of a paced beat, that of any other, and the cost
_ARTEFACT = (1.0, -2.0, 1.5)  # likewise


def beat_kinds(rr_ms: Floats, found: LabelledBeats, p_absent: PAbsent) -> Indices:
    """The `Kind` of the episode round each beat, from the interval before it."""
    labels = found.labels
    kinds = np.where(_fibrillation(rr_ms, found, p_absent), Kind.FIBRILLATION, Kind.REGULAR)
    for label, kind, (own, other, cost) in (
        (Label.PACED, Kind.PACED, _PACED),
        (Label.ARTEFACT, Kind.UNUSABLE, _ARTEFACT),
    ):
        if label in labels:
            kinds[_in_episodes(np.where(labels == label, own, other), cost)] = kind
    return kinds


def _fibrillation(rr_ms: Floats, found: LabelledBeats, p_absent: PAbsent) -> Mask:
    """Intervals that keep changing, between beats of the normal shape that have no P wave."""
    own_ms = np.where(found.between_conducted & found.like_the_last, rr_ms, np.nan)
    changes = np.abs(np.diff(np.log(own_ms), append=np.nan))  # from before a beat to after it
    known = np.isfinite(changes)
    evidence = np.where(known, np.interp(changes, _CHANGES, _EVIDENCE_OF_CHANGE), 0)
    optimism = known * _EVIDENCE_OF_P[-1]
    possible = _in_episodes(evidence + optimism, _FIBRILLATION_COST)
    beats = np.flatnonzero(possible & found.between_conducted)
    if len(beats) == 0:
        return possible
    # A few sinus beats would give a piece its P wave, so none crosses a likely end of an episode.
    likely = _in_episodes(evidence, _FIBRILLATION_COST)
    spans = np.cumsum(~possible | (likely != np.roll(likely, 1)))
    pieces = _pieces(beats, spans[beats], (evidence + optimism)[beats])
    of_p = np.interp(p_absent(pieces), _P_ABSENT, _EVIDENCE_OF_P)
    evidence[beats] += known[beats] * np.repeat(of_p, [len(own) for own in pieces])
    found_in = _in_episodes(evidence, _FIBRILLATION_COST) & possible
    runs = ndimage.label(found_in)[0]
    return found_in & (np.bincount(runs)[runs] >= min(_FEWEST_BEATS, len(runs) / 2))


def _pieces(beats: Indices, spans: Indices, evidence: Floats) -> list[Indices]:
    """The beats of each span, in pieces. To save time, they are longer where less is at stake."""
    weights = np.clip(evidence, *_WEIGHTS)
    each = max(_PIECE_EVIDENCE, np.sqrt(weights.sum()))
    pieces: list[Indices] = []
    for span in np.split(np.arange(len(beats)), 1 + np.flatnonzero(np.diff(spans))):
        totals = np.cumsum(weights[span])
        cuts = np.linspace(0, totals[-1], max(round(totals[-1] / each), 1) + 1)[1:-1]
        pieces += np.split(beats[span], np.searchsorted(totals, cuts))
    return pieces


def _in_episodes(evidence: Floats, cost: float) -> Mask:
    """A beat's lead is by how much the best division up to it gains if it lies in an episode."""
    lead, leads = 0.0, evidence.tolist()
    for beat, own in enumerate(leads):
        leads[beat] = lead = own + (cost if lead > cost else -cost if lead < -cost else lead)
    # With a lead beyond the cost, a beat's side is settled. The others side with the next beat.
    settled = np.r_[np.flatnonzero(np.abs(leads[:-1]) > cost), len(leads) - 1]
    return np.array(leads)[settled[np.searchsorted(settled, np.arange(len(leads)))]] > 0

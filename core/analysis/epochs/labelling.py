"""Gives every beat its label and every part of the segment its episode.

The labels by shape come from the detection, or from annotations. A reviewer's edits change them.
The episodes follow from those labels, and only then can a beat be called early.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beatalign.core.analysis.preprocessing import CleanLead
from beatalign.core.base.arrays import Floats, Indices, Mask, subsample
from beatalign.core.base.cache import cached
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.record import Annotations
from beatalign.core.base.threads import chunks, map_threads
from beatalign.core.beats.detection import Detection
from beatalign.core.beats.edits import edited, parse_edits
from beatalign.core.beats.labels import Episodes, Kind, Label, kind_of_note, label_of_symbol
from beatalign.core.beats.selection import LabelledBeats
from beatalign.core.beats.windows import QRS_HALF_WIDTH_S
from beatalign.core.measure.delineator.boundaries import resampled, trained
from beatalign.core.measure.delineator.network import TIMES_MS
from beatalign.core.measure.episodes import beat_kinds
from beatalign.core.measure.rhythm import PAUSE, in_paroxysms, out_of_step, usual_rr_ms

_LONGEST_PAUSE = 10  # times the median interval; a longer one is a part without detected beats
_LONG_GAP = 2.5  # likewise, for an interval in which samples are missing
_MOST_SWING = 0.5  # of the QRS's height, between the end of T and the next beat
_T_END_S = 0.45
_BEATS_FOR_HEIGHT = 200
_AVERAGED_FOR_P = 24
_FEW_PIECES, _PIECES_AT_ONCE = 4, 8


def with_interruptions(
    found: LabelledBeats, lead: CleanLead, beating: Sequence[CleanLead] = ()
) -> LabelledBeats:
    """Notes the intervals in which a gap, an artefact or lost signal may hide a beat.

    `beating` are the ECG leads that show heartbeats.
    """
    samples, false = found.samples - lead.segment.first, found.labels == Label.ARTEFACT
    rr_ms = found.rr_ms(lead.segment.record.fs)
    rr_ms[1:][lead.has_gap(samples[:-1], samples[1:]) | false[:-1] | false[1:]] = np.nan
    if np.isfinite(rr_ms).any():
        rr_ms[rr_ms > _LONGEST_PAUSE * np.nanmedian(rr_ms)] = np.nan
    long = np.flatnonzero(rr_ms > PAUSE * usual_rr_ms(rr_ms))
    if beating and len(long):
        lost = [_signal_lost(own.raw, samples, long, found.adult_fs) for own in beating]
        rr_ms[long[np.all(lost, axis=0)]] = np.nan
    return replace(found, interrupted=np.flatnonzero(np.isnan(rr_ms)))


def _signal_lost(raw: Floats, samples: Indices, ends: Indices, adult_fs: float) -> Mask:
    """For the interval before each of the beats `ends`, whether the lead swings too far in it.

    In a true pause the trace rests. An amplifier that was overloaded drifts back for seconds,
    and shows no beat meanwhile.
    """
    half_qrs, t_end = round(QRS_HALF_WIDTH_S * adult_fs), round(_T_END_S * adult_fs)
    around = subsample(samples, _BEATS_FOR_HEIGHT)[:, None] + np.arange(-half_qrs, half_qrs + 1)
    height = np.median(np.ptp(np.nan_to_num(raw.take(around, mode="clip")), axis=1))
    between = (raw[samples[end - 1] + t_end : samples[end] - 2 * half_qrs] for end in ends)
    swings = [np.ptp(np.percentile(part, (5, 95))) if len(part) else 0 for part in between]
    return ~(np.array(swings) <= _MOST_SWING * height)  # a gap's NaN counts as lost too


@cached
def labelled_beats(
    lead: CleanLead,
    beating: tuple[CleanLead, ...],
    detection: Detection,
    scale: float,
    edits: str | None,
    annotations: Annotations | None,
) -> LabelledBeats:
    """`beating` are the ECG leads that show heartbeats, and `annotations` the beats' source."""
    segment, samples = lead.segment, detection.samples + lead.segment.first
    found = LabelledBeats.of(
        samples, segment.record.fs / scale, detection.classes, detection.labels
    )
    if annotations and annotations.are_labelled:
        symbols = np.array(annotations.symbols)[np.searchsorted(annotations.samples, samples)]
        labels = np.array(list(map(label_of_symbol, symbols, found.labels)))
        found = replace(found, labels=labels, reviewed=np.ones(len(labels), bool))
    if edits:
        found = edited(found, parse_edits(edits), bridge_gaps(lead.raw), segment.first)
    found = with_interruptions(found, lead, beating)
    rr_ms = found.rr_ms(segment.record.fs)
    if annotations and annotations.rhythms:
        starts, notes = zip(*annotations.rhythms, strict=True)
        kinds = np.array([Kind.REGULAR, *map(kind_of_note, notes)])
        episodes = Episodes.joined(np.array([0, *starts]), kinds, segment.first, segment.last)
    else:
        kinds = beat_kinds(rr_ms, found, partial(_p_absent, beating, found, rr_ms))
        episodes = _episodes(found.samples, kinds, rr_ms, segment.first, segment.last)
    found = replace(found, episodes=episodes)
    early = (out_of_step(rr_ms, found) < 0) | in_paroxysms(rr_ms * scale)
    early &= (found.kinds == Kind.REGULAR) & ~found.reviewed
    early &= found.between_conducted  # one that follows an interpolated beat is still on time
    return replace(found, labels=np.where(early, Label.EARLY, found.labels))


def _p_absent(
    leads: tuple[CleanLead, ...], found: LabelledBeats, rr_ms: Floats, pieces: Sequence[Indices]
) -> Floats:
    """For each piece, the chance that the mean of its commonest beats has no P wave."""
    if not leads:
        return np.zeros(len(pieces))
    segment, per_ms = leads[0].segment, found.adult_fs / 1000
    offsets = np.arange(int(TIMES_MS[0] * per_ms) - 1, int(TIMES_MS[-1] * per_ms) + 2)

    def mean_of(piece: Indices) -> Floats:
        classes = found.classes[piece]
        alike = subsample(piece[classes == np.bincount(classes).argmax()], _AVERAGED_FOR_P)
        places = found.samples[alike, None] - segment.first + offsets
        places = np.clip(places, 0, segment.last - segment.first - 1)
        first, last = places[0, 0], places[-1, -1] + 1
        parts = (bridge_gaps(lead.part(first, last)) for lead in leads)
        return np.nan_to_num([part[places - first].mean(axis=0) for part in parts])

    known, scale = np.flatnonzero(np.isfinite(rr_ms)), segment.record.fs / found.adult_fs
    adult_ms = scale * np.interp(np.arange(len(rr_ms)), known, rr_ms[known])

    def of(part: slice) -> Floats:
        means = np.concatenate([mean_of(piece) for piece in pieces[part]])
        means = resampled(means, offsets / per_ms, TIMES_MS).reshape(-1, len(leads), len(TIMES_MS))
        usual_ms = [float(adult_ms[piece].mean()) for piece in pieces[part]]
        return trained().p_absent(means, usual_ms, quick=len(pieces) > _FEW_PIECES)

    return np.concatenate(map_threads(of, chunks(len(pieces), _PIECES_AT_ONCE)))


def _episodes(samples: Indices, kinds: Indices, rr_ms: Floats, first: int, last: int) -> Episodes:
    """They change halfway between two beats. A long span without a known beat is unusable."""
    gaps = np.diff(np.r_[first, samples, last])
    usual = np.median(gaps[1:-1]) if len(samples) > 1 else last - first
    blank = np.isnan(np.r_[rr_ms, np.nan]) & (gaps > _LONG_GAP * usual)
    reach = np.where(blank, usual, gaps) / 2
    starts, stops = samples - reach[:-1], samples + reach[1:]
    starts[0] = starts[0] if blank[0] else first
    starts = np.r_[first, starts, stops[blank[1:]]]
    kinds = np.r_[Kind.UNUSABLE, kinds, np.full(blank[1:].sum(), Kind.UNUSABLE)]
    order = np.argsort(starts, kind="stable")
    return Episodes.joined(starts[order], kinds[order], first, last)

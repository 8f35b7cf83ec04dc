"""Epochs round the QRS complexes of an ECG."""

from dataclasses import replace
from itertools import compress

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.align.average import residual_variances
from beatalign.core.analysis.epochs.epochs import Epochs, Heart
from beatalign.core.analysis.epochs.labelling import labelled_beats
from beatalign.core.analysis.preprocessing import ECG_BASELINE_HZ, CleanLead, Segment
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.arrays import Floats, Indices, Mask, median_row
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.progress import stage, still
from beatalign.core.base.resample import REACH
from beatalign.core.base.threads import map_threads
from beatalign.core.beats.detect.parameters import DETECT
from beatalign.core.beats.detection import Detection, heart_scale, label_beats
from beatalign.core.beats.edits import parse_edits, snapped_to_peaks
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.beats.preprocess.interference import without_tones
from beatalign.core.beats.selection import Beats, LabelledBeats, Reason, check_some_left
from beatalign.core.beats.windows import (
    QRS_HALF_WIDTH_S,
    Window,
    fit_window,
    intervals,
    isoelectric_span,
)

_MAX_SHIFT_MS = 40
_MOST_HELD_SAMPLES = 30_000_000  # of a longer segment, only the analysed lead is kept cleaned
_MAX_WINDOW_VALUES = 100_000_000
_NOISY = 4.0  # times the usual RMS distance from the median beat
_HARMLESS = 0.25  # of the median beat's own RMS: a smaller distance never counts as noise
_LEAST_REGULAR, _FEWEST_REGULAR = 0.1, 8  # a share and a count of beats outside fibrillation


def cut_heartbeats(segment: Segment, selection: Selection) -> Epochs:
    record, rows = segment.record, segment.candidate_rows(selection.lead)
    # Where no lead is named as an ECG, the user's choice is taken for one.
    ecg_rows = record.ecg_indices or (() if selection.lead is None else tuple(rows))
    scale = _time_scale(segment, ecg_rows, selection.time_scale) if ecg_rows else 1.0
    annotated = selection.beat_source == "annotations"
    with stage(0, 0.8):
        detection = _detect(segment, ecg_rows, scale, annotated)
    beating = tuple(compress(ecg_rows, detection.has_beats)) if ecg_rows else tuple(rows)
    noisy = set(compress(ecg_rows, detection.is_noisy))
    row = min(rows, key=lambda row: (row not in beating, row in noisy))

    def cleaned(own: int) -> CleanLead:
        held = (
            own == row or len(record.leads) * (segment.last - segment.first) <= _MOST_HELD_SAMPLES
        )
        baseline_hz, notch_hz = selection.baseline_hz, selection.notch_hz
        if own not in ecg_rows:
            return CleanLead(segment, own, baseline_hz or 0.0, notch_hz, held=held)
        baseline_hz = ECG_BASELINE_HZ if baseline_hz is None else baseline_hz
        return CleanLead(segment, own, baseline_hz, notch_hz, scale, detection.spikes, held)

    leads = tuple(map(cleaned, range(len(record.leads))))
    max_shift_ms = selection.max_shift_or(_MAX_SHIFT_MS / scale)
    with stage(0.8, 0.85):  # the intervals will need these leads too
        map_threads(lambda lead: lead.signal, [leads[own] for own in beating if leads[own].held])
    with stage(0.85, 0.9):
        found = labelled_beats(
            leads[row],
            tuple(leads[own] for own in beating if ecg_rows),
            detection,
            scale,
            selection.edits,
            record.annotations if annotated else None,
        )
    with stage(0.9, 1):
        beats, zero_span = _select(leads[row], found, selection, max_shift_ms)
    return Epochs(
        leads,
        row,
        beats,
        zero_span,
        noun="beat",
        source=selection.beat_source or "detector",
        qrs_half_width_ms=1000 * QRS_HALF_WIDTH_S / scale,
        max_shift_ms=max_shift_ms,
        heart=Heart(ecg_rows, beating, scale),
        best_lead=(
            cut_heartbeats(segment, replace(selection, lead=None))
            if beating and row not in beating
            else None
        ),
    )


@cached
def _time_scale(segment: Segment, rows: tuple[int, ...], given: float | None) -> float:
    fs = segment.record.fs
    if given is not None and 1 < given > fs / DETECT.min_rate_hz:
        raise InputError(
            f"At {fs:g} Hz the time scale can be at most {max(fs / DETECT.min_rate_hz, 1):.2g}. "
            "Lower it, or use a faster record."
        )
    return given or heart_scale([segment.signal(row) for row in rows], fs)


@cached
def _detect(segment: Segment, rows: tuple[int, ...], scale: float, annotated: bool) -> Detection:
    """Its samples count from the start of the segment."""
    record, given = segment.record, None
    if annotated:
        if record.annotations is None:
            raise InputError(
                f"{record.name} has no beat annotations. Take beats from the detector."
            )
        given = record.annotations.samples - segment.first
        given = given[(given >= 0) & (given < segment.last - segment.first)]
    elif not rows:
        raise InputError(
            f"{record.name} has no ECG lead among its {len(record.leads)} signals "
            f"({', '.join(record.leads[:4])}). If one is ECG, choose it as the lead; "
            "if not, find the beats by “Any cycles”."
        )
    with still():
        leads = map_threads(
            lambda row: without_tones(segment.signal(row), record.fs, segment.tones(row, scale)),
            rows,
        )
    leads = leads or [segment.signal(row) for row in range(len(record.leads))]
    found = label_beats(leads, record.fs, scale, given)
    if len(found.samples) == 0:
        start_s, stop_s = segment.span_s
        raise InputError(
            f"No beats were found in {record.name} from {start_s:.6g} s to {stop_s:.6g} s. "
            f"Check that it is an ECG sampled at {record.fs:g} Hz, or choose another segment."
        )
    return found


@cached
def _select(
    lead: CleanLead, found: LabelledBeats, selection: Selection, max_shift_ms: float
) -> tuple[Beats, slice | None]:
    """The reason for each beat that is left out, and the span of the zero line."""
    first, fs, edits = lead.segment.first, lead.segment.record.fs, parse_edits(selection.edits)
    if selection.beat_source == "maxima":
        found = snapped_to_peaks(found, bridge_gaps(lead.raw), first)
    family = found.default_class if selection.family is None else selection.family
    reasons = _by_label(found, family)
    members, restored = reasons == Reason.AVERAGED, found.named(selection.restored)
    window, samples = _window(found, members, selection, fs), found.samples - first
    reasons[restored] = Reason.AVERAGED

    def reject(beats: Mask, reason: Reason) -> None:
        reasons[beats & (reasons == Reason.AVERAGED)] = reason

    def remaining() -> Indices:
        check_some_left(reasons)
        return np.flatnonzero(reasons == Reason.AVERAGED)

    starts, stops = samples - window.before, samples + window.after
    margin = int(np.ceil(max_shift_ms * fs / 1000)) + REACH + 1
    reject((starts < 0) | (stops > len(lead.raw)), Reason.NEAR_AN_END)
    reject(lead.has_gap(starts - margin, stops + margin), Reason.GAP)
    left = remaining()
    heights = [np.ptp(part, axis=1) for part in window.in_parts(lead.raw, samples[left])]
    reasons[left[np.concatenate(heights) == 0]] = Reason.FLAT
    previous, following = intervals(samples)
    room = np.minimum(previous - window.before, following - window.after)
    crowded = room < QRS_HALF_WIDTH_S * found.adult_fs
    if crowded[members].mean() < 0.5:  # else the neighbours are part of what is to be averaged
        reject(crowded & ~restored, Reason.NEIGHBOUR_TOO_CLOSE)
    if family and not any(edit.kind in ("family", "merge") for edit in edits):
        left = remaining()
        reasons[left[_noisy(lead.signal, samples[left], window) & ~restored[left]]] = Reason.NOISY
    reject(found.named(selection.dropped), Reason.DROPPED)
    left = remaining()
    total = np.sum([part.sum(axis=0) for part in window.in_parts(lead.signal, samples[left])], 0)
    zero_span = isoelectric_span(total / len(left), window.before, found.adult_fs)
    return Beats(found, reasons, window, fs, family), zero_span if lead.baseline_hz else None


def _by_label(found: LabelledBeats, family: int) -> Indices:
    """A `Reason` for each beat, from its class, its label and its episode."""
    members, artefacts = found.members(family), found.labels == Label.ARTEFACT
    reasons = np.where(found.classes == 0, Reason.UNUSUAL_SHAPE, Reason.OTHER_FAMILY)
    reasons[members] = Reason.AVERAGED
    if family:
        reasons[members & (found.labels != found.label_of(members))] = Reason.OTHER_LABEL
        # Beats with and without a P wave, and at two rates, would make an average of neither.
        wanted = reasons == Reason.AVERAGED
        fibrillating = wanted & (found.kinds == Kind.FIBRILLATION)
        if np.sum(wanted & ~fibrillating) >= max(_LEAST_REGULAR * wanted.sum(), _FEWEST_REGULAR):
            reasons[fibrillating] = Reason.IN_FIBRILLATION
    if not artefacts[members].all():
        reasons[artefacts] = Reason.NO_HEARTBEAT
    return reasons


def _window(found: LabelledBeats, members: Mask, selection: Selection, fs: float) -> Window:
    """As given, or else fitted to the rhythm."""
    previous, following = intervals(found.samples)
    fitted = fit_window(previous[members], following[members], found.adult_fs)
    window = Window(
        round(selection.before_ms * fs / 1000) if selection.before_ms else fitted.before,
        round(selection.after_ms * fs / 1000) if selection.after_ms else fitted.after,
    )
    if window.length < MIN_SAMPLES:
        raise InputError(f"The window holds under {MIN_SAMPLES} samples. Lengthen it.")
    if window.length * members.sum() > _MAX_WINDOW_VALUES:
        raise InputError("So many beats do not fit in memory. Shorten the window or the segment.")
    return window


def _noisy(signal: Floats, samples: Indices, window: Window) -> Mask:
    typical = median_row(window.cut(signal, samples[:: len(samples) // 200 + 1]))
    parts = window.in_parts(signal, samples)
    variances = np.concatenate([residual_variances(part, typical) for part in parts])
    return variances > max(_NOISY**2 * np.median(variances), _HARMLESS**2 * typical.var())

"""Epochs from any cyclic signal, found by elastic matching and resampled to the median length."""

from dataclasses import replace

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.epochs.heartbeats import cut_heartbeats
from beatalign.core.analysis.epochs.labelling import with_interruptions
from beatalign.core.analysis.preprocessing import ECG_BASELINE_HZ, CleanLead, Segment
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import cycle_noun, named_as_ecg
from beatalign.core.base.progress import stage
from beatalign.core.beats import cycles
from beatalign.core.beats.selection import Beats, LabelledBeats, Reason, check_some_left
from beatalign.core.beats.windows import QRS_HALF_WIDTH_S, Window, isoelectric_span


def cut_cycles(segment: Segment, selection: Selection) -> Epochs:
    """A cycle's fiducial point is its middle."""
    record, row = segment.record, segment.candidate_rows(selection.lead)[0]

    def cleaned(own: int) -> CleanLead:
        usual_hz = ECG_BASELINE_HZ if named_as_ecg(record.leads[own]) else 0.0
        baseline_hz = usual_hz if selection.baseline_hz is None else selection.baseline_hz
        time_scale = 1.0 if own in record.ecg_indices else None
        return CleanLead(segment, own, baseline_hz, selection.notch_hz, time_scale)

    leads, is_ecg = tuple(map(cleaned, range(len(record.leads)))), named_as_ecg(record.leads[row])
    template = _template(leads[row], selection)
    matched = _match(leads[row], template, selection.template_cycles)
    middles = matched.cycles.sum(axis=1) // 2 + segment.first
    found = with_interruptions(LabelledBeats.of(middles, record.fs), leads[row])
    reasons = np.where(found.named(selection.dropped), Reason.DROPPED, Reason.AVERAGED)
    check_some_left(reasons)
    length = max(int(np.median(np.diff(matched.cycles))), MIN_SAMPLES)
    window, length_ms = Window(length // 2, length - length // 2), 1000 * length / record.fs
    epochs = Epochs(
        leads,
        row,
        Beats(found, reasons, window, record.fs),
        zero_span=None,
        noun="beat" if is_ecg else cycle_noun(record.leads[row]) or "cycle",
        source="cycles",
        qrs_half_width_ms=1000 * QRS_HALF_WIDTH_S if is_ecg else length_ms / 6,
        max_shift_ms=selection.max_shift_or(0.15 * length_ms),
        bounds=matched.cycles,
        segmentation=matched,
    )
    if not epochs.lead.baseline_hz:
        return epochs
    mean = epochs.curves.mean(axis=0)
    return replace(epochs, zero_span=isoelectric_span(mean, window.before, record.fs))


def _template(lead: CleanLead, selection: Selection) -> slice:
    """The template's samples in the segment, as given or else as proposed."""
    start, stop, segment = selection.template_start_s, selection.template_stop_s, lead.segment
    if start is None and stop is None:
        if not named_as_ecg(lead.name):
            return _proposed(lead)
        return _typical_beat(cut_heartbeats(segment, replace(selection, family=None)))
    fs, first = segment.record.fs, segment.first
    if start is None or stop is None or not first - 1 <= start * fs < stop * fs <= segment.last + 1:
        raise InputError("The template needs a start and a later end, both within the segment.")
    return slice(max(round(start * fs) - first, 0), max(round(stop * fs) - first, 0))


@cached
def _proposed(lead: CleanLead) -> slice:
    return cycles.propose_template(lead.signal)


@cached
def _typical_beat(epochs: Epochs) -> slice:
    """An ECG's template comes from the detector, since ectopic beats hide the period."""
    beats, curves = epochs.beats, epochs.curves
    typical = np.argmin(np.linalg.norm(curves - curves.mean(axis=0), axis=1))
    rr, middle = np.diff(beats.found.samples), int(beats.samples[typical]) - epochs.segment.first
    reach = int(np.median(rr) if len(rr) else beats.window.length) // 2
    return slice(max(middle - reach, 0), min(middle + reach, len(epochs.lead.raw)))


@cached
def _match(lead: CleanLead, template: slice, count: int) -> cycles.Segmentation:
    """With a `count` over 1, match again with the mean of so many of the best cycles."""
    signal = lead.signal
    with stage(0, 0.5 if count > 1 else 1):
        found = cycles.segment(signal, signal[template])
    if count > 1 and len(found.cycles):
        with stage(0.5, 1):
            found = cycles.segment(signal, cycles.mean_template(signal, found, count))
    if len(found.cycles) == 0:
        raise InputError("Nothing in this segment matches the template. Choose another cycle.")
    first, fs = lead.segment.first, lead.segment.record.fs
    return replace(found, template_s=((first + template.start) / fs, (first + template.stop) / fs))

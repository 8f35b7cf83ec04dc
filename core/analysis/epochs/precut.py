"""Epochs from curves that came already cut. Nothing is detected or filtered."""

from dataclasses import replace

import numpy as np

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.preprocessing import CleanLead, Segment
from beatalign.core.analysis.settings import Selection
from beatalign.core.beats.selection import Beats, LabelledBeats, Reason, check_some_left
from beatalign.core.beats.windows import Window


def take_curves(segment: Segment, selection: Selection) -> Epochs:
    """The fiducial point is at the mean curve's largest deflection."""
    record, row = segment.record, segment.candidate_rows(selection.lead)[0]
    curves = record.signals[row].reshape(-1, record.curve_length or 1)
    length, mean = curves.shape[1], np.nan_to_num(curves).mean(axis=0)
    peak, starts = int(np.argmax(np.abs(mean - np.median(mean)))), np.arange(len(curves)) * length
    found = replace(LabelledBeats.of(starts + peak, record.fs), interrupted=np.arange(len(curves)))
    reasons = np.where(np.isnan(curves).any(axis=1), Reason.GAP, Reason.AVERAGED)
    reasons[(starts < segment.first) | (starts + length > segment.last)] = Reason.NEAR_AN_END
    reasons[found.named(selection.dropped)] = Reason.DROPPED
    check_some_left(reasons)
    length_ms = 1000 * length / record.fs
    return Epochs(
        tuple(CleanLead(segment, own) for own in range(len(record.leads))),
        row,
        Beats(found, reasons, Window(peak, length - peak), record.fs),
        zero_span=None,
        noun="curve",
        source=selection.beat_source or "detector",
        qrs_half_width_ms=length_ms / 6,
        max_shift_ms=selection.max_shift_or(0.15 * length_ms),
        continuous=False,
    )

"""Adds trigger jitter or noise to epochs, so that the right answer is known."""

from dataclasses import replace

import numpy as np

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.preprocessing import Noise
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.beats.edits import snapped_to_peaks
from beatalign.core.beats.selection import Reason, check_some_left

_JITTER_SDS = 3  # no fiducial point is moved further


def with_stress(epochs: Epochs, selection: Selection) -> Epochs:
    """The beats, their classes and their window stay, so only the alignment is put to the test."""
    stress, segment, beats = selection.stress, epochs.segment, epochs.beats
    if not stress.added:
        return epochs
    epochs.heart.require("The stress test", "Turn it off.")
    if stress.add_noise != "none":
        if epochs.lead.unit != MILLIVOLT:
            raise InputError(
                f"Noise is added in µV, and lead {epochs.lead.name} is not calibrated. "
                "Add jitter only."
            )
        calibrated = (row for row in epochs.heart.ecg_rows if epochs.leads[row].unit == MILLIVOLT)
        rows = tuple(row for row in calibrated if not segment.is_flat(row))
        noise = Noise(stress.add_noise, stress.add_noise_uv / 1000, stress.stress_seed, rows)
        segment = replace(segment, noise=noise)
    found, reasons = beats.found, beats.reasons.copy()
    if selection.beat_source == "maxima":  # which the noise has moved
        found = snapped_to_peaks(found, bridge_gaps(segment.signal(epochs.row)), segment.first)
    draws = np.random.default_rng(stress.stress_seed).standard_normal(len(reasons))
    jitter = np.clip(draws, -_JITTER_SDS, _JITTER_SDS) * stress.add_jitter_ms * beats.fs / 1000
    samples = np.clip(found.samples + np.rint(jitter).astype(int), segment.first, segment.last - 1)
    starts, stops = samples - beats.window.before, samples + beats.window.after
    outside = (starts < segment.first) | (stops > segment.last)
    reasons[outside & (reasons == Reason.AVERAGED)] = Reason.NEAR_AN_END
    check_some_left(reasons)
    room_ms = max(epochs.max_shift_ms, (_JITTER_SDS + 0.5) * stress.add_jitter_ms)
    return replace(
        epochs,
        leads=tuple(replace(lead, segment=segment) for lead in epochs.leads),
        beats=replace(beats, found=replace(found, samples=samples), reasons=reasons),
        max_shift_ms=selection.max_shift_or(room_ms),
        best_lead=epochs.best_lead and with_stress(epochs.best_lead, selection),
        added=stress.added,
        unstressed=epochs,
    )

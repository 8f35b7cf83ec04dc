"""Finds beats, from all ECG leads together."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import chunks, map_threads
from beatalign.core.beats.envelope import (
    Envelope,
    qrs_envelope,
    thinning_factor,
    with_matched_filter,
)
from beatalign.core.beats.evidence import from_a_heart
from beatalign.core.beats.families import match_templates, vertex
from beatalign.core.beats.sequence import choose_beats
from beatalign.core.beats.shapes import HALF_WIDTH, STEP_S

MIN_RATE_HZ = 80
MIN_DURATION_S = 0.4
CHUNK_S = 480
OVERLAP_S = 20  # longer than any running statistic reaches
MIN_SPACING_S = 0.15  # two positions closer than this lie on one complex
MATCHED_MARGIN = 2.4  # over the noise; a matched filter lifts the beats, so more can be asked
MAX_DISTANCE = 0.4  # a template further from a beat than this says nothing about its timing
DEFLECTION_STEPS = 14  # how far from a template's middle its main deflection may lie


def find_beats(leads: list[Floats], fs: float) -> Indices:
    """Sorted sample indices of the QRS complexes, each on the main deflection of its shape."""
    if fs < MIN_RATE_HZ:
        raise InputError(
            f"A sampling rate of {fs:g} Hz is too low to find QRS complexes. "
            f"Check the rate, or use a recording sampled at {MIN_RATE_HZ} Hz or more."
        )
    if len(leads[0]) / fs < MIN_DURATION_S:
        return np.empty(0, np.int64)
    parts = chunks(len(leads[0]), round(CHUNK_S * fs))
    with stage(0, 0.8):
        peaks = np.concatenate(map_threads(lambda part: _detect_part(leads, fs, part), parts))
    with stage(0.8, 1):
        samples = _on_main_deflection(leads, fs, _distinct(peaks, fs))
    return _distinct(np.sort(samples[(samples >= 0) & (samples < len(leads[0]))]), fs)


def _detect_part(leads: list[Floats], fs: float, part: slice) -> Indices:
    """The beats within `part`, judged with the signal on both sides of it in view."""
    factor, overlap = thinning_factor(fs), round(OVERLAP_S * fs)
    start = max(part.start - overlap, 0) // factor * factor
    peaks = _beats_of(qrs_envelope([lead[start : part.stop + overlap] for lead in leads], fs))
    samples = start + factor * peaks.astype(np.int64)
    # Neighbouring parts may place a beat on their border differently, so both report it.
    slack = MIN_SPACING_S * fs / 2
    return samples[(samples >= part.start - slack) & (samples < part.stop + slack)]


def _beats_of(envelope: Envelope) -> Indices:
    peaks = choose_beats(envelope)
    matched = with_matched_filter(envelope, peaks)
    if matched is not None:
        peaks = choose_beats(matched, MATCHED_MARGIN)
    if len(peaks) == 0:
        return peaks
    kept = from_a_heart(envelope, peaks)
    if matched is not None and not kept.all():
        kept |= from_a_heart(matched, peaks)
    return peaks[kept]


def _distinct(samples: Indices, fs: float) -> Indices:
    return samples[np.diff(samples, prepend=-np.inf) >= MIN_SPACING_S * fs]


def _on_main_deflection(leads: list[Floats], fs: float, peaks: Indices) -> Indices:
    """Move each peak to where its template's main deflection falls.

    Choosing the deflection once for each shape keeps beats from jumping between an R and an S wave
    of about the same size.
    """
    matches = match_templates(leads, fs, peaks)
    if matches is None:
        return peaks
    templates = matches.templates
    shapes = np.array([template.shape for template in templates])
    power = np.sum((shapes - np.median(shapes, axis=2, keepdims=True)) ** 2, axis=1)
    middle = power[:, HALF_WIDTH - DEFLECTION_STEPS : HALF_WIDTH + DEFLECTION_STEPS + 1]
    deflections = vertex(middle) - DEFLECTION_STEPS
    offsets = np.array([deflections[template.family] + template.lag for template in templates])
    moves = np.where(matches.distances < MAX_DISTANCE, matches.lags + offsets[matches.nearest], 0)
    return peaks + np.rint(moves * STEP_S * fs).astype(np.int64)

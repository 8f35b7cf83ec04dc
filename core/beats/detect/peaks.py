"""Finds the QRS complexes as peaks of an envelope, from all ECG leads together."""

import numpy as np

from beatalign.core.base.arrays import TINY, Floats, Indices, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.threads import chunks, map_threads
from beatalign.core.beats.detect.envelope import decimation, qrs_envelope
from beatalign.core.beats.detect.matched_filter import with_matched_filter
from beatalign.core.beats.detect.parameters import DETECT
from beatalign.core.beats.detect.sequence import choose_beats
from beatalign.core.beats.quality.signal_quality import beyond_chance


def find_peaks(leads: list[Floats], fs: float) -> Indices:
    """Sorted sample indices, each somewhere in a QRS complex."""
    if fs < DETECT.min_rate_hz:
        raise InputError(
            f"A sampling rate of {fs:g} Hz is too low to find QRS complexes. "
            f"Check the rate, or use a recording sampled at {DETECT.min_rate_hz} Hz or more."
        )
    parts = chunks(len(leads[0]), round(DETECT.chunk_s * fs))
    peaks = np.concatenate(map_threads(lambda part: _peaks_in(leads, fs, part), parts))
    return peaks[distinct(peaks, fs)]


def distinct(samples: Indices, fs: float) -> Mask:
    """Which of some sorted detections lie on another complex than the one before."""
    return np.diff(samples, prepend=-np.inf) >= DETECT.refractory_s * fs


def _peaks_in(leads: list[Floats], fs: float, part: slice) -> Indices:
    """Those within `part`, judged with the signal on both sides of it in view."""
    factor, overlap = decimation(fs), round(DETECT.overlap_s * fs)
    start = max(part.start - overlap, 0) // factor * factor
    plain = qrs_envelope([lead[start : part.stop + overlap] for lead in leads], fs)
    peaks = choose_beats(plain, DETECT.noise_margin)
    if matched := with_matched_filter(plain, peaks):
        peaks = choose_beats(matched, DETECT.matched_margin)
    samples = start + factor * peaks.astype(np.int64)
    if len(samples) == 0:
        return samples
    contrasts = [own.height[peaks] / (own.noise[peaks] + TINY) for own in (plain, matched or plain)]
    samples = samples[beyond_chance(leads, fs, samples, np.maximum(*contrasts))]
    # Neighbouring parts may place a beat on their border differently, so both report it.
    slack = DETECT.refractory_s * fs / 2
    return samples[(samples >= part.start - slack) & (samples < part.stop + slack)]

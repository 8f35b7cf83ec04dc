"""Chooses, among the peaks of an envelope, the sequence that is most like a heart's.

A peak earns by how far it clears a threshold, and an interval costs by how far it strays from the
rhythm around it. Dynamic programming finds the best sequence, as in Ellis (2007) for music.
"""

import numpy as np
from numba import njit
from scipy import signal

from beatalign.core.arrays import Floats, Indices
from beatalign.core.beats.envelope import Envelope, running_median

REFRACTORY_S = 0.2
PEAK_SPACING_S = 0.1
MIN_HEIGHT = 0.12  # of the usual QRS height, as are the next two
THRESHOLD = 0.3
MAX_THRESHOLD = 0.7
NOISE_MARGIN = 1.2
T_WAVE_S = 0.42  # a peak this soon after a beat may be its T wave
P_WAVE_S = 0.3  # and one this soon before it, its P wave
WAVE_SHARPNESS = 0.45  # such a wave is at most this sharp, relative to its beat
WAVE_COST = 2.0
RHYTHM_BEATS = 17
EARLY_COST = 1.0  # for each squared log ratio of an interval to the usual one
LATE_COST = 1.0
MAX_LATE_COST = 0.5  # pauses are real, so that none may cost enough to make a beat of noise
NOISE_COST = 4.0  # the noisier the signal, the more the rhythm counts
LOOK_BACK_S = 4.0


def choose_beats(envelope: Envelope) -> Indices:
    """The positions of the beats in the envelope."""
    spacing = round(PEAK_SPACING_S * envelope.fs)
    peaks = signal.find_peaks(envelope.height, MIN_HEIGHT, distance=spacing)[0]
    times, noise = peaks / envelope.fs, envelope.noise[peaks]
    threshold = np.minimum(np.hypot(THRESHOLD, NOISE_MARGIN * noise), MAX_THRESHOLD)
    gains = np.log(envelope.height[peaks] / threshold)
    sharpness = envelope.sharpness[peaks]
    chosen = _best_sequence(times, gains, sharpness, np.ones(len(peaks)), np.zeros(len(peaks)))
    if chosen.sum() > 2:
        beats = times[chosen]
        usual = np.interp(times, beats[1:], running_median(np.diff(beats), RHYTHM_BEATS))
        chosen = _best_sequence(times, gains, sharpness, usual, BASE + NOISE_COST * noise)
    return peaks[chosen]

BASE = 0.3

@njit(cache=True, nogil=True)
def _interval_cost(interval: float, sharpening: float, usual: float, rigidity: float) -> float:
    """The cost of two beats in a row; the second is `sharpening` times as sharp as the first."""
    stray = np.log(interval / usual)
    if stray < 0:
        cost = rigidity * EARLY_COST * stray**2
    else:
        cost = rigidity * min(LATE_COST * stray**2, MAX_LATE_COST)
    if interval < T_WAVE_S and sharpening < WAVE_SHARPNESS:
        cost += WAVE_COST * (1 - sharpening / WAVE_SHARPNESS)
    if interval < P_WAVE_S and sharpening * WAVE_SHARPNESS > 1:
        cost += WAVE_COST * (1 - 1 / (sharpening * WAVE_SHARPNESS))
    return cost


@njit(cache=True, nogil=True)
def _best_sequence(
    times: Floats, gains: Floats, sharpness: Floats, usual: Floats, rigidity: Floats
) -> np.ndarray:
    """Which peaks make up the sequence with the greatest gains less costs."""
    totals, before = np.zeros(len(times)), np.zeros(len(times), np.int64)
    oldest, distant, distant_total = 0, -1, 0.0
    last, last_total = -1, 0.0
    for j in range(len(times)):
        while times[j] - times[oldest] > LOOK_BACK_S:
            if totals[oldest] > distant_total:
                distant, distant_total = oldest, totals[oldest]
            oldest += 1
        best, before[j] = distant_total, distant
        if distant >= 0:
            best -= rigidity[j] * MAX_LATE_COST
        for i in range(oldest, j):
            if times[j] - times[i] >= REFRACTORY_S and totals[i] > best:
                sharpening = (sharpness[j] + 1e-3) / (sharpness[i] + 1e-3)
                cost = _interval_cost(times[j] - times[i], sharpening, usual[j], rigidity[j])
                if totals[i] - cost > best:
                    best, before[j] = totals[i] - cost, i
        totals[j] = best + gains[j]
        if totals[j] > last_total:
            last, last_total = j, totals[j]
    chosen = np.zeros(len(times), np.bool_)
    while last >= 0:
        chosen[last] = True
        last = before[last]
    return chosen

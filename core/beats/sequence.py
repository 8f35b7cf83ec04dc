"""Chooses, among the peaks of an envelope, the sequence that is most like a heart's.

A peak earns by how far it clears a threshold, and an interval costs by how far it strays from the
rhythm around it. Dynamic programming finds the best sequence.
"""

import numpy as np
from scipy import signal

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.kernels import kernel
from beatalign.core.beats.envelope import Envelope, running_median

REFRACTORY_S = 0.2
PEAK_SPACING_S = 0.1
MIN_HEIGHT = 0.12  # of the usual QRS height, as are the next two
THRESHOLD = 0.22  # in a quiet signal
MAX_THRESHOLD = 0.7
NOISE_MARGIN = 2.0  # in a noisy one, the threshold is so many times the noise
MIN_BLUNTNESS = 0.85  # a peak's height counts as at least this multiple of its sharpness
MAX_BLUNTNESS = 2.0  # and at most this one
MAX_LIFT = 2.0
T_WAVE_S = 0.46  # at 60 bpm, a peak this soon after a beat may be its T wave
MAX_T_WAVE_S = 0.6  # that span grows with the root of the interval, up to this
P_WAVE_S = 0.36  # a peak this soon before a beat may be its P wave
WAVE_SHARPNESS = 0.4  # such a wave is at most this sharp, relative to its beat
WAVE_COST = 2.0
RHYTHM_BEATS = 17
RIGIDITY = 0.2  # the cost of each squared log ratio of an interval to the usual one
NOISE_RIGIDITY = 3.0  # added for each unit of noise: the worse the signal, the more rhythm counts
MAX_LATENESS = 0.5  # pauses are real, so none may cost enough to make a beat out of noise
LOOK_BACK_S = 4.0


def choose_beats(envelope: Envelope, noise_margin: float = NOISE_MARGIN) -> Indices:
    """The positions of the beats in the envelope."""
    spacing = round(PEAK_SPACING_S * envelope.fs)
    peaks = signal.find_peaks(envelope.height, MIN_HEIGHT, distance=spacing)[0]
    peaks = peaks[envelope.usable[peaks]]
    times, noise = peaks / envelope.fs, envelope.noise[peaks]
    threshold = np.minimum(np.hypot(THRESHOLD, noise_margin * noise), MAX_THRESHOLD)
    sharpness = np.maximum(envelope.sharpness[peaks], 1e-3)
    gains = np.log(_merit(envelope.height[peaks], sharpness) / threshold)
    # The first pass ignores the rhythm, and only serves to learn it.
    chosen = _best_sequence(times, gains, sharpness, np.ones(len(peaks)), np.zeros(len(peaks)))
    if chosen.sum() > 2:
        beats = times[chosen]
        usual = np.interp(times, beats[1:], running_median(np.diff(beats), RHYTHM_BEATS))
        chosen = _best_sequence(times, gains, sharpness, usual, RIGIDITY + NOISE_RIGIDITY * noise)
    return peaks[chosen]


def _merit(heights: Floats, sharpness: Floats) -> Floats:
    """Heights, drawn towards the sharpness.

    P and T waves have height without sharpness. A normal beat between large ventricular ones has
    the reverse, but so has noise where the sharp band holds nothing else, hence the limit.
    """
    lifted = np.minimum(MIN_BLUNTNESS * sharpness, MAX_LIFT * heights)
    return np.clip(heights, lifted, MAX_BLUNTNESS * sharpness)


@kernel()
def _interval_cost(interval: float, sharpening: float, usual: float, rigidity: float) -> float:
    """The cost of two beats in a row; the second is `sharpening` times as sharp as the first."""
    stray = np.log(interval / usual)
    cost = rigidity * (stray**2 if stray < 0 else min(stray**2, MAX_LATENESS))
    if interval < min(T_WAVE_S * np.sqrt(usual), MAX_T_WAVE_S) and sharpening < WAVE_SHARPNESS:
        cost += WAVE_COST * (1 - sharpening / WAVE_SHARPNESS)
    if interval < P_WAVE_S and sharpening * WAVE_SHARPNESS > 1:
        cost += WAVE_COST * (1 - 1 / (sharpening * WAVE_SHARPNESS))
    return cost


@kernel()
def _best_sequence(
    times: Floats, gains: Floats, sharpness: Floats, usual: Floats, rigidity: Floats
) -> Mask:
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
            best -= rigidity[j] * MAX_LATENESS
        for i in range(oldest, j):
            if times[j] - times[i] >= REFRACTORY_S and totals[i] > best:
                sharpening = sharpness[j] / sharpness[i]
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

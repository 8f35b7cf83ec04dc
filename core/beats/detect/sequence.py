"""Chooses, among the peaks of an envelope, the sequence that is most like a heart's.

A peak earns by how far it clears a threshold, and an interval costs by how far it strays from the
rhythm around it. Dynamic programming finds the best sequence.
"""

import numpy as np
from scipy import signal

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.kernels import kernel
from beatalign.core.base.running import running_median
from beatalign.core.beats.detect.envelope import Envelope
from beatalign.core.beats.detect.parameters import DETECT


def choose_beats(envelope: Envelope, noise_margin: float) -> Indices:
    """The positions of the beats in the envelope."""
    spacing = round(DETECT.peak_spacing_s * envelope.fs)
    peaks = signal.find_peaks(envelope.height, DETECT.min_height, distance=spacing)[0]
    peaks = peaks[envelope.usable[peaks]]
    times, noise = peaks / envelope.fs, envelope.noise[peaks]
    threshold = np.minimum(np.hypot(DETECT.threshold, noise_margin * noise), DETECT.max_threshold)
    sharpness = np.maximum(envelope.sharpness[peaks], 1e-3)
    gains = np.log(_merit(envelope.height[peaks], sharpness) / threshold)
    # In noise, the sharper of two close peaks need not be the beat.
    near_p = np.interp(noise, DETECT.matched_noise, (DETECT.near_p_cost, 0))
    limits = (
        DETECT.refractory_s,
        DETECT.look_back_s,
        DETECT.max_lateness,
        *DETECT.p_wave_s,
        DETECT.wave_sharpness,
        DETECT.wave_cost,
    )

    def best(usual: Floats, rigidity: Floats) -> Mask:
        t_wave_s, chosen = DETECT.t_wave_s * np.sqrt(usual), np.zeros(len(times), bool)
        _best_sequence(times, gains, sharpness, near_p, usual, rigidity, t_wave_s, limits, chosen)
        return chosen

    # The first pass ignores the rhythm, and only serves to learn it.
    chosen = best(np.ones(len(peaks)), np.zeros(len(peaks)))
    if chosen.sum() > 2:
        beats = times[chosen]
        usual = np.interp(times, beats[1:], running_median(np.diff(beats), DETECT.rhythm_beats))
        chosen = best(usual, DETECT.rigidity + DETECT.noise_rigidity * noise)
    return peaks[chosen]


def _merit(heights: Floats, sharpness: Floats) -> Floats:
    """Heights, drawn towards the sharpness.

    P and T waves have height without sharpness. A normal beat between large ventricular ones has
    the reverse, but so has noise where the sharp band holds nothing else, hence the limit.
    """
    least, most = DETECT.height_per_sharpness
    lifted = np.minimum(least * sharpness, DETECT.max_lift * heights)
    return np.clip(heights, lifted, most * sharpness)


@kernel()
def _best_sequence(
    times: Floats,
    gains: Floats,
    sharpness: Floats,
    near_p: Floats,
    usual: Floats,
    rigidity: Floats,
    t_wave_s: Floats,
    limits: tuple[float, ...],
    chosen: Mask,
) -> None:
    """Marks as `chosen` the peaks that make up the sequence with the greatest gains less costs."""
    refractory_s, look_back_s, max_lateness, near_p_s, p_wave_s, wave_sharpness, wave_cost = limits
    totals, before = np.empty(len(times)), np.empty(len(times), np.int64)
    oldest, distant, distant_total = 0, -1, 0.0
    last, last_total = -1, 0.0
    for j in range(len(times)):
        while times[j] - times[oldest] > look_back_s:
            if totals[oldest] > distant_total:
                distant, distant_total = oldest, totals[oldest]
            oldest += 1
        best, before[j] = distant_total, distant
        if distant >= 0:
            best -= rigidity[j] * max_lateness
        for i in range(oldest, j):
            interval, sharpening = times[j] - times[i], sharpness[j] / sharpness[i]
            if interval >= refractory_s and totals[i] > best:
                stray = np.log(interval / usual[j])
                cost = rigidity[j] * (stray**2 if stray < 0 else min(stray**2, max_lateness))
                if interval < t_wave_s[j] and sharpening < wave_sharpness:
                    cost += wave_cost * (1 - sharpening / wave_sharpness)
                if interval < p_wave_s and sharpening * wave_sharpness > 1:
                    cost += wave_cost * (1 - 1 / (sharpening * wave_sharpness))
                if interval < near_p_s and sharpening > 1:
                    cost += near_p[j] * (1 - 1 / sharpening)
                if totals[i] - cost > best:
                    best, before[j] = totals[i] - cost, i
        totals[j] = best + gains[j]
        if totals[j] > last_total:
            last, last_total = j, totals[j]
    while last >= 0:
        chosen[last] = True
        last = before[last]

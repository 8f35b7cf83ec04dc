"""Tells a heart from noise, since the envelope scales either to the same height.

A run of peaks is a heart if the peaks stand far above the noise, or if they repeat one shape.
"""

import numpy as np
from scipy import ndimage

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.kernels import kernel
from beatalign.core.beats.envelope import TINY, Envelope, around, convolve, running_median

RUN_BEATS = 31
SHAPE_S = 0.25  # on each side of a peak
SMOOTHING_S = 0.06
LAG_S = 0.025
NEIGHBOURS = 2  # on each side, so that bigeminy repeats too
SINE_LAG_S = 0.025
SINE_RESIDUE = 0.004  # of a peak's energy; a remainder this small is rounding, however it repeats
CHANCE_LIKENESS = 0.45  # Gaussian noise reaches about this, and a contrast of 2
CLEAR_LIKENESS = 0.72  # enough alone, as in a tachycardia that leaves no baseline between beats
DOUBLING_WORTH = 0.3  # twice the contrast counts as so much more likeness
CLEAR_EVIDENCE = 1.0
SHORT_RUN_MARGIN = 0.25  # asked of one peak in addition, and falling as a standard error does


def from_a_heart(envelope: Envelope, peaks: Indices) -> Mask:
    """Which of the peaks, at least one, lie in a run that noise would not produce."""
    contrast = envelope.height[peaks] / (envelope.noise[peaks] + TINY)
    run = min(len(peaks), RUN_BEATS)
    needed = _needed_likeness(running_median(contrast, RUN_BEATS), run)
    needed_alone = _needed_likeness(contrast, 1)
    clear, clear_alone = needed < CHANCE_LIKENESS, needed_alone < CHANCE_LIKENESS
    for slope in envelope.slopes:
        if not clear.all():
            likeness = _likeness(slope, peaks, envelope.fs)
            clear |= running_median(likeness, RUN_BEATS) > needed
            clear_alone |= likeness > needed_alone
    # A run that borders on noise vouches for too much, so there each peak speaks for itself.
    return clear & (clear_alone | ndimage.minimum_filter1d(clear, RUN_BEATS))


def _needed_likeness(contrast: Floats, run: int) -> Floats:
    needed = np.minimum(CLEAR_EVIDENCE - DOUBLING_WORTH * np.log2(contrast), CLEAR_LIKENESS)
    return needed + SHORT_RUN_MARGIN / np.sqrt(run)


def _likeness(slope: Floats, peaks: Indices, fs: float) -> Floats:
    """Each peak's best correlation with a neighbour, after cancelling its strongest sinusoid."""
    lead = convolve(slope, np.hanning(round(SMOOTHING_S * fs) | 1))
    lag, step = round(LAG_S * fs), round(SINE_LAG_S * fs)
    half = round(SHAPE_S * fs) + step
    wide = around(lead, peaks, half)
    # In a sinusoid, the sum of two values is proportional to the one halfway between them.
    middle, sides = wide[:, step:-step], wide[:, : -2 * step] + wide[:, 2 * step :]
    energy = np.vecdot(middle, middle) + TINY
    rest = sides - middle * (np.vecdot(sides, middle) / energy)[:, None]
    rest /= np.sqrt(np.vecdot(rest, rest) + SINE_RESIDUE * energy)[:, None]
    return _best_neighbour(rest, lag)


@kernel(fastmath=True)
def _best_neighbour(shapes: Floats, max_lag: int) -> Floats:
    best = np.zeros(len(shapes))
    for i in range(len(shapes)):
        for j in range(max(i - NEIGHBOURS, 0), i):
            for lag in range(-max_lag, max_lag + 1):
                first, second, product = shapes[i, max(lag, 0) :], shapes[j, max(-lag, 0) :], 0.0
                for k in range(shapes.shape[1] - abs(lag)):
                    product += first[k] * second[k]
                best[i], best[j] = max(best[i], product), max(best[j], product)
    return best

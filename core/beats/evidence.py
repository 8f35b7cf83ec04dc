"""Tells a heart from noise, since the envelope scales either to the same height.

A run of peaks is a heart if the peaks stand far above the noise, or if they repeat one shape.
"""

import numpy as np
from numba import njit

from beatalign.core.arrays import Floats, Indices, Mask
from beatalign.core.beats.envelope import Envelope, running_median

RUN_BEATS = 21
SHAPE_S = 0.25  # on each side of a peak
LAG_S = 0.025
NEIGHBOURS = 2  # on each side, so that bigeminy repeats too
SINE_LAG_S = 0.025
SINE_RESIDUE = 0.02  # of a peak's energy; a remainder this small is rounding, however it repeats
CLEAR_CONTRAST = 6.0
CLEAR_LIKENESS = 0.75


def measures(envelope, peaks):
    contrast = envelope.height[peaks] / np.maximum(envelope.noise[peaks], 1e-6)
    likeness = [running_median(_likeness(lead, peaks, envelope.fs), RUN_BEATS) for lead in envelope.filtered]
    return running_median(contrast, RUN_BEATS), np.max(likeness, axis=0)


def from_a_heart(envelope: Envelope, peaks: Indices) -> Mask:
    c, l = measures(envelope, peaks)
    return (c > CLEAR_CONTRAST) | (l > CLEAR_LIKENESS)


def _likeness(lead: Floats, peaks: Indices, fs: float) -> Floats:
    """Each peak's best correlation with a neighbour, after cancelling its strongest sinusoid."""
    lag, step = round(LAG_S * fs), round(SINE_LAG_S * fs)
    half = round(SHAPE_S * fs) + step
    wide = np.lib.stride_tricks.sliding_window_view(np.pad(lead, half), 2 * half + 1)[peaks]
    # In a sinusoid, the sum of two values is proportional to the one halfway between them.
    middle, sides = wide[:, step:-step], wide[:, : -2 * step] + wide[:, 2 * step :]
    energy = np.vecdot(middle, middle) + np.finfo(float).tiny
    rest = sides - middle * (np.vecdot(sides, middle) / energy)[:, None]
    rest /= np.sqrt(np.vecdot(rest, rest) + SINE_RESIDUE * energy)[:, None]
    return _best_neighbour(rest, lag)


@njit(cache=True, nogil=True, fastmath=True)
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

"""Exercise and recovery, told apart by the heart rate."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.beats.labels import Kind

_TREND_S = 15.0
_EFFORT_BPM = 20.0
_RIVAL = 0.5  # of the climb: a second peak that stands out so far makes the first one of several
_SLOWEST_STEP_S = 40  # from 20% to 80% of the climb; the smoothing gives a sudden change 25 s


def _trend(times_s: Floats, rr_ms: Floats) -> tuple[Floats, Floats]:
    """Each second, and the smoothed rate then. It is NaN if no interval is known."""
    known, seconds = np.isfinite(rr_ms), np.arange(times_s[0], times_s[-1] + 2)
    if not known.any():
        return seconds, np.full(len(seconds), np.nan)
    steady = median_filter(60_000 / rr_ms[known], 9, mode="mirror")  # drops ectopic beats
    each_second = np.interp(seconds, times_s[known], steady)
    return seconds, gaussian_filter1d(each_second, _TREND_S, mode="nearest")


def rate_trend(times_s: Floats, rr_ms: Floats) -> Floats:
    """The smoothed rate at each beat, in bpm."""
    return np.interp(times_s, *_trend(times_s, rr_ms))


def effort(times_s: Floats, rr_ms: Floats, kinds: Indices) -> tuple[Mask, bool]:
    """Which beats follow the highest rate, and whether that is the peak of an exercise.

    It is if the rate rises gradually to it and then falls, once, and there is no fibrillation.
    """
    seconds, trend = _trend(times_s, rr_ms)
    peak = int(np.argmax(trend))
    rising, later = trend[: peak + 1], times_s > seconds[peak]
    climb = trend[peak] - max(rising.min(), trend[peak:].min())
    if not climb >= _EFFORT_BPM or Kind.FIBRILLATION in kinds:
        return later, False
    peaks = find_peaks(np.r_[trend.min(), trend, trend.min()], prominence=_RIVAL * climb)[0]
    begun, ended = (
        np.flatnonzero(rising <= rising.min() + share * np.ptp(rising))[-1] for share in (0.2, 0.8)
    )
    return later, bool(len(peaks) == 1 and ended - begun >= _SLOWEST_STEP_S)

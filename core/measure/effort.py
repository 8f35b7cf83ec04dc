"""Exercise and recovery, told apart by the heart rate."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from beatalign.core.base.arrays import Floats, Mask

_TREND_S = 15.0
_EFFORT_BPM = 20.0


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


def effort(times_s: Floats, rr_ms: Floats) -> tuple[Mask, bool]:
    """Where the rate's trend falls, and whether it has a peak that is worth the name."""
    seconds, trend = _trend(times_s, rr_ms)
    peak = int(np.argmax(trend))
    climb = trend[peak] - max(trend[: peak + 1].min(), trend[peak:].min())
    return np.interp(times_s, seconds, np.gradient(trend)) < 0, bool(climb >= _EFFORT_BPM)

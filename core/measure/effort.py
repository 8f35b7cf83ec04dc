"""Exercise and recovery, told apart by the heart rate."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from beatalign.core.base.arrays import Floats, Mask

_TREND_S = 15.0
_EFFORT_BPM = 20.0


def effort(times_s: Floats, rr_ms: Floats) -> tuple[Mask, bool]:
    """Where the rate's trend falls, and whether it has a peak that is worth the name."""
    known = np.isfinite(rr_ms)
    if not known.any():
        return np.zeros(len(times_s), dtype=bool), False
    seconds = np.arange(times_s[0], times_s[-1] + 2)
    steady = median_filter(60_000 / rr_ms[known], 9, mode="mirror")  # drops ectopic beats
    trend = gaussian_filter1d(np.interp(seconds, times_s[known], steady), _TREND_S, mode="nearest")
    peak = int(np.argmax(trend))
    climb = trend[peak] - max(trend[: peak + 1].min(), trend[peak:].min())
    return np.interp(times_s, seconds, np.gradient(trend)) < 0, bool(climb >= _EFFORT_BPM)

"""The spectrum of the normal intervals (Task Force of the ESC and NASPE 1996)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import welch

from beatalign.core.base.arrays import Floats

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
SHORTEST_S = 120
MOST_MISSING = 0.2
_GRID_HZ = 4
_SEGMENT_S = 256


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`density` is in ms² per Hz."""

    hertz: Floats
    density: Floats

    def power_ms2(self, band: tuple[float, float]) -> float:
        inside = (self.hertz >= band[0]) & (self.hertz < band[1])
        return float(self.density[inside].sum() * self.hertz[1])


def rr_spectrum(times_s: Floats, rr_ms: Floats) -> Spectrum | None:
    """By Welch's method. None for under two minutes, or with over a fifth of the time missing."""
    if len(times_s) < 4 or np.ptp(times_s) < SHORTEST_S:
        return None
    if rr_ms[1:].sum() / 1000 < (1 - MOST_MISSING) * np.ptp(times_s):
        return None
    grid = np.arange(times_s[0], times_s[-1], 1 / _GRID_HZ)
    # A spline swings wide across a gap, and straight lines everywhere would damp the HF band.
    in_gap = (np.diff(times_s) > 1.5 * rr_ms[1:] / 1000)[
        np.searchsorted(times_s, grid, "right") - 1
    ]
    even = np.where(in_gap, np.interp(grid, times_s, rr_ms), CubicSpline(times_s, rr_ms)(grid))
    length = min(_SEGMENT_S * _GRID_HZ, len(even) // 2)
    return Spectrum(*welch(even, _GRID_HZ, nperseg=length, nfft=4 * length, detrend="linear"))

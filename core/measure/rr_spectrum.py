"""The spectrum of the normal intervals (Task Force of the ESC and NASPE 1996)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_toeplitz
from scipy.signal import welch

from beatalign.core.base.arrays import Floats, Mask

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
SHORTEST_S = 120
MOST_MISSING = 0.2
_GRID_HZ = 4
_SEGMENT_S = 256
_LONGEST_GAP_S = 15  # a longer one is not filled, but parts the series
_FILLED_TOGETHER = 400  # intervals
_ORDER, _PASSES = 16, 6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`density` is in ms² per Hz, and comes from so many `seconds` of the record."""

    hertz: Floats
    density: Floats
    seconds: float

    def power_ms2(self, band: tuple[float, float]) -> float:
        inside = (self.hertz >= band[0]) & (self.hertz < band[1])
        return float(self.density[inside].sum() * self.hertz[1])

    def peak_hz(self, band: tuple[float, float]) -> float:
        inside = (self.hertz >= band[0]) & (self.hertz < band[1])
        return float(self.hertz[inside][np.argmax(self.density[inside])])


def rr_spectrum(times_s: Floats, rr_ms: Floats) -> Spectrum | None:
    """By Welch's method, over the parts that last two minutes with at most a fifth missing."""
    breaks = 1 + np.flatnonzero(np.diff(times_s) > _LONGEST_GAP_S)
    parts = [
        _of_one_part(times, intervals)
        for times, intervals in zip(np.split(times_s, breaks), np.split(rr_ms, breaks), strict=True)
        if len(times) > _ORDER
        and SHORTEST_S <= np.ptp(times) <= intervals[1:].sum() / 1000 / (1 - MOST_MISSING)
    ]
    if not parts:
        return None
    seconds = [part.seconds for part in parts]
    density = np.average([part.density for part in parts], axis=0, weights=seconds)
    return Spectrum(parts[0].hertz, density, sum(seconds))


def _of_one_part(times_s: Floats, rr_ms: Floats) -> Spectrum:
    steps = np.rint(np.diff(times_s) * 2000 / (rr_ms[1:] + rr_ms[:-1])).astype(int)
    places = np.r_[0, np.cumsum(np.maximum(steps, 1))]
    every = np.arange(places[-1] + 1)
    series, missing = np.interp(every, places, rr_ms), ~np.isin(every, places)
    for piece in np.array_split(every, -(-len(every) // _FILLED_TOGETHER)):
        series[piece] = _filled(series[piece], missing[piece])
    grid = np.arange(times_s[0], times_s[-1], 1 / _GRID_HZ)
    even = CubicSpline(np.interp(every, places, times_s), series)(grid)
    longest = _SEGMENT_S * _GRID_HZ
    length = min(longest, len(even) // 2)
    hertz, density = welch(even, _GRID_HZ, nperseg=length, nfft=4 * longest, detrend="linear")
    return Spectrum(hertz, density, float(np.ptp(times_s)))


def _filled(series: Floats, missing: Mask) -> Floats:
    """With the missing values that an autoregressive model predicts best (Janssen et al. 1986).

    Straight lines across the gaps would move power from the HF band into the LF band.
    """
    if not missing.any() or missing.all() or np.ptp(series) == 0:
        return series
    level = series[~missing].mean()
    values, size = series - level, len(series)
    apart = np.abs(np.flatnonzero(missing)[:, None] - np.arange(size))
    for _ in range(_PASSES):
        covariance = np.correlate(values, values, "full")[size - 1 : size + _ORDER]
        taps = np.r_[1, -solve_toeplitz(covariance[:-1], covariance[1:])]
        precision = np.r_[np.correlate(taps, taps, "full")[_ORDER:], np.zeros(size)][apart]
        known = precision[:, ~missing] @ values[~missing]
        values[missing] = np.linalg.solve(precision[:, missing], -known)
    return values + level

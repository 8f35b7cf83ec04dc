"""An ECG as a sum of Gaussian waves."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats


class Wave(NamedTuple):
    height_mv: float
    centre_s: float
    sd_s: float


P_WAVE = Wave(0.15, -0.16, 0.022)
QRS = (Wave(-0.1, -0.025, 0.008), Wave(1.2, 0, 0.01), Wave(-0.25, 0.028, 0.009))
T_WAVE = Wave(0.3, 0.25, 0.045)
NORMAL_BEAT = (P_WAVE, *QRS, T_WAVE)
_REACH_S = 0.7


def beat(times_s: Floats, waves: Iterable[Wave] = NORMAL_BEAT) -> Floats:
    """The waves' sum at any times, counted from the R peak."""
    total = np.zeros(np.shape(times_s))
    for height, centre, sd in waves:
        total += height * np.exp(-0.5 * ((times_s - centre) / sd) ** 2)
    return total


def train(peaks_s: Floats, fs: float, shape: Callable[[int, Floats], Floats]) -> Floats:
    """A beat at each peak. `shape` gets the beat's number, and the times from its peak."""
    signal = np.zeros(round((peaks_s[-1] + _REACH_S) * fs) + 1)
    for number, peak in enumerate(peaks_s):
        near = np.arange(max(round((peak - _REACH_S) * fs), 0), round((peak + _REACH_S) * fs))
        signal[near] += shape(number, near / fs - peak)
    return signal

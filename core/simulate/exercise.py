"""An exercise test whose PR intervals are known."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.record import Record
from beatalign.core.simulate.waves import QRS, Wave, beat, train

FS = 500.0
QRS_ONSET_MS = -45.0
"""From the R peak: 2.5 SD before the centre of the Q wave."""
HYSTERESIS_MS = 12.0
"""How much longer PR is in recovery than in exercise, at the same RR."""

_PEAK_S, _END_S = 220.0, 360.0
_REST_BPM, _PEAK_BPM = 70.0, 168.0
_RECOVERY_S, _HYSTERESIS_S = 80.0, 8.0  # time constants
_BREATH_HZ = 0.3
_P_HEIGHT_MV, _P_SD_S = 0.18, 0.018
_NOISE_MV, _WANDER_MV = 0.008, 0.04


@dataclass(frozen=True, eq=False)
class ExerciseTruth:
    """One value for each beat. PR runs from 2.5 SD before the P wave's centre to the QRS onset."""

    peaks_s: Floats
    rr_ms: Floats
    pr_ms: Floats
    recovering: Mask


def _breath(times_s: Floats | float) -> Floats:
    return np.sin(2 * np.pi * _BREATH_HZ * np.asarray(times_s))


def _effort(time_s: float) -> float:
    """From 0 at rest to 1 at the peak. Most beats come fast, so one window suits them all."""
    if time_s < _PEAK_S:
        share = time_s / _PEAK_S
        return 0.8 * (1 - (1 - share) ** 3) + 0.2 * share
    return float(np.exp(-(((time_s - _PEAK_S) / _RECOVERY_S) ** 1.5)))


def _peaks_s(rng: np.random.Generator) -> Floats:
    """The R peaks' times. Effort damps the variability of the rate."""
    peaks = [0.8]
    while (now := peaks[-1]) < _END_S:
        effort = _effort(now)
        rr_s = 60 / (_REST_BPM + effort * (_PEAK_BPM - _REST_BPM))
        ripple = (1.1 - effort) * (0.02 * _breath(now) + rng.normal(0, 0.006))
        peaks.append(now + float(rr_s * (1 + ripple)))
    return np.array(peaks)


def exercise_test(seed: int = 0) -> tuple[Record, ExerciseTruth]:
    """Six minutes of lead II, from 70 to 168 bpm and back, with T under P at the peak."""
    rng = np.random.default_rng(seed)
    peaks_s = _peaks_s(rng)
    rr_s = np.r_[60 / _REST_BPM, np.diff(peaks_s)]
    recovered = 1 - np.exp(-np.maximum(peaks_s - _PEAK_S, 0) / _HYSTERESIS_S)
    pr_ms = 90 + 65 * rr_s + HYSTERESIS_MS * recovered + rng.normal(0, 1, len(rr_s))
    p_centres_s = (QRS_ONSET_MS - pr_ms) / 1000 + 2.5 * _P_SD_S

    def shape(number: int, times_s: Floats) -> Floats:
        scale = np.sqrt(rr_s[number])  # Bazett's rule
        p_wave = Wave(_P_HEIGHT_MV, p_centres_s[number], _P_SD_S)
        t_wave = Wave(0.3, 0.28 * scale, 0.055 * scale)
        return (1 + 0.04 * _breath(peaks_s[number])) * beat(times_s, (p_wave, *QRS, t_wave))

    signal = train(peaks_s, FS, shape)
    signal += _WANDER_MV * _breath(np.arange(len(signal)) / FS)
    signal += rng.normal(0, _NOISE_MV, len(signal))
    record = Record(signal, FS, ["II"], name="simulated exercise test")
    return record, ExerciseTruth(peaks_s, 1000 * rr_s, pr_ms, peaks_s > _PEAK_S)

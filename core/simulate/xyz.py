"""A high-resolution recording of X, Y and Z, with or without a late potential."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.record import Record
from beatalign.core.simulate.waves import Wave, beat, train

FS = 1000
QRS_MS = 90
LATE_MS = 40
_QRS = (
    (Wave(-0.1, -0.026, 0.006), Wave(1.3, -0.002, 0.0095), Wave(-0.25, 0.024, 0.007)),
    (Wave(0.9, 0.002, 0.011), Wave(-0.15, 0.026, 0.006)),
    (Wave(-0.3, -0.02, 0.008), Wave(0.7, 0.012, 0.0095)),
)
_P_MV, _T_MV = (0.08, 0.12, 0.03), (0.3, 0.2, -0.2)


def _burst(times_s: Floats, start_s: float, stop_s: float, hertz: float, lead: int) -> Floats:
    """Fine activity of unit vector magnitude that starts and stops within 3 ms."""
    envelope = np.clip(np.minimum(times_s - start_s, stop_s - times_s) / 0.003, 0, 1)
    return envelope * np.sqrt(2 / 3) * np.sin(2 * np.pi * (hertz * times_s + lead / 3))


def _shape(times_s: Floats, lead: int, late_uv: float) -> Floats:
    half = QRS_MS / 2000
    slow = (Wave(_P_MV[lead], -0.16, 0.022), Wave(_T_MV[lead], 0.27, 0.045))
    return (
        beat(times_s, (*_QRS[lead], *slow))
        + 0.004 * _burst(times_s, -0.215, -0.105, 75, lead)
        + (0.012 + 0.04 * np.exp(-((times_s / 0.03) ** 4))) * _burst(times_s, -half, half, 95, lead)
        + late_uv / 1000 * _burst(times_s, half - 0.003, half + LATE_MS / 1000, 95, lead)
    )


def _lead(peaks: Floats, lead: int, late_uv: float) -> Floats:
    sizes = 1 + 0.04 * np.sin(2 * np.pi * 0.25 * peaks)
    return train(peaks, FS, lambda number, times: sizes[number] * _shape(times, lead, late_uv))


def xyz_record(late_uv: float = 0, count: int = 250, noise_uv: float = 5, seed: int = 0) -> Record:
    """The filtered QRS lasts 90 ms. A late potential of `late_uv` prolongs it by 40 ms."""
    rng = np.random.default_rng(seed)
    peaks = np.cumsum(0.85 + 0.03 * np.sin(np.arange(count) * 1.3) + rng.normal(0, 0.01, count))
    signals = np.array([_lead(peaks, lead, late_uv) for lead in range(3)])
    wander = 0.05 * np.sin(2 * np.pi * 0.25 * np.arange(signals.shape[1]) / FS + np.c_[0:3])
    return Record(
        signals + wander + rng.normal(0, noise_uv / 1000, signals.shape), FS, ["X", "Y", "Z"]
    )

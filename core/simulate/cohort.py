"""A small cohort whose groups differ in shape, and whose members all differ in timing."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.simulate.waves import Wave, beat, train

LABELS: tuple[str, ...] = ("control",) * 12 + ("infarction",) * 12
_FS = 250.0
_BEATS = 9
_NOISE_MV = 0.01
_SEED = 2013
# For each lead: the heights of P, Q, R, S and T in mV, and how much of the infarct it faces.
_LEADS = {
    "I": ((0.08, -0.05, 0.7, -0.12, 0.2), 0.0),
    "II": ((0.15, -0.08, 1.1, -0.22, 0.3), 0.1),
    "V1": ((0.05, 0.0, 0.3, -0.9, 0.12), 0.4),
    "V2": ((0.06, 0.0, 0.6, -1.1, 0.45), 0.9),
    "V3": ((0.07, -0.03, 0.9, -0.7, 0.42), 1.0),
    "V5": ((0.08, -0.1, 1.3, -0.2, 0.32), 0.6),
}
_INFARCT_MV = np.array([0, -0.3, -0.3, 0, -0.3])  # a Q wave, a smaller R and a flatter T
_CENTRES_S = np.array([-0.16, -0.028, 0, 0.03, 0.26])
_SDS_S = np.array([0.022, 0.008, 0.01, 0.01, 0.04])


def cohort_record(index: int) -> Record:
    """The six-lead record of the member whose label is `LABELS[index]`."""
    if not 0 <= index < len(LABELS):
        raise InputError(f"The simulated cohort has members 0 to {len(LABELS) - 1}, not {index}.")
    rng = np.random.default_rng([_SEED, index])
    severity = rng.uniform(0.3, 1) if LABELS[index] == "infarction" else 0.0
    pr, qrs, qt = rng.uniform([0.8, 0.75, 0.75], [1.25, 1.35, 1.25])
    pace = np.array([pr, qrs, qrs, qrs, qt])
    peaks_s = np.cumsum(rng.uniform(0.85, 1.1) + rng.normal(0, 0.02, _BEATS))
    jitter_s = rng.normal(0, 0.004, (_BEATS, 1)) * [1, 0, 0, 0, 1]

    def lead(heights_mv: Floats) -> Floats:
        def shape(number: int, times_s: Floats) -> Floats:
            centres_s = _CENTRES_S * pace + jitter_s[number]
            return beat(times_s, map(Wave, heights_mv, centres_s, _SDS_S * pace))

        return train(peaks_s, _FS, shape)

    signals = np.array(
        [
            lead(rng.lognormal(0, 0.15, 5) * heights + severity * facing * _INFARCT_MV)
            for heights, facing in _LEADS.values()
        ]
    )
    noise = rng.normal(0, _NOISE_MV, signals.shape)
    return Record(signals + noise, _FS, list(_LEADS), name=f"cohort-{index}")

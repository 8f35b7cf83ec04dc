"""Breathing whose rate, depth and share of inspiration change from breath to breath."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.record import Record

_FS = 50


def respiration(count: int = 80, seed: int = 0) -> tuple[Record, Floats]:
    """The record, and the sample at the top of each breath."""
    rng = np.random.default_rng(seed)
    lengths = 4 * np.exp(0.15 * np.sin(np.arange(count) / 6) + rng.normal(0, 0.07, count))
    borders = np.r_[0, np.cumsum(lengths)]
    tops = borders[:-1] + lengths * rng.uniform(0.35, 0.5, count)
    times = np.arange(round(borders[-1] * _FS)) / _FS
    phases = np.interp(times, np.sort(np.r_[borders, tops]), np.arange(2 * count + 1) / 2)
    depths = np.exp(rng.normal(0, 0.25, count))[np.minimum(phases.astype(int), count - 1)]
    pulse = 0.015 * np.sin(2 * np.pi * 1.15 * times)
    signal = (
        depths * np.abs(np.sin(np.pi * phases)) ** 2.5 + pulse + rng.normal(0, 0.008, len(times))
    )
    return Record(signal, _FS, ["Respiration"], "a.u."), tops * _FS

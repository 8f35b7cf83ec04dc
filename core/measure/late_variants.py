"""The filtered QRS as other beats or other noise would give it.

Its end is where a faint tail sinks into the noise, so the measures move with the noise, and by
jumps. A standard error cannot describe that, and measuring again can.
"""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.late_potentials import Filtered, filtered_qrs

_RANDOM_SPLITS = 8
_TWICE_THE_BEATS = 0.5**0.5  # times the noise


def from_halves(filtered: Floats, weights: Floats, peak: int, fs: float) -> list[Filtered]:
    """From the first and second half of the beats, the odd and even ones, and random halves.

    `filtered` is (beats, leads, samples). A half's average strays from the whole's as far as the
    whole's does from the truth, and has √2 times its noise.
    """
    count, rng = len(weights), np.random.default_rng(0)
    if count < 2:
        return []
    order = np.arange(count)
    splits = [order < count // 2, order % 2 == 0]
    splits += [rng.permutation(count) < count // 2 for _ in range(_RANDOM_SPLITS)]
    shares = np.concatenate([splits, np.logical_not(splits)]) * weights
    averages = np.tensordot(shares / shares.sum(axis=1, keepdims=True), filtered, 1)
    return [filtered_qrs(magnitude, peak, fs) for magnitude in np.linalg.norm(averages, axis=1)]


def at_other_noise(qrs: Filtered, peak: int, most_noise_uv: float) -> list[Filtered]:
    """With the ends that twice the beats would give, and the most noise that a verdict allows."""
    if not qrs.noise_uv:
        return []
    ratios = (_TWICE_THE_BEATS, max(most_noise_uv / qrs.noise_uv, 1))
    return [filtered_qrs(qrs.magnitude_uv, peak, qrs.fs, ratio) for ratio in ratios]

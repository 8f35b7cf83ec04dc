"""What an alignment did to the beats. No such score can rank methods: all reward fitting noise."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatalign.core.base.arrays import Floats
from beatalign.core.base.threads import in_parts


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def _scatter(beats: Floats) -> float:
    mean = beats.mean(axis=0, dtype=float)
    return sum(in_parts(lambda part: np.sum((beats[part] - mean) ** 2), len(beats))) / len(beats)


def variance_left(aligned: Floats, unaligned: Floats) -> float | None:
    return _ratio(_scatter(aligned), _scatter(unaligned))


def amplitude_kept(mean: Floats, unaligned: Floats) -> float | None:
    """The average's peak-to-peak height over that of the single beats."""
    return _ratio(float(np.ptp(mean)), np.ptp(unaligned, axis=1).mean())


def steepening(after: Floats, before: Floats) -> float:
    """By what share a wave's RMS slope has grown, with its finest noise set aside."""
    blur = len(after) / 50
    new, old = (
        np.diff(gaussian_filter1d(wave, blur, mode="nearest")).std() for wave in (after, before)
    )
    return float(new / old - 1) if old > 0 else 0.0

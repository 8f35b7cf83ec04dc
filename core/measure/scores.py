"""What an alignment did to the beats. Neither score can rank methods: both reward fitting noise."""

import numpy as np

from beatalign.core.base.arrays import Floats


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def variance_left(aligned: Floats, unaligned: Floats) -> float | None:
    return _ratio(aligned.var(axis=0, dtype=float).sum(), unaligned.var(axis=0, dtype=float).sum())


def amplitude_kept(mean: Floats, unaligned: Floats) -> float | None:
    """The average's peak-to-peak height over that of the single beats."""
    return _ratio(float(np.ptp(mean)), np.ptp(unaligned, axis=1).mean())

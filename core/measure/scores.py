"""How well an alignment did.

The variance left always favours the most flexible method. The residual on an unseen lead and the
average's drift under added noise cannot be won by fitting noise.
"""

from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats


@dataclass(frozen=True)
class Scores:
    """Shares are of what the unaligned beats have; `drift` is in the lead's unit."""

    variance_left: float | None
    amplitude_kept: float | None
    slope_kept: float | None
    unseen_left: float | None
    drift: float
    seconds: float


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def variance_left(aligned: Floats, unaligned: Floats) -> float | None:
    return _ratio(aligned.var(axis=0, dtype=float).sum(), unaligned.var(axis=0, dtype=float).sum())


def amplitude_kept(mean: Floats, unaligned: Floats) -> float | None:
    """The average's peak-to-peak height over that of the single beats."""
    return _ratio(float(np.ptp(mean)), np.ptp(unaligned, axis=1).mean())


def slope_kept(mean: Floats, unaligned: Floats) -> float | None:
    """The average's steepest slope over that of the single beats, which their noise raises."""
    return _ratio(np.abs(np.diff(mean)).max(), np.abs(np.diff(unaligned)).max(axis=1).mean())


def residual_likeness(one: Floats, other: Floats) -> float:
    """The size of the correlation between two leads' residuals: high if they share their noise."""
    first, second = ((beats - beats.mean(axis=0)).ravel() for beats in (one, other))
    return abs(_ratio(first @ second, np.sqrt(first @ first) * np.sqrt(second @ second)) or 0)

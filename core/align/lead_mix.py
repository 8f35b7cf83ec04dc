"""Several leads as one, for the methods that take one."""

import numpy as np
from scipy.linalg import eigh

from beatalign.core.base.arrays import Floats

_SHRINKAGE = 0.1  # of the noise covariance towards its diagonal: limb leads depend on each other
_PILOT_BEATS = 500


def best_mix(curves: Floats) -> Floats:
    """The sum of the leads (beats, leads, samples) whose slope stands highest over its noise."""
    slopes = np.diff(curves[:: len(curves) // _PILOT_BEATS + 1].astype(float))
    slopes -= slopes.mean(axis=2, keepdims=True)
    mean = slopes.mean(axis=0)
    noise = np.einsum("blt,bmt->lm", slopes - mean, slopes - mean) / len(slopes)
    own = _SHRINKAGE * np.diag(noise) + 1e-9 * np.sum(mean**2) + 1e-30
    weights = eigh(mean @ mean.T, noise + np.diag(own))[1][:, -1]
    return np.einsum("l,blt->bt", (weights / np.abs(weights).max()).astype(curves.dtype), curves)

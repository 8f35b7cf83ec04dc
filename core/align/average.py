"""The average beat and its uncertainty."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from beatalign.core.base.arrays import Floats
from beatalign.core.base.threads import chunks

_CHUNK_BEATS = 4096
_NOISY = 1.5  # times the lower quartile of the beats' noise variances


@dataclass(frozen=True, eq=False)
class Average:
    """A mean beat. With one beat there is no spread to measure, and the rest is None."""

    mean: Floats
    standard_error: Floats | None
    half_band: Floats | None
    """Half the width of the pointwise 95% confidence band."""

    @property
    def noise(self) -> float | None:
        """The RMS of the standard error over the beat: the noise left in the mean."""
        if self.standard_error is None:
            return None
        return float(np.sqrt(np.mean(self.standard_error**2)))


def weighted_mean(beats: Floats, weights: Floats) -> Floats:
    parts = chunks(len(beats), _CHUNK_BEATS)
    return np.sum([weights[part] @ beats[part] for part in parts], axis=0)


def residual_variances(beats: Floats, mean: Floats) -> Floats:
    """Each beat's variance about the mean, apart from a constant offset."""
    parts = chunks(len(beats), _CHUNK_BEATS)
    return np.concatenate([(beats[part] - mean).var(axis=1) for part in parts])


def noise_weights(beats: Floats) -> Floats:
    """Inverse-noise weights that sum to one.

    The quiet beats count equally. Otherwise those that are near the mean by chance would pull it
    towards themselves, and the band would be too narrow.
    """
    variances = residual_variances(beats, np.median(beats[:: len(beats) // 500 + 1], axis=0))
    floor = max(_NOISY * float(np.quantile(variances, 0.25)), 1e-6 * float(beats[0].var()))
    weights = 1 / np.maximum(variances, floor) if floor > 0 else np.ones(len(beats))
    return weights / weights.sum()


def average(beats: Floats, weights: Floats) -> Average:
    """The weighted mean with its standard error, taking the beats as independent."""
    mean = weighted_mean(beats, weights)
    if len(beats) < 2:
        return Average(mean, None, None)
    effective = 1 / (weights @ weights)
    shares = weights**2 / np.maximum(1 - weights, 1e-12)  # s²/n, where the weights are equal
    parts = chunks(len(beats), _CHUNK_BEATS)
    error = np.sqrt(np.sum([shares[part] @ (beats[part] - mean) ** 2 for part in parts], axis=0))
    return Average(mean, error, stdtrit(max(effective - 1, 1), 0.975) * error)

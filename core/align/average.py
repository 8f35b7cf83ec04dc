"""The average beat and its uncertainty."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.special import ndtr, stdtrit

from beatalign.core.base.arrays import Floats, median_row
from beatalign.core.base.threads import chunks, in_parts

_CHUNK_BEATS = 4096
_SAMPLED_BEATS, _DRAWS = 200, 500
_NOISY = 1.5  # times the lower quartile of the beats' noise variances


@dataclass(frozen=True, eq=False)
class Average:
    """A mean beat. With one beat there is no spread to measure, and the rest is None."""

    mean: Floats
    standard_error: Floats | None
    half_band: Floats | None
    """Half the width of the pointwise 95% confidence band."""
    _errors: Floats | None = field(default=None, repr=False)
    _freedom: float = field(default=np.inf, repr=False)

    @cached_property
    def half_band_whole(self) -> Floats | None:
        """Half the width of the band that holds the whole true curve 95 times in 100.

        The beats' errors are summed with random multipliers, and the band is as many standard
        errors wide as the largest deviation of such a sum (Degras 2011).
        """
        if self._errors is None or self.standard_error is None:
            return None
        scaled = self._errors / np.maximum(np.linalg.norm(self._errors, axis=0), 1e-30)
        multipliers = np.random.default_rng(0).standard_normal((_DRAWS, len(scaled)), np.float32)
        largest = max(float(np.quantile(np.abs(multipliers @ scaled).max(axis=1), 0.95)), 1.96)
        return stdtrit(self._freedom, ndtr(largest)) * self.standard_error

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

    def of(part: slice) -> Floats:
        residuals = beats[part] - mean
        residuals -= residuals.mean(axis=1, keepdims=True)
        return np.vecdot(residuals, residuals) / len(mean)

    return np.concatenate(in_parts(of, len(beats)))


def noise_weights(beats: Floats) -> Floats:
    """Inverse-noise weights that sum to one.

    The quiet beats count equally. Otherwise those that are near the mean by chance would pull it
    towards themselves, and the band would be too narrow.
    """
    variances = residual_variances(beats, median_row(beats[:: len(beats) // 500 + 1]))
    floor = max(_NOISY * float(np.quantile(variances, 0.25)), 1e-6 * float(beats[0].var()))
    weights = 1 / np.maximum(variances, floor) if floor > 0 else np.ones(len(beats))
    return weights / weights.sum()


def average(beats: Floats, weights: Floats, zero_span: slice | None = None) -> Average:
    """The weighted mean with its standard error, taking the beats as independent.

    With a `zero_span` the mean is zero there, so its error is that of each beat less its own level.
    """
    mean = weighted_mean(beats, weights)
    if zero_span is not None:
        mean = mean - mean[zero_span].mean()
    if len(beats) < 2:
        return Average(mean, None, None)
    scales = weights / np.sqrt(np.maximum(1 - weights, 1e-12))  # s/√n, where the weights are equal

    def errors(rows: slice) -> Floats:
        """These beats' contributions to the mean's error."""
        residuals = beats[rows] - mean.astype(beats.dtype)
        if zero_span is not None:
            residuals -= residuals[:, zero_span].mean(axis=1, keepdims=True)
        residuals *= scales[rows, None]
        return residuals

    parts = map(errors, chunks(len(beats), _CHUNK_BEATS))
    variance = np.sum([np.einsum("ij,ij->j", part, part, dtype=float) for part in parts], axis=0)
    freedom = max(float(1 / (weights @ weights)) - 1, 1)
    sample = errors(slice(None, None, len(beats) // _SAMPLED_BEATS + 1)).astype(np.float32)
    hidden = _hidden_by_shifts(sample, mean)
    error = np.sqrt(variance + hidden**2 * variance.sum() / (np.sum(sample**2, dtype=float) or 1))
    sample = np.r_[sample, hidden[None].astype(np.float32)]
    return Average(mean, error, stdtrit(freedom, 0.975) * error, sample, freedom)


def _hidden_by_shifts(errors: Floats, mean: Floats) -> Floats:
    """One SD of the error that the aligned beats no longer show.

    Noise that has the shape of the mean's slope passes for a shift, and is aligned away. Shifts
    have zero mean, so its mean stays in the average. The slope, moved along the beats, hears how
    much such noise there is.
    """
    slope = np.gradient(mean)
    slope /= np.linalg.norm(slope) or 1
    heard = np.sum(
        fft.irfft(fft.rfft(errors) * fft.rfft(slope.astype(errors.dtype)).conj(), len(mean)) ** 2,
        axis=0,
    )
    return slope * np.sqrt(max(np.median(heard) - heard[0], 0))

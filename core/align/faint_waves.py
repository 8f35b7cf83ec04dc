"""Makes a faint, broad wave such as P or T fit for any method."""

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from beatalign.core.base.arrays import Floats

_SHRINKAGE = 0.1  # of the noise covariance towards its diagonal: limb leads depend on each other
_PILOT_BEATS = 500
_BLUR = 0.015  # of the span: noise is much sharper than the wave
_LEAK = 0.2  # of the sharp noise stays, so that whitening finds no silent band to listen to
_TAPER = 0.25
_SIZES = (0.4, 2.5)  # a method that learns the noise would take changes of size for it


def isolated(curves: Floats) -> Floats:
    """Windows of (beats, leads, samples), smoothed, of one size and level, and zero at the ends.

    A baseline is fitted beside the wave's size and delay, so that it takes up neither.
    """
    length, out = curves.shape[2], np.empty_like(curves)
    line, taper = np.vander(np.linspace(-1, 1, length), 2), tukey(length, _TAPER)
    sizes, energy = np.zeros(len(curves)), 1e-30
    for lead in range(curves.shape[1]):
        smooth = gaussian_filter1d(curves[:, lead], _BLUR * length, mode="nearest")
        mean = smooth.mean(axis=0, dtype=float)
        wave = mean - np.linspace(mean[0], mean[-1], length)
        fit = np.linalg.pinv(np.c_[line, wave, np.gradient(wave)])
        own = smooth - mean
        out[:, lead] = taper * (
            wave + own - own @ fit[:2].T @ line.T + _LEAK * (curves[:, lead] - smooth)
        )
        sizes += own @ fit[2] * (wave @ wave)
        energy += wave @ wave
    out /= np.clip(1 + sizes / energy, *_SIZES)[:, None, None]
    return out


def best_mix(curves: Floats) -> Floats:
    """The sum of the leads (beats, leads, samples) whose slope stands highest over its noise."""
    slopes = np.diff(curves[:: len(curves) // _PILOT_BEATS + 1].astype(float))
    slopes -= slopes.mean(axis=2, keepdims=True)
    mean = slopes.mean(axis=0)
    noise = np.einsum("blt,bmt->lm", slopes - mean, slopes - mean) / len(slopes)
    own = _SHRINKAGE * np.diag(noise) + 1e-9 * np.sum(mean**2) + 1e-30
    weights = eigh(mean @ mean.T, noise + np.diag(own))[1][:, -1]
    return np.einsum("l,blt->bt", (weights / np.abs(weights).max()).astype(curves.dtype), curves)

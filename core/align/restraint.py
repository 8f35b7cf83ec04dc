"""Holds warps back to what the noise allows.

A warp lines up noise as readily as waves, which inflates the waves by an amount that more beats do
not reduce. So a beat keeps its warp only where the beats differ in timing by more than noise
explains. Elsewhere it only slides, by its shift.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.special import chdtri

from beatalign.core.align import whitened
from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.align.spectral import Band
from beatalign.core.base.arrays import Floats, Mask, Spectra, median_row
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.base.resample import read_at

FOLLOW_NOISE = Option(
    "follow_noise",
    "Warp only above noise",
    bool,
    True,
    "Beats only slide where noise explains their differences; off is the method as published.",
)

_PLACES = 12
_PILOT_BEATS = 300
_MARGIN = 1.5  # real noise is not as steady as the test of a variance assumes
_LEAST_SLOPE = 0.02


def sliding_warps(curves: Floats, max_shift: float) -> Floats:
    """Plain shifts, as warps with fixed ends."""
    times, band = np.arange(curves.shape[1], dtype=float), Band(curves.shape[1], max_shift)
    with stage(0, 0):
        shifts = whitened.estimate(curves[:, None], band.max_shift).shifts
    shifts = centred_within(shifts, min(max_shift, times[-1] / 5))
    ramp = max(2 * np.abs(shifts).max(), 1)
    return times + shifts[:, None] * np.minimum(np.minimum(times, times[::-1]) / ramp, 1)


def restrained(curves: Floats, found: Estimate, sliding: Floats) -> Estimate:
    """The warps of `found`, drawn towards the `sliding` ones."""
    assert found.warps is not None
    pilot = slice(None, None, len(curves) // _PILOT_BEATS + 1)
    kept = freedom(curves[pilot], sliding[pilot], found.warps[pilot])
    return replace(found, warps=_increasing(sliding + kept * (found.warps - sliding)))


def freedom(curves: Floats, sliding: Floats, warps: Floats) -> Floats:
    """For each sample, the share of the warp to keep.

    At each of a few places, the mean's slope is a filter that times the beats there. Its variance
    on the slid beats is timing plus noise. Moved along the warped beats, it hears only noise.
    """
    count, length = curves.shape
    slid, warped = (read_at(curves, np.zeros(count), way) for way in (sliding, warps))
    centres = np.linspace(0, length - 1, _PLACES + 1)
    timers, near = _timers(warped.mean(axis=0), centres)
    heard = np.mean(((slid - slid.mean(axis=0)) @ timers.T) ** 2, axis=0)
    size = fft.next_fast_len(length, real=True)
    left = fft.rfft((warped - warped.mean(axis=0)).astype(np.float32), size)

    def noise(timer: Spectra, own: Mask) -> float:
        moved, (first, last) = fft.irfft(left * timer.conj(), size), np.flatnonzero(own)[[0, -1]]
        powers = np.einsum("ij,ij->j", moved, moved)[np.arange(-first, length - last)]
        return float(median_row(powers)) / count

    noises = np.array(list(map(noise, fft.rfft(timers.astype(np.float32), size), near)))
    by_chance = noises * _MARGIN * chdtri(count - 1, 0.05) / (count - 1)
    explained = np.divide(by_chance, heard, out=np.ones(len(heard)), where=heard > by_chance)
    return np.interp(np.arange(length), centres, 1 - explained**2)


def _timers(mean: Floats, centres: Floats) -> tuple[Floats, Mask]:
    """For each centre, the filter that times a beat there, and the samples that it covers."""
    reach = max(len(mean) // _PLACES, 2)
    mean = gaussian_filter1d(mean, reach / 16, mode="nearest")
    offsets = (np.arange(len(mean)) - centres[:, None]) / (1.25 * reach)
    near = np.abs(offsets) < 1
    tapers = near * np.cos(np.pi / 2 * offsets)
    # Deaf to a beat's level and size, which are no timing.
    others = np.stack([tapers, tapers * mean], axis=2)
    slopes = (tapers * np.gradient(mean))[..., None]
    fitted = others @ (np.linalg.pinv(others, rtol=1e-13) @ slopes)
    return tapers * (slopes - fitted)[..., 0], near


def _increasing(warps: Floats) -> Floats:
    """A blend of warps can run backwards where its shares change. It is made to creep there."""
    creep = _LEAST_SLOPE * np.arange(warps.shape[1])
    rest = np.clip(warps - creep, 0, warps.shape[1] - 1 - creep[-1])
    from_start = np.maximum.accumulate(rest, axis=1)
    from_end = np.minimum.accumulate(rest[:, ::-1], axis=1)[:, ::-1]
    return (from_start + from_end) / 2 + creep

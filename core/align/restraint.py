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
from beatalign.core.base.arrays import Floats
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
    times, reach = np.arange(length), max(length // _PLACES, 2)
    mean = gaussian_filter1d(warped.mean(axis=0), reach / 16, mode="nearest")
    slope = np.gradient(mean)
    unwarped = slid - slid.mean(axis=0)
    size = fft.next_fast_len(length, real=True)
    left = fft.rfft((warped - warped.mean(axis=0)).astype(np.float32), size)
    chance = _MARGIN * chdtri(count - 1, 0.05) / (count - 1)
    centres, shares = np.linspace(0, length - 1, _PLACES + 1), []
    for centre in centres:
        near = np.abs(times - centre) < 1.25 * reach
        taper = np.cos(np.pi / 2 * (times[near] - centre) / (1.25 * reach))
        # Deaf to a beat's level and size, which are no timing.
        others, timer = np.c_[taper, taper * mean[near]], taper * slope[near]
        timer = taper * (timer - others @ np.linalg.lstsq(others, timer)[0])
        heard = np.mean((unwarped[:, near] @ timer) ** 2)
        moved = fft.irfft(left * fft.rfft(timer.astype(np.float32), size).conj(), size)
        noise = np.median(np.einsum("ij,ij->j", moved, moved)[: length - len(timer) + 1]) / count
        shares.append(1 - (chance * noise / heard) ** 2 if heard > chance * noise else 0)
    return np.interp(times, centres, shares)


def _increasing(warps: Floats) -> Floats:
    """A blend of warps can run backwards where its shares change. It is made to creep there."""
    creep = _LEAST_SLOPE * np.arange(warps.shape[1])
    rest = np.clip(warps - creep, 0, warps.shape[1] - 1 - creep[-1])
    from_start = np.maximum.accumulate(rest, axis=1)
    from_end = np.minimum.accumulate(rest[:, ::-1], axis=1)[:, ::-1]
    return (from_start + from_end) / 2 + creep

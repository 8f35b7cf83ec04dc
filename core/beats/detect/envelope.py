"""Turns any number of leads into one curve that rises to about 1 at each QRS complex.

Each lead gives two channels, the RMS of a low and of a high frequency band. A channel is divided by
its own running QRS height and weighted by how far that height stands above its running noise.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, signal

from beatalign.core.base.arrays import TINY, Floats, Indices, Mask, subsample
from beatalign.core.base.kernels import kernel, uint64
from beatalign.core.base.running import convolve, running_median, running_percentile
from beatalign.core.beats.detect.parameters import DETECT

_STEP_SAMPLES = 3  # how far decimation spreads a step
_LEVEL_SAMPLES = 1001


@dataclass(frozen=True)
class Envelope:
    """Curves at the rate `fs`. Heights are fractions of the usual QRS height nearby."""

    fs: float
    height: Floats
    sharpness: Floats  # the height in the sharp band alone
    noise: Floats
    usable: Mask  # false in and beside the spans where no lead is alive
    slopes: list[Floats]  # of each lead, decimated and joined across gaps


def decimation(fs: float) -> int:
    return max(1, int(fs // DETECT.working_rate_hz))


def qrs_envelope(leads: list[Floats], fs: float) -> Envelope:
    """Combine raw leads of equal length. NaN and flat spans count for nothing."""
    factor = decimation(fs)
    rate, count = fs / factor, len(leads[0]) // factor
    tick = round(DETECT.tick_s * rate)
    bands, smoother = _filters(rate)
    heights, slopes = np.zeros((len(bands), count)), []
    weights = np.zeros((len(bands), -(-count // tick)))
    noise = np.zeros(weights.shape[1])
    any_alive = np.zeros(count, bool)
    for lead in leads:
        slope, alive = _live_slope(lead, factor, rate)
        any_alive |= alive
        ticks = np.flatnonzero(alive[::tick])
        slopes.append(slope)
        for band, taps in enumerate(bands if len(ticks) else ()):
            passed = convolve(slope, taps)
            rms = np.sqrt(convolve(passed * passed, smoother))
            usual, floor, weight = rate_channel(rms[::tick][ticks])
            limits = weight * DETECT.max_height
            _add_channel(heights[band], rms, ticks, tick, weight / usual, limits)
            weights[band, ticks] += weight
            noise[ticks] += weight * floor
    total, sharp = weights.sum(axis=0) + TINY, weights[1] + TINY
    return Envelope(
        rate,
        heights.sum(axis=0) / np.repeat(total, tick)[:count],
        heights[1] / np.repeat(sharp, tick)[:count],
        np.repeat(noise / total, tick)[:count],
        ndimage.minimum_filter1d(any_alive, 2 * round(DETECT.edge_s * rate) + 1, mode="constant"),
        slopes,
    )


@lru_cache(maxsize=8)
def _filters(fs: float) -> tuple[list[Floats], Floats]:
    """Band-pass taps that take a slope as their input, and the smoothing taps."""
    length = round(DETECT.filter_s * fs) | 1
    bands = []
    for band in (DETECT.wide_band_hz, DETECT.sharp_band_hz):
        taps = signal.firwin(length, band, pass_zero=False, fs=fs)
        window = signal.windows.hann(length)
        bands.append(np.cumsum(taps - window * taps.sum() / window.sum()))
    return bands, signal.windows.hann(round(DETECT.smoothing_s * fs) | 1)


def _live_slope(lead: Floats, factor: int, fs: float) -> tuple[Floats, Mask]:
    """The decimated lead's differences, and where it is alive.

    Zeroing a difference joins the signal across a gap without a step for the filters to ring on.
    """
    slope = np.zeros(len(lead) // factor)
    _decimated_slope(lead, factor, slope)
    alive = np.ones(len(slope), bool)
    spans = (round(s * fs) for s in (DETECT.stuck_s, DETECT.dead_s, DETECT.longest_baseline_s))
    ranked = np.sort(subsample(lead, _LEVEL_SAMPLES))
    _mask_still(slope, alive, lead[::factor] == ranked[len(ranked) // 2], *spans)
    return slope, alive


def rate_channel(rms: Floats) -> tuple[Floats, Floats, Floats]:
    """At each tick: the usual QRS height, the noise as a fraction of it, and the weight."""
    block = round(DETECT.beat_spacing_s / DETECT.tick_s / 4)
    peaks = ndimage.maximum_filter1d(np.maximum.reduceat(rms, np.arange(0, len(rms), block)), 4)
    span = round(DETECT.height_span_s / DETECT.tick_s / block)
    usual = running_median(peaks, span) + TINY
    # A heart repeats its height, and artefacts do not.
    unsteady = running_median(np.abs(peaks - usual), span) / usual
    # An amplifier that is recovering from overload is quiet, but shows no beats either.
    shown = np.minimum(peaks / (DETECT.faded_height * usual), 1)
    usual, unsteady, shown = (np.repeat(v, block)[: len(rms)] for v in (usual, unsteady, shown))
    ticks = round(DETECT.noise_span_s / DETECT.tick_s)
    floor = np.minimum(running_percentile(rms, ticks, DETECT.noise_percentile), usual) / usual
    noise = floor**2 + DETECT.clean_contrast**-2 + (DETECT.unsteady_share * unsteady) ** 2
    contrast = shown / np.sqrt(noise)
    return usual, floor, np.maximum(contrast - DETECT.noise_contrast, 0.1) ** 2


@kernel()
def _decimated_slope(lead: Floats, factor: int, slope: Floats) -> None:
    """Differences of every `factor`-th triangular mean, with zero in place of NaN."""
    previous = np.nan
    for i in range(1, len(slope)):
        centre = uint64(i * factor)
        value = np.float64(lead[centre]) * factor
        for k in range(uint64(1), uint64(factor)):
            value += (np.float64(lead[centre - k]) + lead[centre + k]) * (factor - k)
        if not np.isnan(value - previous):
            slope[i] = value - previous
        previous = value


@kernel()
def _mask_still(
    slope: Floats, alive: Mask, at_median: Mask, stuck: int, dead: int, baseline: int
) -> None:
    """Erase the steps around runs of `stuck` zeros, and mark runs of `dead` zeros as dead.

    A run at the lead's median is its baseline, unless it is longer than `baseline`.
    """
    start, i = 0, 0
    while i <= len(slope):
        if i == len(slope) or slope[i] != 0:
            if i - start >= stuck and (i - start > baseline or not at_median[(start + i) // 2]):
                for k in range(max(start - _STEP_SAMPLES, 0), min(i + _STEP_SAMPLES, len(slope))):
                    slope[k] = 0.0
                    if i - start >= dead:
                        alive[k] = False
                i += _STEP_SAMPLES - 1
            start = i + 1
        i += 1


@kernel()
def _add_channel(
    total: Floats, rms: Floats, ticks: Indices, tick: int, scales: Floats, limits: Floats
) -> None:
    for k in range(len(ticks)):
        for i in range(ticks[k] * tick, min((ticks[k] + 1) * tick, len(total))):
            total[i] += min(rms[i] * scales[k], limits[k])

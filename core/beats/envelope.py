"""Turns any number of leads into one curve that rises to about 1 at each QRS complex.

Each lead gives two channels, the RMS of a low and of a high frequency band. A channel is divided by
its own running QRS height and weighted by how far that height stands above its running noise.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from beatalign.core.base.arrays import Floats, Indices, Mask, subsample
from beatalign.core.base.kernels import QUICK_SUMS, kernel

WORKING_RATE_HZ = 120  # signals are thinned by a whole factor, to this rate or a little above
WIDE_BAND_HZ = (5.0, 15.0)  # holds ventricular beats, but also T waves and electrode motion
SHARP_BAND_HZ = (11.0, 26.0)  # holds narrow beats, but also muscle noise
FILTER_S = 0.3
SMOOTHING_S = 0.15
STUCK_S = 0.1  # a value held for so long is no signal, and the step to or from it is no beat
DEAD_S = 0.5
STEP_SAMPLES = 3  # how far thinning spreads a step
TICK_S = 0.05  # heights, noise and weights are kept at this coarser step
BEAT_SPACING_S = 2.0  # nearly every stretch so long holds a beat
HEIGHT_SPAN_S = 12.0
NOISE_SPAN_S = 1.5
NOISE_PERCENTILE = 40
NOISE_CONTRAST = 1.5  # noise alone stands at least so far above its own floor
CLEAN_CONTRAST = 12.0  # cleaner channels than this count alike, so that none silences the rest
UNSTEADY_SHARE = 0.5  # how much of the scatter of a channel's heights counts as noise
FADED_HEIGHT = 0.7  # of the usual height; a channel whose peaks fall below it loses weight
MIN_SWING_SHARE = 0.002  # a band this small beside the raw signal holds only rounding error
EDGE_S = 0.06  # the filters ring for so long where a signal starts or stops
MAX_HEIGHT = 2.5  # limits what an artefact in one channel can add
TINY = 1e-100  # keeps a dead stretch from dividing by zero
CACHE_BLOCK = 1024  # samples
NOISY = (0.12, 0.2)  # as the noise rises through this range, the matched filter gains its say
MATCHED_SHARE = 0.6  # never all, or beats of another shape would be lost
MATCHED_S = 0.4  # on each side of a peak, so that the T wave helps
MATCHED_BEATS = (6, 100)  # the fewest and the most that a filter is learnt from
MATCHED_PASSES = 3
MATCHED_REACH_S = 0.08  # how far a pass may move a peak
MATCHED_BINS = 5  # spectra are smoothed over so many
MIN_POWER = 1e-6  # of a beat's, in one bin
MATCHED_NOISE = 1.4  # times the filter's median size, to compare with a band's floor


@dataclass(frozen=True)
class Envelope:
    """Curves at the rate `fs`. Heights are fractions of the usual QRS height nearby."""

    fs: float
    height: Floats
    sharpness: Floats  # the height in the sharp band alone
    noise: Floats
    usable: Mask  # false in and beside the stretches where no lead is alive
    slopes: list[Floats]  # of each lead, thinned and joined across gaps


def thinning_factor(fs: float) -> int:
    return max(1, int(fs // WORKING_RATE_HZ))


def qrs_envelope(leads: list[Floats], fs: float) -> Envelope:
    """Combine raw leads of equal length. NaN and flat stretches count for nothing."""
    factor = thinning_factor(fs)
    rate, count = fs / factor, len(leads[0]) // factor
    tick = round(TICK_S * rate)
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
        least = MIN_SWING_SHARE * _swing(lead, ticks * tick * factor, fs)
        for band, taps in enumerate(bands if len(ticks) else ()):
            passed = convolve(slope, taps)
            rms = np.sqrt(convolve(passed * passed, smoother))
            usual, floor, weight = _rate_channel(rms[::tick][ticks])
            weight[usual < least] = 0
            _add_channel(heights[band], rms, ticks, tick, usual, weight)
            weights[band, ticks] += weight
            noise[ticks] += weight * floor
    total, sharp = weights.sum(axis=0) + TINY, weights[1] + TINY
    return Envelope(
        rate,
        heights.sum(axis=0) / np.repeat(total, tick)[:count],
        heights[1] / np.repeat(sharp, tick)[:count],
        np.repeat(noise / total, tick)[:count],
        ndimage.minimum_filter1d(any_alive, 2 * round(EDGE_S * rate) + 1, mode="constant"),
        slopes,
    )


def with_matched_filter(envelope: Envelope, peaks: Indices) -> Envelope | None:
    """The envelope mixed, where it is noisy, with the likeness to the usual beat at `peaks`.

    Fixed bands cannot tell a wide QRS from tremor, but a filter that is learnt from the beats and
    their noise can. None if the signal is mostly quiet, or has too few peaks to learn from.
    """
    fewest, most = MATCHED_BEATS
    if len(peaks) < fewest or np.median(envelope.noise[peaks]) < NOISY[0]:
        return None
    fs, count, tick = envelope.fs, len(envelope.height), round(TICK_S * envelope.fs)
    peaks = subsample(peaks, most)
    half, reach = round(MATCHED_S * fs), round(MATCHED_REACH_S * fs)
    wide = [around(slope, peaks, half + reach) for slope in envelope.slopes]
    matched = np.sum(list(map(convolve, envelope.slopes, _matched_taps(wide, reach))), axis=0)
    usual = _rate_channel(np.maximum.reduceat(np.maximum(matched, 0), np.arange(0, count, tick)))[0]
    floor = MATCHED_NOISE * running_median(np.abs(matched[::tick]), round(BEAT_SPACING_S / TICK_S))
    height = np.clip(matched / np.repeat(usual, tick)[:count], 0, MAX_HEIGHT)
    noise = np.repeat(np.minimum(floor / usual, 1), tick)[:count]
    share = np.interp(envelope.noise, NOISY, (0, MATCHED_SHARE))
    return replace(
        envelope,
        height=envelope.height + share * (height - envelope.height),
        sharpness=envelope.sharpness + share * (height - envelope.sharpness),
        noise=envelope.noise + share * (noise - envelope.noise),
    )


def _matched_taps(wide: list[Floats], reach: int) -> list[Floats]:
    """Taps for each lead, from its beats' slopes with `reach` samples to spare on each side."""
    width = wide[0].shape[1] - 2 * reach
    views = [sliding_window_view(beats, width, axis=1) for beats in wide]
    rows, lags = np.arange(len(wide[0])), np.full(len(wide[0]), reach)
    for _ in range(MATCHED_PASSES):
        shapes = [_whitened_mean(view[rows, lags]) for view in views]
        lags = np.sum(list(map(np.matmul, views, shapes)), axis=0).argmax(axis=1)
    return [shape[::-1].copy() for shape in shapes]


def _whitened_mean(beats: Floats) -> Floats:
    """The part of the beats' mean that is beyond chance, over the spectrum of their noise."""
    taper = signal.windows.tukey(beats.shape[1])
    sizes = np.linalg.norm(beats * taper, axis=1, keepdims=True) + TINY
    spectra = fft.rfft(beats * taper / sizes)
    mean = spectra.mean(axis=0)
    power = ndimage.uniform_filter1d(np.abs(mean) ** 2, MATCHED_BINS) + MIN_POWER
    noise = ndimage.uniform_filter1d(spectra.var(axis=0), MATCHED_BINS) + MIN_POWER
    gain = np.maximum(1 - noise / (len(beats) * power), 0.01)
    return fft.irfft(gain * mean / noise, len(taper)) * taper / sizes.mean()


def around(values: Floats, peaks: Indices, half: int) -> Floats:
    """A row for each peak, with `half` values on each side and zeros beyond the ends."""
    return sliding_window_view(np.pad(values, half), 2 * half + 1)[peaks]


def running_median(values: Floats, size: int) -> Floats:
    """The median of `size` neighbours. At either end the window stops rather than shrinks."""
    return _running_percentile(values, size, 50)


def _running_percentile(values: Floats, size: int, percentile: int) -> Floats:
    half = size // 2
    if len(values) <= 2 * half + 1:
        return np.full(len(values), np.percentile(values, percentile, method="higher"))
    size = 2 * half + 1
    ranked = _ranked(
        values.astype(float), np.sort(values[:size]).astype(float), size * percentile // 100
    )
    return np.concatenate([ranked[:1].repeat(half), ranked, ranked[-1:].repeat(half)])


@kernel(fastmath={"nnan", "nsz"})
def _ranked(values: Floats, window: Floats, rank: int) -> Floats:
    """The value of one rank in each run. `window` is the first run, and is kept sorted."""
    size = len(window)
    result, rest = np.empty(len(values) - size + 1), np.full(size + 1, np.inf)
    result[0], rest[0] = window[rank], -np.inf
    for i in range(1, len(result)):
        leaving, entering = values[i - 1], values[i + size - 1]
        for k in range(size - 1):
            here, above = window[k], window[k + 1]
            rest[k + 1] = here if here < leaving else above
        for k in range(size):
            window[k] = max(rest[k], min(rest[k + 1], entering))
        result[i] = window[rank]
    return result


@lru_cache(maxsize=8)
def _filters(fs: float) -> tuple[list[Floats], Floats]:
    """Band-pass taps that take a slope as their input, and the smoothing taps."""
    length = round(FILTER_S * fs) | 1
    bands = []
    for band in (WIDE_BAND_HZ, SHARP_BAND_HZ):
        taps = signal.firwin(length, band, pass_zero=False, fs=fs)
        window = signal.windows.hann(length)
        bands.append(np.cumsum(taps - window * taps.sum() / window.sum()))
    return bands, signal.windows.hann(round(SMOOTHING_S * fs) | 1)


def _live_slope(lead: Floats, factor: int, fs: float) -> tuple[Floats, Mask]:
    """The thinned lead's differences, and where it is alive.

    Zeroing a difference joins the signal across a gap without a step for the filters to ring on.
    """
    slope = _thin_slope(lead, factor)
    alive = np.ones(len(slope), bool)
    _mask_still(slope, alive, round(STUCK_S * fs), round(DEAD_S * fs))
    return slope, alive


def _swing(lead: Floats, samples: Indices, fs: float) -> Floats:
    """The raw lead's usual range within a second, around each of the samples."""
    stride = 7  # shares no factor with the period of mains hum at the common rates
    sparse, block = lead[::stride], round(fs / stride)
    starts = np.arange(0, len(sparse), block)
    ranges = np.nan_to_num(np.fmax.reduceat(sparse, starts) - np.fmin.reduceat(sparse, starts))
    return running_median(ranges, round(HEIGHT_SPAN_S))[samples // (stride * block)]


def _rate_channel(rms: Floats) -> tuple[Floats, Floats, Floats]:
    """At each tick: the usual QRS height, the noise as a fraction of it, and the weight."""
    block = round(BEAT_SPACING_S / TICK_S / 4)
    peaks = ndimage.maximum_filter1d(np.maximum.reduceat(rms, np.arange(0, len(rms), block)), 4)
    span = round(HEIGHT_SPAN_S / TICK_S / block)
    usual = running_median(peaks, span) + TINY
    # A heart repeats its height, and artefacts do not.
    unsteady = running_median(np.abs(peaks - usual), span) / usual
    # An amplifier that is recovering from overload is quiet, but shows no beats either.
    shown = np.minimum(peaks / (FADED_HEIGHT * usual), 1)
    usual, unsteady, shown = (np.repeat(v, block)[: len(rms)] for v in (usual, unsteady, shown))
    floor = _running_percentile(rms, round(NOISE_SPAN_S / TICK_S), NOISE_PERCENTILE)
    floor = np.minimum(floor, usual) / usual
    contrast = shown / np.sqrt(floor**2 + CLEAN_CONTRAST**-2 + (UNSTEADY_SHARE * unsteady) ** 2)
    return usual, floor, np.maximum(contrast - NOISE_CONTRAST, 0.1) ** 2


@kernel()
def _thin_slope(lead: Floats, factor: int) -> Floats:
    """Differences of every `factor`-th triangular mean, with zero in place of NaN."""
    slope = np.zeros(len(lead) // factor)
    previous = np.nan
    for i in range(1, len(slope)):
        centre = i * factor
        value = np.float64(lead[centre]) * factor
        for k in range(1, factor):
            value += (np.float64(lead[centre - k]) + lead[centre + k]) * (factor - k)
        if not np.isnan(value - previous):
            slope[i] = value - previous
        previous = value
    return slope


@kernel()
def _mask_still(slope: Floats, alive: Mask, stuck: int, dead: int) -> None:
    """Erase the steps around runs of `stuck` zeros, and mark runs of `dead` zeros as dead."""
    start, i = 0, 0
    while i <= len(slope):
        if i == len(slope) or slope[i] != 0:
            if i - start >= stuck:
                for k in range(max(start - STEP_SAMPLES, 0), min(i + STEP_SAMPLES, len(slope))):
                    slope[k] = 0.0
                    if i - start >= dead:
                        alive[k] = False
                i += STEP_SAMPLES - 1
            start = i + 1
        i += 1


def convolve(values: Floats, taps: Floats) -> Floats:
    """Centred convolution with zeros beyond the ends."""
    spare = -len(taps) % 4
    padded = np.concatenate(
        [np.zeros((len(taps) - 1) // 2), values, np.zeros(len(taps) // 2 + spare)]
    )
    return _correlated(padded, np.concatenate([taps[::-1], np.zeros(spare)]), np.zeros(len(values)))


@kernel(fastmath=QUICK_SUMS)
def _correlated(values: Floats, taps: Floats, result: Floats) -> Floats:
    """Four taps at a time, so that it vectorises."""
    for start in range(0, len(result), CACHE_BLOCK):
        target = result[start : start + CACHE_BLOCK]
        for k in range(0, len(taps), 4):
            near, one, two, three, four = (
                values[start + k :],
                taps[k],
                taps[k + 1],
                taps[k + 2],
                taps[k + 3],
            )
            for i in range(len(target)):
                target[i] += (
                    one * near[i] + two * near[i + 1] + three * near[i + 2] + four * near[i + 3]
                )
    return result


@kernel()
def _add_channel(
    total: Floats, rms: Floats, ticks: Indices, tick: int, usual: Floats, weight: Floats
) -> None:
    for k in range(len(ticks)):
        scale, limit = weight[k] / usual[k], weight[k] * MAX_HEIGHT
        for i in range(ticks[k] * tick, min((ticks[k] + 1) * tick, len(total))):
            total[i] += min(rms[i] * scale, limit)

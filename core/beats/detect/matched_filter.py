"""A filter that is learnt from the beats and their noise, for signals too noisy for fixed bands."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from beatalign.core.base.arrays import TINY, Floats, Indices, subsample
from beatalign.core.base.running import convolve, running_median
from beatalign.core.beats.detect.envelope import Envelope, rate_channel
from beatalign.core.beats.detect.parameters import DETECT

_MIN_POWER = 1e-6  # of a beat's, in one bin


def with_matched_filter(envelope: Envelope, peaks: Indices) -> Envelope | None:
    """The envelope mixed, where it is noisy, with the filter for the usual beat at `peaks`.

    None if the signal is mostly quiet, or has too few peaks to learn from.
    """
    fewest, most = DETECT.matched_beats
    if len(peaks) < fewest or np.median(envelope.noise[peaks]) < DETECT.matched_noise[0]:
        return None
    fs, count, tick = envelope.fs, len(envelope.height), round(DETECT.tick_s * envelope.fs)
    peaks = subsample(peaks, most)
    half, reach = round(DETECT.matched_s * fs), round(DETECT.matched_reach_s * fs)
    padded = (np.pad(slope, half + reach) for slope in envelope.slopes)
    wide = [sliding_window_view(slope, 2 * (half + reach) + 1)[peaks] for slope in padded]
    matched = np.sum(list(map(convolve, envelope.slopes, _matched_taps(wide, reach))), axis=0)
    usual = rate_channel(np.maximum.reduceat(np.maximum(matched, 0), np.arange(0, count, tick)))[0]
    floor = DETECT.matched_floor * running_median(
        np.abs(matched[::tick]), round(DETECT.beat_spacing_s / DETECT.tick_s)
    )
    height = np.clip(matched / np.repeat(usual, tick)[:count], 0, DETECT.max_height)
    noise = np.repeat(np.minimum(floor / usual, 1), tick)[:count]
    share = np.interp(envelope.noise, DETECT.matched_noise, (0, DETECT.matched_share))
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
    for _ in range(DETECT.matched_passes):
        shapes = [_whitened_mean(view[rows, lags]) for view in views]
        lags = np.sum(list(map(np.matmul, views, shapes)), axis=0).argmax(axis=1)
    return [shape[::-1].copy() for shape in shapes]


def _whitened_mean(beats: Floats) -> Floats:
    """The part of the beats' mean that is beyond chance, over the spectrum of their noise."""
    taper = signal.windows.tukey(beats.shape[1])
    sizes = np.linalg.norm(beats * taper, axis=1, keepdims=True) + TINY
    spectra = fft.rfft(beats * taper / sizes)
    mean = spectra.mean(axis=0)
    power = ndimage.uniform_filter1d(np.abs(mean) ** 2, DETECT.matched_bins) + _MIN_POWER
    noise = ndimage.uniform_filter1d(spectra.var(axis=0), DETECT.matched_bins) + _MIN_POWER
    gain = np.maximum(1 - noise / (len(beats) * power), 0.01)
    return fft.irfft(gain * mean / noise, len(taper)) * taper / sizes.mean()

"""Simson's (1981) measures on the filtered vector magnitude of an averaged beat."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt, sosfilt_zi, sosfiltfilt

from beatalign.core.base.arrays import Floats

LOW_PASS_HZ = 250
LOW_AMPLITUDE_UV = 40
TERMINAL_MS = 40
_NOISE_MS = 40
_ST_SEGMENT_MS = (110, 260)  # after the QRS's peak
_MEAN_MS = 5
_LEAST_THRESHOLD_UV = 0.5  # or a noise-free simulation would never end


@dataclass(frozen=True)
class Limits:
    fqrs_ms: float
    rms40_uv: float
    las40_ms: float
    noise_uv: float


LIMITS = {40: Limits(114, 20, 38, 0.7), 25: Limits(114, 25, 32, 1.0)}
"""By the high-pass frequency."""


def samples(duration_ms: float, fs: float) -> int:
    return max(round(duration_ms * fs / 1000), 1)


def _from_rest(sections: Floats, signals: Floats) -> Floats:
    """Filter as if each signal had held its first value for ever."""
    rest = sosfilt_zi(sections).reshape(len(sections), *[1] * (signals.ndim - 1), 2)
    return sosfilt(sections, signals, zi=rest * signals[..., :1])[0]


def bidirectional(signals: Floats, split: int, fs: float, high_pass_hz: float) -> Floats:
    """A 4-pole high-pass run forward up to `split`, and backward from the end down to it.

    Both passes stop inside the wave, so its ringing stays there. `sosfiltfilt` would spread the
    ringing to both sides, and lengthen a QRS by tens of milliseconds.
    """
    if fs / 2 > LOW_PASS_HZ:
        signals = sosfiltfilt(butter(2, LOW_PASS_HZ, fs=fs, output="sos"), signals)
    high_pass = butter(4, high_pass_hz, "highpass", fs=fs, output="sos")
    forward = _from_rest(high_pass, signals[..., :split])
    backward = _from_rest(high_pass, signals[..., : split - 1 : -1])
    return np.concatenate([forward, backward[..., ::-1]], axis=-1)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def typical_span(
    magnitude: Floats, start: int, stop: int, length: int, quantile: float
) -> slice | None:
    """The span of that length whose power is at the given quantile of those in a range."""
    start, stop = max(start, 0), min(stop, len(magnitude))
    if stop - start < length:
        return None
    powers = sliding_window_view(magnitude[start:stop] ** 2, length).mean(axis=1)
    first = start + int(np.argsort(powers)[int(quantile * (len(powers) - 1))])
    return slice(first, first + length)


def threshold(noise: Floats) -> float:
    return max(float(noise.mean() + 3 * noise.std()), _LEAST_THRESHOLD_UV)


def wave_end(
    magnitude: Floats, start: int, way: int, level: float, quiet_ms: float, fs: float
) -> int | None:
    """Going one way from `start`, the last sample before the 5 ms mean stays under `level`.

    A search inward from the noise would stop at any stray bump.
    """
    mean = uniform_filter1d(magnitude, samples(_MEAN_MS, fs) | 1)[start::way]
    span = samples(quiet_ms, fs)
    if len(mean) < span:
        return None
    quiet = np.flatnonzero(sliding_window_view(mean < level, span).all(axis=1))
    return start + way * (int(quiet[0]) - 1) if len(quiet) and quiet[0] > 1 else None


@dataclass(frozen=True, eq=False)
class Filtered:
    """A filtered vector magnitude with a wave's first and last sample, where they were found."""

    magnitude_uv: Floats
    fs: float
    noise_span: slice | None
    onset: int | None
    offset: int | None

    @property
    def noise_uv(self) -> float | None:
        return None if self.noise_span is None else rms(self.magnitude_uv[self.noise_span])

    @property
    def duration_ms(self) -> float | None:
        if self.onset is None or self.offset is None:
            return None
        return (self.offset - self.onset) * 1000 / self.fs

    def terminal_rms_uv(self, span_ms: float = TERMINAL_MS) -> float | None:
        if self.offset is None:
            return None
        return rms(self.magnitude_uv[max(self.offset - samples(span_ms, self.fs), 0) : self.offset])

    @property
    def low_amplitude_ms(self) -> float | None:
        """How long the wave's end stays under 40 µV."""
        if self.onset is None or self.offset is None:
            return None
        high = np.flatnonzero(self.magnitude_uv[self.onset : self.offset] >= LOW_AMPLITUDE_UV)
        return float(self.offset - self.onset - (high[-1] + 1 if len(high) else 0)) * 1000 / self.fs


def noise_span(magnitude_uv: Floats, peak: int, fs: float) -> slice | None:
    """A typical 40 ms of the ST segment."""
    first, last = (peak + samples(time, fs) for time in _ST_SEGMENT_MS)
    return typical_span(magnitude_uv, first, last, samples(_NOISE_MS, fs), 0.4)


def filtered_qrs(magnitude_uv: Floats, peak: int, fs: float, noise_ratio: float = 1) -> Filtered:
    """Find the QRS's ends in its filtered magnitude, against the noise of the ST segment.

    With a `noise_ratio`, they are the ends to expect under that many times the noise.
    """
    noise = noise_span(magnitude_uv, peak, fs)
    if noise is None:
        return Filtered(magnitude_uv, fs, None, None, None)
    # Other noise would move the threshold, and also add its power to the magnitude.
    added_power = (noise_ratio**2 - 1) * rms(magnitude_uv[noise]) ** 2
    level = float(np.sqrt(threshold(noise_ratio * magnitude_uv[noise]) ** 2 - added_power))
    # The atria and the His bundle keep the PR segment above the noise.
    before = typical_span(magnitude_uv, peak - samples(120, fs), peak, samples(15, fs), 0)
    early = level if before is None else max(level, threshold(magnitude_uv[before]))
    onset = wave_end(magnitude_uv, peak, -1, early, 5, fs)
    offset = wave_end(magnitude_uv, peak, 1, level, 15, fs)
    return Filtered(magnitude_uv, fs, noise, onset, offset)


def abnormal(qrs: Filtered, limits: Limits, inclusive: bool) -> list[bool] | None:
    """Whether fQRSd, RMS40 and LAS40 each pass their limit, as they are printed."""
    duration, terminal, low = qrs.duration_ms, qrs.terminal_rms_uv(), qrs.low_amplitude_ms
    if duration is None or terminal is None or low is None:
        return None
    excesses = (
        round(duration) - limits.fqrs_ms,
        limits.rms40_uv - round(terminal, 1),
        round(low) - limits.las40_ms,
    )
    return [excess >= 0 if inclusive else excess > 0 for excess in excesses]

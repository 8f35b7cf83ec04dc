"""The noises of an ECG, as stationary Gaussian processes of unit variance.

Their spectra are known, so the best accuracy that any method could reach in them is known too.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz

from beatalign.core.base.arrays import Floats

_WHITE_SHARE = 0.002  # of the power: an amplifier is never silent
_PERIODS = 8  # noise is made this many windows long, so that a window does not wrap round
_PIECE_SAMPLES, _FADE_SAMPLES = 2**21, 2**13

SPECTRA: dict[str, Callable[[Floats], Floats]] = {
    "white": np.ones_like,
    "baseline wander": lambda hertz: 1 / (1 + (hertz / 0.5) ** 4),
    "drifting mains": lambda hertz: np.exp(-0.5 * ((hertz - 50) / 0.6) ** 2),
    "muscle": lambda hertz: hertz**2 / ((hertz**2 + 25**2) * (1 + (hertz / 110) ** 2) ** 2),
    "electrode motion": lambda hertz: hertz**2 / ((hertz**2 + 1) * (1 + (hertz / 7) ** 4)),
}


def _power(kind: str, size: int, fs: float) -> Floats:
    power = SPECTRA[kind](fft.rfftfreq(size, 1 / fs))
    variance = fft.irfft(power, size)[0]
    if not variance > 1e-12:  # the window is too short, or the rate too low, to hold this noise
        return np.ones_like(power)
    return (1 - _WHITE_SHARE) * power / variance + _WHITE_SHARE


def noise(kind: str, count: int, length: int, fs: float, rng: np.random.Generator) -> Floats:
    """Independent windows: (count, length)."""
    if kind == "white":
        return rng.standard_normal((count, length))
    size = _PERIODS * length
    white = fft.rfft(rng.standard_normal((count, size), dtype=np.float32))
    return fft.irfft(white * np.sqrt(_power(kind, size, fs)).astype(np.float32), size)[
        :, :length
    ].astype(float)


def recording(kind: str, length: int, fs: float, rng: np.random.Generator) -> Floats:
    """One long span of white noise, muscle noise, wander or mains, of unit RMS."""
    if length <= _PIECE_SAMPLES:
        return _piece(kind, length, fs, rng)
    # To keep memory level, pieces fade into each other, in a way that keeps the power.
    whole, fade = np.zeros(length, np.float32), np.linspace(0, np.pi / 2, _FADE_SAMPLES)
    for start in range(0, length - _FADE_SAMPLES, _PIECE_SAMPLES - _FADE_SAMPLES):
        piece = _piece(kind, _PIECE_SAMPLES, fs, rng)[: length - start]
        if start:
            whole[start : start + _FADE_SAMPLES] *= np.cos(fade)
            piece[:_FADE_SAMPLES] *= np.sin(fade)
        whole[start : start + len(piece)] += piece
    return whole


def _piece(kind: str, length: int, fs: float, rng: np.random.Generator) -> Floats:
    if kind == "mains":
        times = np.arange(length) / fs
        drift = 0.3 * np.sin(times / 5 + rng.uniform(0, 2 * np.pi))
        return np.sqrt(2) * np.sin(2 * np.pi * (50 * times + rng.uniform()) + drift)
    size = fft.next_fast_len(length, real=True)
    power = SPECTRA["baseline wander" if kind == "wander" else kind](fft.rfftfreq(size, 1 / fs))
    white = fft.rfft(rng.standard_normal(size, dtype=np.float32))
    coloured = fft.irfft(white * np.sqrt(power, dtype=np.float32), size)[:length]
    return coloured / np.sqrt(np.mean(coloured**2))


def cramer_rao_bound(slope: Floats, kind: str, fs: float) -> float:
    """The least SD of an unbiased shift, in samples, for a known shape in noise of unit SD."""
    size = _PERIODS * len(slope)
    covariance = fft.irfft(_power(kind, size, fs), size)[: len(slope)]
    return float((slope @ solve_toeplitz(covariance, slope)) ** -0.5)

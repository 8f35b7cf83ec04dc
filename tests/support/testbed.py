"""Record 100's mean beat, copied under known shifts and noise."""

from functools import cache

import numpy as np
import wfdb
from scipy.interpolate import CubicSpline

BEFORE, AFTER = 96, 160
MAX_SHIFT = 20


@cache
def normal_beats(data, record="100", margin=0):
    path = str(data / "mitdb" / record)
    signal = wfdb.rdrecord(path, channels=[0]).p_signal[:, 0]
    marks = wfdb.rdann(path, "atr")
    samples = marks.sample[np.array(marks.symbol) == "N"]
    samples = samples[(samples > 400) & (samples < len(signal) - 400)]
    return signal[samples[:, None] + np.arange(-BEFORE - margin, AFTER + margin)]


def template(data, margin=0):
    mean = normal_beats(data, margin=margin).mean(axis=0)
    return mean - np.linspace(mean[0], mean[-1], len(mean))


def delayed(shape, shifts):
    omega = 2 * np.pi * np.fft.rfftfreq(len(shape))
    return np.fft.irfft(np.fft.rfft(shape) * np.exp(-1j * omega * shifts[:, None]), len(shape))


def cramer_rao_bound(shape, sigma):
    omega = 2 * np.pi * np.fft.rfftfreq(len(shape))
    return sigma / np.linalg.norm(np.fft.irfft(1j * omega * np.fft.rfft(shape), len(shape)))


@cache
def _recorded_noise(data, kind):
    return wfdb.rdrecord(str(data / "nstdb" / kind), channels=[0]).p_signal[:, 0]


def real_noise(data, kind, shape, rng):
    signal = _recorded_noise(data, kind)
    stretches = signal[rng.integers(len(signal) - shape[1], size=(shape[0], 1)) + range(shape[1])]
    stretches = stretches - stretches.mean(axis=1, keepdims=True)
    return 0.2 * stretches / stretches.std() + rng.normal(0, 0.005, shape)


def shifted_copies(data, noise, seed=0, count=300):
    """Curves and their true shifts. `noise` is white noise's SD in mV, or bw, ma or em."""
    rng = np.random.default_rng(seed)
    shifts = rng.normal(0, 4, count)
    curves = delayed(template(data), shifts)
    if isinstance(noise, str):
        return curves + real_noise(data, noise, curves.shape, rng), shifts
    return curves + rng.normal(0, noise, curves.shape), shifts


def warped(shape, warps):
    return CubicSpline(np.arange(len(shape)), shape)(warps)


def smooth_warps(count, length, rng, reach=8, harmonics=3):
    """Random warps with fixed ends, whose largest displacement is up to `reach` samples."""
    times = np.arange(length)
    orders = np.arange(1, harmonics + 1)
    sines = np.sin(np.pi * orders[:, None] * times / (length - 1))
    moves = (rng.normal(size=(count, harmonics)) / orders) @ sines
    sizes = rng.uniform(0.2, 1, (count, 1)) * reach / np.abs(moves).max(axis=1, keepdims=True)
    return times + moves * sizes


def warped_copies(data, seed=0, count=30, noise=0.002, **kind):
    rng, shape = np.random.default_rng(seed), template(data)
    curves = warped(shape, smooth_warps(count, len(shape), rng, **kind))
    return curves + rng.normal(0, noise, curves.shape)


def srvf_distance_under(warp, q, r):
    """‖q - (r ∘ γ) √γ′‖ by brute force, for SRVFs on [0, 1] joined by straight lines."""
    times = np.arange(len(q))
    edges = np.linspace(0, times[-1], 64 * times[-1] + 1)
    images = np.interp(edges, np.linspace(0, times[-1], len(warp)), warp)
    moved = np.interp((images[1:] + images[:-1]) / 2, times, r) * np.sqrt(np.diff(images) * 64)
    return np.sqrt(np.mean((np.interp((edges[1:] + edges[:-1]) / 2, times, q) - moved) ** 2))

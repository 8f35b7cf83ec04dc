"""Record 100's mean beat, copied under known shifts and noise."""

from functools import cache

import numpy as np
import wfdb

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

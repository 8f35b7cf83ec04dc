"""The planted record: a PTB subject's mean beat at known times, in real noise.

Constants of the product are chosen on `DEVELOPED`, in the first half of the recorded noise.
`HELD_OUT` subjects get the second half, and give the figures in the manual.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import wfdb
from scipy.interpolate import CubicSpline
from scipy.signal import butter, resample_poly, sosfiltfilt
from scipy.signal.windows import tukey

from beatalign import core

DEVELOPED = ("patient104/s0306lre", "patient105/s0303lre", "patient116/s0302lre")
HELD_OUT = (
    *("patient117/s0291lre", "patient121/s0311lre", "patient122/s0312lre"),
    *("patient150/s0287lre", "patient155/s0301lre", "patient005/s0031lre"),
)
_BEFORE, _AFTER = 330, 560  # ms
_TIMES_S = np.arange(-_BEFORE, _AFTER) / 1000


@cache
def waves(data, subject):
    """P, QRS and T of leads II and V2, as functions of seconds from the mark."""
    record = core.read_record(data / "ptbdb" / subject)
    pair = core.Record(record.signals[[1, 7]], 1000, ["II", "V2"])
    analysis = core.analyse(pair, method="woody", before_ms=_BEFORE, after_ms=_AFTER)
    means = np.array([average.mean for average in analysis.averages.values()])
    means = sosfiltfilt(butter(4, 80, fs=1000, output="sos"), means) * tukey(len(_TIMES_S), 0.15)
    onset, offset = analysis.intervals.qrs_onset_ms, analysis.intervals.qrs_offset_ms

    def rise(start_ms, stop_ms):
        share = np.clip((1000 * _TIMES_S - start_ms) / (stop_ms - start_ms), 0, 1)
        return np.sin(share * np.pi / 2) ** 2

    p, t = 1 - rise(onset - 35, onset - 5), rise(offset + 5, offset + 65)
    parts = (p, 1 - p - t, t)
    return [CubicSpline(_TIMES_S, means * part, axis=1, extrapolate=False) for part in parts]


@cache
def _recorded_noise(data, kind, fs):
    signals = wfdb.rdrecord(str(data / "nstdb" / kind)).p_signal.T
    return resample_poly(signals - signals.mean(axis=1, keepdims=True), fs, 360, axis=1)


def high_passed(signals, fs):
    return sosfiltfilt(
        butter(2, 0.5, "highpass", fs=fs, output="sos"), signals, padtype="even", padlen=4 * fs
    )


def noise(data, kind, rms_uv, length, fs, rng, second_half):
    """Two leads of white noise, mains at 50 or 60 Hz, or bw, ma or em, over 5 µV of white."""
    if kind == "white":
        added = rng.standard_normal((2, length))
    elif kind in (50, 60):
        added = np.sin(2 * np.pi * (kind + 0.03) * np.arange(length) / fs + [[0], [0.6]])
    else:
        recorded = _recorded_noise(data, kind, fs)
        half = recorded.shape[1] // 2
        start = half * second_half + rng.integers(half - length)
        added = recorded[:, start : start + length]
    sizes = high_passed(added, fs).std(axis=1, keepdims=True)
    return (rms_uv * added / sizes + rng.normal(0, 5, (2, length))) / 1000


@dataclass
class Planted:
    """`still` is the record without noise, and with every P and T in its usual place."""

    record: core.Record
    still: np.ndarray
    samples: np.ndarray
    p_delays_ms: np.ndarray
    t_delays_ms: np.ndarray

    def which(self, samples):
        return np.abs(self.samples - np.asarray(samples)[:, None]).argmin(axis=1)

    def lateness(self, analysis):
        """How late each averaged beat truly is against its mark, in samples."""
        marks = analysis.beats.samples
        return self.samples[self.which(marks)] - marks

    def shift_errors_ms(self, analysis):
        errors = analysis.shifts_ms - self.lateness(analysis) * 1000 / self.record.fs
        return errors - errors.mean()

    def true_average(self, analysis):
        """Under the product's own high-pass and zero line, at the marks' mean offset."""
        beats, late = analysis.beats, self.lateness(analysis)
        signal = high_passed(self.still[self.record.lead_index(analysis.lead)], int(beats.fs))
        times = np.arange(-beats.window.before, beats.window.after)
        real = np.abs(late) < 0.1 * beats.fs  # a burst of noise can pass for a beat
        offset = np.mean((late - analysis.alignment.shifts)[real])
        places = (beats.samples + late - offset)[real, None] + times
        mean = CubicSpline(np.arange(len(signal)), signal)(places).mean(axis=0)
        return mean - mean[analysis.epochs.zero_span].mean()

    def errors_uv(self, analysis):
        return 1000 * (analysis.average.mean - self.true_average(analysis))


def plant(
    data, subject, kind="white", rms_uv=20, *, seed=0, fs=250, leads=2, count=50, **variation
):
    """`variation` may give the SDs `p_ms`, `t_ms` and `gain`."""
    rng = np.random.default_rng(seed)
    times_s = np.cumsum(rng.uniform(0.95, 1.6, count))
    draws = rng.standard_normal((3, count))
    draws -= draws.mean(axis=1, keepdims=True)
    p_ms, t_ms, gains = (
        variation.get(name, 0) * draw
        for name, draw in zip(("p_ms", "t_ms", "gain"), draws, strict=True)
    )
    still, varied = np.zeros((2, 2, round((times_s[-1] + 1.2) * fs)))
    for time, p, t, gain in zip(times_s, p_ms, t_ms, gains, strict=True):
        near = np.arange(round((time - 0.45) * fs), round((time + 0.7) * fs))
        for wave, delay in zip(waves(data, subject), (p, 0, t), strict=True):
            still[:, near] += np.nan_to_num(wave(near / fs - time))
            varied[:, near] += (1 + gain) * np.nan_to_num(wave(near / fs - time - delay / 1000))
    varied += noise(data, kind, rms_uv, still.shape[1], fs, rng, subject in HELD_OUT)
    record = core.Record(varied[:leads], fs, ["II", "V2"][:leads], name="planted")
    return Planted(record, still[:leads], times_s * fs, p_ms, t_ms)

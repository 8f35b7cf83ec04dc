"""A made-up ECG whose beat times are known, and WFDB files of it."""

import numpy as np
import wfdb

from beatalign import core

# Height in mV, centre and width in seconds.
NORMAL = ((0.15, -0.16, 0.022), (-0.1, -0.025, 0.008), (1.2, 0, 0.01), (-0.25, 0.028, 0.009))
T_WAVE = ((0.3, 0.25, 0.045),)


def beat(times, waves=NORMAL + T_WAVE):
    return sum(height * np.exp(-0.5 * ((times - at) / width) ** 2) for height, at, width in waves)


def planted(count=60, fs=360, noise=0.01, seed=0, waves=NORMAL + T_WAVE):
    """A two-lead record, and its beats' true positions in fractional samples."""
    rng = np.random.default_rng(seed)
    centres = np.cumsum(rng.normal(0.85, 0.02, count))
    times = np.arange(round((centres[-1] + 0.9) * fs)) / fs
    signal = sum(beat(times - centre, waves) for centre in centres)
    signals = np.array([signal, -0.6 * signal]) + rng.normal(0, noise, (2, len(times)))
    return core.Record(signals, fs, ["II", "V1"], name="planted"), centres * fs


def write_wfdb(folder, record, name="planted", marks=None):
    leads = len(record.leads)
    wfdb.wrsamp(
        name,
        record.fs,
        ["mV"] * leads,
        list(record.leads),
        record.signals.T.copy(),
        fmt=["16"] * leads,
        adc_gain=[2000] * leads,
        baseline=[0] * leads,
        write_dir=str(folder),
    )
    if marks is not None:
        samples = np.rint(marks).astype(int)
        wfdb.wrann(name, "atr", samples, ["N"] * len(samples), write_dir=str(folder))
    return folder / f"{name}.hea"

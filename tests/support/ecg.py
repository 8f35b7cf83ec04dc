"""A made-up ECG whose beat times are known, and WFDB files of it."""

from dataclasses import replace

import numpy as np
import wfdb

from beatalign import core
from beatalign.core.simulate.waves import NORMAL_BEAT, Wave, beat, train

WIDE_BEAT = (Wave(-1.6, 0, 0.024), Wave(0.3, 0.06, 0.02), Wave(0.5, 0.25, 0.06))


def planted(count=60, fs=360, noise=0.01, seed=0, waves=NORMAL_BEAT):
    """A two-lead record, and its beats' true positions in fractional samples."""
    rng = np.random.default_rng(seed)
    centres = np.cumsum(rng.normal(0.85, 0.02, count))
    times = np.arange(round((centres[-1] + 0.9) * fs)) / fs
    signal = sum(beat(times - centre, waves) for centre in centres)
    signals = np.array([signal, -0.6 * signal]) + rng.normal(0, noise, (2, len(times)))
    return core.Record(signals, fs, ["II", "V1"], name="planted"), centres * fs


def rhythm_strip(pattern, sinus_s=None, wide=WIDE_BEAT, others=None, noise=0.01, fs=250):
    """A two-lead record with a beat for each letter.

    N is a sinus beat, E an early one, V a ventricular one, F one in fibrillation, and _ a pause.
    `sinus_s` gives the sinus interval at a time. `others` are the waves of further sinus beats.
    """
    rng, peaks_s, letters = np.random.default_rng(0), [0.0], pattern.replace("_", "")
    for last, letter in zip(" " + pattern, pattern, strict=False):
        usual = sinus_s(peaks_s[-1]) if sinus_s else rng.normal(0.8, 0.012)
        shares = {"E": 0.68, "V": 0.62, "F": rng.uniform(0.5, 1.1), "_": 0}
        share = shares.get(letter, {"V": 1.38, "E": 1.1, "_": 3}.get(last, 1))
        peaks_s += [peaks_s[-1] + share * usual] * (letter != "_")
    waves = {"V": wide, "F": NORMAL_BEAT[1:]} | (others or {})
    signal = train(
        np.array(peaks_s[1:]) + 0.3,
        fs,
        lambda n, times: beat(times, waves.get(letters[n], NORMAL_BEAT)),
    )
    signals = np.array([signal, -0.6 * signal]) + rng.normal(0, noise, (2, len(signal)))
    return core.Record(signals, fs, ["II", "V1"], name="strip")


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


def write_segments(folder, name):
    """A WFDB record in two segments, each with a header and a signal file of its own."""
    record = planted(count=8)[0]
    for number, signals in enumerate(np.split(record.signals[:, :2000], 2, axis=1), start=1):
        write_wfdb(folder, replace(record, signals=signals), f"{name}0{number}")
    header = folder / f"{name}.hea"
    header.write_text(f"{name}/2 2 360 2000\n{name}01 1000\n{name}02 1000\n")
    return header


def measures(analysis):
    """The intervals, without their ranges."""
    return {name: ms for name, ms in analysis.to_dict()["intervals"].items() if "_ci_" not in name}

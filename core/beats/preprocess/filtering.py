"""The little that is done to a signal before it is averaged.

There is no low-pass: it would erase late potentials, and averaging removes that noise anyway.
"""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.kernels import kernel
from beatalign.core.beats.preprocess.parameters import PREPROCESS


@lru_cache(maxsize=8)
def _sections(fs: float, baseline_hz: float, notch_hz: float) -> list[Floats]:
    if max(baseline_hz, notch_hz) >= fs / 2:
        raise InputError(
            f"A filter at {max(baseline_hz, notch_hz):g} Hz needs a sampling rate over twice that, "
            f"and this record has {fs:g} Hz. Turn the filter off."
        )
    sections = [butter(2, baseline_hz, "highpass", fs=fs, output="sos")] if baseline_hz else []
    if notch_hz:
        sections.append(tf2sos(*iirnotch(notch_hz, notch_hz / PREPROCESS.notch_width_hz, fs)))
    return sections


def clean(signal: Floats, fs: float, baseline_hz: float, notch_hz: float) -> Floats:
    """Remove baseline wander and mains, without phase shift. 0 Hz turns either off; gaps stay."""
    sections = _sections(fs, baseline_hz, notch_hz)
    if not sections:
        return signal
    # Mirrored, not inverted, ends: a record that starts on an R peak then has no step there.
    whole, pad = bridge_gaps(signal), min(settling_samples(fs, baseline_hz), len(signal) - 1)
    work = np.concatenate([whole[pad:0:-1], whole, whole[-2 : -pad - 2 : -1]], dtype=float)
    _there_and_back(np.vstack(sections), work)
    out = work[pad : pad + len(signal)].astype(signal.dtype, copy=False)
    if whole is not signal:
        out[np.isnan(signal)] = np.nan
    return out


def settling_samples(fs: float, baseline_hz: float) -> int:
    return round(
        PREPROCESS.settling_periods * fs / min(baseline_hz or np.inf, PREPROCESS.notch_width_hz)
    )


@kernel(fastmath={"contract"})
def _there_and_back(sections: Floats, signal: Floats) -> None:
    """SciPy's `sosfiltfilt` without its padding, in place, and several times as fast."""
    for direction in (1, -1):
        values = signal[::direction]
        for section in range(len(sections)):
            b0, b1, b2, _, a1, a2 = sections[section]
            x1 = x2 = values[0]
            y1 = y2 = x1 * (b0 + b1 + b2) / (1 + a1 + a2)
            for k in range(len(values)):
                x = values[k]
                y = (b0 * x + b1 * x1 + b2 * x2 - a2 * y2) - a1 * y1
                values[k], x2, x1, y2, y1 = y, x1, x, y1, y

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
from beatalign.core.base.progress import steps
from beatalign.core.base.threads import chunks

_NOTCH_WIDTH_HZ = 1.5
_CHUNK_SAMPLES = 2**21
_SETTLING_PERIODS = 5  # of the cut-off: the filter's memory has then fallen under 1e-9


@lru_cache(maxsize=8)
def _sections(fs: float, baseline_hz: float, notch_hz: float) -> list[Floats]:
    if max(baseline_hz, notch_hz) >= fs / 2:
        raise InputError(
            f"A filter at {max(baseline_hz, notch_hz):g} Hz needs a sampling rate over twice that, "
            f"and this record has {fs:g} Hz. Turn the filter off."
        )
    sections = [butter(2, baseline_hz, "highpass", fs=fs, output="sos")] if baseline_hz else []
    if notch_hz:
        sections.append(tf2sos(*iirnotch(notch_hz, notch_hz / _NOTCH_WIDTH_HZ, fs)))
    return sections


def clean(signal: Floats, fs: float, baseline_hz: float, notch_hz: float) -> Floats:
    """Remove baseline wander and mains, without phase shift. 0 Hz turns either off; gaps stay."""
    sections = _sections(fs, baseline_hz, notch_hz)
    if not sections:
        return signal
    margin = round(_SETTLING_PERIODS * fs / (baseline_hz or _NOTCH_WIDTH_HZ))
    out = np.empty_like(signal)
    for part in steps(chunks(len(signal), _CHUNK_SAMPLES)):
        first = max(part.start - margin, 0)
        piece = bridge_gaps(signal[first : part.stop + margin])
        # Mirrored, not inverted, ends: a record that starts on an R peak then has no step there.
        pad = min(margin, len(piece) - 1)
        work = np.concatenate([piece[pad:0:-1], piece, piece[-2 : -pad - 2 : -1]], dtype=float)
        _there_and_back(np.vstack(sections), work)
        out[part] = work[pad + part.start - first : pad + part.stop - first]
        out[part][np.isnan(signal[part])] = np.nan
    return out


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

"""The little that is done to a signal before it is averaged.

There is no low-pass: it would erase late potentials, and averaging removes that noise anyway.
"""

import numpy as np
from scipy.signal import butter, iirnotch, sosfiltfilt, tf2sos

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.progress import steps
from beatalign.core.base.threads import chunks

_NOTCH_WIDTH_HZ = 1.5
_CHUNK_SAMPLES = 2**21
_SETTLING_PERIODS = 5  # of the cut-off: the filter's memory has then fallen under 1e-9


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
        piece = sosfiltfilt(
            np.vstack(sections), piece, padtype="even", padlen=min(margin, len(piece) - 1)
        )
        out[part] = piece[part.start - first : part.stop - first]
    out[np.isnan(signal)] = np.nan
    return out

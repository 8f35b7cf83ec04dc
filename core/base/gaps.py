"""Gaps in a signal, which are NaN."""

import numpy as np
from scipy.ndimage import binary_opening

from beatalign.core.base.arrays import Floats

DROPOUT_MS = 15
_DROPOUTS_A_SECOND = 1
_PROBE_SAMPLES = 50_000


def bridge_gaps(signal: Floats) -> Floats:
    """The signal with a straight line across each gap."""
    gaps = np.isnan(signal)
    if not gaps.any():
        return signal
    if gaps.all():
        return np.zeros_like(signal)
    rims = np.flatnonzero(~gaps & (np.r_[gaps[1:], False] | np.r_[False, gaps[:-1]]))
    bridged = signal.copy()
    bridged[gaps] = np.interp(np.flatnonzero(gaps), rims, signal[rims])
    return bridged


def has_frequent_dropouts(signals: Floats, fs: float) -> bool:
    """Whether leads lose a sample or two so often that hardly a beat would be whole."""
    probe = signals[:, :_PROBE_SAMPLES]
    dropouts = np.diff(np.isnan(probe).all(axis=0).astype(np.int8)) > 0
    return bool(dropouts.sum() > _DROPOUTS_A_SECOND * probe.shape[1] / fs)


def fill_dropouts(signal: Floats, fs: float) -> Floats:
    """With a straight line across each gap that is too short to hide a wave."""
    longer = np.ones(int(DROPOUT_MS * fs / 1000) + 1, dtype=bool)
    filled = bridge_gaps(signal).copy()
    filled[binary_opening(np.isnan(signal), longer)] = np.nan
    return filled

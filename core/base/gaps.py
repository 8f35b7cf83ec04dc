"""Gaps in a signal, which are NaN."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask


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


def touches(places: Mask, starts: Indices, stops: Indices) -> Mask:
    """Whether each span holds one of the places."""
    indices = np.flatnonzero(places)
    return np.searchsorted(indices, stops) > np.searchsorted(indices, starts)

"""Marks on plain maxima, as the papers cut their beats. Noise and shape make such marks jitter."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices


def on_maxima(signal: Floats, marks: Indices, reach: int) -> Indices:
    """The highest sample within `reach` of each mark, or the lowest if most beats point down."""
    near = np.clip(marks[:, None] + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    values = signal[near] - np.median(signal[near], axis=1, keepdims=True)
    sign = 1 if np.median(values.max(axis=1) + values.min(axis=1)) >= 0 else -1
    return near[np.arange(len(marks)), np.argmax(sign * values, axis=1)]

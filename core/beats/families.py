"""Groups beats by the shape of their QRS complex."""

import numpy as np

from beatalign.core.arrays import Floats, Indices


def group_beats(signals: Floats, fs: float, samples: Indices) -> Indices:
    """One label a beat: 0 for the largest family, -1 for a beat that resembles none."""
    if len(samples) < 2:
        return np.zeros(len(samples), np.int64)
    span = np.arange(-round(0.08 * fs), round(0.08 * fs))
    cut = np.nan_to_num(signals[:, np.clip(samples[:, None] + span, 0, signals.shape[1] - 1)])
    shapes = np.hstack(list(cut - cut.mean(axis=2, keepdims=True)))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    template = np.median(shapes, axis=0)
    return np.where(shapes @ template > 0.8 * np.linalg.norm(template), 0, -1)

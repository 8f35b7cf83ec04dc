"""The network's input and its layers. The same code runs on numpy, and on JAX for training.

Residual convolutions first look at each lead alone. The leads are then pooled by a learned weight
at each sample, so that any number of them, in any order, will do. More convolutions follow, and
give each boundary a distribution over time, with one more class for a wave that is not there.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Mask

STEP_MS = 4.0
TIMES_MS = np.arange(-512, 768, STEP_MS)
"""From the fiducial point. The neighbouring beats are part of what the network sees."""
P_ONSET, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_OFFSET = BOUNDARIES = range(5)
TYPICAL, GLOBAL = CONVENTIONS = range(2)
ENDS = {
    "pr_ms": (P_ONSET, QRS_ONSET),
    "qrs_ms": (QRS_ONSET, QRS_OFFSET),
    "qt_ms": (QRS_ONSET, T_OFFSET),
}
STARTS, STOPS = np.array(list(ENDS.values())).T

INPUTS, CHANNELS = 7, 32
_STRIDE = 2  # the layers take so many samples as one step, which halves their work
_LEAD_DILATIONS = (1, 2, 4, 8)
_DILATIONS = (1, 4, 16, 32, 16, 8, 2, 1)
_OUTPUTS = len(CONVENTIONS) * len(BOUNDARIES)
_QRS = np.abs(TIMES_MS) <= 100


def durations(boundaries: Floats) -> Floats:
    """PR, QRS and QT, from the five boundaries along the last axis."""
    return boundaries[..., STOPS] - boundaries[..., STARTS]


def inputs(means: Floats, known: Mask, rr_ms: float | None) -> Floats:
    """(leads, times, `INPUTS`) from means on `TIMES_MS`. Gain and polarity make no difference.

    `known` marks the times that the means cover.
    """
    inside = means[:, known]
    centred = means - np.median(inside, axis=1, keepdims=True)
    qrs = centred[:, _QRS & known]
    low, high = qrs.min(axis=1, keepdims=True), qrs.max(axis=1, keepdims=True)
    sizes = np.maximum(high - low, 1e-3 * np.ptp(inside, axis=1, keepdims=True) + 1e-300)
    scaled = centred * np.where(high < -low, -1, 1) / sizes
    slopes = np.gradient(scaled, axis=1)
    found = np.empty((*means.shape, INPUTS), np.float32)
    # The arcsinh lets a P wave's slope be seen beside a QRS's.
    found[..., 0], found[..., 1] = np.arcsinh(12 * scaled), np.arcsinh(120 * slopes) / 1.5
    found[..., 2] = 6 * slopes
    found[..., 3], found[..., 4] = 1, TIMES_MS / 300
    found[..., 5] = np.clip(TIMES_MS / rr_ms, -1.5, 1.5) * 1.5 if rr_ms else 0
    found[..., 6] = bool(rr_ms)
    found[:, ~known] = 0
    return found


def _convolved(xp: ModuleType, values: Any, weights: Any, dilation: int) -> Any:
    """Three taps along the last axis but one. The last row of `weights` is the bias."""
    length = values.shape[-2]
    margin = xp.zeros((*values.shape[:-2], dilation, values.shape[-1]), values.dtype)
    padded = xp.concatenate([margin, values, margin], axis=-2)
    taps = [padded[..., start : start + length, :] for start in (0, dilation, 2 * dilation)]
    return _dense(xp.concatenate(taps, axis=-1), weights)


def _dense(values: Any, weights: Any) -> Any:
    rows = values.reshape(-1, values.shape[-1]) @ weights[:-1] + weights[-1]
    return rows.reshape(*values.shape[:-1], -1)


def shapes() -> dict[str, tuple[int, int]]:
    """Of each layer's weights, by its name."""
    sizes = {
        "first": (3 * _STRIDE * INPUTS, CHANNELS),
        **{f"lead{n}": (3 * CHANNELS, CHANNELS) for n in range(len(_LEAD_DILATIONS))},
        "trust": (CHANNELS, CHANNELS),
        "pooled": (CHANNELS, CHANNELS),
        **{f"joint{n}": (3 * CHANNELS, CHANNELS) for n in range(len(_DILATIONS))},
        "places": (CHANNELS, _STRIDE * _OUTPUTS),
        "absent": (CHANNELS, len(BOUNDARIES)),
    }
    return {name: (rows + 1, columns) for name, (rows, columns) in sizes.items()}


def logits(xp: ModuleType, weights: Mapping[str, Any], seen: Any) -> Any:
    """(batch, conventions, boundaries, times + 1) for `inputs` of (batch, leads, times, channels).

    The last class stands for no such boundary.
    """
    (count, leads, length, _), known = seen.shape, seen[:, 0, :, 3:4]
    state = _convolved(xp, seen.reshape(count, leads, length // _STRIDE, -1), weights["first"], 1)
    for number, dilation in enumerate(_LEAD_DILATIONS):
        state += _convolved(xp, xp.maximum(state, 0), weights[f"lead{number}"], dilation)
    state = xp.maximum(state, 0)
    trust = _dense(state, weights["trust"])
    trust = xp.exp(trust - trust.max(axis=1, keepdims=True))
    state = _dense((trust * state).sum(axis=1) / trust.sum(axis=1), weights["pooled"])
    for number, dilation in enumerate(_DILATIONS):
        state += _convolved(xp, xp.maximum(state, 0), weights[f"joint{number}"], dilation)
    state = xp.maximum(state, 0)
    places = _dense(state, weights["places"]).reshape(count, length, -1) - 1e4 * (1 - known)
    places = places.swapaxes(1, 2).reshape(count, len(CONVENTIONS), len(BOUNDARIES), length)
    known = known[:, ::_STRIDE]
    absent = _dense((state * known).sum(axis=1) / known.sum(axis=1), weights["absent"])
    absent = xp.broadcast_to(absent[:, None, :, None], (*places.shape[:3], 1))
    return xp.concatenate([places, absent], axis=-1)

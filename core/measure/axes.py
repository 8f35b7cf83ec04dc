"""The directions in which the heart's waves point."""

from collections.abc import Mapping

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.intervals import Intervals

LIMB_LEADS = {
    "i": (1, 0),
    "ii": (0, 1),
    "iii": (-1, 1),
    "avr": (-0.5, -0.5),
    "avl": (1, -0.5),
    "avf": (-0.5, 1),
}
"""Each limb lead as a sum of I and II (Einthoven's and Goldberger's relations)."""
_FRONTAL = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])  # I lies at 0°, and II at 60°
_LINE_MS = 10
_LEAST_NET = 0.1  # of a wave's whole area: with less, its parts cancel and it has no one direction


def frontal_plane(means: Mapping[str, Floats]) -> Floats | None:
    """The heart's vector to the left and downwards, from two limb leads or more, by their keys."""
    keys = [key for key in LIMB_LEADS if key in means]
    if len(keys) < 2:
        return None
    directions = np.array([LIMB_LEADS[key] for key in keys]) @ _FRONTAL
    return np.linalg.pinv(directions) @ np.array([means[key] for key in keys])


def limb_lead(frontal: Floats, key: str) -> Floats:
    return np.array(LIMB_LEADS[key]) @ _FRONTAL @ frontal


def wave_loops(vector: Floats, times_ms: Floats, found: Intervals) -> dict[str, Floats]:
    """The part of a vector (dimensions, samples) in each wave, from the level before that wave."""
    spans = {
        "P": (found.p_onset_ms, found.p_offset_ms, found.p_onset_ms),
        "QRS": (found.qrs_onset_ms, found.qrs_offset_ms, found.qrs_onset_ms),
        "T": (found.qrs_offset_ms, found.t_offset_ms, found.qrs_onset_ms),
    }
    loops = {}
    for name, (start, stop, level_at) in spans.items():
        if start is not None and stop is not None and level_at is not None:
            line = np.linspace(level_at - _LINE_MS, level_at, 5)
            level = np.array([np.interp(line, times_ms, row).mean() for row in vector])
            inside = (times_ms >= start) & (times_ms <= stop)
            if inside.any():
                loops[name] = vector[:, inside] - level[:, None]
    return loops


def _direction(loop: Floats) -> Floats | None:
    net = loop.sum(axis=1)
    size = float(np.linalg.norm(net))
    return net / size if size > _LEAST_NET * np.linalg.norm(loop, axis=0).sum() else None


def axis_degrees(loop: Floats) -> float | None:
    """Of a frontal loop's area: 0° is to the left and 90° downwards. None if indeterminate."""
    direction = _direction(loop)
    return None if direction is None else float(np.degrees(np.arctan2(direction[1], direction[0])))


def angle_degrees(one: Floats, other: Floats) -> float | None:
    """Between the mean vectors of two loops."""
    first, second = _direction(one), _direction(other)
    if first is None or second is None:
        return None
    return float(np.degrees(np.arccos(np.clip(first @ second, -1, 1))))

"""How often a classifier is right, with 95% intervals."""

from dataclasses import dataclass
from math import sqrt
from typing import Any, TypeAlias

import numpy as np

from beatalign.core.base.arrays import Indices, Mask

Interval: TypeAlias = tuple[float, float]
_Z = 1.959964


@dataclass(frozen=True)
class Score:
    """Fractions. Sensitivity and specificity are None unless there are exactly two groups.

    `confusion` counts members by true group (rows) and predicted group, in the labels' order.
    """

    accuracy: float
    accuracy_ci: Interval
    sensitivity: float | None
    sensitivity_ci: Interval | None
    specificity: float | None
    specificity_ci: Interval | None
    confusion: tuple[tuple[int, ...], ...]

    def to_dict(self) -> dict[str, Any]:
        return {name: np.array(value).tolist() for name, value in vars(self).items()}


def wilson(share: float, count: float) -> Interval:
    """The score interval of Wilson 1927."""
    centre = share * count + _Z**2 / 2
    reach = _Z * sqrt(count * share * (1 - share) + _Z**2 / 4)
    low, high = ((centre + side * reach) / (count + _Z**2) for side in (-1, 1))
    return max(0.0, min(low, share)), min(1.0, max(high, share))


def _rate(right: Mask, subjects: Indices) -> tuple[float, Interval]:
    """A subject's records are taken to stand or fall together, so repeats narrow no interval."""
    share = float(right.mean())
    return share, wilson(share, len(right) ** 2 / int(np.sum(np.bincount(subjects) ** 2)))


def score(predicted: Indices, groups: Indices, subjects: Indices) -> Score:
    """Of two groups, 0 is the negative one."""
    right, count = predicted == groups, groups.max() + 1
    table = np.bincount(groups * count + predicted, minlength=count**2).reshape(count, count)
    negative, positive = (
        _rate(right[groups == group], subjects[groups == group]) if count == 2 else (None, None)
        for group in (0, 1)
    )
    confusion = tuple(map(tuple, table.tolist()))
    return Score(
        *_rate(right, subjects), positive[0], positive[1], negative[0], negative[1], confusion
    )

"""The groups' RR, PR, QRS and QT, side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.cohort.roster import Roster
from beatalign.core.cohort.signatures import INTERVALS

_FEWEST_SUBJECTS = 5  # in each group, for the test's chi-squared approximation


class GroupIntervals(NamedTuple):
    """Each group's three quartiles, if it has a value, and the Kruskal-Wallis test's p."""

    name: str
    quartiles_ms: Sequence[Floats | None]
    p: float | None


def _by_subject(roster: Roster, values: Floats, members: Mask) -> list[float]:
    """A subject counts once, by the median of its records."""
    members = members & np.isfinite(values)
    subjects = np.unique(roster.subjects[members])
    return [float(np.median(values[members & (roster.subjects == own)])) for own in subjects]


def group_intervals(roster: Roster) -> list[GroupIntervals]:
    """Those that were measured in any record."""
    from scipy.stats import kruskal  # which is slow to import

    found = []
    for name, values in zip(INTERVALS.values(), roster.intervals_ms.T, strict=True):
        groups = [
            _by_subject(roster, values, roster.groups == n) for n in range(len(roster.labels))
        ]
        if any(groups):
            testable = min(map(len, groups)) >= _FEWEST_SUBJECTS and np.ptp(np.hstack(groups)) > 0
            quartiles = [np.percentile(own, [25, 50, 75]) if own else None for own in groups]
            p = float(kruskal(*groups).pvalue) if testable else None
            found.append(GroupIntervals(name, quartiles, p))
    return found

"""The leads X, Y and Z: as recorded, or derived from the 12-lead ECG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.leads import lead_key

RECORDED, DERIVED, OTHER = "recorded", "derived", "other"
_KORS_LEADS = ("v1", "v2", "v3", "v4", "v5", "v6", "i", "ii")
_KORS = np.array(  # Kors et al. 1990
    [
        [-0.13, 0.05, -0.01, 0.14, 0.06, 0.54, 0.38, -0.07],
        [0.06, -0.02, -0.05, 0.06, -0.17, 0.13, -0.07, 0.93],
        [-0.43, -0.06, -0.14, -0.20, -0.11, 0.31, 0.11, -0.23],
    ]
)


@dataclass(frozen=True, eq=False)
class Leads:
    """The record's `rows`, times `matrix`, give the leads `names`."""

    source: str
    names: tuple[str, ...]
    rows: tuple[int, ...]
    matrix: Floats


def orthogonal_leads(names: Sequence[str], live: list[int], derive: bool) -> Leads:
    """The best that the `live` rows allow. Failing X, Y and Z, the first three as they are."""
    rows = {lead_key(names[row]): row for row in reversed(live)}
    derivable = all(key in rows for key in _KORS_LEADS)
    if all(key in rows for key in "xyz") and not (derive and derivable):
        return Leads(RECORDED, tuple("XYZ"), tuple(rows[key] for key in "xyz"), np.eye(3))
    if derivable:
        return Leads(DERIVED, tuple("XYZ"), tuple(rows[key] for key in _KORS_LEADS), _KORS)
    first = tuple(live[:3])
    return Leads(OTHER, tuple(names[row] for row in first), first, np.eye(len(first)))

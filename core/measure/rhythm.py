"""Beat-to-beat intervals, refined by the shifts, and each beat's size."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from beatalign.core.base.arrays import Floats, Indices, Mask

IRREGULAR = 0.2
"""An interval this far from the median of its neighbours is not counted as normal."""
_NEIGHBOURS = 11


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The intervals between neighbours that are both averaged. `rows` is each one's later beat."""

    rows: Indices
    rr_ms: Floats
    normal: Mask

    @property
    def successive(self) -> Indices:
        """The normal intervals that directly follow another, as indices into `rr_ms`."""
        return 1 + np.flatnonzero((np.diff(self.rows) == 1) & self.normal[1:] & self.normal[:-1])

    @property
    def sdnn_ms(self) -> float | None:
        return float(np.std(self.rr_ms[self.normal], ddof=1)) if self.normal.sum() > 2 else None

    @property
    def rmssd_ms(self) -> float | None:
        changes = self.rr_ms[self.successive] - self.rr_ms[self.successive - 1]
        return float(np.sqrt(np.mean(changes**2))) if len(changes) > 1 else None


def rhythm(marks: Indices, kept: Indices, shifts: Floats, fs: float) -> Rhythm:
    """`kept` indexes the `marks` that are averaged, and `shifts` refine those.

    A premature beat spoils the interval before it and the pause after it.
    """
    rows = 1 + np.flatnonzero(np.diff(kept) == 1)
    every = np.diff(marks).astype(float)
    if len(rows) == 0:
        return Rhythm(rows, np.empty(0), np.empty(0, dtype=bool))
    ratios = every / median_filter(every, _NEIGHBOURS, mode="mirror")
    normal = (np.abs(ratios - 1) <= IRREGULAR) & np.r_[True, ratios[:-1] >= 1 - IRREGULAR]
    rr_ms = np.diff(marks[kept] + shifts)[rows - 1] * 1000 / fs
    return Rhythm(rows, rr_ms, normal[kept[rows] - 1])


def relative_sizes(aligned: Floats, mean: Floats) -> Floats:
    """Each beat's least-squares size, with the average as 1."""
    centred = (mean - mean.mean()).astype(aligned.dtype)
    return aligned @ centred / (centred @ centred or 1)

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
    def shown(self) -> Mask:
        """The normal intervals, or all in a rhythm that has none."""
        return self.normal | ~self.normal.any()

    def following(self, which: Mask) -> Indices:
        """Those of some intervals that directly follow another, as indices into `rr_ms`."""
        return 1 + np.flatnonzero((np.diff(self.rows) == 1) & which[1:] & which[:-1])

    @property
    def sdnn_ms(self) -> float | None:
        return float(np.std(self.rr_ms[self.normal], ddof=1)) if self.normal.sum() > 2 else None

    @property
    def _pairs(self) -> tuple[Floats, Floats]:
        later = self.following(self.normal)
        return self.rr_ms[later - 1], self.rr_ms[later]

    @property
    def rmssd_ms(self) -> float | None:
        changes = np.subtract(*self._pairs)
        return float(np.sqrt(np.mean(changes**2))) if len(changes) > 1 else None

    @property
    def pnn50_percent(self) -> float | None:
        """How often an interval differs from the one before by over 50 ms."""
        changes = np.subtract(*self._pairs)
        return float(100 * np.mean(np.abs(changes) > 50)) if len(changes) > 1 else None

    @property
    def sd1_ms(self) -> float | None:
        """The Poincaré plot's SD across its diagonal."""
        return _turned_sd(np.subtract(*self._pairs))

    @property
    def sd2_ms(self) -> float | None:
        """And along it."""
        return _turned_sd(np.add(*self._pairs))


def _turned_sd(values: Floats) -> float | None:
    return float(np.std(values, ddof=1) / np.sqrt(2)) if len(values) > 1 else None


def local_ratios(rr_ms: Floats) -> Floats:
    """Each interval over the median of its neighbours."""
    known, ratios = np.isfinite(rr_ms), np.full(len(rr_ms), np.nan)
    if known.any():
        ratios[known] = rr_ms[known] / median_filter(rr_ms[known], _NEIGHBOURS, mode="mirror")
    return ratios


def premature(rr_ms: Floats) -> Mask:
    """Which beats come early, from the interval before each."""
    return local_ratios(rr_ms) < 1 - IRREGULAR


def rhythm(rr_ms: Floats, kept: Indices, unsteady: Mask | None = None) -> Rhythm:
    """`rr_ms` is the interval before every beat, and `kept` indexes those that are averaged.

    A premature beat spoils the interval before it and the pause after it. No interval is normal
    where the rhythm is `unsteady`.
    """
    rows = 1 + np.flatnonzero((np.diff(kept) == 1) & np.isfinite(rr_ms[kept[1:]]))
    normal = (np.abs(local_ratios(rr_ms) - 1) <= IRREGULAR) & ~np.r_[False, premature(rr_ms)[:-1]]
    if unsteady is not None:
        normal &= ~unsteady
    return Rhythm(rows, rr_ms[kept[rows]], normal[kept[rows]])


def relative_sizes(aligned: Floats, mean: Floats) -> Floats:
    """Each beat's least-squares size, with the average as 1."""
    centred = (mean - mean.mean()).astype(aligned.dtype)
    return aligned @ centred / (centred @ centred or 1)

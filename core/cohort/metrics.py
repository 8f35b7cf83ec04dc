"""The three ways to compare curves, and the mean that goes with each (Kurtek et al. 2013)."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.align import lattice, srvf
from beatalign.core.align.elastic import centred
from beatalign.core.base.arrays import Floats

ELASTIC, L2, CENTRE_OF_MASS = "elastic", "l2", "centre_of_mass"
MEASURE_LABELS = {ELASTIC: "Elastic", L2: "L²", CENTRE_OF_MASS: "Centre of mass"}
_KARCHER_PASSES = 3


def srvfs_of(curves: Floats) -> Floats:
    return srvf.signed_root(np.diff(curves))


def karcher_mean(srvfs: Floats, search: srvf.Search) -> tuple[Floats, Floats]:
    """The mean SRVF, and the warps onto it, which are centred on the identity."""
    mean = srvfs[np.argmin(((srvfs - srvfs.mean(axis=0)) ** 2).sum(axis=1))]
    for _ in range(_KARCHER_PASSES):
        warps = np.ascontiguousarray(centred(search.warps(mean, srvfs)))
        mean = lattice.act(srvfs, warps).mean(axis=0)
    return mean, warps


@dataclass(frozen=True)
class Metric:
    """A measure as a space of points. `band` is how far the elastic one warps, in samples."""

    measure: str
    band: float

    @property
    def _search(self) -> srvf.Search:
        # On the grid alone the distance is symmetric, so the members' order does not matter.
        return srvf.Search(cells=1, band=self.band, spacings=())

    def points(self, curves: Floats) -> Floats:
        if self.measure == ELASTIC:
            return srvfs_of(curves)
        if self.measure == L2:
            return curves / np.sqrt(curves.shape[1])  # so that a distance is an RMS
        return curves.mean(axis=1, keepdims=True)

    def aligned(self, target: Floats, points: Floats) -> Floats:
        if self.measure != ELASTIC:
            return points
        return lattice.act(points, self._search.warps(target, points))

    def distances(self, target: Floats, points: Floats) -> Floats:
        return gaps(target, points, self.aligned(target, points))

    def mean(self, curves: Floats) -> tuple[Floats, Floats]:
        """The curves' mean as a point, and as a curve to draw."""
        if self.measure != ELASTIC:
            return self.points(curves).mean(axis=0), curves.mean(axis=0)
        mean, warps = karcher_mean(self.points(curves), self._search)
        times = np.arange(curves.shape[1])
        moved = [np.interp(warp, times, curve) for warp, curve in zip(warps, curves, strict=True)]
        return mean, np.mean(moved, axis=0)


def gaps(targets: Floats, points: Floats, aligned: Floats) -> Floats:
    """From each aligned point to its target, with the norm that averaging on cells lost."""
    lost = (points**2 - aligned**2).sum(axis=1)
    return np.sqrt(((aligned - targets) ** 2).sum(axis=1) + np.maximum(lost, 0))

"""How aligned beats vary: principal components of amplitude and of phase (Kurtek et al. 2013)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.srvf import invert, phase_distances
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import one_blas_thread

_SPHERE_PASSES = 5


@dataclass(frozen=True, eq=False)
class Components:
    """Principal directions (modes, samples), the SD along each, and each beat's scores."""

    directions: Floats
    sds: Floats
    shares: Floats
    scores: Floats


def _components(centred: Floats, count: int) -> Components:
    covariance = centred.T @ centred / (len(centred) - 1)
    size = len(covariance)
    count = min(count, len(centred) - 1, size)
    variances, vectors = eigh(covariance, subset_by_index=(size - count, size - 1))
    variances, directions = np.maximum(variances[::-1], 0), vectors.T[::-1]
    largest = directions[np.arange(count), np.abs(directions).argmax(axis=1)]
    directions = directions * np.sign(largest)[:, None]
    shares = variances / (np.trace(covariance) or 1)
    return Components(directions, np.sqrt(variances), shares, centred @ directions.T)


def _shoot(base: Floats, direction: Floats) -> Floats:
    """The exponential map of the unit sphere."""
    angle = np.linalg.norm(direction)
    return np.cos(angle) * base + np.sinc(angle / np.pi) * direction


def _tangents(base: Floats, points: Floats) -> Floats:
    """Its inverse."""
    cosines = np.clip(points @ base, -1, 1)[:, None]
    return (points - cosines * base) / np.sinc(np.arccos(cosines) / np.pi)


@dataclass(frozen=True, eq=False)
class Modes:
    """The two kinds of variation among aligned beats.

    Attributes
    ----------
    amplitude
        Components of the aligned beats, in their own unit.
    phase
        Components of the warps' √γ′, in the tangent space at their mean on the sphere.
    phase_share
        The variance of the mean beat under each beat's timing, as a share of that plus the
        variance of the aligned beats. The rest, noise included, is amplitude.
    phase_distances
        Each warp's distance from the identity, in radians.
    """

    mean: Floats
    amplitude: Components
    phase: Components
    phase_share: float
    phase_distances: Floats
    _mean_root: Floats

    def amplitude_mode(self, number: int, sds: float) -> Floats:
        """The mean beat moved by `sds` standard deviations along a mode, counted from 0."""
        return self.mean + sds * self.amplitude.sds[number] * self.amplitude.directions[number]

    def phase_mode(self, number: int, sds: float) -> Floats:
        """The mean beat with the timing that lies `sds` standard deviations along a mode."""
        root = _shoot(self._mean_root, sds * self.phase.sds[number] * self.phase.directions[number])
        warp = np.r_[0, np.cumsum(root**2)] * len(root)
        return read_at(self.mean, np.zeros(1), invert(warp))[0]


@one_blas_thread
def principal_modes(alignment: Alignment, count: int = 3) -> Modes:
    """Split the variation among beats into changes of height and changes of timing.

    Parameters
    ----------
    alignment : Alignment
        Of at least three beats, by a warping method such as "elastic".
    count : int, default 3
        How many principal components of each kind to find.

    Returns
    -------
    Modes
        `amplitude` (in the curves' unit) and `phase` (in radians) each hold the components'
        `directions`, `sds`, `shares` and `scores`. `phase_share` is the part of the variance that
        is timing, from 0 to 1. `amplitude_mode` and `phase_mode` give the mean beat along a mode.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> curves = np.exp(-(((np.arange(100) - np.c_[[46, 49, 51, 54]]) / 6) ** 2))
    >>> core.principal_modes(core.align(curves, "elastic")).phase_share > 0.95
    True
    """
    if not alignment.warped or len(alignment.aligned) < 3:
        raise InputError(
            "Modes need at least 3 beats, aligned by a warping method such as elastic."
        )
    aligned, warps = alignment.aligned.astype(float), alignment.warps
    mean = aligned.mean(axis=0)
    roots = np.sqrt(np.diff(warps) / (warps.shape[1] - 1))
    base = roots.mean(axis=0) / np.linalg.norm(roots.mean(axis=0))
    for _ in range(_SPHERE_PASSES):
        base = _shoot(base, _tangents(base, roots).mean(axis=0))
    retimed = read_at(mean, np.zeros(len(warps)), np.array([invert(warp) for warp in warps]))
    timing, size = retimed.var(axis=0).sum(), aligned.var(axis=0).sum()
    return Modes(
        mean,
        _components(aligned - mean, count),
        _components(_tangents(base, roots), count),
        float(timing / (timing + size or 1)),
        phase_distances(warps),
        base,
    )

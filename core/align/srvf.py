"""The square-root velocity function q = sign(f′) √|f′|, and its geometry (Kurtek et al. 2013).

An SRVF is held on several cells to a sample, scaled so that a dot product is an integral. Warps
between SRVFs are in those cells too, and `to_samples` converts them.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d

from beatalign.core.align import lattice
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import one_blas_thread

CELLS = 2
"""Cells to a sample, for distances between two curves."""
MAX_SAMPLES = 10_000
_STEPS = lattice.lattice_steps(4)
_TIE_BREAK = 1e-3  # a penalty that only keeps the coarse path straight where a curve is flat


@cache
def _spline_slope_taps(reach: int) -> Floats:
    """The filter that gives the slope of the interpolating cubic spline at each sample."""
    lags = np.arange(1, reach + 1)
    taps = (np.sqrt(3) - 2) ** (lags - 1)
    return np.r_[-taps[::-1], 0, taps] / (2 * taps @ lags)


def srvf(curves: Floats) -> Floats:
    """The SRVF of each row: taken at the samples, and joined by straight lines."""
    reach = min(8, curves.shape[1] - 1)
    before = 2 * curves[:, :1] - curves[:, reach:0:-1]
    after = 2 * curves[:, -1:] - curves[:, -2 : -reach - 2 : -1]
    extended = np.concatenate([before, curves, after], axis=1, dtype=float)
    slopes = correlate1d(extended, _spline_slope_taps(reach))[:, reach:-reach]
    roots = signed_root(slopes / CELLS)
    within = (np.arange(CELLS) + 0.5) / CELLS
    return (roots[:, :-1, None] + np.diff(roots)[:, :, None] * within).reshape(len(curves), -1)


def signed_root(values: Floats) -> Floats:
    return np.copysign(np.sqrt(np.abs(values)), values)


def exact_srvf(curves: Floats, cells: int) -> Floats:
    """The SRVF from the rise of the band-limited curve over each cell.

    It follows a smooth curve more closely than `srvf`, and a noisy one more erratically.
    """
    count, length = curves.shape
    fine = [
        read_at(curves, np.full(count, cell / cells), np.arange(length)) for cell in range(cells)
    ]
    return signed_root(
        np.diff(np.stack(fine, axis=2).reshape(count, -1)[:, : (length - 1) * cells + 1])
    )


def curves_of(srvfs: Floats, cells: int, start: Floats | float = 0.0) -> Floats:
    """The curves with these SRVFs, at whole samples: f(t) = f(0) + ∫ q |q|."""
    rises = (srvfs * np.abs(srvfs)).cumsum(axis=1)[:, cells - 1 :: cells]
    return np.pad(rises, ((0, 0), (1, 0))) + np.reshape(start, (-1, 1))


def to_samples(warps: Floats, cells: int) -> Floats:
    return warps[..., ::cells] / cells


def to_cells(warps: Floats, cells: int) -> Floats:
    fine, rises = np.empty((len(warps), (warps.shape[1] - 1) * cells + 1)), np.diff(warps)
    fine[:, ::cells] = warps * cells
    for cell in range(1, cells):
        fine[:, cell::cells] = fine[:, :-1:cells] + cell * rises
    return fine


@dataclass(frozen=True)
class Search:
    """How warps are looked for.

    `band` is the largest displacement on the grid, in samples. `penalty` weighs ∫ (√γ′ - 1)²
    against the squared distance, in units of the target's mean square. There is one fine pass for
    each of the `spacings`, in samples.
    """

    cells: int = CELLS
    band: float = np.inf
    penalty: float = 0.0
    spacings: tuple[float, ...] = (0.4, 0.25, 0.12, 0.05)

    def warps(self, target: Floats, srvfs: Floats, start: Floats | None = None) -> Floats:
        """The warps, in cells, that bring each SRVF nearest to the target.

        Warps in samples that are near already, as `start`, take the place of the coarse pass.
        """
        size = np.sqrt(np.mean(target**2)) or 1.0
        target, srvfs = target / size, srvfs / size
        warps = to_cells(self._coarse(target, srvfs) if start is None else start, self.cells)
        nodes = np.array(self.spacings, dtype=float) * self.cells
        lattice.refine_warps(target.astype(np.float32), srvfs, float(self.penalty), nodes, warps)
        return warps

    def _coarse(self, target: Floats, srvfs: Floats) -> Floats:
        length = len(target) // self.cells
        if length > MAX_SAMPLES:
            raise InputError(
                f"Elastic alignment takes curves of at most {MAX_SAMPLES:,} samples. Resample them."
            )

        def whole(values: Floats) -> Floats:
            summed = sum(values[..., cell :: self.cells] for cell in range(self.cells))
            return np.asarray(summed / self.cells, dtype=np.float32)

        warps, band = np.empty((len(srvfs), length + 1)), int(np.ceil(min(self.band, length)))
        penalty = self.penalty + _TIE_BREAK
        lattice.coarse_warps(whole(target), whole(srvfs), _STEPS, band, penalty, warps)
        return warps


def squared_distances(target: Floats, srvfs: Floats, warps: Floats) -> Floats:
    """‖q - (r ∘ γ) √γ′‖² for each r and its γ. A warp keeps r's norm."""
    products = lattice.act(srvfs, warps) @ target
    return np.maximum(target @ target + np.einsum("ij,ij->i", srvfs, srvfs) - 2 * products, 0)


def invert(warp: Floats) -> Floats:
    times = np.arange(len(warp))
    return np.interp(times, warp, times)


def phase_distances(warps: Floats) -> Floats:
    """The Fisher-Rao distance of each warp from the identity, in radians: arccos ∫ √γ′."""
    return np.arccos(np.minimum(np.sqrt(np.diff(warps)).mean(axis=-1), 1))


@dataclass(frozen=True, eq=False)
class ElasticMatch:
    """The best warp of one curve onto another.

    Attributes
    ----------
    distance
        The amplitude distance: what is left between the SRVFs.
    """

    distance: float
    _curves: Floats
    _cell_warp: Floats

    @property
    def warp(self) -> Floats:
        """For each sample of the first curve, where the second is read, in samples."""
        return to_samples(self._cell_warp, CELLS)

    @property
    def fine_warp(self) -> Floats:
        """The same at every half sample: the warp that attains `distance`."""
        return self._cell_warp / CELLS

    @property
    def phase_distance(self) -> float:
        """How much warping it took, in radians: 0 for the identity, and under π/2."""
        return float(phase_distances(self._cell_warp))

    def geodesic(self, steps: int = 7) -> Floats:
        """Curves along the shortest path from the first to the aligned second: (steps, samples)."""
        first, second = self._curves
        fine = np.arange(len(self._cell_warp)) / CELLS
        times = np.arange(len(first))
        # Roots of plain differences, because these integrate back to the curves exactly.
        rises = np.diff([np.interp(fine, times, first), np.interp(self.fine_warp, times, second)])
        along = np.linspace(0, 1, steps)
        mixes = np.column_stack([1 - along, along])
        return curves_of(mixes @ signed_root(rises), CELLS, mixes @ self._curves[:, 0])


def best_warp(pair: Floats, search: Search) -> tuple[float, Floats]:
    """The distance between two SRVFs, and the warp of the second onto the first, in cells."""
    identity = np.arange(pair.shape[1] + 1.0)
    if np.array_equal(*pair) or not pair.any(axis=1).all():
        return float(np.linalg.norm(pair[0] - pair[1])), identity
    # The fine pass moves only one curve's samples. A fixed order makes the distance symmetric.
    swapped = (pair[0] @ pair[0], pair[0].tobytes()) > (pair[1] @ pair[1], pair[1].tobytes())
    target, other = pair[::-1] if swapped else pair
    warps = search.warps(target, other[None])
    distance = float(np.sqrt(squared_distances(target, other[None], warps)[0]))
    return distance, invert(warps[0]) if swapped else warps[0]


def _checked_pair(f: ArrayLike, g: ArrayLike) -> Floats:
    try:
        curves = [np.asarray(curve, dtype=float) for curve in (f, g)]
    except (TypeError, ValueError):
        raise InputError("The two curves must be arrays of numbers.") from None
    if any(curve.ndim != 1 or len(curve) < 3 for curve in curves):
        raise InputError("Each of the two curves must be a 1-D array of at least 3 samples.")
    if not all(np.isfinite(curve).all() for curve in curves):
        raise InputError("A curve holds NaN or infinity. Fill the gap first.")
    length = max(map(len, curves))
    return np.array([stretched(curve, length) for curve in curves])


def stretched(curve: Floats, length: int) -> Floats:
    """The curve on `length` evenly spaced points from its first sample to its last."""
    if len(curve) == length:
        return curve
    return np.interp(np.linspace(0, len(curve) - 1, length), np.arange(len(curve)), curve)


@one_blas_thread
def elastic_match(f: ArrayLike, g: ArrayLike) -> ElasticMatch:
    """Find the warp of time that makes one curve most like another (Kurtek et al. 2013).

    Parameters
    ----------
    f, g : 1-D arrays
        Two curves in the same unit; `g` is warped onto `f`. The shorter one is first stretched to
        the other's length. They are not smoothed, and the warp has no band or penalty.

    Returns
    -------
    ElasticMatch
        With `distance` as from `elastic_distance`, `warp` in samples, `phase_distance` in radians,
        and `geodesic(steps)`, the curves on the shortest path between the two.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> early, late = np.exp(-(((np.arange(100) - np.c_[[40, 60]]) / 8) ** 2))
    >>> round(core.elastic_match(early, late).warp[40])  # the late curve's peak
    60
    """
    curves = _checked_pair(f, g)
    distance, warp = best_warp(srvf(curves - curves[:, :1]), Search())
    return ElasticMatch(distance, curves, warp)


@one_blas_thread
def elastic_distance(f: ArrayLike, g: ArrayLike) -> float:
    """Measure how much two curves differ in shape, whatever their timing (Kurtek et al. 2013).

    Parameters
    ----------
    f, g : 1-D arrays
        Two curves in the same unit. Their lengths and their levels may differ.

    Returns
    -------
    float
        The least L² distance between their square-root velocity functions over all warps of time.
        Its unit is the square root of the curves' own.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> early, late = np.exp(-(((np.arange(100) - np.c_[[40, 60]]) / 8) ** 2))
    >>> core.elastic_distance(early, late) < core.elastic_distance(early, 2 * early) / 10
    True
    """
    return elastic_match(f, g).distance

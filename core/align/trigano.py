"""Block-wise periodogram matching, A1 and A2 (Trigano et al. 2010, 2011).

A shift leaves a curve's periodogram alone, but the mean of misaligned curves loses power. So a
block's shifts α minimise Σ ν(k) (A(k) - |Σ w_j Y_j(k) exp(iωα_j)|²)².

`published` takes for A the mean periodogram of all curves, and ν = 1. A block with more power than
that mean then lowers its cost by misaligning itself. `robust` takes the block's own weighted mean
periodogram, which its average cannot exceed, and ν = Wiener gain / noise power².

The search is local. By default it only refines another method's answer: a whole run of `whitened`
for `robust`, and of `woody` for `published`. With `start="marks"` it runs on its own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize

from beatalign.core.align import whitened, woody
from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.spectral import CHUNK_BEATS, MANY_BEATS, TOLERANCE, Band
from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.kernels import kernel
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage, steps
from beatalign.core.base.resample import REACH, read_at
from beatalign.core.base.threads import chunks, map_threads

_NEWTON_STEPS = 60
_REPORTS = 20  # of progress, over the blocks
_MAX_STEPS = 200  # of the optimiser, in one block


def default_reference_weight(block_size: int) -> float:
    """The papers' λ = K^0.9."""
    return float(block_size**0.9)


@dataclass(frozen=True, eq=False)
class Criterion:
    """The cost of a block. `target` is A(k), or None for the block's own."""

    band: Band
    frequency_weights: Floats
    target: Floats | None

    def cost(self, shifts: Floats, spectra: Spectra, weights: Floats) -> tuple[float, Floats]:
        """The cost and its gradient, for curve weights that sum to one."""
        aligned = self.band.undo(spectra, shifts)
        mean = weights @ aligned
        if self.target is None:  # A - |mean|² is then a variance, and this form keeps its digits
            deficit = weights @ np.abs(aligned - mean) ** 2
        else:
            deficit = self.target - np.abs(mean) ** 2
        weighted = self.frequency_weights * deficit
        gradient = 4 * weights * (aligned @ (weighted * self.band.omega * mean.conj())).imag
        return float(weighted @ deficit), gradient

    def minimise(
        self, spectra: Spectra, weights: Floats, start: Floats, anchored: bool
    ) -> Estimate:
        """Further shifts for curves already moved by `start`. If `anchored`, the first stays."""
        weights = weights / weights.sum()
        further = np.zeros(len(spectra))
        if len(spectra) < 2 or self.band.max_shift == 0:
            return Estimate(further, passes=0)
        low = np.minimum(-self.band.max_shift - start, 0)
        high = np.maximum(self.band.max_shift - start, 0)
        if self.target is None:
            found, passes = _newton(
                spectra, weights, self.frequency_weights, self.band.omega, anchored
            )
            if passes and np.all((low <= found) & (found <= high)):
                return Estimate(found, passes)
        if anchored:
            low[0] = high[0] = 0
        return self._search(spectra, weights, low, high)

    def _search(self, spectra: Spectra, weights: Floats, low: Floats, high: Floats) -> Estimate:
        """For the printed cost, and wherever Newton's steps do not lead straight to a minimum."""
        further = np.zeros(len(spectra))
        # Dividing by the cost's curvature makes the tolerances mean the same for every signal.
        scale = self.frequency_weights @ (np.abs(weights @ spectra) ** 4 * self.band.omega**4)
        scale = np.sqrt(scale * self.cost(further, spectra, weights)[0]) * weights.min()
        if not scale > 0:
            return Estimate(further, passes=0)

        def scaled(shifts: Floats) -> tuple[float, Floats]:
            cost, gradient = self.cost(shifts, spectra, weights)
            return cost / scale, gradient / scale

        limits = {"maxiter": _MAX_STEPS, "ftol": 1e-10, "gtol": 1e-4}
        bounds = Bounds(low, high)
        found = minimize(
            scaled, further, jac=True, method="L-BFGS-B", bounds=bounds, options=limits
        )
        # Rounding can fail a line search at the minimum itself, where no slope is left to follow.
        slope_left = np.abs(np.clip(found.x - found.jac, low, high) - found.x).max()
        converged = bool(found.success or slope_left < TOLERANCE)
        return Estimate(found.x, int(found.nit), converged)


@kernel(fastmath=True)
def _newton(
    spectra: Spectra, weights: Floats, frequency_weights: Floats, omega: Floats, anchored: bool
) -> tuple[Floats, int]:
    """The minimum of the robust cost near zero shifts, and its passes; 0 if none was reached.

    Apart from moving all curves alike, which changes nothing, the Hessian is nearly diagonal.
    """
    count, bins = spectra.shape
    shifts, moves, aligned = np.zeros(count), np.zeros(count), spectra.astype(np.complex128)
    for done in range(_NEWTON_STEPS):
        mean, pull = np.zeros(bins, np.complex128), np.zeros(bins)
        for curve in range(count):
            for k in range(bins):
                mean[k] += weights[curve] * aligned[curve, k]
        for curve in range(count):
            for k in range(bins):
                apart = aligned[curve, k] - mean[k]
                pull[k] += weights[curve] * (apart.real**2 + apart.imag**2)
        matched = np.conj(mean) * pull * frequency_weights * omega
        for curve in range(count):
            slope, curvature = 0.0, 0.0
            for k in range(bins):
                term = aligned[curve, k] * matched[k]
                slope += term.imag
                curvature += term.real * omega[k]
            if curvature <= abs(slope):
                return shifts, 0
            moves[curve] = -slope / curvature
        moves -= moves[0] if anchored else np.sum(weights * moves)
        shifts += moves
        if np.abs(moves).max() < TOLERANCE / 10:
            return shifts, done + 1
        for curve in range(count):
            unit = np.exp(1j * omega[0] * moves[curve])
            turn = unit
            for k in range(bins):
                aligned[curve, k] *= turn
                turn *= unit
    return shifts, 0


@cached
def _whitened_start(band: Band, spectra: Spectra) -> tuple[Estimate, whitened.NoiseModel]:
    """A stage of its own, so that a change of K or λ does not repeat it."""
    return whitened.iterate(band, len(spectra), lambda rows: spectra[rows, None])


def _prepare(
    curves: Floats, max_shift: float, variant: str, start: str, block_worth: float
) -> tuple[Criterion, Spectra, Estimate]:
    """The criterion, the spectra of the curves moved to where the search starts, and that start.

    `block_worth` is the number of equally weighted curves whose average is as noisy as a block's.
    """
    band = Band.of(curves, max_shift)
    spectra = band.spectra(curves)
    first = Estimate(np.zeros(len(curves)), passes=0, spectra=spectra)
    with stage(0, 0.3):
        if variant == "robust":
            if start == "marks":
                model = whitened.fit_noise(band, spectra[:, None], first.shifts)
            else:
                found, model = _whitened_start(band, spectra)
                first = replace(found, spectra=spectra)
            weights = model.gain(block_worth) / model.covariance[:, 0, 0].real ** 2
            return Criterion(band, weights, None), band.undo(spectra, first.shifts), first
        if start != "marks":
            first = replace(woody.iterate(band, spectra), spectra=spectra)
            spectra = band.spectra(_recut(curves, first.shifts))
    target = np.mean(np.abs(spectra) ** 2, axis=0, dtype=float)
    return Criterion(band, np.ones(len(target)), target), spectra, first


def _outcome(*stages: list[Estimate]) -> tuple[int, bool]:
    """The passes, and whether every search converged.

    A step of the optimiser moves each beat of its block once, so it is a pass over that block.
    A stage takes as many passes as its slowest block.
    """
    passes = sum(max(search.passes for search in searches) for searches in stages)
    return passes, all(search.converged for searches in stages for search in searches)


def _recut(curves: Floats, shifts: Floats) -> Floats:
    """Move the curves, and continue each along the mean where it has run out.

    The printed cost reads any difference in power as misalignment, so windows that hold different
    parts of one shape would be pushed apart.
    """
    times = np.arange(curves.shape[1])
    moved = read_at(curves, shifts, times)
    rises = np.diff(moved, axis=1)
    sources = times + shifts[:, None]
    known = (sources[:, :-1] >= REACH / 2) & (sources[:, 1:] <= times[-1] - REACH / 2)
    typical = (rises * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.pad(np.where(known, rises, typical).cumsum(axis=1), ((0, 0), (1, 0)))


def most_typical(spectra: Spectra, frequency_weights: Floats) -> int:
    """The aligned curve nearest to the mean."""
    mean, weights = spectra.mean(axis=0), np.sqrt(frequency_weights)
    parts = chunks(len(spectra), CHUNK_BEATS)
    distances = [np.abs(spectra[part] - mean) ** 2 @ weights for part in parts]
    return int(np.argmin(np.concatenate(distances)))


def estimate_a1(
    curves: Floats,
    max_shift: float,
    block_size: int,
    reference_weight: float | None,
    reference: int | None,
    variant: str,
    start: str,
) -> Estimate:
    """Align blocks of K curves, each together with one reference curve of weight λ."""
    if reference is not None and reference >= len(curves):
        raise InputError(f"reference must be a beat from 0 to {len(curves) - 1}, not {reference}.")
    if reference_weight is None:
        reference_weight = default_reference_weight(block_size)
    size = min(block_size, len(curves) - 1)
    worth = (size + reference_weight) ** 2 / (size + reference_weight**2)
    criterion, spectra, first = _prepare(curves, max_shift, variant, start, worth)
    if reference is None:
        reference = most_typical(spectra, criterion.frequency_weights)
    others = np.delete(np.arange(len(curves)), reference)
    shifts, blocks = first.shifts.copy(), np.zeros(len(curves), dtype=int)
    blocks[others] = np.arange(len(others)) // block_size
    weights = np.r_[reference_weight, np.ones(size)]

    def search(part: slice) -> Estimate:
        members = np.concatenate([[reference], others[part]])
        further = criterion.minimise(
            spectra[members], weights[: len(members)], first.shifts[members], True
        )
        shifts[others[part]] += further.shifts[1:]
        return further

    parts = chunks(len(others), block_size)
    groups = [
        parts[some]
        for some in chunks(len(parts), min(MANY_BEATS // block_size, len(parts) // _REPORTS) + 1)
    ]
    with stage(0.3, 1):
        done = map_threads(lambda group: [search(part) for part in group], groups)
    searches = [further for group in done for further in group]
    passes, converged = _outcome([first], searches)
    return Estimate(
        shifts, passes, converged, blocks=blocks, reference=reference, spectra=first.spectra
    )


def estimate_a2(
    curves: Floats, max_shift: float, block_size: int, variant: str, start: str
) -> Estimate:
    """Align within blocks of K curves, then align the blocks' averages."""
    worth = min(block_size, len(curves))
    criterion, spectra, first = _prepare(curves, max_shift, variant, start, worth)
    blocks = np.arange(len(curves)) // block_size
    shifts, averages, searches = first.shifts.copy(), [], []
    with stage(0.3, 1):
        for part in steps(chunks(len(curves), block_size)):
            block = spectra[part]
            further = criterion.minimise(block, np.ones(len(block)), first.shifts[part], False)
            shifts[part] += further.shifts
            averages.append(criterion.band.template(block, further.shifts))
            searches.append(further)
    sizes = np.bincount(blocks).astype(float)  # a short last block counts for what it holds
    between = criterion.minimise(np.array(averages), sizes, np.zeros(len(sizes)), False)
    passes, converged = _outcome([first], searches, [between])
    shifts += between.shifts[blocks]
    return Estimate(shifts, passes, converged, blocks=blocks, spectra=first.spectra)


_BLOCK_SIZE = Option(
    "block_size",
    "K, beats in a block",
    int,
    30,
    "How many beats are aligned jointly; larger blocks average out more noise.",
    low=1,
    high=1e6,
    slider=(2, 200, 1),
)
_REFERENCE_WEIGHT = Option(
    "reference_weight",
    "λ, reference weight",
    float,
    None,
    "How many beats the reference counts for in each block; K^0.9 until you set it.",
    low=1e-3,
    high=1e6,
    slider=(0.1, 200, 0.1),
)
_REFERENCE = Option(
    "reference",
    "Reference",
    int,
    None,
    "The averaged beat, counted from 0, that every block shares; the most typical one by default.",
    low=0,
)
_VARIANT = Option(
    "variant",
    "Cost",
    str,
    "robust",
    "Robust resists noise and changes of amplitude; published is the cost as the paper prints it.",
    choices=("robust", "published"),
)
_START = Option(
    "start",
    "Search from",
    str,
    "correlation",
    "Correlation refines a whole run of Whitened, or of Woody for the published cost; "
    "marks runs the paper's search on its own, which can leave beats far off.",
    choices=("correlation", "marks"),
)

TRIGANO_A1 = Method(
    "trigano-a1",
    "Trigano A1",
    "Aligns blocks of K beats, each with one shared reference beat of weight λ. "
    "By default it refines Whitened's shifts.",
    "Trigano et al. 2010, 2011",
    estimate_a1,
    (_BLOCK_SIZE, _REFERENCE_WEIGHT, _REFERENCE, _VARIANT, _START),
)
TRIGANO_A2 = Method(
    "trigano-a2",
    "Trigano A2",
    "Aligns within blocks of K beats, then aligns the blocks, with no reference beat. "
    "By default it refines Whitened's shifts.",
    "Trigano et al. 2010",
    estimate_a2,
    (_BLOCK_SIZE, _VARIANT, _START),
)

"""Block-wise periodogram matching, A1 and A2 (Trigano et al. 2010, 2011).

The cost is in `periodogram`. `published` takes for its A the mean periodogram of all curves, and
ν = 1. A block with more power than that mean then lowers its cost by misaligning itself. `robust`
takes the block's own weighted mean periodogram, which its average cannot exceed, and
ν = Wiener gain / noise power².

From the marks, sweeps find the cost's global minimum, and a local search finishes it. From
`correlation` there is only the local search, which starts at the answer of `whitened` or `woody`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.align import whitened, woody
from beatalign.core.align.blocks import Blocks, SharedReference, TwoStages, outcome
from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.periodogram import Criterion
from beatalign.core.align.spectral import CHUNK_BEATS, MANY_BEATS, Band
from beatalign.core.base.arrays import Floats, Mask, Spectra, median_row, subsample
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage, steps
from beatalign.core.base.resample import REACH, read_at
from beatalign.core.base.threads import chunks, in_parts

_MAX_SWEEPS = 40
_LEARNING_SWEEPS = 5
_FIRST_REACH = 2  # times the largest shift: until they are centred, curves may lie so far apart
_JUMP = 1.0  # samples; the local search takes over once no curve moves further in a sweep
_FLOOR_MARGIN = 1.3
_BURST_BANDS, _LOUDEST = 8, 3.0  # times the usual power


def default_reference_weight(block_size: int) -> float:
    """The papers' λ = K^0.9."""
    return float(block_size**0.9)


def _printed_cost(band: Band, spectra: Spectra) -> Criterion:
    target = np.mean(np.abs(spectra) ** 2, axis=0, dtype=float)
    return Criterion(band, np.ones(len(target)), target)


def _robust_cost(band: Band, model: whitened.NoiseModel, worth: float) -> Criterion:
    return Criterion(band, model.gain(worth) / model.covariance[:, 0, 0].real ** 2, None)


def _usual_power(spectra: Spectra) -> Floats:
    power = median_row(np.abs(spectra[subsample(len(spectra), MANY_BEATS)]) ** 2)
    return power + 1e-8 * power.max() + 1e-30


def _first_robust_cost(band: Band, spectra: Spectra) -> Criterion:
    """Before any alignment noise cannot be told from jitter, so ν comes from the power alone."""
    power = _usual_power(spectra)
    # Bins of noise alone are many, and would outvote the few of a faint curve.
    above_floor = 1 - _FLOOR_MARGIN * np.median(power) / uniform_filter1d(power, 5)
    return Criterion(band, band.salience(power) * np.maximum(above_floor, 1e-4) / power, None)


def _without_bursts(spectra: Spectra) -> Spectra:
    """Turn down the bands in which a curve is far louder than usual. That moves nothing in time.

    Otherwise the cost's global minimum can lie where a burst of muscle noise resembles the QRS.
    """
    calmed, usual = np.empty_like(spectra), _usual_power(spectra)

    def calm(part: slice) -> None:
        loudness = (spectra[part].real ** 2 + spectra[part].imag ** 2) / usual
        loudness = uniform_filter1d(loudness, max(len(usual) // _BURST_BANDS, 9), axis=1)
        calmed[part] = spectra[part] * np.sqrt(_LOUDEST / np.maximum(loudness, _LOUDEST))

    in_parts(calm, len(spectra))
    return calmed


@dataclass(frozen=True, eq=False)
class _Start:
    """Where the local search begins. `aligned` holds the spectra of the curves moved there."""

    found: Estimate
    criterion: Criterion
    aligned: Spectra
    reference: int

    def refined(self, blocks: Blocks) -> Estimate:
        found = blocks.refine(self.criterion, self.aligned, self.found.shifts, self.reference)
        passes, converged = outcome([self.found], [found])
        return replace(found, passes=passes, converged=converged)


def _jumped(shifts: Floats, previous: Floats) -> Mask:
    return np.abs(shifts - previous) > _JUMP


def _learn(criterion: Criterion, spectra: Spectra, blocks: Blocks) -> _Start:
    """Sweep from zero, and after each sweep learn the noise and the most typical curve anew."""
    band, everyone = criterion.band, np.ones(len(spectra), bool)
    shifts: Floats = np.zeros(len(spectra))
    typical = _most_typical(np.abs(spectra), criterion)
    for done in steps(range(_LEARNING_SWEEPS)):
        searched = criterion if done else criterion.widened(_FIRST_REACH)
        previous, shifts = shifts, blocks.sweep(searched, spectra, shifts, everyone, typical)
        if criterion.target is None:
            model = whitened.fit_noise(band, spectra[:, None], shifts)
            criterion = _robust_cost(band, model, blocks.worth(len(spectra)))
        aligned = band.undo(spectra, shifts)
        typical = _most_typical(aligned, criterion)
        if done and not _jumped(shifts, previous).any():
            break
    return _Start(Estimate(shifts, done + 1), criterion, aligned, typical)


def _from_marks(
    criterion: Criterion, spectra: Spectra, blocks: Blocks, chosen: int | None
) -> _Start:
    """Learn the cost on a sample of the curves, and then sweep them all until none jumps."""
    sample = subsample(len(spectra), MANY_BEATS)
    shifts: Floats = np.zeros(len(spectra))
    with stage(0, 0.4):
        pilot = _learn(criterion, spectra[sample], blocks)
    criterion, shifts[sample] = pilot.criterion, pilot.found.shifts
    reference = int(sample[pilot.reference]) if chosen is None else chosen
    moving, passes = np.ones(len(spectra), bool), pilot.found.passes
    far_apart = len(sample) < len(spectra) and np.ptp(shifts) > criterion.band.max_shift
    with stage(0.4, 1):
        for done in steps(range(_MAX_SWEEPS)):
            passes += 1
            searched = criterion.widened(_FIRST_REACH) if far_apart and not done else criterion
            previous, shifts = shifts, blocks.sweep(searched, spectra, shifts, moving, reference)
            moving = _jumped(shifts, previous)
            if not moving.any():
                break
    found = Estimate(shifts, passes, converged=not moving.any())
    return _Start(found, criterion, criterion.band.undo(spectra, shifts), reference)


@cached
def _whitened_start(band: Band, spectra: Spectra) -> tuple[Estimate, whitened.NoiseModel]:
    """A stage of its own, so that a change of K or λ does not repeat it."""
    return whitened.iterate(band, len(spectra), lambda rows: spectra[rows, None])


def _robust_start(
    band: Band, spectra: Spectra, start: str, blocks: Blocks, chosen: int | None
) -> _Start:
    if start == "marks":
        calmed = _without_bursts(spectra)
        return _from_marks(_first_robust_cost(band, calmed), calmed, blocks, chosen)
    found, model = _whitened_start(band, spectra)
    criterion = _robust_cost(band, model, blocks.worth(len(spectra)))
    aligned = band.undo(spectra, found.shifts)
    reference = _most_typical(aligned, criterion) if chosen is None else chosen
    return _Start(found, criterion, aligned, reference)


def _printed_start(
    band: Band, spectra: Spectra, curves: Floats, start: str, blocks: Blocks, chosen: int | None
) -> _Start:
    def recut(found: Estimate, reference: int | None) -> _Start:
        aligned = band.spectra(_recut(curves, found.shifts))
        criterion = _printed_cost(band, aligned)
        reference = _most_typical(aligned, criterion) if reference is None else reference
        return _Start(found, criterion, aligned, reference)

    if start != "marks":
        return recut(woody.iterate(band, spectra), chosen)
    with stage(0, 0.5):
        swept = _from_marks(_printed_cost(band, spectra), spectra, blocks, chosen)
    with stage(0.5, 1):  # the sweeps saw the windows as they were cut, so this is done twice
        return recut(recut(swept.found, swept.reference).refined(blocks), swept.reference)


def _estimate(
    curves: Floats, max_shift: float, variant: str, start: str, blocks: Blocks, chosen: int | None
) -> Estimate:
    band = Band.of(curves, max_shift)
    spectra = band.spectra(curves)
    with stage(0, 0.5):
        if variant == "robust":
            first = _robust_start(band, spectra, start, blocks, chosen)
        else:
            first = _printed_start(band, spectra, curves, start, blocks, chosen)
    with stage(0.5, 1):
        return replace(first.refined(blocks), spectra=spectra)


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


def _most_typical(spectra: Spectra, criterion: Criterion) -> int:
    """The aligned curve nearest to the mean."""
    mean, weights = spectra.mean(axis=0), np.sqrt(criterion.frequency_weights)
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
    blocks = SharedReference(block_size, reference_weight)
    return _estimate(curves, max_shift, variant, start, blocks, reference)


def estimate_a2(
    curves: Floats, max_shift: float, block_size: int, variant: str, start: str
) -> Estimate:
    """Align within blocks of K curves, then align the blocks' averages."""
    return _estimate(curves, max_shift, variant, start, TwoStages(block_size), None)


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
    "What the method minimises. Robust resists noise and changes of amplitude, and Published is "
    "the paper's own formula.",
    choices=("robust", "published"),
)
_START = Option(
    "start",
    "Search from",
    str,
    "marks",
    "From the R peaks (marks), the method finds its cost's global minimum on its own. From "
    "correlation, it only refines the shifts of Whitened, or of Woody for the published cost.",
    choices=("marks", "correlation"),
)

TRIGANO_A1 = Method(
    "trigano-a1",
    "Trigano A1",
    "Aligns blocks of K beats with a reference of weight λ.",
    "Trigano et al. 2010, 2011",
    estimate_a1,
    (_BLOCK_SIZE, _REFERENCE_WEIGHT, _REFERENCE, _VARIANT, _START),
)
TRIGANO_A2 = Method(
    "trigano-a2",
    "Trigano A2",
    "Aligns within blocks of K beats, then aligns the blocks, with no reference beat.",
    "Trigano et al. 2010",
    estimate_a2,
    (_BLOCK_SIZE, _VARIANT, _START),
)

"""Section IV.A of Trigano et al. (2011): uniform shifts, and what λ does to the blocks."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import in_shares, stage
from beatalign.core.lab.papers import spikes
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns
from beatalign.core.lab.papers.figure import Panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.lab.papers.spikes import A1, PRINTED, Cells, Law

_ENDS, _FIRST = (120, 325), 256  # samples
LAW = Law((_ENDS[1] - _ENDS[0]) / np.sqrt(12), uniform=True, first=_FIRST - sum(_ENDS) / 2)
_A4 = "A4"
_PUBLISHED = {PRINTED: spikes.PUBLISHED_A1, A1: spikes.PUBLISHED_A1, _A4: spikes.PUBLISHED_RIVAL}
# Figure 3. The paper shows λ = 50 and 10; how small is too small depends on the pulse.
_BLOCK_SIZE, _VARIANCE, _BLOCKS, _SMALL_BLOCKS = 200, 0.1, 20, 4
_WEIGHTS = (50.0, 10.0, 1.0)
_APART = 2.0  # times as far as with the largest λ


def _block_errors(errors: Floats) -> list[float]:
    """The RMS of the blocks' offsets from each other, and the robust SD within a block."""
    blocks = errors[1:].reshape(-1, _BLOCK_SIZE)
    offsets = np.median(blocks, axis=1, keepdims=True)
    return [float(offsets.std()), 1.4826 * float(np.median(np.abs(blocks - offsets)))]


def _figure_3(small: bool) -> tuple[Table, list[Claim], list[list[Panel]]]:
    blocks = _SMALL_BLOCKS if small else _BLOCKS
    curves, true = spikes.simulate(LAW, _VARIANCE, blocks * _BLOCK_SIZE)
    runs = {f"{PRINTED}, λ = {w:g}": (PRINTED, {"reference_weight": w}) for w in _WEIGHTS}
    runs |= {f"{A1}, λ = {_WEIGHTS[0]:g}": (A1, {"reference_weight": _WEIGHTS[0]}), _A4: (_A4, {})}
    shifts = in_shares(
        lambda run: spikes.shifts_by(run[0], curves, _BLOCK_SIZE, **run[1]), list(runs.values())
    )
    errors = np.array([_block_errors(found - true) for found in shifts])
    (apart, within), count = errors.T, len(_WEIGHTS)
    aligned = aligns(within, LAW.sd)
    offsets = ", ".join(f"{a:.2g} at λ = {w:g}" for a, w in zip(apart, _WEIGHTS, strict=False))
    claims = [
        Claim(
            "Paper: with too small a λ the curves align within blocks, and the blocks lie apart.",
            bool(aligned[:count].all() and apart[1:count].max() > _APART * apart[0]),
            f"The blocks' offsets in samples are {offsets}. Within a block the shifts err by "
            f"{within[:count].min():.2g} to {within[:count].max():.2g}.",
        )
    ]
    totals = np.hypot(apart, within)
    for row in (0, count):
        claims.append(
            Claim(
                f"Paper: at σ² = {_VARIANCE:g}, A1 errs less than least squares "
                f"(row {list(runs)[row]}).",
                aligned[row] and totals[row] < (1 - spikes.TIE) * totals[-1],
                f"Its shifts err by {totals[row]:.2f} samples, and A4's by {totals[-1]:.2f}.",
            )
        )
    title = f"Figure 3, K = {_BLOCK_SIZE} and σ² = {_VARIANCE:g}: the shifts' error in samples"
    rows = list(map(Row, runs, errors.tolist()))
    panels = [spikes.scatter_panel(n, true, found) for n, found in zip(runs, shifts, strict=True)]
    figure = [panels[:count], [*panels[count:], LAW.panel("The density at λ = 50", shifts[0])]]
    return Table(title, "Method", ["Between blocks", "Within a block"], rows, 2), claims, figure


def run(small: bool) -> Findings:
    with stage(0, 0.8, "Aligning spikes"):
        cells = Cells.measure(LAW, list(_PUBLISHED), small)
    with stage(0.8, 1, "Varying λ"):
        table, claims, figure = _figure_3(small)
    notes = [
        f"{cells.blocks} blocks of K unit-peak Hodgkin-Huxley spikes, with shifts that are uniform "
        f"from sample {_ENDS[0]} to {_ENDS[1]} of {spikes.SAMPLES}, and λ = K^0.9. Densities are "
        "per radian, by a Gaussian kernel and Scott's rule; the paper's kernel is uniform.",
        spikes.METHODS_NOTE,
        f"The row of true shifts is the density estimate's own error. {ALIGNED_NOTE}",
    ]
    of_table = [cells.as_published(PRINTED), cells.outperforms(PRINTED, [_A4])]
    return Findings(notes, [*cells.tables("Table I", _PUBLISHED), table], of_table + claims, figure)

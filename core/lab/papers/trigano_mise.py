"""Table 1 of Trigano et al. (2010): how well each method's shifts give back their density.

Any numbers of the right spread have the right density, so a verdict also looks at the shifts.
"""

from itertools import product
from typing import Any

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import map_threads
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns, delayed
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.measure.density import kernel_density
from beatalign.core.simulate.spike import DURATION_MS, hodgkin_huxley

_SEED = 2010
_SAMPLES = 512
_SHIFT_SD = 32.0  # samples
_RADIANS = 2 * np.pi / _SAMPLES  # in a sample
_BLOCKS, _SMALL_BLOCKS = 100, 25
_BLOCK_SIZES = (10, 20, 30, 50, 100)
_VARIANCES = (0.0, 1e-4, 1e-2, 1.0)
_CURVES_A_CELL = 5000  # at least: small samples vary most, and so are drawn several times
# The paper does not say how much time a curve spans, and at σ² = 1 that decides the result. The
# tables use the hardest of these, in which the spike is narrowest.
_SPANS_MS = (30.0, 40.0, DURATION_MS)
_SPAN_MS = _SPANS_MS[-1]
_LEAD_IN_MS = 20.0  # of the simulated rest before the spike may be cut off
_PEAK_AT = 176  # so that a shift wraps neither the spike nor its undershoot round
_TIE = 0.05  # of a MISE: a smaller lead counts as none

_A1, _PRINTED, _WHITENED, _TRUE = "A1", "A1, printed cost", "Whitened", "True shifts"
_ALONE = "A1, paper's alone"
_RIVALS = ("A2", "A3", "A4")
_LABELS = (_A1, _PRINTED, _ALONE, *_RIVALS, _WHITENED, _TRUE)
# For each variance, a figure for each block size.
_PUBLISHED = {
    "A1": (
        (0.0305, 0.0228, 0.0198, 0.0153, 0.0106),
        (0.0312, 0.0218, 0.0183, 0.0156, 0.0121),
        (0.0296, 0.0218, 0.0172, 0.0143, 0.0120),
        (0.0326, 0.0274, 0.0248, 0.0255, 0.0288),
    ),
    "A2": (
        (0.0407, 0.0357, 0.0372, 0.0372, 0.0375),
        (0.0399, 0.0383, 0.0362, 0.0364, 0.0364),
        (0.0410, 0.0383, 0.0384, 0.0371, 0.0355),
        (0.0460, 0.0407, 0.0374, 0.0381, 0.0395),
    ),
    "A3": (
        (0.0306, 0.0234, 0.0199, 0.0156, 0.0109),
        (0.0325, 0.0232, 0.0212, 0.0183, 0.0158),
        (0.0306, 0.0232, 0.0192, 0.0172, 0.0143),
        (0.0547, 0.0806, 0.0514, 0.0553, 0.0741),
    ),
    "A4": (
        (0.0316, 0.0248, 0.0227, 0.0174, 0.0136),
        (0.0322, 0.0219, 0.0192, 0.0168, 0.0126),
        (0.0303, 0.0219, 0.0182, 0.0155, 0.0125),
        (0.0510, 0.0450, 0.0414, 0.0393, 0.0370),
    ),
}


def _methods(block_size: int) -> dict[str, dict[str, Any]]:
    a1 = {"method": "trigano-a1", "block_size": block_size}
    return {
        _A1: a1,
        _PRINTED: a1 | {"variant": "published"},
        _ALONE: a1 | {"variant": "published", "start": "marks", "reference": 0},
        "A2": {"method": "trigano-a2", "block_size": block_size},
        "A3": {"method": "landmark"},
        "A4": {"method": "procrustes"},
        _WHITENED: {"method": "whitened"},
    }


def integrated_squared_error(shifts: Floats) -> float:
    """Between the kernel density of shifts given in samples and their true law, per radian."""
    grid, sd = np.linspace(-np.pi, np.pi, 4001), _SHIFT_SD * _RADIANS
    truth = np.exp(-0.5 * (grid / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
    found = kernel_density(shifts * _RADIANS)
    if found is None:  # equal shifts: all the mass is at one point
        return np.inf
    estimate = np.interp(grid, found.grid, found.values, left=0, right=0)
    return float(np.trapezoid((estimate - truth) ** 2, grid))


def _pulse(span_ms: float) -> Floats:
    whole = hodgkin_huxley(round(_SAMPLES * DURATION_MS / span_ms))
    first = min(round(_LEAD_IN_MS * _SAMPLES / span_ms), len(whole) - _SAMPLES)
    cut = whole[first : first + _SAMPLES]
    return np.roll(cut, _PEAK_AT - cut.argmax())


def _draw(
    variance: float, block_size: int, number: int, blocks: int, span_ms: float = _SPAN_MS
) -> Floats:
    """(labels, 2): the density's error, and the shifts' in samples. Noise levels share shifts."""
    rng = np.random.default_rng([_SEED, block_size, number])
    shifts = np.r_[0, rng.normal(0, _SHIFT_SD, blocks * block_size)]
    curves = delayed(_pulse(span_ms), shifts)
    curves += np.sqrt(variance) * rng.standard_normal(curves.shape)
    found = {name: align(curves, **how).shifts for name, how in _methods(block_size).items()}
    found[_TRUE] = shifts - shifts.mean()
    return np.array(
        [(integrated_squared_error(found[name]), np.std(found[name] - shifts)) for name in _LABELS]
    )


def _measure(sizes: tuple[int, ...], blocks: int, small: bool) -> Floats:
    """(2, labels, variances, sizes): the means over each cell's draws."""
    cells = list(product(_VARIANCES, sizes))
    draws = {size: 1 if small else -(-_CURVES_A_CELL // (blocks * size)) for size in sizes}
    jobs = [(*cell, number) for cell in cells for number in range(draws[cell[1]])]
    with stage(0, 0.9, "Aligning spikes"):
        done = dict(zip(jobs, map_threads(lambda job: _draw(*job, blocks), jobs), strict=True))
    means = [np.mean([done[*cell, n] for n in range(draws[cell[1]])], axis=0) for cell in cells]
    return np.reshape(means, (len(_VARIANCES), len(sizes), -1, 2)).transpose(3, 2, 0, 1)


def _under_paper(statement: str, ours: Floats, aligned: Mask) -> Claim:
    ratios = ours / np.array(_PUBLISHED[_A1])[: len(ours), : ours.shape[1]]
    evidence = (
        f"Its MISE is {ratios.min():.2f} to {ratios.max():.2f} times the paper's, and it aligns "
        f"the curves in {aligned.sum()} of {aligned.size} cells."
    )
    return Claim(statement, bool(np.all(aligned & (ratios <= 1))), evidence)


def _outperforms(label: str, mise: dict[str, Floats], aligned: Mask) -> Claim:
    best = np.min([mise[rival] for rival in _RIVALS], axis=0)
    ahead = np.sum(aligned & (mise[label] < (1 - _TIE) * best))
    behind = np.sum(mise[label] > (1 + _TIE) * best)
    return Claim(
        f"Paper: A1 outperforms A2 to A4 in most cells (row {label}).",
        ahead > best.size / 2,
        f"It aligns the curves in {aligned.sum()} of {best.size} cells, and is over {_TIE:.0%} "
        f"ahead of the best rival in {ahead} of those. In all it is as far behind in {behind}.",
    )


def _claims(mise: dict[str, Floats], errors: dict[str, Floats]) -> list[Claim]:
    aligned = {label: aligns(errors[label], _SHIFT_SD) for label in errors}
    return [
        _under_paper(
            "Ours: A1 aligns, at or under the paper's MISE for A1, up to σ² = 0.01.",
            mise[_A1][:-1],
            aligned[_A1][:-1],
        ),
        _under_paper(
            "Ours: whitened aligns, at or under the paper's MISE for A1, throughout.",
            mise[_WHITENED],
            aligned[_WHITENED],
        ),
        *(_outperforms(label, mise, aligned[label]) for label in (_A1, _PRINTED, _ALONE)),
    ]


def _mise_table(mise: dict[str, Floats], level: int, sizes: tuple[int, ...]) -> Table:
    rows = [
        Row(
            label,
            mise[label][level].tolist(),
            _PUBLISHED[label][level][: len(sizes)] if label in _PUBLISHED else None,
        )
        for label in _LABELS
    ]
    columns = [f"K = {size}" for size in sizes]
    return Table(f"Table 1, MISE at σ² = {_VARIANCES[level]:g}", "Method", columns, rows, 4)


def _span_table(block_size: int, blocks: int) -> Table:
    with stage(0.9, 1, "Trying other pulses"):
        found = map_threads(
            lambda span: _draw(_VARIANCES[-1], block_size, 0, blocks, span), _SPANS_MS
        )
    rows = list(map(Row, _LABELS, np.array(found)[..., 0].T.tolist()))
    title = f"One draw at σ² = {_VARIANCES[-1]:g} and K = {block_size}: MISE by a curve's span"
    return Table(title, "Method", [f"{span:g} ms" for span in _SPANS_MS], rows, 4)


def run(small: bool) -> Findings:
    sizes = _BLOCK_SIZES[:1] if small else _BLOCK_SIZES
    blocks = _SMALL_BLOCKS if small else _BLOCKS
    measured = _measure(sizes, blocks, small)
    mise, errors = (dict(zip(_LABELS, part, strict=True)) for part in measured)
    shift_table = Table(
        "SD of the shifts' error in samples, averaged over K",
        "Method",
        [f"σ² = {variance:g}" for variance in _VARIANCES],
        [Row(label, errors[label].mean(axis=1).tolist()) for label in _LABELS if label != _TRUE],
        3,
    )
    notes = [
        f"{blocks} blocks of K unit-peak Hodgkin-Huxley spikes, with shifts of SD "
        f"{_SHIFT_SD:g} in {_SAMPLES} samples ({_SPAN_MS:g} ms) and λ = K^0.9. Densities are per "
        "radian, by Scott's rule, from centred shifts.",
        "A3 is landmark and A4 procrustes. The row of true shifts is the density estimate's own "
        "error. The paper gives neither its pulse's height and width nor its bandwidth, so a "
        "figure under its own does not show a better alignment. The last table varies the width.",
        "A1 and A2 refine a whole run of whitened, and the printed cost one of Woody's method. "
        f"The row {_ALONE} is the paper's algorithm: the printed cost, searched from zero, with "
        "the first curve as reference.",
        f"MISE sees only the shifts' spread. {ALIGNED_NOTE}",
    ]
    tables = [_mise_table(mise, level, sizes) for level in range(len(_VARIANCES))]
    span_table = _span_table(sizes[len(sizes) // 2], blocks)
    return Findings(notes, [*tables, shift_table, span_table], _claims(mise, errors))

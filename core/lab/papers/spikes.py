"""What Trigano's two simulations share: shifted spikes, and the error of their shifts' density."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.threads import map_threads
from beatalign.core.lab.papers.common import aligns, delayed
from beatalign.core.lab.papers.figure import Layer, Panel
from beatalign.core.lab.papers.result import Claim, Row, Table
from beatalign.core.measure.density import kernel_density
from beatalign.core.simulate.spike import DURATION_MS, hodgkin_huxley

SAMPLES = 512
BLOCK_SIZES = (10, 20, 30, 50, 100)
VARIANCES = (0.0, 1e-4, 1e-2, 1.0)
A1, PRINTED, TRUE = "A1", "A1, printed cost", "True shifts"
METHODS: dict[str, dict[str, Any]] = {
    PRINTED: {"method": "trigano-a1", "variant": "published", "reference": 0},
    A1: {"method": "trigano-a1"},
    "A2, printed cost": {"method": "trigano-a2", "variant": "published"},
    "A2": {"method": "trigano-a2"},
    "A3": {"method": "landmark"},
    "A4": {"method": "procrustes"},
    "Whitened": {"method": "whitened"},
}
METHODS_NOTE = (
    f"The row {PRINTED} is the paper's algorithm, with the first curve as reference. A1 has our "
    "robust cost. Both find their global minimum from zero. A4 is least squares (procrustes)."
)
# For each variance, a figure for each block size. Both papers print these same two rows.
PUBLISHED_A1 = (
    (0.0305, 0.0228, 0.0198, 0.0153, 0.0106),
    (0.0312, 0.0218, 0.0183, 0.0156, 0.0121),
    (0.0296, 0.0218, 0.0172, 0.0143, 0.0120),
    (0.0326, 0.0274, 0.0248, 0.0255, 0.0288),
)
PUBLISHED_RIVAL = (
    (0.0306, 0.0234, 0.0199, 0.0156, 0.0109),
    (0.0325, 0.0232, 0.0212, 0.0183, 0.0158),
    (0.0306, 0.0232, 0.0192, 0.0172, 0.0143),
    (0.0547, 0.0806, 0.0514, 0.0553, 0.0741),
)
TIE = 0.05
"""Of a MISE: a smaller lead counts as none."""

_SEED = 2010
_RADIANS = 2 * np.pi / SAMPLES  # in a sample
_BLOCKS, _SMALL_BLOCKS = 100, 25
_CURVES_A_CELL = 5000  # at least: small samples vary most, and so are drawn several times
_LEAD_IN_MS = 20.0  # of the simulated rest before the spike may be cut off
_PEAK_AT = 176  # so that a shift wraps neither the spike nor its undershoot round


@dataclass(frozen=True)
class Law:
    """The shifts' distribution about their mean, in samples, and the first curve's own shift."""

    sd: float
    uniform: bool = False
    first: float = 0.0

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        reach = self.sd * np.sqrt(3)
        drawn = rng.uniform(-reach, reach, count) if self.uniform else rng.normal(0, self.sd, count)
        return np.r_[self.first, drawn]

    def density(self, radians: Floats) -> Floats:
        sd = self.sd * _RADIANS
        if self.uniform:
            return (np.abs(radians) <= sd * np.sqrt(3)) / (sd * np.sqrt(12))
        return np.exp(-0.5 * (radians / sd) ** 2) / (sd * np.sqrt(2 * np.pi))

    def _densities(self, shifts: Floats) -> tuple[Floats, Floats, Floats]:
        """A grid in radians, the true density, and the kernel estimate from the shifts."""
        grid, found = np.linspace(-np.pi, np.pi, 4001), kernel_density(shifts * _RADIANS)
        if found is None:  # equal shifts: all the mass is at one point
            return grid, self.density(grid), np.full(len(grid), np.inf)
        return grid, self.density(grid), np.interp(grid, found.grid, found.values, left=0, right=0)

    def integrated_squared_error(self, shifts: Floats) -> float:
        grid, truth, estimate = self._densities(shifts)
        return float(np.trapezoid((estimate - truth) ** 2, grid))

    def panel(self, title: str, shifts: Floats) -> Panel:
        grid, truth, estimate = self._densities(shifts)
        layers = [Layer("line", grid, estimate, "estimated"), Layer("line", grid, truth, "true")]
        return Panel(title, "shift, radians", "density", layers)


def pulse(span_ms: float = DURATION_MS) -> Floats:
    whole = hodgkin_huxley(round(SAMPLES * DURATION_MS / span_ms))
    first = min(round(_LEAD_IN_MS * SAMPLES / span_ms), len(whole) - SAMPLES)
    cut = whole[first : first + SAMPLES]
    return np.roll(cut, _PEAK_AT - cut.argmax())


def simulate(
    law: Law, variance: float, count: int, number: int = 0, span_ms: float = DURATION_MS
) -> tuple[Floats, Floats]:
    """A reference and `count` more curves, and their centred shifts. Noise levels share shifts."""
    rng = np.random.default_rng([_SEED, count, number])
    shifts = law.draw(count, rng)
    curves = delayed(pulse(span_ms), shifts)
    return curves + np.sqrt(variance) * rng.standard_normal(curves.shape), shifts - shifts.mean()


def shifts_by(label: str, curves: Floats, block_size: int, **options: Any) -> Floats:
    if METHODS[label]["method"].startswith("trigano"):
        options["block_size"] = block_size
    return align(curves, **METHODS[label], **options).shifts


def scatter_panel(title: str, true: Floats, found: Floats) -> Panel:
    return Panel(title, "true shift, samples", "estimate", [Layer("points", true, found)])


def scores(
    law: Law, labels: Sequence[str], block_size: int, curves: Floats, true: Floats
) -> Floats:
    """(labels and the true shifts, 3): the density's error, and the shifts' as SD and robust SD."""
    rows = []
    for found in (*(shifts_by(label, curves, block_size) for label in labels), true):
        errors = found - true
        typical = 1.4826 * np.median(np.abs(errors - np.median(errors)))
        rows.append((law.integrated_squared_error(found), errors.std(), typical))
    return np.array(rows)


@dataclass(frozen=True, eq=False)
class Cells:
    """By method, arrays of (variances, block sizes): the means over each cell's draws."""

    law: Law
    blocks: int
    sizes: tuple[int, ...]
    mise: dict[str, Floats]
    error: dict[str, Floats]
    typical_error: dict[str, Floats]

    @classmethod
    def measure(cls, law: Law, labels: Sequence[str], small: bool) -> "Cells":
        sizes, blocks = (BLOCK_SIZES[:1], _SMALL_BLOCKS) if small else (BLOCK_SIZES, _BLOCKS)
        cells = list(product(VARIANCES, sizes))
        draws = {size: 1 if small else -(-_CURVES_A_CELL // (blocks * size)) for size in sizes}
        jobs = [(*cell, number) for cell in cells for number in range(draws[cell[1]])]

        def work(job: tuple[Any, ...]) -> Floats:
            variance, size, number = job
            return scores(law, labels, size, *simulate(law, variance, blocks * size, number))

        done = dict(zip(jobs, map_threads(work, jobs), strict=True))
        means = [np.mean([done[*cell, n] for n in range(draws[cell[1]])], axis=0) for cell in cells]
        parts = np.reshape(means, (len(VARIANCES), len(sizes), -1, 3)).transpose(3, 2, 0, 1)
        named = (dict(zip((*labels, TRUE), part, strict=True)) for part in parts)
        return cls(law, blocks, sizes, *named)

    def aligned(self, label: str) -> Mask:
        """By the robust SD, since the printed cost throws a few curves far off."""
        return aligns(self.typical_error[label], self.law.sd)

    def tables(self, name: str, published: Mapping[str, Any]) -> list[Table]:
        def mise(level: int) -> Table:
            paper = {label: rows[level][: len(self.sizes)] for label, rows in published.items()}
            rows = [Row(n, own[level].tolist(), paper.get(n)) for n, own in self.mise.items()]
            title = f"{name}, MISE at σ² = {VARIANCES[level]:g}"
            return Table(title, "Method", [f"K = {size}" for size in self.sizes], rows, 4)

        def errors(kind: str, of: dict[str, Floats]) -> Table:
            rows = [Row(n, own.mean(axis=1).tolist()) for n, own in of.items() if n != TRUE]
            title = f"{kind} of the shifts' error in samples, averaged over K"
            return Table(title, "Method", [f"σ² = {each:g}" for each in VARIANCES], rows, 3)

        both = [errors("SD", self.error), errors("Robust SD (from the MAD)", self.typical_error)]
        return [*map(mise, range(len(VARIANCES))), *both]

    def as_published(self, label: str) -> Claim:
        """Up to σ² = 0.01. At σ² = 1 the result turns on the pulse, which the papers leave open."""
        ratios = self.mise[label][:-1] / np.array(PUBLISHED_A1)[:-1, : len(self.sizes)]
        aligned = self.aligned(label)[:-1]
        return Claim(
            f"Paper: A1 aligns, and reaches the published MISE, up to σ² = 0.01 (row {label}).",
            bool(np.all(aligned & (ratios <= 1 + TIE))),
            f"Its MISE is {ratios.min():.2f} to {ratios.max():.2f} times the paper's, and it "
            f"aligns the curves in {aligned.sum()} of {aligned.size} cells.",
        )

    def outperforms(self, label: str, rivals: Sequence[str]) -> Claim:
        """Among the cells in which some method aligns the curves."""
        counted = np.any([self.aligned(name) for name in (label, *rivals)], axis=0)
        best, own = np.min([self.mise[rival] for rival in rivals], axis=0), self.mise[label]
        ahead = np.sum(counted & self.aligned(label) & (own < (1 - TIE) * best))
        behind = np.sum(counted & (own > (1 + TIE) * best))
        at_floor = np.sum(counted & (best < (1 + TIE) * self.mise[TRUE]))
        return Claim(
            f"Paper: A1's MISE is lower than that of {'; '.join(rivals)} (row {label}).",
            ahead > counted.sum() / 2,
            f"Of the {counted.sum()} cells in which anything aligns, it is over {TIE:.0%} ahead in "
            f"{ahead}, and as far behind in {behind}. In {at_floor} of them a rival does as well "
            "as the true shifts, so that nothing can be ahead.",
        )

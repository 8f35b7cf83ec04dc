"""Table 1 of Trigano et al. (2010): how well each method's shifts give back their density.

Any numbers of the right spread have the right density, so a verdict also looks at the shifts.
"""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import map_threads
from beatalign.core.lab.papers import spikes
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns
from beatalign.core.lab.papers.figure import Panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.lab.papers.spikes import A1, METHODS, PRINTED, TIE, TRUE, VARIANCES, Cells, Law
from beatalign.core.simulate.spike import DURATION_MS

LAW = Law(32.0)
# The paper does not say how much time a curve spans, and at σ² = 1 that decides the result.
_SPANS_MS = (15.0, 30.0, DURATION_MS)
_DRAWN_VARIANCE = 0.01  # as in the paper's Figure 5
_RIVALS = ("A2, printed cost", "A3", "A4")
_PUBLISHED = {
    PRINTED: spikes.PUBLISHED_A1,
    A1: spikes.PUBLISHED_A1,
    "A2, printed cost": (
        (0.0407, 0.0357, 0.0372, 0.0372, 0.0375),
        (0.0399, 0.0383, 0.0362, 0.0364, 0.0364),
        (0.0410, 0.0383, 0.0384, 0.0371, 0.0355),
        (0.0460, 0.0407, 0.0374, 0.0381, 0.0395),
    ),
    "A3": spikes.PUBLISHED_RIVAL,
    "A4": (
        (0.0316, 0.0248, 0.0227, 0.0174, 0.0136),
        (0.0322, 0.0219, 0.0192, 0.0168, 0.0126),
        (0.0303, 0.0219, 0.0182, 0.0155, 0.0125),
        (0.0510, 0.0450, 0.0414, 0.0393, 0.0370),
    ),
}


def _in_heaviest_noise(block_size: int, blocks: int) -> tuple[list[Table], list[Claim]]:
    """A wider spike has more energy, and can be aligned where the tables' own cannot."""
    labels = list(METHODS)

    def one(span_ms: float) -> Floats:
        drawn = spikes.simulate(LAW, VARIANCES[-1], blocks * block_size, 0, span_ms)
        return spikes.scores(LAW, labels, block_size, *drawn)

    mise, _, typical = (
        dict(zip((*labels, TRUE), part, strict=True))
        for part in np.array(map_threads(one, _SPANS_MS)).T
    )
    columns, where = [f"{span:g} ms" for span in _SPANS_MS], f"σ² = 1 and K = {block_size}"
    tables = [
        Table(title, "Method", columns, [Row(n, own.tolist()) for n, own in of.items()], decimals)
        for title, of, decimals in (
            (f"MISE at {where}, by the time that a curve spans", mise, 4),
            (f"Robust SD of the shifts' error at {where}, in samples", typical, 2),
        )
    ]
    claims = []
    for label in (PRINTED, A1):
        ahead = aligns(typical[label], LAW.sd) & (mise[label] < (1 - TIE) * mise["A3"])
        ratios = ", ".join(f"{ratio:.2g}" for ratio in mise[label] / mise["A3"])
        claims.append(
            Claim(
                f"Paper: at σ² = 1, A1 outperforms the landmarks of A3 (row {label}).",
                ahead.sum() > len(ahead) / 2,
                f"It aligns, and is over {TIE:.0%} ahead, for {ahead.sum()} of {len(ahead)} widths "
                f"of the spike. From the widest to the narrowest its MISE is {ratios} times A3's.",
            )
        )
    return tables, claims


def _figure(block_size: int, blocks: int) -> list[list[Panel]]:
    curves, true = spikes.simulate(LAW, _DRAWN_VARIANCE, blocks * block_size)
    found = {name: spikes.shifts_by(name, curves, block_size) for name in (PRINTED, A1, *_RIVALS)}
    where = f"σ² = {_DRAWN_VARIANCE:g}"
    panels = [spikes.scatter_panel(f"{name}, {where}", true, own) for name, own in found.items()]
    return [panels[:3], [*panels[3:], LAW.panel(f"{PRINTED}: the density", found[PRINTED])]]


def run(small: bool) -> Findings:
    with stage(0, 0.85, "Aligning spikes"):
        cells = Cells.measure(LAW, list(METHODS), small)
    block_size = cells.sizes[len(cells.sizes) // 2]
    with stage(0.85, 0.95, "Trying other pulses"):
        noisy_tables, noisy_claims = _in_heaviest_noise(block_size, cells.blocks)
    with stage(0.95, 0.95):
        figure = _figure(block_size, cells.blocks)
    notes = [
        f"{cells.blocks} blocks of K unit-peak Hodgkin-Huxley spikes, with shifts of SD "
        f"{LAW.sd:g} in {spikes.SAMPLES} samples ({DURATION_MS:g} ms) and λ = K^0.9. Densities are "
        "per radian, by Scott's rule, from centred shifts.",
        f"{spikes.METHODS_NOTE} A3 is landmark.",
        "The row of true shifts is the density estimate's own error. The paper gives neither its "
        "pulse's height and width nor its bandwidth, so a figure under its own does not show a "
        "better alignment. The last two tables vary the width.",
        f"MISE sees only the shifts' spread. {ALIGNED_NOTE}",
    ]
    claims = [cells.as_published(label) for label in (PRINTED, A1)]
    claims += [cells.outperforms(label, _RIVALS) for label in (PRINTED, A1)]
    tables = cells.tables("Table 1", _PUBLISHED) + noisy_tables
    return Findings(notes, tables, claims + noisy_claims, figure)

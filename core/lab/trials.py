"""Methods run on simulated curves, and scored against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from beatalign.core.align.alignment import Alignment, align
from beatalign.core.align.presets import Entry
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.progress import in_shares
from beatalign.core.measure.density import Density, kernel_density
from beatalign.core.simulate.scenario import Simulation, simulate

LEVELS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
BLOCK_SIZES = (2, 5, 12, 30, 80, 200)
REFERENCE_WEIGHTS = (0.1, 0.5, 2, 8, 30, 120)
DRAWS = 5
_MOST_IN_SWEEPS = 300


@dataclass(frozen=True, eq=False)
class Trial:
    simulation: Simulation
    alignment: Alignment

    @property
    def ms(self) -> float:
        """Milliseconds a sample."""
        return 1000 / self.simulation.shape.fs

    @property
    def errors_ms(self) -> Floats:
        return (self.alignment.shifts - self.simulation.shifts) * self.ms

    @property
    def error_ms(self) -> float:
        return float(self.errors_ms.std())

    @property
    def qt_ms(self) -> Floats:
        """The mean QT, plus each curve's estimated shift."""
        return self.simulation.scenario.qt_ms.mean() + self.alignment.shifts * self.ms

    @property
    def block_errors_ms(self) -> tuple[float, float] | None:
        """The SD of the blocks' offsets from each other, and that of the errors within a block."""
        blocks = self.alignment.blocks
        if blocks is None:
            return None
        others = np.arange(len(blocks)) != self.alignment.reference
        errors, blocks = self.errors_ms[others], blocks[others]
        offsets = (np.bincount(blocks, errors) / np.bincount(blocks))[blocks]
        return float(offsets.std()), float((errors - offsets).std())

    @property
    def density(self) -> Density | None:
        """Of the estimated shifts in samples, by Scott's rule."""
        return kernel_density(self.alignment.shifts)

    @property
    def integrated_squared_error(self) -> float | None:
        """Of the density, per ms."""
        found, reach = self.density, 2 * self.simulation.max_shift
        grid = np.linspace(-reach, reach, 4001)
        truth = self.simulation.true_density(grid)
        if found is None or truth is None:
            return None
        estimate = np.interp(grid, found.grid, found.values, left=0, right=0)
        return float(np.trapezoid((estimate - truth) ** 2, grid) / self.ms)

    def gains(self) -> tuple[Floats, Floats]:
        """The frequencies in Hz where the shape has power, and the share the average keeps."""
        shape = self.simulation.shape
        truth, kept = np.abs(fft.rfft([shape.values, self.alignment.mean]))[:, 1:]
        present = truth > 0.02 * truth.max()
        return fft.rfftfreq(len(shape.values), 1 / shape.fs)[1:][present], kept[present] / truth[
            present
        ]

    def noise_by_count(self) -> tuple[Indices, Floats]:
        """The RMS error of the average of the first so many aligned curves."""
        counts = np.arange(1, len(self.alignment.aligned) + 1)
        errors = (
            self.alignment.aligned.cumsum(axis=0) / counts[:, None] - self.simulation.shape.values
        )
        return counts, errors.std(axis=1)


def trial(simulation: Simulation, entry: Entry) -> Trial:
    options = {**dict(entry.options), "max_shift": simulation.max_shift}
    return Trial(simulation, align(simulation.curves, entry.method, **options))


def _trials(runs: Sequence[tuple[Simulation, Entry]]) -> list[Trial]:
    return in_shares(lambda run: trial(*run), runs)


def _varied(simulation: Simulation, **changes: Any) -> Simulation:
    return simulate(replace(simulation.scenario, **changes), simulation.shape)


def mise(first: Trial, entry: Entry) -> float | None:
    """The mean integrated squared error over this trial and those of the next seeds."""
    if first.integrated_squared_error is None:
        return None
    seeds = [first.simulation.scenario.seed + step for step in range(1, DRAWS)]
    others = _trials([(_varied(first.simulation, seed=seed), entry) for seed in seeds])
    return float(np.mean([each.integrated_squared_error or 0 for each in (first, *others)]))


def _for_sweeps(simulation: Simulation, **changes: float) -> Simulation:
    return _varied(simulation, count=min(simulation.scenario.count, _MOST_IN_SWEEPS), **changes)


def errors_by_level(simulation: Simulation, entry: Entry) -> Floats:
    """The shifts' error in ms at each of `LEVELS`."""
    runs = [(_for_sweeps(simulation, level=level), entry) for level in LEVELS]
    return np.array([each.error_ms for each in _trials(runs)])


def errors_by_blocks(simulation: Simulation, options: tuple[tuple[str, Any], ...]) -> Floats:
    """Trigano A1's error in ms: (`REFERENCE_WEIGHTS`, `BLOCK_SIZES`)."""
    curves = _for_sweeps(simulation)
    runs = [
        (curves, Entry("", "trigano-a1", (("block_size", k), ("reference_weight", w), *options)))
        for w in REFERENCE_WEIGHTS
        for k in BLOCK_SIZES
    ]
    return np.reshape([each.error_ms for each in _trials(runs)], (len(REFERENCE_WEIGHTS), -1))

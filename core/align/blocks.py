"""How A1 and A2 divide the curves into blocks, and bring the blocks to one origin."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.align.method import Estimate
from beatalign.core.align.periodogram import Criterion
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.base.arrays import Floats, Indices, Mask, Spectra
from beatalign.core.base.progress import steps
from beatalign.core.base.threads import chunks, map_threads

_REPORTS = 20  # of progress, over the blocks


def outcome(*stages: list[Estimate]) -> tuple[int, bool]:
    """The passes, and whether every search converged.

    A step of the optimiser moves each beat of its block once, so it is a pass over that block.
    A stage takes as many passes as its slowest block.
    """
    passes = sum(max(search.passes for search in searches) for searches in stages)
    return passes, all(search.converged for searches in stages for search in searches)


def _in_blocks(rows: Indices, size: int) -> tuple[Indices, Floats]:
    """The rows as (blocks, size), and which places are filled: the last block may be short."""
    size = min(size, len(rows))
    spare = -len(rows) % size
    filled = np.pad(np.ones(len(rows)), (0, spare))
    return np.pad(rows, (0, spare), mode="edge").reshape(-1, size), filled.reshape(-1, size)


@dataclass(frozen=True)
class SharedReference:
    """A1's blocks: K curves each, and the one reference curve of weight λ."""

    block_size: int
    reference_weight: float

    def worth(self, count: int) -> float:
        """How many equally weighted curves have an average as noisy as a block's."""
        size = min(self.block_size, count - 1)
        return (size + self.reference_weight) ** 2 / (size + self.reference_weight**2)

    def sweep(
        self, criterion: Criterion, spectra: Spectra, shifts: Floats, moving: Mask, reference: int
    ) -> Floats:
        """The reference moves too, which frees a block that has lined up beside it."""
        others = np.delete(np.arange(len(spectra)), reference)
        rows, filled = _in_blocks(others, self.block_size)
        members = np.insert(rows, 0, reference, axis=1)
        weights = np.insert(filled, 0, self.reference_weight, axis=1)
        moved = criterion.sweep(spectra, members, weights, shifts[members], moving[members])
        found = np.zeros(len(spectra))
        found[others] = (moved[:, 1:] - moved[:, :1])[filled > 0]
        return found - found.mean()

    def refine(
        self, criterion: Criterion, aligned: Spectra, start: Floats, reference: int
    ) -> Estimate:
        others = np.delete(np.arange(len(aligned)), reference)
        shifts, blocks = start.copy(), np.zeros(len(aligned), dtype=int)
        blocks[others] = np.arange(len(others)) // self.block_size

        def search(part: slice) -> Estimate:
            members = np.append(reference, others[part])
            weights = np.ones(len(members))
            weights[0] = self.reference_weight
            further = criterion.refine(aligned[members], weights, start[members], anchored=True)
            shifts[others[part]] += further.shifts[1:]
            return further

        parts = chunks(len(others), self.block_size)
        together = min(MANY_BEATS // self.block_size, len(parts) // _REPORTS) + 1
        groups = [parts[some] for some in chunks(len(parts), together)]
        done = map_threads(lambda group: [search(part) for part in group], groups)
        searches = [further for group in done for further in group]
        return Estimate(shifts, *outcome(searches), blocks=blocks, reference=reference)


@dataclass(frozen=True)
class TwoStages:
    """A2's blocks of K curves, whose averages then form one more block. It has no reference."""

    block_size: int

    def worth(self, count: int) -> float:
        return min(self.block_size, count)

    def sweep(
        self, criterion: Criterion, spectra: Spectra, shifts: Floats, moving: Mask, _: int
    ) -> Floats:
        members, filled = _in_blocks(np.arange(len(spectra)), self.block_size)
        sizes = filled.sum(axis=1)  # a short last block counts for what it holds

        def centres(of: Floats) -> Floats:
            return np.sum(of * filled, axis=1, keepdims=True) / sizes[:, None]

        # A block's own centre lies off that of all curves, the more so the smaller it is.
        wider = criterion.widened(self.block_size / max(self.block_size - 1, 1))
        offsets = centres(shifts[members])
        within = wider.sweep(spectra, members, filled, shifts[members] - offsets, moving[members])
        found = (within - centres(within))[filled > 0]
        sums = np.add.reduceat(criterion.band.undo(spectra, found), members[:, 0])
        blocks = np.arange(len(sizes))[None]
        between = criterion.sweep(
            sums / sizes[:, None], blocks, sizes[None], offsets.T, blocks >= 0
        )
        found += np.repeat(between[0], sizes.astype(int))
        return found - found.mean()

    def refine(self, criterion: Criterion, aligned: Spectra, start: Floats, _: int) -> Estimate:
        blocks = np.arange(len(aligned)) // self.block_size
        shifts, averages, searches = start.copy(), [], []
        for part in steps(chunks(len(aligned), self.block_size)):
            block = aligned[part]
            further = criterion.refine(block, np.ones(len(block)), start[part], anchored=False)
            shifts[part] += further.shifts
            averages.append(criterion.band.template(block, further.shifts))
            searches.append(further)
        sizes = np.bincount(blocks).astype(float)
        between = criterion.refine(np.array(averages), sizes, np.zeros(len(sizes)), anchored=False)
        shifts += between.shifts[blocks]
        return Estimate(shifts, *outcome(searches, [between]), blocks=blocks)


Blocks = SharedReference | TwoStages

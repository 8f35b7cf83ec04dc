"""A copy of some beats with their own shape, timing and noise, whose truth is known."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.resample import read_at


@dataclass(frozen=True, eq=False)
class Draw:
    """`curves` and the `noise` in them are (beats, leads, samples); `shifts` are the true ones."""

    curves: Floats
    noise: Floats
    shifts: Floats


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Times are in samples.

    Attributes
    ----------
    beat
        The true beat: (leads, samples).
    shifts
        How late each beat comes as a whole.
    displacements
        (beats, samples): how much later than that each part of it comes.
    residuals
        (beats, leads, samples): all else in which the beats differ from the true one.
    """

    beat: Floats
    shifts: Floats
    displacements: Floats
    residuals: Floats

    def rigid(self) -> "Surrogate":
        """The surrogate in which P and T keep their place, so that any variation found is noise."""
        return replace(self, displacements=np.zeros_like(self.displacements))

    def first_leads(self, count: int | None) -> "Surrogate":
        return replace(self, beat=self.beat[:count], residuals=self.residuals[:, :count])

    @cached_property
    def _noise_free(self) -> list[Floats]:
        """For each lead, the beats with their waves displaced, and not yet shifted."""
        times = np.arange(self.beat.shape[1])
        # Not to first order only: a wave may move by more than its own width.
        sources = np.array([np.interp(times, times + moved, times) for moved in self.displacements])
        return [read_at(lead, np.zeros(len(sources)), sources) for lead in self.beat]

    def draw(self, number: int) -> Draw:
        """Deal the residuals out again, with random signs.

        Draws 0 and 1, 2 and 3 and so on have opposite noise, which cancels in their mean.
        """
        rng, (count, _, length) = np.random.default_rng(number // 2), self.residuals.shape
        signs = rng.choice([-1.0, 1.0], (count, 1, 1)) * (-1) ** number
        noise = self.residuals[rng.permutation(count)]
        noise *= signs
        shifts, curves = rng.permutation(self.shifts), np.empty(noise.shape)
        for row, own in enumerate(self._noise_free):
            curves[:, row] = read_at(own + noise[:, row], -shifts, np.arange(length))
        return Draw(curves, noise, shifts)

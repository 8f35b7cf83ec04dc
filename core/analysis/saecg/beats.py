"""The beats of X, Y and Z, cut, aligned and gated together."""

from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.align.alignment import estimate
from beatalign.core.align.average import noise_weights
from beatalign.core.align.registry import METHODS
from beatalign.core.base.arrays import Floats
from beatalign.core.base.resample import read_at


@dataclass(frozen=True, eq=False)
class XyzBeats:
    """The three leads over the segment, and where each beat's window begins in them."""

    signals: list[Floats]
    matrix: Floats
    starts: Floats

    def windows(self, first: int, stop: int) -> Floats:
        """(beats, leads, samples), for those samples of the window."""
        cut = [read_at(signal, self.starts, np.arange(first, stop)) for signal in self.signals]
        return self.matrix @ np.stack(cut, axis=1)

    def aligned(self, first: int, stop: int, max_shift: float) -> "XyzBeats":
        found = estimate(self.windows(first, stop), METHODS["whitened"], max_shift, {})
        return replace(self, starts=self.starts + found.shifts)

    def gated(self, first: int, stop: int, least: float) -> "XyzBeats":
        """Only the beats that correlate that well with the median beat, over all leads."""
        windows = self.windows(first, stop)
        shapes = (windows - windows.mean(axis=2, keepdims=True)).reshape(len(windows), -1)
        shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-30)
        typical = np.median(shapes, axis=0)
        return replace(
            self, starts=self.starts[shapes @ typical >= least * np.linalg.norm(typical)]
        )


def weighted(windows: Floats, filtered: Floats) -> tuple[Floats, Floats]:
    """The average and its weights, which follow each beat's noise in the filter's band."""
    weights = noise_weights(filtered.reshape(len(filtered), -1))
    return np.tensordot(weights, windows, 1), weights

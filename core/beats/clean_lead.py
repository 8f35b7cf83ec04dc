"""A lead without hum, pacing spikes and wander, made piece by piece, so that a day of it fits."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.progress import steps
from beatalign.core.base.resample import REACH, read_at
from beatalign.core.base.threads import chunks
from beatalign.core.beats.filtering import clean, settling_samples
from beatalign.core.beats.interference import Tone, without_tones
from beatalign.core.beats.pacing import without_spikes

PIECE_SAMPLES = 2**20


@dataclass(frozen=True, eq=False)
class CleanLead:
    raw: Floats
    fs: float
    tones: list[Tone]
    spikes: Indices
    baseline_hz: float
    notch_hz: float

    @property
    def _margin(self) -> int:
        return settling_samples(self.fs, self.baseline_hz)

    def part(self, start: int, stop: int) -> Floats:
        first = max(start - self._margin, 0)
        piece = without_tones(self.raw[first : stop + self._margin], self.fs, self.tones, first)
        piece = without_spikes(piece, self.fs, self.spikes - first)
        return clean(piece, self.fs, self.baseline_hz, self.notch_hz)[start - first : stop - first]

    def whole(self) -> Floats:
        if len(self.raw) <= PIECE_SAMPLES:
            return self.part(0, len(self.raw))
        out = np.empty_like(self.raw)
        for piece in steps(chunks(len(out), PIECE_SAMPLES)):
            out[piece] = self.part(piece.start, piece.stop)
        return out

    def read(self, starts: Floats | Indices, offsets: Floats | Indices) -> Floats:
        """As `read_at` on the whole lead with its gaps bridged. Only what is read is cleaned."""
        out = np.empty((len(starts), offsets.shape[-1]), self.raw.dtype)
        apart = (np.abs(np.diff(starts)) > 2 * self._margin) | (
            np.diff(starts // PIECE_SAMPLES) != 0
        )
        for one, after in steps(list(pairwise([0, *np.flatnonzero(apart) + 1, len(starts)]))):
            own, times = starts[one:after], offsets if offsets.ndim == 1 else offsets[one:after]
            first = max(int(own.min() + times.min()) - REACH - 1, 0)
            piece = self.part(first, int(own.max() + times.max()) + REACH + 2)
            out[one:after] = read_at(bridge_gaps(piece), own - first, times)
        return out

"""The beats that were found, which of them are averaged, and why each of the others is not."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask, subsample
from beatalign.core.base.cache import Value
from beatalign.core.base.errors import InputError
from beatalign.core.beats.windows import Window

_SAME_BEAT_S = 0.08  # so that a dropped beat stays dropped when its fiducial point moves a little


class Reason(IntEnum):
    AVERAGED = 0
    OTHER_FAMILY = 1
    UNUSUAL_SHAPE = 2
    NEAR_AN_END = 3
    GAP = 4
    FLAT = 5
    NEIGHBOUR_TOO_CLOSE = 6
    NOISY = 7
    DROPPED = 8
    NO_HEARTBEAT = 9

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class LabelledBeats(Value):
    """All beats of a segment.

    Attributes
    ----------
    samples
        Their fiducial points, as sample indices in the record.
    classes
        Each one's beat class, which users know as its family: 1 for the largest, 0 for none.
    adult_fs
        The sampling rate at which this heart would look like an adult's.
    noise_edges
        The samples at which parts without a heartbeat start and stop, in turn.
    missed_edits
        How many of a reviewer's edits could not be made on these beats.
    merged_class
        If the last edit is a merge, the class that it emptied.
    """

    samples: Indices
    classes: Indices
    adult_fs: float
    noise_edges: Floats = field(default_factory=lambda: np.empty(0))
    missed_edits: int = 0
    merged_class: int | None = None

    @property
    def in_noise(self) -> Mask:
        return np.searchsorted(self.noise_edges, self.samples) % 2 == 1

    def members(self, number: int) -> Mask:
        """Those of one class. 0 stands for all beats."""
        members = (self.classes == number) | (number == 0)
        if not members.any():
            raise InputError(
                f"There is no beat family {number} here: the {len(members)} beats form "
                f"{self.classes.max()}. Choose another family or segment."
            )
        return members

    def nearest(self, sample: int) -> int | None:
        """The beat that a sample index names, if there is one."""
        after = int(np.searchsorted(self.samples, sample))
        near = [index for index in (after - 1, after) if 0 <= index < len(self.samples)]
        index = min(near, key=lambda index: abs(self.samples[index] - sample))
        return index if abs(self.samples[index] - sample) <= _SAME_BEAT_S * self.adult_fs else None

    def named(self, samples: tuple[int, ...]) -> Mask:
        indices = [self.nearest(sample) for sample in samples]
        return np.isin(np.arange(len(self.samples)), [i for i in indices if i is not None])


@dataclass(frozen=True, eq=False)
class Beats(Value):
    """A `Reason` for each beat `found`. They are `mixed` if several classes are averaged."""

    found: LabelledBeats
    reasons: Indices
    window: Window
    fs: float
    mixed: bool = False

    @cached_property
    def kept(self) -> Indices:
        """The averaged beats, as indices into `found`."""
        return np.flatnonzero(self.reasons == Reason.AVERAGED)

    @property
    def samples(self) -> Indices:
        """The averaged beats' sample indices in the record."""
        return self.found.samples[self.kept]

    @property
    def times_ms(self) -> Floats:
        return np.arange(-self.window.before, self.window.after) * 1000 / self.fs

    @property
    def rejected(self) -> dict[str, int]:
        return _tally(self.reasons)

    def subsampled(self, most: int) -> "Beats":
        """With up to `most` of the averaged beats, from all over the segment."""
        return self.only(subsample(self.kept, most))

    def only(self, wanted: Indices) -> "Beats":
        """With those of the averaged beats that are among `wanted`, as indices into `found`."""
        reasons = self.reasons.copy()
        reasons[np.setdiff1d(self.kept, wanted)] = Reason.DROPPED
        return replace(self, reasons=reasons)

    def column(self, values: Floats | Indices | Mask | float) -> Floats:
        """Values of the averaged beats as a column over all beats found, with NaN for the rest."""
        column = np.full(len(self.reasons), np.nan)
        column[self.kept] = values
        return column


def _tally(reasons: Indices) -> dict[str, int]:
    counts = Counter(reasons[reasons != Reason.AVERAGED].tolist())
    return {Reason(code).text: count for code, count in counts.most_common()}


def check_some_left(reasons: Indices) -> None:
    if reasons.all():
        causes = ", ".join(f"{count} {reason}" for reason, count in _tally(reasons).items())
        raise InputError(f"No beat is left to average ({causes}). Try another segment or lead.")

"""The beats that were found, which of them are averaged, and why each of the others is not."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask, subsample
from beatalign.core.base.cache import Value
from beatalign.core.base.errors import InputError
from beatalign.core.beats.labels import Episodes, Kind, Label
from beatalign.core.beats.windows import Window

_SAME_BEAT_S = 0.08  # so that a dropped beat stays dropped when its fiducial point moves a little
_EARLY_MAJORITY = 4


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
    OTHER_LABEL = 10
    IN_FIBRILLATION = 11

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
    labels, reviewed
        Each one's `Label`, and whether a reviewer or an annotation file has settled it.
    episodes
        The kinds of rhythm. Cycles that are no heartbeats lie in one regular episode.
    adult_fs
        The sampling rate at which this heart would look like an adult's.
    missed_edits
        How many of a reviewer's edits could not be made on these beats.
    merged_class
        If the last edit is a merge, the class that it emptied.
    interrupted
        The beats whose interval from the one before is unknown, as indices into `samples`.
    """

    samples: Indices
    classes: Indices
    labels: Indices
    reviewed: Mask
    episodes: Episodes
    adult_fs: float
    missed_edits: int = 0
    merged_class: int | None = None
    interrupted: Indices = field(default_factory=lambda: np.zeros(0, int))

    @classmethod
    def of(
        cls,
        samples: Indices,
        adult_fs: float,
        classes: Indices | int = 1,
        labels: Indices | int = Label.NORMAL,
    ) -> "LabelledBeats":
        """Not reviewed, and all in one regular episode."""
        classes, labels, reviewed = (np.full(len(samples), own) for own in (classes, labels, False))
        episodes = Episodes(np.array([0.0, samples[-1] + 1]), np.array([Kind.REGULAR]))
        return cls(samples, classes, labels, reviewed, episodes, adult_fs)

    @property
    def kinds(self) -> Indices:
        """The `Kind` of each beat's episode."""
        return self.episodes.kinds[self.episodes.numbers_at(self.samples)]

    @property
    def like_the_last(self) -> Mask:
        """Which beats have the shape of the one before, so that the interval between is exact."""
        return (self.classes > 0) & (self.classes == np.roll(self.classes, 1))

    @property
    def between_conducted(self) -> Mask:
        """Which beats are normal or early, like the one before."""
        conducted = np.isin(self.labels, (Label.NORMAL, Label.EARLY))
        return conducted & np.roll(conducted, 1)

    def rr_ms(self, fs: float) -> Floats:
        """The interval before each beat, or NaN where it is unknown."""
        rr_ms = np.r_[np.nan, np.diff(self.samples) * 1000 / fs]
        rr_ms[self.interrupted] = np.nan
        return rr_ms

    def label_of(self, members: Mask) -> Label:
        """What most of some beats are. Early beats must far outnumber the normal ones to count."""
        counts = np.bincount(self.labels[members], minlength=len(Label)).astype(float)
        counts[Label.EARLY] /= _EARLY_MAJORITY
        return Label(int(counts.argmax()))

    @property
    def default_class(self) -> int:
        """The one with most normal or paced beats, or else the largest."""
        usable = np.isin(self.labels, (Label.NORMAL, Label.PACED)) & (self.classes > 0)
        for number in np.argsort(-np.bincount(self.classes[usable], minlength=1), kind="stable"):
            members = self.classes == number
            if number and self.label_of(members) in (Label.NORMAL, Label.PACED) and members.any():
                return int(number)
        return 1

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
    """A `Reason` for each beat `found`, and the `family` that was taken: 0 stands for all."""

    found: LabelledBeats
    reasons: Indices
    window: Window
    fs: float
    family: int = 1

    @cached_property
    def kept(self) -> Indices:
        """The averaged beats, as indices into `found`."""
        return np.flatnonzero(self.reasons == Reason.AVERAGED)

    @property
    def mixed(self) -> bool:
        """Whether several classes are averaged together."""
        return self.family == 0 and bool(np.ptp(self.found.classes[self.kept]))

    @property
    def label(self) -> Label:
        """What the averaged beats are."""
        return self.found.label_of(self.reasons == Reason.AVERAGED)

    @property
    def ectopic(self) -> str | None:
        """If the averaged beats are, a sentence for every result."""
        if self.label not in (Label.EARLY, Label.VENTRICULAR):
            return None
        return f"The averaged beats are {self.label.text}, so no number describes a normal beat."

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

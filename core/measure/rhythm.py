"""Beat-to-beat intervals, refined by the shifts, and each beat's size."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask, true_runs
from beatalign.core.base.running import local_median
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.beats.selection import Beats, LabelledBeats, Reason

PAUSE = 1.8  # times the usual interval, which is more than follows an ectopic beat
_NEIGHBOURS = 15
_SCATTERS = 4.5
_TACHYCARDIA_MS, _SUDDEN = 600, 0.75
_LIMITS = (0.18, 0.4)  # as logarithms: from 16% to 33% short, and from 20% to 50% long


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The known intervals. `rows` is each one's later beat, among the beats found."""

    rows: Indices
    rr_ms: Floats
    normal: Mask

    @property
    def shown(self) -> Mask:
        """The normal intervals, or all in a rhythm that has none."""
        return self.normal | ~self.normal.any()

    def following(self, which: Mask) -> Indices:
        """Those of some intervals that directly follow another, as indices into `rr_ms`."""
        return 1 + np.flatnonzero((np.diff(self.rows) == 1) & which[1:] & which[:-1])

    @property
    def sdnn_ms(self) -> float | None:
        return float(np.std(self.rr_ms[self.normal], ddof=1)) if self.normal.sum() > 2 else None

    @property
    def _pairs(self) -> tuple[Floats, Floats]:
        later = self.following(self.normal)
        return self.rr_ms[later - 1], self.rr_ms[later]

    @property
    def rmssd_ms(self) -> float | None:
        changes = np.subtract(*self._pairs)
        return float(np.sqrt(np.mean(changes**2))) if len(changes) > 1 else None

    @property
    def pnn50_percent(self) -> float | None:
        """How often an interval differs from the one before by over 50 ms."""
        changes = np.subtract(*self._pairs)
        return float(100 * np.mean(np.abs(changes) > 50)) if len(changes) > 1 else None

    @property
    def sd1_ms(self) -> float | None:
        """The Poincaré plot's SD across its diagonal."""
        return _turned_sd(np.subtract(*self._pairs))

    @property
    def sd2_ms(self) -> float | None:
        """And along it."""
        return _turned_sd(np.add(*self._pairs))


def _turned_sd(values: Floats) -> float | None:
    return float(np.std(values, ddof=1) / np.sqrt(2)) if len(values) > 1 else None


def usual_rr_ms(rr_ms: Floats) -> Floats:
    """At each beat. Pairs of intervals are averaged first, so that it holds in bigeminy too."""
    pairs = (rr_ms + np.roll(rr_ms, 1)) / 2
    known = np.isfinite(pairs)
    return local_median(pairs, known, _NEIGHBOURS) if known.any() else rr_ms


def out_of_step(rr_ms: Floats, found: LabelledBeats) -> Indices:
    """For each interval, -1 if it is too short for the rhythm round it, 1 if too long, or else 0.

    The limit is wider where the intervals scatter, unless they repeat every two or three beats.
    """
    logs = np.log(np.maximum(rr_ms, 1))
    steady = np.where(found.between_conducted & (found.kinds == Kind.REGULAR), logs, np.nan)
    changes = (np.abs(steady - np.roll(steady, lag)) for lag in (1, 2, 3))
    scatter = np.min([local_median(own, np.isfinite(own), _NEIGHBOURS) for own in changes], axis=0)
    off, limit = logs - np.log(usual_rr_ms(rr_ms)), np.clip(_SCATTERS * scatter, *_LIMITS)
    return (off > limit).astype(int) - (off < -limit)


def in_paroxysms(rr_ms: Floats) -> Mask:
    """Which beats lie in a tachycardia that starts and stops at once, as a sinus one does not."""
    fast = rr_ms < _TACHYCARDIA_MS
    for start, stop in true_runs(fast):
        edges = rr_ms[[start, stop - 1]]
        before, after = rr_ms[max(start - 2, 0) : start], rr_ms[stop : stop + 2]
        fast[start:stop] = len(after) == 2 and (
            edges[0] < _SUDDEN * before.min(initial=np.inf) and edges[1] < _SUDDEN * after.min()
        )
    return fast


def sinus_beats(beats: Beats) -> Mask:
    """Of the beats found, those that are normal and lie in a regular episode."""
    return (beats.found.labels == Label.NORMAL) & (beats.found.kinds == Kind.REGULAR)


def rhythm(rr_ms: Floats, beats: Beats) -> Rhythm:
    """`rr_ms` is the interval before every beat found.

    A normal interval joins two sinus beats of one shape. One that is too long may hide a beat.
    """
    found = beats.found
    sinus = sinus_beats(beats) & (beats.reasons != Reason.DROPPED)
    alike = found.like_the_last | found.reviewed | np.roll(found.reviewed, 1)
    steps = out_of_step(rr_ms, found)
    normal = sinus & np.roll(sinus, 1) & alike & ((steps == 0) | ((steps < 0) & found.reviewed))
    rows = np.flatnonzero(np.isfinite(rr_ms))
    return Rhythm(rows, rr_ms[rows], normal[rows])


def relative_sizes(aligned: Floats, mean: Floats) -> Floats:
    """Each beat's least-squares size, with the average as 1."""
    centred = (mean - mean.mean()).astype(aligned.dtype)
    return aligned @ centred / (centred @ centred or 1)

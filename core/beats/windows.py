"""The window round each beat: its size, its contents, and its zero line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.threads import chunks

QRS_HALF_WIDTH_S = 0.06
"""How far a QRS reaches to either side of its fiducial point."""

# For each side: the share of the usual interval to take; the room that its wave needs at 60 bpm,
# which is worth losing some beats for; and the least and most, in seconds.
_BEFORE = (0.42, 0.28, 0.12, 0.36)
_AFTER = (0.66, 0.48, 0.2)
# Between these RR intervals the window's end moves out, as a very slow heart's T wave ends late.
_SLOW_S = (1.45, 1.65)
_MOST_AFTER_S = (0.6, 0.8)
_PR_SEGMENT_S = (-0.13, -0.035)
_BEFORE_WIDE_S = (-0.23, -0.13)
_PR_SPAN_S = 0.02
_ON_A_WAVE = 0.15  # of the beat's range, from the level of its ends


@dataclass(frozen=True)
class Window:
    """Samples before and after a beat's fiducial point."""

    before: int
    after: int

    @property
    def length(self) -> int:
        return self.before + self.after

    def cut(self, signal: Floats, fiducials: Indices) -> Floats:
        return sliding_window_view(signal, self.length)[fiducials - self.before]

    def in_parts(self, signal: Floats, fiducials: Indices) -> Iterator[Floats]:
        """The same a few thousand at a time, since all of a Holter's would crowd the memory."""
        return (self.cut(signal, fiducials[part]) for part in chunks(len(fiducials), 4096))


def intervals(samples: Indices) -> tuple[Floats, Floats]:
    """Samples from each beat back to the one before, and on to the next; infinite at the ends."""
    gaps = np.diff(samples)
    return np.r_[np.inf, gaps], np.r_[gaps, np.inf]


def fit_window(previous: Floats, following: Floats, fs: float) -> Window:
    """A window that holds the P and T waves of these beats, and keeps clear of most neighbours."""
    both = np.r_[previous, following]
    usual = np.median(both[np.isfinite(both)]) / fs if np.isfinite(both).any() else 0.8

    def side(gaps: Floats, share: float, waves: float, least: float, most: float) -> int:
        nearest, near = (
            np.quantile(gaps, [0.05, 0.3], method="lower") / fs - QRS_HALF_WIDTH_S - 1 / fs
        )
        room = max(nearest, min(near, waves * np.sqrt(usual)))
        return int(np.clip(min(share * usual, room), least, most) * fs)

    most_after = float(np.interp(usual, _SLOW_S, _MOST_AFTER_S))
    return Window(side(previous, *_BEFORE), side(following, *_AFTER, most_after))


def isoelectric_span(mean: Floats, fiducial: int, fs: float) -> slice:
    """The flattest short span just before the QRS; the whole beat if it starts later."""
    usual, earlier = (
        _flattest(mean, fiducial, fs, times) for times in (_PR_SEGMENT_S, _BEFORE_WIDE_S)
    )
    if usual is None:
        return slice(None)
    if (
        earlier is None
        or fiducial < -_BEFORE_WIDE_S[0] * fs
        or np.ptp(mean[earlier]) > np.ptp(mean[usual])
    ):
        return usual
    # With the fiducial point late in a wide QRS, the usual span is the top of its first wave.
    off, off_earlier = (abs(mean[span].mean() - mean[[0, -1]].mean()) for span in (usual, earlier))
    return earlier if off > max(_ON_A_WAVE * np.ptp(mean), 3 * off_earlier) else usual


def _flattest(mean: Floats, fiducial: int, fs: float, times_s: tuple[float, float]) -> slice | None:
    span = max(round(_PR_SPAN_S * fs), 2)
    first, last = (max(fiducial + round(time * fs), 0) for time in times_s)
    if last - first < span:
        return None
    ranges = np.ptp(sliding_window_view(mean[first:last], span), axis=1)
    # The top of a P wave is flat too, so spans nearer to the QRS are preferred.
    start = first + int(np.argmin((ranges + 0.005 * np.ptp(mean)) * np.linspace(3, 1, len(ranges))))
    return slice(start, start + span)


def zero_on(beats: Floats, span: slice) -> Floats:
    """Give the beats one common level, at which their mean is zero over `span`. In place.

    Zeroing each beat on its own PR segment would add that segment's noise to the whole beat.
    """
    beats -= beats.mean(axis=1, keepdims=True)
    beats -= beats[:, span].mean(dtype=float)
    return beats

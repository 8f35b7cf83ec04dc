"""Which beats are averaged, and why each of the others is not."""

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.align.average import residual_variances
from beatalign.core.base.arrays import Floats, Indices, Mask, spread
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import touches
from beatalign.core.base.resample import REACH
from beatalign.core.beats.windows import (
    QRS_REACH_S,
    Window,
    fit_window,
    intervals,
    isoelectric_span,
    zero_on,
)

_NOISY = 4.0  # times the usual RMS distance from the median beat
_HARMLESS = 0.25  # of the median beat's own RMS: a smaller distance never counts as noise
NAMED_WITHIN_S = 0.08  # so that a dropped beat stays dropped when its mark moves a little
_MAX_WINDOW_VALUES = 100_000_000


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
class Found:
    """All beats of a stretch, by sample index in the record. Family 0 means none."""

    samples: Indices
    families: Indices
    within: float
    """How many samples from its mark a beat can still be named."""
    no_heart: Floats = field(default_factory=lambda: np.empty(0))
    """The samples at which parts without a heartbeat start and stop, in turn."""

    @property
    def doubted(self) -> Mask:
        """The marks in those parts."""
        return np.searchsorted(self.no_heart, self.samples) % 2 == 1

    def family(self, number: int) -> Mask:
        """The members of a family. 0 stands for all beats."""
        members = (self.families == number) | (number == 0)
        if not members.any():
            raise InputError(
                f"There is no beat family {number} here: the {len(members)} beats form "
                f"{self.families.max()}. Choose another family or stretch."
            )
        return members

    def nearest(self, sample: int) -> int | None:
        """The beat that a sample index names, if there is one."""
        after = int(np.searchsorted(self.samples, sample))
        near = [index for index in (after - 1, after) if 0 <= index < len(self.samples)]
        index = min(near, key=lambda index: abs(self.samples[index] - sample))
        return index if abs(self.samples[index] - sample) <= self.within else None

    def named(self, samples: tuple[int, ...]) -> Mask:
        indices = [self.nearest(sample) for sample in samples]
        return np.isin(np.arange(len(self.samples)), [i for i in indices if i is not None])


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of a stretch, and the windows of those that are averaged.

    `signal` is the cleaned lead over the stretch, which begins at the record's sample `first`.
    """

    found: Found
    reasons: Indices
    signal: Floats
    first: int
    fs: float
    window: Window
    curves: Floats
    zero_span: slice | None
    scale: float = 1.0

    @cached_property
    def kept(self) -> Indices:
        """The averaged beats, as indices into `found`."""
        return np.flatnonzero(self.reasons == Reason.AVERAGED)

    @property
    def samples(self) -> Indices:
        """The averaged beats' sample indices in the record."""
        return self.found.samples[self.kept]

    @property
    def starts(self) -> Indices:
        """Where the averaged beats' windows begin in `signal`."""
        return self.samples - self.first - self.window.before

    @property
    def times_ms(self) -> Floats:
        return np.arange(-self.window.before, self.window.after) * 1000 / self.fs

    @cached_property
    def rr_ms(self) -> Floats:
        """The interval before each beat found. NaN across a gap or noise, which may hide one."""
        marks, doubted = self.found.samples - self.first, self.found.doubted
        rr_ms = np.diff(marks) * 1000 / self.fs
        rr_ms[touches(np.isnan(self.signal), marks[:-1], marks[1:])] = np.nan
        rr_ms[doubted[:-1] | doubted[1:]] = np.nan
        return np.r_[np.nan, rr_ms]

    @property
    def rejected(self) -> dict[str, int]:
        return _tally(self.reasons)

    def thinned(self, most: int) -> "Beats":
        """With up to `most` of the averaged beats, from all over the stretch."""
        if most >= len(self.kept):
            return self
        some, reasons = spread(len(self.kept), most), self.reasons.copy()
        reasons[np.delete(self.kept, some)] = Reason.DROPPED
        return replace(self, reasons=reasons, curves=self.curves[some])

    def left_out_curve(self, index: int) -> Floats:
        """Any beat's window as one row, or no row if the window runs off the stretch."""
        start = self.found.samples[index] - self.first - self.window.before
        if not 0 <= start <= len(self.signal) - self.window.length:
            return self.curves[:0]
        return self.zeroed(self.signal[None, start : start + self.window.length].copy())

    def zeroed(self, windows: Floats) -> Floats:
        """Windows of any lead, put on the same zero line as `curves`. In place."""
        return windows if self.zero_span is None else zero_on(windows, self.zero_span)


def _tally(reasons: Indices) -> dict[str, int]:
    counts = Counter(reasons[reasons != Reason.AVERAGED].tolist())
    return {Reason(code).text: count for code, count in counts.most_common()}


def check_some_left(reasons: Indices) -> None:
    if reasons.all():
        causes = ", ".join(f"{count} {reason}" for reason, count in _tally(reasons).items())
        raise InputError(f"No beat is left to average ({causes}). Try another stretch or lead.")


def _window(
    found: Found,
    members: Mask,
    fs: float,
    scale: float,
    before_ms: float | None,
    after_ms: float | None,
) -> Window:
    previous, following = intervals(found.samples)
    fitted = fit_window(previous[members], following[members], fs / scale)
    window = Window(
        round(before_ms * fs / 1000) if before_ms else fitted.before,
        round(after_ms * fs / 1000) if after_ms else fitted.after,
    )
    if window.length < MIN_SAMPLES:
        raise InputError(f"The window holds under {MIN_SAMPLES} samples. Lengthen it.")
    if window.length * members.sum() > _MAX_WINDOW_VALUES:
        raise InputError("So many beats do not fit in memory. Shorten the window or the stretch.")
    return window


def _noisy(curves: Floats) -> Mask:
    typical = np.median(curves[:: len(curves) // 200 + 1], axis=0)
    variances = residual_variances(curves, typical)
    return variances > max(_NOISY**2 * np.median(variances), _HARMLESS**2 * typical.var())


def select_beats(
    found: Found,
    raw: Floats,
    signal: Floats,
    first: int,
    fs: float,
    *,
    scale: float,
    members: Mask,
    window_ms: tuple[float | None, float | None],
    max_shift_ms: float,
    dropped: tuple[int, ...],
    restored: tuple[int, ...],
    any_shape: bool,
    zeroed: bool,
) -> Beats:
    """Give every beat its reason, and cut the windows of `members`.

    `raw` is `signal` before cleaning. A side of `window_ms` that is None is fitted to the rhythm.
    `dropped` and `restored` name beats by sample index. The heart works `scale` times as fast as an
    adult's.
    """
    window, marks = _window(found, members, fs, scale, *window_ms), found.samples - first
    wanted = found.named(restored)
    reasons = np.where(found.families == 0, Reason.UNUSUAL_SHAPE, Reason.OTHER_FAMILY)
    reasons[members] = Reason.AVERAGED
    reasons[found.doubted] = Reason.NO_HEARTBEAT
    reasons[wanted] = Reason.AVERAGED

    def reject(beats: Mask, reason: Reason) -> None:
        reasons[beats & (reasons == Reason.AVERAGED)] = reason

    starts, stops = marks - window.before, marks + window.after
    margin = int(np.ceil(max_shift_ms * fs / 1000)) + REACH + 1
    reject((starts < 0) | (stops > len(signal)), Reason.NEAR_AN_END)
    reject(touches(np.isnan(signal), starts - margin, stops + margin), Reason.GAP)
    usable = np.flatnonzero(reasons == Reason.AVERAGED)
    if len(usable):
        reasons[usable[np.ptp(window.cut(raw, marks[usable]), axis=1) == 0]] = Reason.FLAT
    previous, following = intervals(marks)
    crowded = (
        np.minimum(previous - window.before, following - window.after) < QRS_REACH_S * fs / scale
    )
    if crowded[members].mean() < 0.5:  # else the neighbours are part of what is to be averaged
        reject(crowded & ~wanted, Reason.NEIGHBOUR_TOO_CLOSE)
    usable = np.flatnonzero(reasons == Reason.AVERAGED)
    if len(usable) and not any_shape:
        reasons[usable[_noisy(window.cut(signal, marks[usable])) & ~wanted[usable]]] = Reason.NOISY
    reject(found.named(dropped), Reason.DROPPED)
    check_some_left(reasons)
    curves, span = window.cut(signal, marks[reasons == Reason.AVERAGED]), None
    if zeroed:
        span = isoelectric_span(curves.mean(axis=0), window.before, fs / scale)
        zero_on(curves, span)
    return Beats(found, reasons, signal, first, fs, window, curves, span, scale)

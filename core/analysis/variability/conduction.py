"""The PR interval beat by beat, from the delay of each P wave (Cabasson et al. 2006)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatalign.core.align.generalised import DEGREE, WaveFit
from beatalign.core.analysis.alignment import qrs_shifts
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.beats.windows import QRS_HALF_WIDTH_S
from beatalign.core.measure.effort import effort
from beatalign.core.measure.p_delays import p_delays, without_hum

MIN_BEATS = 10
PR_DEGREE = 5
"""Below the method's default: these windows are tight, and more terms would follow P itself."""

_QRS_GUARD_MS = 6.0
_BEFORE_P_MS = 50.0
_WINDOW_MS = (160.0, 280.0)  # the least and the most, where the average beat's PR is unknown
_WINDOW_SHARE = 0.5  # of the short RR intervals
_ONSET_MS = (-130.0, -50.0)  # where an unknown QRS onset is taken to lie
_STEEP = 0.12  # of the QRS's steepest slope
_STEEP_AFTER_MS = 14.0  # how long after its onset a QRS may take to get that steep
_LONGEST_RR_MS = 3000.0  # stands for an interval that is unknown


@dataclass(frozen=True, eq=False)
class BeatFit:
    """One beat's window: `observed` is `p_wave` + `polynomial` + noise. Times are from its QRS."""

    times_ms: Floats
    observed: Floats
    p_wave: Floats
    polynomial: Floats


@dataclass(frozen=True, eq=False)
class PRSeries:
    """One entry for each averaged beat whose P wave could be followed.

    Attributes
    ----------
    rows
        Indices into the averaged beats.
    times_s
        The beats' times in the record.
    pr_ms
        PR if `absolute`, or else its change from the mean.
    rr_ms
        The preceding interval; NaN where it is unknown.
    recovering
        Whether the beat follows the highest rate. It means little without `has_effort`.
    has_effort
        Whether the smoothed rate has one sustained rise and fall, of 20 bpm or more.
    """

    rows: Indices
    times_s: Floats
    pr_ms: Floats
    rr_ms: Floats
    recovering: Mask
    has_effort: bool
    absolute: bool
    _times_ms: Floats
    _fit: WaveFit
    _fitted: Indices

    @property
    def converged(self) -> bool:
        return self._fit.converged

    @cached_property
    def _parts(self) -> tuple[Floats, Floats]:
        # Zeroed over all beats, the polynomials would leave the mean T wave in the P wave.
        return self._fit.split(zero_over=self._fit.clear)

    def fit(self, position: int) -> BeatFit:
        """How the model splits the window of the entry at `position`."""
        row, (waves, polynomials) = self._fitted[position], self._parts
        level = np.median(waves[row, -len(self._times_ms) // 8 :])  # puts the PR segment at zero
        observed = self._fit.curves[row]
        return BeatFit(self._times_ms, observed, waves[row] - level, polynomials[row] + level)


@cached
def p_under_t_series(
    epochs: Epochs, pr_ms: float | None, qrs_onset_ms: float | None, degree: int
) -> PRSeries:
    """PR for each averaged beat, on the analysed lead. See `measure.conduction.pr_series`."""
    beats, degree = epochs.beats, DEGREE.check(degree)
    rows, times_ms, curves = p_windows(epochs, pr_ms, qrs_onset_ms)
    fit, good = p_delays(curves, beats.fs, degree)
    if len(good) < max(MIN_BEATS, len(rows) / 2):
        raise InputError(
            f"Lead {epochs.lead.name} has no P wave that keeps its place before the QRS: it is too "
            "small or noisy, or the rhythm is not sinus. Try another lead, segment or degree."
        )
    rows, delays_ms = rows[good], fit.delays[good] * 1000 / beats.fs
    values = (pr_ms or 0) - (delays_ms - delays_ms.mean())  # a late P wave is a short PR
    rr_ms, times_s = epochs.rr_ms, beats.found.samples / beats.fs
    recovering, has_effort = effort(times_s, rr_ms, beats.found.kinds)
    found = beats.kept[rows]
    per_beat = (rows, times_s[found], values, rr_ms[found], recovering[found])
    return PRSeries(*per_beat, has_effort, pr_ms is not None, times_ms, fit, good)


def p_windows(
    epochs: Epochs, pr_ms: float | None, qrs_onset_ms: float | None
) -> tuple[Indices, Floats, Floats]:
    """The averaged beats with a whole window before the QRS, its times in ms, and the windows."""
    if not epochs.continuous:
        raise InputError("Curves that came already cut have no rhythm. Open a continuous record.")
    if pr_ms is not None and not 0 < pr_ms < 1000:
        raise InputError(f"pr_ms must lie between 0 and 1000, not {pr_ms}. Give None if unknown.")
    if qrs_onset_ms is not None and not abs(qrs_onset_ms) < 300:
        raise InputError(
            f"qrs_onset_ms must be within 300 of the fiducial point, not {qrs_onset_ms}."
        )
    beats = epochs.beats
    per_ms, rr_ms = beats.fs / 1000, np.nan_to_num(epochs.rr_ms[beats.kept], nan=_LONGEST_RR_MS)
    onset_ms = _safe_onset_ms(epochs) if qrs_onset_ms is None else qrs_onset_ms
    room_ms = rr_ms - 1000 * QRS_HALF_WIDTH_S + onset_ms
    span_ms = (pr_ms or 0) + _BEFORE_P_MS
    if pr_ms is None:
        span_ms = float(np.clip(_WINDOW_SHARE * np.quantile(rr_ms, 0.02), *_WINDOW_MS))
    last = np.floor((onset_ms - _QRS_GUARD_MS) * per_ms)
    offsets = np.arange(np.ceil((onset_ms - span_ms) * per_ms), last + 1)
    if len(offsets) < 2 * DEGREE.high:
        raise InputError(f"At {beats.fs:g} Hz a P wave has too few samples. Use a faster record.")
    anchors = beats.samples - epochs.segment.first + qrs_shifts(epochs)
    starts, stops = (anchors + offsets[0]).astype(int), (anchors + last).astype(int) + 2
    whole = (starts > 0) & (room_ms >= span_ms) & ~epochs.lead.has_gap(starts, stops)
    rows = np.flatnonzero(whole)
    if len(rows) < MIN_BEATS:
        raise InputError(
            f"PR beat by beat needs {MIN_BEATS} averaged beats with room for a P wave after the "
            f"previous QRS, and there are {len(rows)}. Choose a longer or slower segment."
        )
    curves = epochs.lead.read(anchors[rows], offsets)
    return rows, offsets / per_ms, without_hum(curves, beats.fs)


def _safe_onset_ms(epochs: Epochs) -> float:
    """A time that is before the QRS, even where the fiducial point lies late in a wide one."""
    times_ms = epochs.beats.times_ms
    slopes = np.abs(np.gradient(epochs.curves.mean(axis=0)))
    near = (times_ms >= _ONSET_MS[0]) & (times_ms <= 1000 * QRS_HALF_WIDTH_S)
    steep = times_ms[near][slopes[near] >= _STEEP * slopes[near].max()]
    return min(float(steep[0]) - _STEEP_AFTER_MS, _ONSET_MS[1])

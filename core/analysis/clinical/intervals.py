"""The rate, rhythm and intervals of epochs. They come from Woody's average, whatever the method."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.align.alignment import estimate
from beatalign.core.align.registry import METHODS
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS, Boundaries
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.measure.delineator.network import ENDS, TIMES_MS
from beatalign.core.measure.intervals import Intervals, delineate, no_intervals
from beatalign.core.measure.regularity import is_irregular, unsteady_runs
from beatalign.core.measure.wave_timing import Waves

_T_UNDER_P = 0.85  # of the usual interval: before beats that come sooner, the last T passes for P
_LONGEST_PAUSE = 10  # times the median interval; a longer one is a part without detected beats
_PACED_SHARE = 0.25
_SPIKE_MS = 20  # so long before a P wave, a spike is taken to be its start
_INFANT_RR_MS = 400
_ADAPTING_BEATS = 60  # QT follows the rate of about so many beats


class _OfAnotherHeart(Intervals):
    """Bazett's and Fridericia's formulas are for adult people."""

    def _corrected_qt(self, power: float) -> None:
        return None


@cached
def _woody_shifts(epochs: Epochs) -> Floats:
    return estimate(epochs.cut(epochs.row), METHODS["woody"], epochs.max_shift, {}).shifts


@cached
def lead_means(epochs: Epochs, offsets: Indices, most: int) -> dict[int, Floats]:
    """By row, each ECG lead's average of up to `most` beats, at `offsets` from the fiducial point.

    These may reach past the window. The beats are only shifted, since a warp changes durations.
    """
    some = replace(epochs, beats=epochs.beats.subsampled(most))
    means, places = {}, _woody_shifts(some) + some.beats.window.before
    for row in some.heart.ecg_rows:
        if len(whole := np.flatnonzero(some.complete(row))):
            means[row] = some.read(row, places[whole], offsets, whole).mean(axis=0, dtype=float)
    return means


def beating_means(epochs: Epochs, offsets: Indices) -> Floats:
    """The same for the leads that show heartbeats, from as many beats as boundaries need."""
    means = lead_means(epochs, offsets, MANY_BEATS)
    rows = [row for row in epochs.heart.beating_rows if row in means]
    return np.reshape([means[row] for row in rows], (-1, len(offsets)))


def own_rr_ms(epochs: Epochs) -> float | None:
    """The usual interval before the averaged beats themselves."""
    own = epochs.rr_ms[epochs.beats.kept]
    return float(np.nanmedian(own)) if np.isfinite(own).any() else None


def _known_rr_ms(epochs: Epochs) -> Floats:
    rr_ms = epochs.rr_ms
    if not np.isfinite(rr_ms).any():
        return rr_ms
    return np.where(rr_ms < _LONGEST_PAUSE * np.nanmedian(rr_ms), rr_ms, np.nan)


def mean_rr_ms(epochs: Epochs) -> float | None:
    """Over all beats found, pauses included and gaps not. The rate and QTc both come from it."""
    rr_ms = _known_rr_ms(epochs)
    return float(np.nanmean(rr_ms)) if np.isfinite(rr_ms).any() else None


def averaged_rr_ms(epochs: Epochs) -> float | None:
    """The mean interval in the parts of the segment that the averaged beats come from."""
    rr_ms, mean = _known_rr_ms(epochs), mean_rr_ms(epochs)
    if mean is None:
        return None
    nearby = uniform_filter1d(np.nan_to_num(rr_ms, nan=mean), _ADAPTING_BEATS, mode="reflect")
    return float(nearby[epochs.beats.kept].mean())


@cached
def intervals_of(epochs: Epochs) -> Intervals:
    """PR, QRS and QT over the ECG leads."""
    epochs = epochs.best_lead or epochs
    beats, heart = epochs.beats, epochs.heart
    if not heart.ecg_rows:
        return no_intervals("these are not heartbeats in real time")
    if heart.absent:
        return no_intervals("no lead looks like an ECG")
    if beats.mixed:
        return no_intervals("beats of several shapes are averaged")
    offsets, own_ms = wide_offsets(epochs), own_rr_ms(epochs)
    found = delineated(epochs, beating_means(epochs, offsets), offsets, own_ms)
    found = _changed(found, rr_ms=mean_rr_ms(epochs))
    if own_ms and own_ms < _T_UNDER_P * np.nanmedian(epochs.rr_ms):
        found = _without_p(found, "these beats come early, and the T wave before would pass for P")
    paced = _paced(epochs)
    if paced and _spike_on_p(epochs, found):
        found = _without_p(found, "a pacing spike lies where P would be")
    untrained = {
        "the beats are paced": paced,
        "the heart is smaller than an adult's": heart.time_scale != 1,
        "the rate is as fast as an infant's": bool(own_ms and own_ms < _INFANT_RR_MS),
    }
    if cause := next(filter(untrained.get, untrained), None):
        reason = f"{cause}, and the measurement was trained mostly on adults' unpaced beats"
        found = _changed(found, doubts=dict.fromkeys(ENDS, reason))
    return found


def wide_offsets(epochs: Epochs) -> Indices:
    """The samples from a fiducial point that the delineator looks at."""
    first, last = TIMES_MS[[0, -1]] * epochs.beats.fs / epochs.heart.time_scale / 1000
    return np.arange(int(first) - 1, int(last) + 2)


def delineated(epochs: Epochs, means: Floats, offsets: Indices, rr_ms: float | None) -> Intervals:
    """Measured as if the heart were an adult's, and then put back into its own time."""
    scale = epochs.heart.time_scale

    def shrunk(found: Intervals) -> Intervals:
        times = {name: getattr(found, name) for name in (*BOUNDARY_OPTIONS, "rr_ms")}
        changes: dict[str, Any] = {n: t / scale for n, t in times.items() if t is not None}
        changes["ranges"] = {n: (a / scale, b / scale) for n, (a, b) in found.ranges.items()}
        changes["global_"] = found.global_ and shrunk(found.global_)
        return _OfAnotherHeart(**vars(found) | changes)

    found = delineate(means, offsets * 1000 * scale / epochs.beats.fs, rr_ms and rr_ms * scale)
    return found if scale == 1 else shrunk(found)


def _paced(epochs: Epochs) -> bool:
    return len(epochs.heart.paced) > 0 and epochs.heart.paced.mean() > _PACED_SHARE


def _spike_on_p(epochs: Epochs, found: Intervals) -> bool:
    if found.p_onset_ms is None or found.p_offset_ms is None:
        return False
    per_ms = epochs.beats.fs / 1000
    span = np.array([found.p_onset_ms - _SPIKE_MS, found.p_offset_ms]) * per_ms
    fiducials = epochs.beats.samples - epochs.segment.first
    first, last = np.searchsorted(epochs.lead.spikes, fiducials + span[:, None])
    return bool(np.mean(last > first) > _PACED_SHARE)


def _changed(found: Intervals, **changes: Any) -> Intervals:
    return replace(found, **changes, global_=found.global_ and replace(found.global_, **changes))


def _without_p(found: Intervals, reason: str) -> Intervals:
    withheld = {**found.withheld, "pr_ms": reason}
    return _changed(found, p_onset_ms=None, p_offset_ms=None, withheld=withheld)


def adjusted(found: Intervals, boundaries: Boundaries) -> Intervals:
    """With the boundaries that a reviewer has set, which then hold for every lead.

    A measure with such an end has no range, and counts as reviewed.
    """
    if not boundaries.given:
        return found
    names = list(vars(boundaries))
    untouched = [
        n for n, ends in ENDS.items() if all(names[e] not in boundaries.given for e in ends)
    ]

    def of(own: Intervals, global_: Intervals | None) -> Intervals:
        ranges, doubts = (
            {n: part[n] for n in untouched if n in part} for part in (own.ranges, own.doubts)
        )
        changes: dict[str, Any] = {**boundaries.given, "ranges": ranges, "doubts": doubts}
        return replace(own, **changes, global_=global_)

    found = of(found, found.global_ and of(found.global_, None))
    times = [time for name in names if (time := getattr(found, name)) is not None]
    if min(np.diff(times), default=1) < 0 or found.qrs_ms == 0:
        raise InputError("The boundaries of P, QRS and T must stay in their order. Move one back.")
    return found


def waves_of(epochs: Epochs) -> Waves:
    return Waves.of(epochs.beats.times_ms, intervals_of(epochs), epochs.qrs_half_width_ms)


def unsteady_beats(epochs: Epochs) -> Mask | None:
    """The beats in runs of irregular intervals; None where that cannot be told."""
    if not epochs.heart.beating_rows:
        return None
    plain, has_p_wave = epochs.unstressed or epochs, intervals_of(epochs).pr_ms is not None
    return unsteady_runs(plain.rr_ms, plain.beats.found.classes, has_p_wave)


@cached
def rhythm_of(epochs: Epochs) -> str | None:
    """Regular, irregular or paced; None without heartbeats, and for too few."""
    plain, unsteady = epochs.unstressed or epochs, unsteady_beats(epochs)
    if epochs.heart.beating_rows and _paced(epochs):
        return "paced"
    if unsteady is None:
        return None
    irregular = is_irregular(plain.rr_ms, plain.beats.found.classes, unsteady)
    return "irregular" if irregular else "regular"

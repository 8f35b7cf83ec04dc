"""The rate, rhythm and intervals of epochs. They come from Woody's average, whatever the method."""

from dataclasses import replace
from typing import Any

import numpy as np

from beatalign.core.align.alignment import estimate
from beatalign.core.align.registry import METHODS
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS, Boundaries
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.measure.delineator.network import ENDS, TIMES_MS
from beatalign.core.measure.intervals import Intervals, delineate, no_intervals
from beatalign.core.measure.wave_timing import Waves

_T_UNDER_P = 0.85  # of the usual interval: before beats that come sooner, the last T passes for P
_TELLING_SHARE = 0.25  # of the time or of the beats
_FEWEST_INTERVALS = 4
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


def mean_rr_ms(epochs: Epochs) -> float | None:
    """Over all beats found, pauses included and gaps not."""
    return float(np.nanmean(epochs.rr_ms)) if np.isfinite(epochs.rr_ms).any() else None


def averaged_rr_ms(epochs: Epochs) -> float | None:
    """The mean interval where the averaged beats lie, which is the one that QTc needs.

    Each episode is cut into blocks, and a block counts by how many of its beats are averaged.
    """
    found, rr_ms = epochs.beats.found, epochs.rr_ms
    _, firsts, episodes, sizes = np.unique_all(found.episodes.numbers_at(found.samples))
    shares = (np.arange(len(rr_ms)) - firsts[episodes]) / sizes[episodes]
    block_counts = np.maximum(sizes // _ADAPTING_BEATS, 1)
    blocks = firsts[episodes] + (shares * block_counts[episodes]).astype(int)
    totals, counts = (
        np.bincount(blocks, own)[blocks[epochs.beats.kept]]
        for own in (np.nan_to_num(rr_ms), np.isfinite(rr_ms))
    )
    return float(np.mean(totals[counts > 0] / counts[counts > 0])) if counts.any() else None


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
    found = _changed(found, rr_ms=averaged_rr_ms(epochs))
    if own_ms and own_ms < _T_UNDER_P * np.nanmedian(epochs.rr_ms):
        found = _without_p(found, "these beats come early, and the T wave before would pass for P")
    if _spike_on_p(epochs, found):
        found = _without_p(found, "a pacing spike lies where P would be")
    untrained = {
        f"the beats are {beats.label.text}": beats.label in (Label.PACED, Label.VENTRICULAR),
        "the heart is smaller than an adult's": heart.time_scale != 1,
        "the rate is as fast as an infant's": bool(own_ms and own_ms < _INFANT_RR_MS),
    }
    if cause := next(filter(untrained.get, untrained), None):
        reason = f"{cause}, and the measurement was trained mostly on adults' normal beats"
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
        for part in ("ranges", "spreads"):
            changes[part] = {n: (a / scale, b / scale) for n, (a, b) in vars(found)[part].items()}
        changes["global_"] = found.global_ and shrunk(found.global_)
        return _OfAnotherHeart(**vars(found) | changes)

    found = delineate(means, offsets * 1000 * scale / epochs.beats.fs, rr_ms and rr_ms * scale)
    return found if scale == 1 else shrunk(found)


def _spike_on_p(epochs: Epochs, found: Intervals) -> bool:
    if found.p_onset_ms is None or found.p_offset_ms is None:
        return False
    per_ms = epochs.beats.fs / 1000
    span = np.array([found.p_onset_ms - _SPIKE_MS, found.p_offset_ms]) * per_ms
    fiducials = epochs.beats.samples - epochs.segment.first
    first, last = np.searchsorted(epochs.lead.spikes, fiducials + span[:, None])
    return bool(np.mean(last > first) > _TELLING_SHARE)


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
        changes["spreads"] = {n: s for n, s in own.spreads.items() if n not in boundaries.given}
        return replace(own, **changes, global_=global_)

    found = of(found, found.global_ and of(found.global_, None))
    times = [time for name in names if (time := getattr(found, name)) is not None]
    if min(np.diff(times), default=1) < 0 or found.qrs_ms == 0:
        raise InputError("The boundaries of P, QRS and T must stay in their order. Move one back.")
    return found


def waves_of(epochs: Epochs) -> Waves:
    return Waves.of(epochs.beats.times_ms, intervals_of(epochs), epochs.qrs_half_width_ms)


def rhythm_of(epochs: Epochs) -> str | None:
    """Regular, irregular or paced, by its episodes. None without heartbeats, and for too few."""
    if not epochs.heart.beating_rows or np.isfinite(epochs.rr_ms).sum() < _FEWEST_INTERVALS:
        return None
    share = epochs.beats.found.episodes.share
    least = _TELLING_SHARE * (1 - share(Kind.UNUSABLE))
    if share(Kind.PACED) > least:
        return "paced"
    return "irregular" if share(Kind.FIBRILLATION) > least else "regular"

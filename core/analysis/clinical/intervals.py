"""The rate, rhythm and intervals of epochs. They come from Woody's average, whatever the method."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.align.alignment import estimate
from beatalign.core.align.average import Average
from beatalign.core.align.registry import METHODS
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.averaging import LeadAverages, apply_estimate, lead_average
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS, Boundaries
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.measure.intervals import Intervals, measure_intervals, no_intervals
from beatalign.core.measure.regularity import is_irregular, unsteady_runs
from beatalign.core.measure.wave_timing import Waves

_T_UNDER_P = 0.85  # of the usual interval: before beats that come sooner, the last T passes for P
_LONGEST_PAUSE = 10  # times the median interval; a longer one is a part without detected beats
_PACED_SHARE = 0.25
_ADAPTING_BEATS = 60  # QT follows the rate of about so many beats


class _OfAnotherHeart(Intervals):
    """Bazett's and Fridericia's formulas are for adult people."""

    def _corrected_qt(self, power: float) -> None:
        return None


def shift_averages(epochs: Epochs, most: int = MANY_BEATS) -> dict[str, Average]:
    """Of the ECG leads. A warp would change the durations that are read off them.

    Boundaries need no more than `MANY_BEATS`, taken from all over the segment.
    """
    epochs = epochs.best_lead or epochs
    return _woody_averages(epochs, min(len(epochs.beats.kept), most))


@cached
def _woody_averages(epochs: Epochs, count: int) -> dict[str, Average]:
    some = replace(epochs, beats=epochs.beats.subsampled(count))
    found = estimate(some.cut(some.row), METHODS["woody"], some.max_shift, {})
    of = partial(lead_average, some, apply_estimate(some, found))
    return dict(LeadAverages(some, some.heart.ecg_rows, of))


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
    own = epochs.rr_ms[beats.kept]
    own_ms = float(np.nanmedian(own)) if np.isfinite(own).any() else None
    names = {epochs.leads[row].name for row in heart.beating_rows}
    leads = [average for name, average in shift_averages(epochs).items() if name in names]
    found = delineated(epochs, leads, beats.window.before, own_ms)
    changes: dict[str, Any] = {"rr_ms": mean_rr_ms(epochs)}
    if own_ms and own_ms < _T_UNDER_P * np.nanmedian(epochs.rr_ms):
        changes |= {"p_onset_ms": None, "p_offset_ms": None}
        reason = {"pr_ms": "these beats come early, and the T wave before would pass for P"}
        found = replace(found, withheld={**found.withheld, **reason})
    return _changed(found, changes)


def delineated(
    epochs: Epochs, leads: Sequence[Average], fiducial: int, rr_ms: float | None
) -> Intervals:
    """Measured as if the heart were an adult's, and then put back into its own time."""
    scale = epochs.heart.time_scale

    def shrunk(found: Intervals) -> Intervals:
        times = {name: getattr(found, name) for name in (*BOUNDARY_OPTIONS, "rr_ms")}
        changes: dict[str, Any] = {n: t / scale for n, t in times.items() if t is not None}
        global_ = found.global_ and shrunk(found.global_)
        return _OfAnotherHeart(**changes, withheld=found.withheld, global_=global_)

    found = measure_intervals(leads, epochs.beats.fs / scale, fiducial, rr_ms and rr_ms * scale)
    return found if scale == 1 else shrunk(found)


def _changed(found: Intervals, changes: dict[str, Any]) -> Intervals:
    return replace(found, **changes, global_=found.global_ and replace(found.global_, **changes))


def adjusted(found: Intervals, boundaries: Boundaries) -> Intervals:
    """With the boundaries that a reviewer has set, which then hold for every lead."""
    if not boundaries.given:
        return found
    found = _changed(found, boundaries.given)
    times = [time for name in vars(boundaries) if (time := getattr(found, name)) is not None]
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
    if epochs.heart.beating_rows and epochs.heart.paced.mean() > _PACED_SHARE:
        return "paced"
    if unsteady is None:
        return None
    irregular = is_irregular(plain.rr_ms, plain.beats.found.classes, unsteady)
    return "irregular" if irregular else "regular"

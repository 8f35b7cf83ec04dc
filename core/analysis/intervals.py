"""A stretch's rate, rhythm and intervals. They come from Woody's average, whatever the method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.align.alignment import estimate
from beatalign.core.align.average import Average
from beatalign.core.align.registry import METHODS
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.leads import lead_averages
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS, Boundaries
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.measure.intervals import Intervals, measure_intervals
from beatalign.core.measure.regularity import is_irregular, unsteady_runs
from beatalign.core.measure.wave_timing import Waves

_PREMATURE = 0.85  # of the usual interval
_LONGEST_PAUSE = 10  # times the median interval; a longer one is a stretch without marks
_PACED_SHARE = 0.25
_ADAPTING_BEATS = 60  # QT follows the rate of about so many beats


class _OfAnotherHeart(Intervals):
    """Bazett's and Fridericia's formulas are for adult people."""

    def _corrected_qt(self, power: float) -> None:
        return None


@one_blas_thread
def shift_averages(stretch: Stretch, most: int = MANY_BEATS) -> dict[str, Average]:
    """Of the ECG leads. A warp would change the durations that are read off them.

    Boundaries need no more than `MANY_BEATS`, taken from all over the stretch.
    """
    stretch = stretch.on_the_heart
    count = min(len(stretch.beats.kept), most)

    def measure() -> dict[str, Average]:
        some = replace(stretch)
        vars(some)["beats"] = stretch.beats.thinned(count)
        found = estimate(some.beats.curves, METHODS["woody"], stretch.max_shift, {})
        return lead_averages(some, some.summarised(found), stretch.ecg_rows)

    return stretch.memo(("shift averages", stretch.selection, count), measure)


def _known_rr_ms(stretch: Stretch) -> Floats:
    rr_ms = stretch.beats.rr_ms * (np.nan if stretch.heartless else 1)
    if not np.isfinite(rr_ms).any():
        return rr_ms
    return np.where(rr_ms < _LONGEST_PAUSE * np.nanmedian(rr_ms), rr_ms, np.nan)


def mean_rr_ms(stretch: Stretch) -> float | None:
    """Over all beats found, pauses included and gaps not. The rate and QTc both come from it."""
    rr_ms = _known_rr_ms(stretch)
    known = np.isfinite(rr_ms).any() and not stretch.record.curve_length
    return float(np.nanmean(rr_ms)) if known else None


def averaged_rr_ms(stretch: Stretch) -> float | None:
    """The mean interval in the parts of the stretch that the averaged beats come from."""
    rr_ms, mean = _known_rr_ms(stretch), mean_rr_ms(stretch)
    if mean is None:
        return None
    nearby = uniform_filter1d(np.nan_to_num(rr_ms, nan=mean), _ADAPTING_BEATS, mode="reflect")
    return float(nearby[stretch.beats.kept].mean())


@one_blas_thread
def intervals_of(stretch: Stretch) -> Intervals:
    """PR, QRS and QT over the ECG leads."""
    return stretch.memo(("intervals", stretch.selection), lambda: _measure(stretch.on_the_heart))


def delineated(
    stretch: Stretch, leads: Sequence[Average], mark: int, rr_ms: float | None
) -> Intervals:
    """Measured as if the heart were an adult's, and then put back into its own time."""

    def shrunk(found: Intervals) -> Intervals:
        times = {name: getattr(found, name) for name in (*BOUNDARY_OPTIONS, "rr_ms")}
        changes: dict[str, Any] = {n: t / stretch.scale for n, t in times.items() if t is not None}
        overall = found.overall and shrunk(found.overall)
        return _OfAnotherHeart(**changes, withheld=found.withheld, overall=overall)

    found = measure_intervals(leads, stretch.heart_fs, mark, rr_ms and rr_ms * stretch.scale)
    return found if stretch.scale == 1 else shrunk(found)


def _withheld(reason: str) -> Intervals:
    return Intervals(withheld=dict.fromkeys(("pr_ms", "qrs_ms", "qt_ms"), reason))


def _measure(stretch: Stretch) -> Intervals:
    beats = stretch.beats
    if not stretch.heartbeats or not stretch.ecg_rows:
        return _withheld("these are not heartbeats in real time")
    if stretch.heartless:
        return _withheld("no lead looks like an ECG")
    if stretch.mixed:
        return _withheld("beats of several shapes are averaged")
    own = beats.rr_ms[beats.kept]
    own_ms = float(np.nanmedian(own)) if np.isfinite(own).any() else None
    names = {stretch.record.leads[row] for row in stretch.heart_rows}
    leads = [average for name, average in shift_averages(stretch).items() if name in names]
    found = delineated(stretch, leads, beats.window.before, own_ms)
    changes: dict[str, Any] = {"rr_ms": mean_rr_ms(stretch)}
    if own_ms and own_ms < _PREMATURE * np.nanmedian(beats.rr_ms):
        changes |= {"p_onset_ms": None, "p_offset_ms": None}
        reason = {"pr_ms": "these beats come early, and the T wave before would pass for P"}
        found = replace(found, withheld={**found.withheld, **reason})
    return _changed(found, changes)


def _changed(found: Intervals, changes: dict[str, Any]) -> Intervals:
    return replace(found, **changes, overall=found.overall and replace(found.overall, **changes))


def adjusted(found: Intervals, boundaries: Boundaries) -> Intervals:
    """With the boundaries that a reviewer has set, which then hold for every lead."""
    if not boundaries.given:
        return found
    found = _changed(found, boundaries.given)
    times = [time for name in vars(boundaries) if (time := getattr(found, name)) is not None]
    if min(np.diff(times), default=1) < 0 or found.qrs_ms == 0:
        raise InputError("The boundaries of P, QRS and T must stay in their order. Move one back.")
    return found


def waves_of(stretch: Stretch) -> Waves:
    return Waves.of(stretch.beats.times_ms, intervals_of(stretch), stretch.centre_ms)


def unsteady_beats(stretch: Stretch) -> Mask | None:
    beats, has_p_wave = stretch.untouched.beats, intervals_of(stretch).pr_ms is not None
    return unsteady_runs(beats.rr_ms, beats.found.families, has_p_wave)


def rhythm_of(stretch: Stretch) -> str | None:
    """Regular, irregular or paced; None for other signals, and for too few beats."""

    def judge() -> str | None:
        beats, unsteady = stretch.untouched.beats, unsteady_beats(stretch)
        if stretch.untouched.detection.paced.mean() > _PACED_SHARE:
            return "paced"
        if unsteady is None:
            return None
        return (
            "irregular" if is_irregular(beats.rr_ms, beats.found.families, unsteady) else "regular"
        )

    if not stretch.heartbeats or stretch.heartless:
        return None
    return stretch.memo(("rhythm", stretch.selection), judge)

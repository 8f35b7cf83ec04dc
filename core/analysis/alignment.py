"""Aligns a stretch's beats: whole, or on one wave or span of them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES, Alignment, estimate
from beatalign.core.align.average import Average
from beatalign.core.align.batches import estimate_rows
from beatalign.core.align.faint_waves import best_mix, isolated
from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.intervals import intervals_of
from beatalign.core.analysis.leads import LeadAverages, lead_average, lead_curves
from beatalign.core.analysis.settings import Settings
from beatalign.core.analysis.stretch import ALL, Stretch
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.reuse import reusing

_T_FREEDOM = 2  # times the usual largest shift, since QT follows the rate
_PILOT_BEATS = 300


def alignment_of(stretch: Stretch, settings: Settings) -> Alignment:
    key = ("alignment", settings.alignment_key)
    return stretch.memo(key, lambda: stretch.summarised(_estimate(stretch, settings)))


def averages_of(stretch: Stretch, settings: Settings) -> Mapping[str, Average]:
    def of(row: int) -> Average:
        key = ("average", settings.alignment_key, row)
        return stretch.memo(
            key, lambda: lead_average(stretch, alignment_of(stretch, settings), row)
        )

    of(stretch.row)
    return LeadAverages(stretch, range(len(stretch.record.leads)), of)


def qrs_shifts(stretch: Stretch) -> Floats:
    """How late each averaged beat's QRS comes after its mark, from all leads."""

    def measure() -> Floats:
        columns = _columns(stretch, *_qrs_span_ms(stretch))
        read, count = partial(lead_curves, stretch, columns=columns), len(stretch.beats.kept)
        return estimate_rows(read, count, METHODS["whitened"], stretch.max_shift, {}).shifts

    return stretch.memo(("qrs shifts", stretch.selection), measure)


def max_shift_ms(stretch: Stretch, settings: Settings) -> float:
    freer = settings.align_on == "t" and stretch.selection.max_shift_ms is None
    return stretch.max_shift_ms * (_T_FREEDOM if freer else 1)


def target_columns(stretch: Stretch, settings: Settings) -> slice:
    """The part of the window that the beats are aligned on."""
    target, times, reach = settings.align_on, stretch.beats.times_ms, stretch.centre_ms
    if target == "beat":
        return slice(0, len(times))
    if target == "span":
        start, stop = settings.span_start_ms, settings.span_stop_ms
        return _columns(
            stretch, -reach if start is None else start, reach if stop is None else stop
        )
    if not stretch.heartbeats:
        raise InputError(
            f"Only heartbeats have a {target.upper()}. Align on the beat or on a span."
        )
    if target == "qrs":
        return _columns(stretch, *_qrs_span_ms(stretch))
    found = intervals_of(stretch)
    if target == "p" and found.p_onset_ms is not None and found.qrs_onset_ms is not None:
        return _columns(stretch, found.p_onset_ms - 0.7 * reach, found.qrs_onset_ms - reach / 12)
    if target == "t" and found.qrs_offset_ms is not None:
        stop = times[-1] if found.t_offset_ms is None else found.t_offset_ms + reach
        return _columns(stretch, found.qrs_offset_ms + reach / 2, stop)
    raise InputError(
        f"No {target.upper()} wave was found in the average of these beats. Choose another family "
        "or stretch, or align on a span."
    )


def _qrs_span_ms(stretch: Stretch) -> tuple[float, float]:
    """With room on both sides for the marks' own scatter."""
    found, reach = intervals_of(stretch), stretch.centre_ms
    onset = -reach if found.qrs_onset_ms is None else found.qrs_onset_ms
    offset = reach if found.qrs_offset_ms is None else found.qrs_offset_ms
    return onset - stretch.max_shift_ms, offset + stretch.max_shift_ms


def _columns(stretch: Stretch, start_ms: float, stop_ms: float) -> slice:
    times = stretch.beats.times_ms
    first, last = np.searchsorted(times, start_ms), np.searchsorted(times, stop_ms, "right")
    if last - first < MIN_SAMPLES:
        raise InputError(
            f"From {start_ms:.0f} to {stop_ms:.0f} ms the beats have under {MIN_SAMPLES} samples "
            f"to align on. Choose a longer span, between {times[0]:.0f} and {times[-1]:.0f} ms."
        )
    return slice(int(first), int(last))


def _curves(
    stretch: Stretch, settings: Settings, further: Floats | float = 0, which: Indices | slice = ALL
) -> Floats:
    """What the method sees. P and T are faint, so they come smoothed, and from all leads."""
    columns, all_leads = target_columns(stretch, settings), settings.method.all_leads
    if not settings.against_qrs:
        return (
            lead_curves(stretch, which, columns)
            if all_leads
            else stretch.beats.curves[which, columns]
        )
    curves = isolated(lead_curves(stretch, which, columns, qrs_shifts(stretch) + further))
    return curves if all_leads else best_mix(curves)


def _options(stretch: Stretch, settings: Settings) -> dict[str, Any]:
    beats, options = stretch.beats, dict(settings.options)
    if "reference" in options and settings.reference_sample is not None:
        wanted = beats.found.nearest(settings.reference_sample)
        options["reference"] = next(iter(np.flatnonzero(beats.kept == wanted)), None)
    return options


def _estimate(stretch: Stretch, settings: Settings) -> Estimate:
    method, options = settings.method, _options(stretch, settings)
    limit = max_shift_ms(stretch, settings) * stretch.record.fs / 1000

    def search(further: Floats | float) -> Estimate:
        read = partial(_curves, stretch, settings, further)
        with reusing(stretch.memo):
            return estimate_rows(read, len(stretch.beats.kept), method, limit, options)

    with stage(0, 0.5 if settings.against_qrs else 1):
        found = search(0)
    if found.warps is not None:
        columns, times = target_columns(stretch, settings), np.arange(stretch.beats.window.length)
        warps = np.tile(times.astype(float), (len(found.warps), 1))
        warps[:, columns] = found.warps + columns.start
        found = replace(found, warps=warps)
    elif settings.against_qrs and found.passes:
        # A span cuts the wave's ends off, which holds the shifts back until it has moved along.
        for start, stop in ((0.5, 0.75), (0.75, 1)):
            with stage(start, stop):
                again = search(found.shifts)
            shifts = centred_within(found.shifts + again.shifts, limit)
            found = replace(again, shifts=shifts, beyond_limit=np.abs(shifts) > 0.999 * limit)
    return replace(found, qrs_shifts=qrs_shifts(stretch)) if settings.against_qrs else found


def shift_noise(stretch: Stretch, settings: Settings) -> float | None:
    """The SD in samples that noise gives even the best shifts from what the method sees."""

    def measure() -> float | None:
        curves = _curves(
            stretch, settings, which=slice(None, None, len(stretch.beats.kept) // _PILOT_BEATS + 1)
        )
        leads = curves if curves.ndim == 3 else curves[:, None]
        limit = max_shift_ms(stretch, settings) * stretch.record.fs / 1000
        errors = estimate(leads, METHODS["whitened"], limit, {}).shift_errors
        if errors is None or len(errors) < 3 or not np.isfinite(errors).any():
            return None
        return float(np.sqrt(np.nanmean(errors**2)))

    key = ("shift noise", stretch.selection, settings.target, settings.method.all_leads)
    return stretch.memo(key, measure)

"""Aligns epochs: whole, or on one wave or span of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES, Alignment, estimate
from beatalign.core.align.average import Average
from beatalign.core.align.batches import estimate_rows
from beatalign.core.align.faint_waves import best_mix, isolated
from beatalign.core.align.method import Estimate, Method, centred_within
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.averaging import (
    LeadAverages,
    apply_estimate,
    lead_average,
    lead_curves,
)
from beatalign.core.analysis.clinical.intervals import intervals_of
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.settings import AlignmentSettings, Target
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.resample import read_at
from beatalign.core.measure.wave_timing import MIN_BEATS

_PILOT_BEATS = 300


@cached
def align_epochs(epochs: Epochs, settings: AlignmentSettings) -> Alignment:
    return apply_estimate(epochs, _estimate(epochs, settings))


def lead_averages(epochs: Epochs, settings: AlignmentSettings) -> Mapping[str, Average]:
    """The analysed lead is averaged now, and the others when they are asked for."""
    of = partial(_average, epochs, settings)
    of(epochs.row)
    return LeadAverages(epochs, of)


@cached
def _average(epochs: Epochs, settings: AlignmentSettings, row: int) -> Average:
    return lead_average(epochs, align_epochs(epochs, settings), row)


@cached
def qrs_shifts(epochs: Epochs) -> Floats:
    """How late each averaged beat's QRS comes after its fiducial point, from all leads."""
    read = partial(lead_curves, epochs, columns=_qrs_columns(epochs))
    count = len(epochs.beats.kept)
    return estimate_rows(read, count, METHODS["whitened"], epochs.max_shift, {}).shifts


@cached
def aligned_on_qrs(epochs: Epochs) -> Alignment:
    return apply_estimate(epochs, Estimate(qrs_shifts(epochs)))


def target_columns(epochs: Epochs, target: Target) -> slice:
    """The part of the window that the beats are aligned on."""
    times, reach = epochs.beats.times_ms, epochs.qrs_half_width_ms
    if target.wave == "beat":
        return slice(0, len(times))
    if target.wave == "span":
        start, stop = target.span_ms
        return _columns(epochs, -reach if start is None else start, reach if stop is None else stop)
    epochs.heart.require(f"Aligning on {target.wave.upper()}", "Align on the beat or on a span.")
    if target.wave == "qrs":
        return _qrs_columns(epochs)
    found = intervals_of(epochs)
    if target.wave == "p" and found.p_onset_ms is not None and found.qrs_onset_ms is not None:
        return _columns(epochs, found.p_onset_ms - 0.7 * reach, found.qrs_onset_ms - reach / 12)
    if target.wave == "t" and found.qrs_offset_ms is not None:
        stop = times[-1] if found.t_offset_ms is None else found.t_offset_ms + reach
        return _columns(epochs, found.qrs_offset_ms + reach / 2, stop)
    raise InputError(
        f"No {target.wave.upper()} wave was found in the average of these beats. Choose another "
        "family or segment, or align on a span."
    )


def _qrs_columns(epochs: Epochs) -> slice:
    """With room on both sides for the scatter of the fiducial points."""
    found, reach = intervals_of(epochs), epochs.qrs_half_width_ms
    onset = -reach if found.qrs_onset_ms is None else found.qrs_onset_ms
    offset = reach if found.qrs_offset_ms is None else found.qrs_offset_ms
    return _columns(epochs, onset - epochs.max_shift_ms, offset + epochs.max_shift_ms)


def _columns(epochs: Epochs, start_ms: float, stop_ms: float) -> slice:
    times = epochs.beats.times_ms
    first, last = np.searchsorted(times, start_ms), np.searchsorted(times, stop_ms, "right")
    if last - first < MIN_SAMPLES:
        raise InputError(
            f"From {start_ms:.0f} to {stop_ms:.0f} ms the beats have under {MIN_SAMPLES} samples "
            f"to align on. Choose a longer span, between {times[0]:.0f} and {times[-1]:.0f} ms."
        )
    return slice(int(first), int(last))


def _curves(epochs: Epochs, target: Target, all_leads: bool, which: Indices | slice) -> Floats:
    columns = target_columns(epochs, target)
    return lead_curves(epochs, which, columns) if all_leads else epochs.curves[which, columns]


@cached
def _estimate(epochs: Epochs, settings: AlignmentSettings) -> Estimate:
    beats, method, target = epochs.beats, settings.method, settings.target
    limit, options = epochs.max_shift * target.shift_allowance, dict(settings.options)
    if "reference" in options and settings.reference_sample is not None:
        wanted = beats.found.nearest(settings.reference_sample)
        options["reference"] = next(iter(np.flatnonzero(beats.kept == wanted)), None)
    columns, count = target_columns(epochs, target), len(beats.kept)

    def wave(further: Floats, which: Indices | slice) -> Floats:
        return lead_curves(epochs, which, columns, qrs_shifts(epochs) + further)

    if target.against_qrs:
        found = _time_wave(wave, count, method, limit, options)
        found = replace(found, qrs_shifts=qrs_shifts(epochs))
    else:
        read = partial(_curves, epochs, target, method.all_leads)
        found = estimate_rows(read, count, method, limit, options)
    if found.warps is None:
        return found
    warps = np.tile(np.arange(beats.window.length, dtype=float), (count, 1))
    warps[:, columns] = found.warps + columns.start
    return replace(found, warps=warps)


def _time_wave(
    wave: Callable[[Floats, Indices | slice], Floats],
    count: int,
    method: Method,
    limit: float,
    options: Mapping[str, Any],
) -> Estimate:
    """The delays of P or T. `wave` reads some beats' windows in all leads, moved by shifts."""

    def search(further: Floats) -> Estimate:
        def read(which: Indices | slice) -> Floats:
            curves = isolated(wave(further, which))
            return curves if method.all_leads else best_mix(curves)

        return estimate_rows(read, count, method, limit, options)

    with stage(0, 0.5):
        found = search(np.zeros(count))
    if found.degree is not None:  # which was chosen while the wave still had its delays
        options = {**options, "degree": found.degree}
    if found.warps is None and found.passes:
        # A span cuts the wave's ends off, which holds the shifts back until it has moved along.
        for start, stop in ((0.5, 0.75), (0.75, 1)):
            with stage(start, stop):
                again = search(found.shifts)
            shifts = centred_within(found.shifts + again.shifts, limit)
            found = replace(again, shifts=shifts, beyond_limit=np.abs(shifts) > 0.999 * limit)
    return found


def shift_noise(epochs: Epochs, settings: AlignmentSettings) -> float | None:
    """The SD in samples that noise alone gives the shifts."""
    if settings.target.against_qrs:
        return _delays_of_a_still_wave(epochs, settings)
    return _least_shift_error(epochs, settings.target, settings.method.all_leads)


@cached
def _least_shift_error(epochs: Epochs, target: Target, all_leads: bool) -> float | None:
    """From `whitened`'s standard errors, which hold for a wave as sharp as the QRS."""
    pilot = slice(None, None, len(epochs.beats.kept) // _PILOT_BEATS + 1)
    curves = _curves(epochs, target, all_leads, pilot)
    leads = curves if all_leads else curves[:, None]
    errors = estimate(leads, METHODS["whitened"], epochs.max_shift, {}).shift_errors
    if errors is None or len(errors) < 3 or not np.isfinite(errors).any():
        return None
    return float(np.sqrt(np.nanmean(errors**2)))


@cached
def _delays_of_a_still_wave(epochs: Epochs, settings: AlignmentSettings) -> float | None:
    """What the method itself finds in a surrogate of the record whose P and T never move."""
    if len(epochs.beats.kept) < MIN_BEATS:
        return None
    surrogate, target = surrogate_of(epochs), settings.target
    still, count = surrogate.beat + surrogate.residuals, len(surrogate.residuals)
    times = np.arange(still.shape[2])[target_columns(epochs, target)]

    def wave(further: Floats, which: Indices | slice) -> Floats:
        leads = still[which].swapaxes(0, 1)
        return np.stack([read_at(lead, further[which], times) for lead in leads], axis=1)

    options = {name: value for name, value in settings.options if name != "reference"}
    limit = epochs.max_shift * target.shift_allowance
    return float(np.std(_time_wave(wave, count, settings.method, limit, options).shifts, ddof=1))

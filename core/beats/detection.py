"""From a record's ECG leads to its beats: the heart's time scale, hum, pacing, QRS and family."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.cache import Value
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.beats import pacing, time_scale
from beatalign.core.beats.detector import MIN_RATE_HZ, find_beats
from beatalign.core.beats.families import group_beats
from beatalign.core.beats.heart_check import (
    FEWEST_BEATS,
    RUN_BEATS,
    clarity,
    holding_stretches,
    holds_beats,
)
from beatalign.core.beats.interference import find_tones, without_tones

_PROBE_S = 30
_FEWEST_SPIKES_A_SECOND = 0.03
_KEEPS_TIME = 0.5  # a clarity that noise cannot reach at marks that are known to be heartbeats
_MURKY, _CLEAR = 0.6, 0.95


@dataclass(frozen=True, eq=False)
class _Found:
    samples: Indices
    spikes: Indices
    paced: Mask


@dataclass(frozen=True, eq=False)
class Detection(Value):
    samples: Indices
    spikes: Indices
    paced: Mask
    classes: Indices
    has_beats: tuple[bool, ...]
    is_noisy: tuple[bool, ...]
    noise_edges: Floats


def heart_scale(leads: Sequence[Floats], fs: float) -> float:
    """How many times faster than an adult's the heart works; 1 for an adult's."""
    period_s = time_scale.fast_period_s(leads, fs)
    if period_s is None:
        return 1.0
    # A machine can repeat as fast as a mouse's heart. Under it lies a heart that is out of step.
    probes = [lead[: round(_PROBE_S * fs)] for lead in leads]
    tones = [find_tones(probe, fs, "") for probe in probes]
    if fs >= MIN_RATE_HZ and any(not tone.is_mains for own in tones for tone in own):
        rest = [without_tones(probe, fs, own) for probe, own in zip(probes, tones, strict=True)]
        if not time_scale.keep_step(find_beats(rest, fs), period_s * fs):
            return 1.0
    return max(min(time_scale.scale_for(period_s), fs // (MIN_RATE_HZ / 2) / 2), 1.0)


def detect(
    leads: Sequence[Floats], fs: float, scale: float, marks: Indices | None = None
) -> _Found:
    """In leads that are free of hum. Given `marks`, only the spikes are looked for."""

    def beats_without(spikes: Indices) -> Indices:
        if marks is not None:
            return marks
        found = find_beats([pacing.without_spikes(lead, fs, spikes) for lead in leads], fs / scale)
        return pacing.without_atrial_marks(found, spikes, fs)

    none = np.empty(0, dtype=int)
    spikes = pacing.find_spikes(leads, fs) if scale == 1 else none  # a mouse's QRS is as sharp
    if len(spikes) > max(3, _FEWEST_SPIKES_A_SECOND * len(leads[0]) / fs):
        samples = beats_without(spikes)
        if pacing.paced_beats(spikes, samples, fs).any():
            spikes = pacing.find_spikes(leads, fs, known_paced=True)
            samples = beats_without(spikes)
            return _Found(samples, spikes, pacing.paced_beats(spikes, samples, fs))
    samples = beats_without(none)
    return _Found(samples, none, np.zeros(len(samples), dtype=bool))


def find_heart(
    leads: Sequence[Floats], fs: float, scale: float, marks: Indices | None = None
) -> Detection:
    """As `detect`, and then sorted and judged."""
    rows = range(len(leads))
    heart = _heart_in(rows, leads, fs, scale, marks)
    if any(heart.has_beats) or len(leads) == 1 or marks is not None:
        return heart
    # A lead without a heart may have led the detector astray in those that have one.
    with stage(1, 1):
        alone = [row for row in rows if _heart_in([0], [leads[row]], fs, scale, None).has_beats[0]]
        return _heart_in(alone, leads, fs, scale, None) if alone else heart


def _heart_in(
    rows: Sequence[int], leads: Sequence[Floats], fs: float, scale: float, marks: Indices | None
) -> Detection:
    """Beats are found in `rows`, and every lead is judged at them."""
    with stage(0, 0.7):
        found = detect([leads[row] for row in rows], fs, scale, marks)
    given, marks, heart_fs = marks is not None, found.samples, fs / scale
    if len(marks) == 0:
        none = (False,) * len(leads)
        return Detection(marks, found.spikes, found.paced, marks, none, none, np.empty(0))
    leads = [pacing.without_spikes(lead, fs, found.spikes) for lead in leads]
    used, families = [leads[row] for row in rows], np.zeros_like(marks)
    steady = holding_stretches(used, heart_fs, marks) | found.paced | given
    if steady.sum() < min(2 * RUN_BEATS, len(marks) / 2):  # as few as noise gives by chance
        steady[:] = True
    with stage(0.7, 1):
        families[steady] = group_beats(used, heart_fs, marks[steady]) + 1
    holding = [holds_beats(lead, heart_fs, marks[steady], families[steady]) for lead in leads]
    clear = [clarity(lead, heart_fs, marks[families == 1]) for lead in leads]
    if given and len(marks) < FEWEST_BEATS:
        holding = [True] * len(leads)
    elif any(holding) or given or found.paced.mean() > 0.5:  # a paced QRS may be too blunt to pass
        holding = [holds or own > _KEEPS_TIME for holds, own in zip(holding, clear, strict=True)]
    murky = tuple(own < _MURKY and max(clear) > _CLEAR for own in clear)
    between = np.r_[-np.inf, (marks[1:] + marks[:-1]) / 2, np.inf]
    edges = between[np.diff(np.r_[True, steady, True])] if any(holding) else between[:0]
    return Detection(marks, found.spikes, found.paced, families, tuple(holding), murky, edges)


@one_blas_thread
def detect_beats(record: Record) -> Indices:
    """Find the QRS complexes, without regard to annotations, polarity, scale or species.

    Returns
    -------
    Sorted sample indices, each on the main deflection of its beat's shape. None are returned where
    the record is flat, missing or only noise.

    Raises
    ------
    InputError
        If the record has no ECG lead, or is sampled too slowly.
    """
    rows, fs = record.ecg_indices, record.fs
    if not rows:
        raise InputError(
            f"{record.name} has no ECG lead among {', '.join(record.leads)}. "
            "Choose a record with one, or name the ECG channel ECG and give it a voltage unit."
        )
    scale, leads = heart_scale([record.signals[row] for row in rows], fs), []
    for row in rows:
        tones = find_tones(record.signals[row], fs, record.units[row], scale)
        leads.append(without_tones(record.signals[row], fs, tones))
    return detect(leads, fs, scale).samples

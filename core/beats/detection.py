"""From ECG leads to labelled beats, by the four stages: preprocess, detect, classify, quality."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.cache import Value
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.beats.classify.templates import by_size, classify
from beatalign.core.beats.detect.parameters import DETECT
from beatalign.core.beats.detect.peaks import distinct, find_peaks
from beatalign.core.beats.preprocess import pacing, time_scale
from beatalign.core.beats.preprocess.interference import find_tones, without_tones
from beatalign.core.beats.preprocess.parameters import PREPROCESS
from beatalign.core.beats.quality.parameters import QUALITY
from beatalign.core.beats.quality.signal_quality import in_good_runs, judge_leads


@dataclass(frozen=True, eq=False)
class Detection(Value):
    """The beats of some leads, and a verdict on whether they are heartbeats at all.

    Attributes
    ----------
    samples, classes, paced
        For each beat: its fiducial point, its class by size from 1 or else 0, and if it is paced.
    spikes
        The samples of a pacemaker's spikes.
    has_beats, is_noisy
        For each lead: whether it shows the heartbeats, and whether it is far noisier than another.
    noise_edges
        The samples at which parts without a heartbeat start and stop, in turn. Empty if no lead
        shows heartbeats, as there is then nothing to set those parts apart from.
    """

    samples: Indices
    classes: Indices
    paced: Mask
    spikes: Indices
    has_beats: tuple[bool, ...]
    is_noisy: tuple[bool, ...]
    noise_edges: Floats


class _Complexes(NamedTuple):
    """`leads` are without the `spikes`, and `classes` in no order yet."""

    leads: list[Floats]
    spikes: Indices
    samples: Indices
    classes: Indices
    paced: Mask


def heart_scale(leads: Sequence[Floats], fs: float) -> float:
    """How many times faster than an adult's the heart works; 1 for an adult's."""
    period_s = time_scale.fast_period_s(leads, fs)
    if period_s is None:
        return 1.0
    # A machine can repeat as fast as a mouse's heart. Under it lies a heart that is out of step.
    probes = [lead[: round(PREPROCESS.machine_probe_s * fs)] for lead in leads]
    tones = [find_tones(probe, fs, "") for probe in probes]
    if fs >= DETECT.min_rate_hz and any(not tone.is_mains for own in tones for tone in own):
        rest = [without_tones(probe, fs, own) for probe, own in zip(probes, tones, strict=True)]
        if not time_scale.keep_step(_place_and_classify(rest, fs)[0], period_s * fs):
            return 1.0
    halves = min(round(2 * PREPROCESS.adult_period_s / period_s), 2 * fs // DETECT.min_rate_hz)
    return max(halves / 2, 1.0)


def _place_and_classify(leads: list[Floats], fs: float) -> tuple[Indices, Indices]:
    with stage(0, 0.7):
        peaks = find_peaks(leads, fs)
    with stage(0.7, 1):
        samples, classes = classify(leads, fs, peaks)
    order = np.argsort(samples, kind="stable")
    order = order[(samples[order] >= 0) & (samples[order] < len(leads[0]))]
    order = order[distinct(samples[order], fs)]
    return samples[order], classes[order]


def _complexes(
    leads: Sequence[Floats], rows: Sequence[int], fs: float, scale: float, given: Indices | None
) -> _Complexes:
    """Found in the `rows` of the leads, unless they are `given`."""

    def without(spikes: Indices) -> _Complexes:
        bare = [pacing.without_spikes(lead, fs, spikes) for lead in leads]
        used = [bare[row] for row in rows]
        if given is None:
            samples, classes = _place_and_classify(used, fs / scale)
            kept = ~pacing.on_atrial_spikes(samples, spikes, fs)
            samples, classes = samples[kept], classes[kept]
        else:
            samples, classes = given, classify(used, fs / scale, given)[1]
        return _Complexes(bare, spikes, samples, classes, pacing.paced_beats(spikes, samples, fs))

    searched, none = [leads[row] for row in rows], np.empty(0, dtype=int)
    spikes = pacing.find_spikes(searched, fs) if scale == 1 else none  # a mouse's QRS is as sharp
    fewest = max(3, PREPROCESS.fewest_spikes_per_s * len(leads[0]) / fs)
    if len(spikes) > fewest and without(spikes).paced.any():
        return without(pacing.find_spikes(searched, fs, known_paced=True))
    return without(none)


def label_beats(
    leads: Sequence[Floats], fs: float, scale: float, given: Indices | None = None
) -> Detection:
    """In leads that are free of interference. Beats that are `given` stay where they are."""
    found = _judged(leads, range(len(leads)), fs, scale, given)
    if any(found.has_beats) or len(leads) == 1 or given is not None:
        return found
    # A lead without a heart may have led the detector astray in those that have one.
    with stage(1, 1):
        alone = [n for n, lead in enumerate(leads) if label_beats([lead], fs, scale).has_beats[0]]
        return _judged(leads, alone, fs, scale, None) if alone else found


def _judged(
    leads: Sequence[Floats], rows: Sequence[int], fs: float, scale: float, given: Indices | None
) -> Detection:
    """Beats are found in the `rows`, and every lead is judged at them."""
    leads, spikes, samples, classes, paced = _complexes(leads, rows, fs, scale, given)
    good = np.ones(len(samples), dtype=bool)
    if given is None:
        runs = in_good_runs([leads[row] for row in rows], fs / scale, samples) | paced
        if runs.sum() >= min(2 * QUALITY.run_beats, len(samples) / 2):  # more than noise would give
            good = runs
    classes = by_size(classes * good)
    known = (
        given is not None or paced.sum() > len(paced) / 2
    )  # a paced QRS may be too blunt to pass
    has_beats, is_noisy = judge_leads(leads, fs / scale, samples[good], classes[good], known)
    between = np.r_[-np.inf, (samples[1:] + samples[:-1]) / 2, np.inf]
    edges = between[np.flatnonzero(np.diff(np.r_[True, good | (not any(has_beats)), True]))]
    return Detection(samples, classes, paced, spikes, has_beats, is_noisy, edges)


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
    return _complexes(leads, range(len(leads)), fs, scale, None).samples

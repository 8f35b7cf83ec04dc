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
from beatalign.core.beats.classify.ventricular import label_by_shape
from beatalign.core.beats.detect.parameters import DETECT
from beatalign.core.beats.detect.peaks import distinct, find_peaks
from beatalign.core.beats.labels import Label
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
    samples, classes, labels
        For each beat: its fiducial point, its class by size from 1 or else 0, and its `Label`.
        None is labelled early yet. If no lead shows heartbeats, all are artefacts.
    spikes
        The samples of a pacemaker's spikes.
    has_beats, is_noisy
        For each lead: whether it shows the heartbeats, and whether it is far noisier than another.
    """

    samples: Indices
    classes: Indices
    labels: Indices
    spikes: Indices
    has_beats: tuple[bool, ...]
    is_noisy: tuple[bool, ...]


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
    fewest = max(PREPROCESS.fewest_captures, PREPROCESS.fewest_spikes_per_s * len(leads[0]) / fs)
    if len(spikes) >= fewest and without(spikes).paced.any():
        found = without(pacing.find_spikes(searched, fs, known_paced=True))
        if pacing.paced_beats(found.spikes, found.samples, fs, PREPROCESS.clear_of_qrs_s).any():
            return found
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
    # A paced QRS may be too blunt to pass by itself.
    known = given is not None or paced.sum() > len(paced) / 2
    has_beats, is_noisy = judge_leads(leads, fs / scale, samples[good], classes[good], known)
    labels = np.full(len(samples), Label.ARTEFACT)
    if any(has_beats):
        paced = pacing.with_their_classes(paced, classes, spikes, samples, fs)
        labels[good], classes[good] = label_by_shape(
            [leads[row] for row in rows], fs / scale, samples[good], classes[good], paced[good]
        )
    return Detection(samples, by_size(classes), labels, spikes, has_beats, is_noisy)


@one_blas_thread
def detect_beats(record: Record) -> Indices:
    """Find the QRS complexes, without regard to annotations, polarity, scale or species.

    Parameters
    ----------
    record : Record
        All of its ECG leads are used together.

    Returns
    -------
    array of int
        Sorted sample indices, each on the main deflection of its beat. There are none where the
        record is flat or missing. `analyse` goes on to mark those in noise as artefacts.

    Raises
    ------
    InputError
        If the record has no ECG lead, or is sampled too slowly.

    Examples
    --------
    >>> from beatalign import core
    >>> record = core.read_record("example:mitdb-208")
    >>> (core.detect_beats(record)[:3] / record.fs).round(1)  # in seconds
    array([0.3, 1. , 1.5])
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

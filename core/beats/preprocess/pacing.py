"""Finds a pacemaker's spikes, and hides them from whatever looks for the QRS.

A spike leaps from a level line within a few milliseconds, falls back, and is steeper than anything
near it. A QRS, however sharp, gathers speed first.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.kernels import kernel
from beatalign.core.beats.preprocess.parameters import PREPROCESS


def find_spikes(leads: Sequence[Floats], fs: float, known_paced: bool = False) -> Indices:
    """The samples at which any lead has a spike. Stray impulses are among them.

    Once a record is `known_paced`, spikes that ring, or that tape has slowed, count too.
    """
    if fs < PREPROCESS.least_spike_rate_hz:
        return np.empty(0, dtype=int)
    spans_s = (PREPROCESS.spike_rise_s, PREPROCESS.spike_fall_s, *PREPROCESS.around_spike_s)
    spans = tuple(int(span_s * fs) for span_s in spans_s)
    limits = (PREPROCESS.most_unrest[known_paced], PREPROCESS.steeper[known_paced], spans)
    found = [
        _spikes(lead, PREPROCESS.least_spike_height * _usual_range(lead, fs), *limits)
        for lead in map(np.ascontiguousarray, leads)
    ]
    every = np.sort(np.concatenate(found)).astype(np.int64)
    return every[np.diff(every, prepend=-np.inf) > PREPROCESS.spike_fall_s * fs]


def _usual_range(lead: Floats, fs: float) -> float:
    starts = np.linspace(0, max(len(lead) - 2 * fs, 0), 15).astype(int)
    pieces = [lead[start : start + int(2 * fs)] for start in starts]
    ranges = [np.fmax.reduce(piece) - np.fmin.reduce(piece) for piece in pieces]
    return float(np.median(np.nan_to_num(ranges))) or np.inf


@kernel()
def _spikes(lead: Floats, least: float, unrest: float, steeper: float, spans: Any) -> list[int]:
    """In plain loops, since NumPy's functions would take ten seconds to compile."""
    (rise, fall, level, near), found = spans, []
    for peak in range(near, len(lead) - near):
        leap = lead[peak] - lead[peak - rise]
        if not abs(leap) > least:
            continue
        sign, height = 1.0 if leap > 0 else -1.0, abs(leap)
        if sign * (lead[peak + 1] - lead[peak]) > 0 or sign * (lead[peak - 1] - lead[peak]) >= 0:
            continue
        low, high, _ = _extremes(lead, peak - rise - level, peak - rise + 1)
        if not high - low < unrest * height:
            continue
        low, high, _ = _extremes(lead, peak, peak + fall + 1)
        back = lead[peak] - low if leap > 0 else high - lead[peak]
        own = _extremes(lead, peak - rise, peak + 1)
        later = _extremes(lead, peak + fall // 2, peak + near)
        if back > height / 3 and own[2] > steeper * later[2]:
            found.append(peak)
    return found


@kernel()
def _extremes(lead: Floats, start: int, stop: int) -> tuple[float, float, float]:
    """The lowest value, the highest and the steepest step; NaN if there is a gap."""
    low, high, steepest = float(lead[start]), float(lead[start]), 0.0
    for k in range(start + 1, stop):
        step = abs(lead[k] - lead[k - 1])
        if np.isnan(step):
            return np.nan, np.nan, np.nan
        low, high, steepest = min(low, lead[k]), max(high, lead[k]), max(steepest, step)
    return low, high, steepest


def without_spikes(lead: Floats, fs: float, spikes: Indices) -> Floats:
    """A copy with a straight line under each spike, or the lead itself if there are none."""
    rise, fall = PREPROCESS.spike_rise_s * fs, PREPROCESS.spike_fall_s * fs
    offsets = np.arange(-int(1.5 * rise), int(fall) + 1)
    spikes = spikes[slice(*np.searchsorted(spikes, [-offsets[0], len(lead) - offsets[-1]]))]
    if len(spikes) == 0:
        return lead
    places, bridged = spikes[:, None] + offsets, lead.copy()
    bridged[places] = np.linspace(lead[places[:, 0]], lead[places[:, -1]], len(offsets), axis=1)
    return bridged


def on_atrial_spikes(samples: Indices, spikes: Indices, fs: float) -> Mask:
    """Which detections lie on what is left of an atrial spike.

    Ventricles cannot be paced into a beat so soon after one of their own.
    """
    following = np.r_[samples[1:], np.inf][: len(samples)]
    after = samples + 2 * PREPROCESS.spike_fall_s * fs
    spike_between = np.searchsorted(spikes, following) > np.searchsorted(spikes, after)
    return spike_between & (following - samples < PREPROCESS.ventricular_refractory_s * fs)


def paced_beats(spikes: Indices, samples: Indices, fs: float) -> Mask:
    """Which beats are paced.

    A pacemaker's spikes keep their distance from the QRS, and stray impulses do not.
    """
    if len(samples) == 0:
        return np.zeros(0, dtype=bool)
    following = np.minimum(np.searchsorted(samples, spikes), len(samples) - 1)
    delays = (samples[following] - spikes) / fs
    timely = np.flatnonzero((delays >= 0) & (delays < PREPROCESS.longest_capture_s))
    ordered, own, jitter = np.sort(delays[timely]), delays[timely], PREPROCESS.capture_jitter_s
    alike = np.searchsorted(ordered, own + jitter) - np.searchsorted(ordered, own - jitter)
    fewest = max(PREPROCESS.fewest_captures, PREPROCESS.least_capturing_spikes * len(spikes))
    return np.isin(np.arange(len(samples)), following[timely[alike >= fewest]])

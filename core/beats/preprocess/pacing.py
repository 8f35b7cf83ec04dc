"""Finds a pacemaker's spikes, and hides them from whatever looks for the QRS.

A spike leaps from a level line within a few milliseconds, falls back, and is steeper than anything
near it. A QRS, however sharp, gathers speed first, and a notch in it comes while other leads move.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.kernels import kernel, uint64
from beatalign.core.base.progress import still
from beatalign.core.base.threads import map_threads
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
    ranges = [_usual_range(lead, fs) for lead in leads]

    def in_lead(row: int) -> list[int]:
        least = PREPROCESS.least_spike_height * ranges[row]
        return _spikes(np.ascontiguousarray(leads[row]), least, *limits)

    with still():
        found = map_threads(in_lead, range(len(leads)))
    every = np.sort(np.concatenate(found)).astype(np.int64)
    every = every[np.diff(every, prepend=-np.inf) > PREPROCESS.spike_fall_s * fs]
    before = np.arange(-spans[0] - spans[2], 1 - spans[0])
    anywhere = np.linspace(-before[0], len(leads[0]) - 1, 100).astype(int)
    for lead, size in zip(leads, ranges, strict=True) if len(every) else ():
        moves, usual = (np.ptp(lead[at[:, None] + before], axis=1) for at in (every, anywhere))
        noise = PREPROCESS.movement_over_noise * np.median(np.nan_to_num(usual))
        every = every[~(moves > max(PREPROCESS.most_movement * size, noise))]
    return every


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
        leap = lead[uint64(peak)] - lead[uint64(peak - rise)]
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
    """A copy with a straight line under each spike, or the lead itself if there are none.

    The line ends where the spike has stopped falling, so that a QRS just after it stays whole.
    """
    spans_s = (PREPROCESS.spike_rise_s, PREPROCESS.spike_fall_s, PREPROCESS.spike_skew_s)
    rise, fall, skew = (int(span_s * fs) for span_s in spans_s)
    spikes = spikes[slice(*np.searchsorted(spikes, [2 * rise, len(lead) - skew - fall - 1]))]
    if len(spikes) == 0:
        return lead
    near = spikes[:, None] + np.arange(-1, skew + 1)
    step = max(rise // 2, 1)
    corners = 2 * lead[near] - lead[near - step] - lead[near + step]
    sharpest = np.argmax(np.abs(corners), axis=1)[:, None]
    peaks, signs = (np.take_along_axis(v, sharpest, 1) for v in (near, np.sign(corners)))
    falls = -signs * np.diff(lead[peaks + np.arange(fall + 1)])
    falling = falls > PREPROCESS.spike_end_slope * falls.max(axis=1, keepdims=True)
    falling[:, :rise], falling[:, -1] = True, False
    firsts, lasts = spikes[:, None] - int(1.5 * rise), peaks + np.argmin(falling, axis=1)[:, None]
    places = np.minimum(firsts + np.arange((lasts - firsts).max()), lasts)
    bridged, shares = lead.copy(), (places - firsts) / (lasts - firsts)
    bridged[places] = lead[firsts] + shares * (lead[lasts] - lead[firsts])
    return bridged


def on_atrial_spikes(samples: Indices, spikes: Indices, fs: float) -> Mask:
    """Which detections lie on what is left of an atrial spike.

    Ventricles cannot be paced into a beat so soon after one of their own.
    """
    following = np.r_[samples[1:], np.inf][: len(samples)]
    after = samples + 2 * PREPROCESS.spike_fall_s * fs
    spike_between = np.searchsorted(spikes, following) > np.searchsorted(spikes, after)
    return spike_between & (following - samples < PREPROCESS.ventricular_refractory_s * fs)


def paced_beats(spikes: Indices, samples: Indices, fs: float, soonest_s: float = 0) -> Mask:
    """Which beats are paced, by a spike that comes at least `soonest_s` before them.

    A pacemaker's spikes keep their distance from the QRS, and stray impulses do not.
    """
    if len(samples) == 0:
        return np.zeros(0, dtype=bool)
    following = np.minimum(np.searchsorted(samples, spikes), len(samples) - 1)
    delays = (samples[following] - spikes) / fs
    timely = np.flatnonzero((delays >= soonest_s) & (delays < PREPROCESS.longest_capture_s))
    ordered, own, jitter = np.sort(delays[timely]), delays[timely], PREPROCESS.capture_jitter_s
    alike = np.searchsorted(ordered, own + jitter) - np.searchsorted(ordered, own - jitter)
    fewest = max(PREPROCESS.fewest_captures, PREPROCESS.least_capturing_spikes * len(spikes))
    return np.isin(np.arange(len(samples)), following[timely[alike >= fewest]])


def with_their_classes(
    paced: Mask, classes: Indices, spikes: Indices, samples: Indices, fs: float
) -> Mask:
    """The paced beats, and the rest of each class that the ventricles' pacing gave its shape.

    A spike can be too small, or lie in too much noise, to be found.
    """
    soonest = samples - PREPROCESS.ventricular_capture_s * fs
    shaped = paced & (np.searchsorted(spikes, samples, "right") > np.searchsorted(spikes, soonest))
    whole = np.bincount(classes, shaped) > PREPROCESS.paced_class_share * np.bincount(classes)
    return paced | (whole[classes] & (classes > 0))

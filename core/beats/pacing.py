"""Finds a pacemaker's spikes, and hides them from whatever looks for the QRS.

A spike leaps from a level line within a few milliseconds, falls back, and is steeper than anything
near it. A QRS, however sharp, gathers speed first.
"""

from collections.abc import Sequence

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.kernels import kernel

_LEAST_RATE_HZ = 240  # below this a sharp R wave can leap within one sample too
_RISE_S, _FALL_S, _LEVEL_S, _NEAR_S = 0.0085, 0.02, 0.025, 0.07
_UNREST = (0.2, 0.55)  # of its height: the most that the line moves before a spike
_STEEPER = (1.5, 1.0)  # than what follows
_LEAST_HEIGHT = 0.1  # of the lead's usual range
_LONGEST_DELAY_S = 0.33  # from a spike to the QRS that it causes
_REFRACTORY_S = 0.36
_FEWEST = 4
_LOCKED_S = 0.02
_LEAST_SHARE = 0.05  # of the beats


def find_spikes(leads: Sequence[Floats], fs: float, known_paced: bool = False) -> Indices:
    """The samples at which any lead has a spike. Stray impulses are among them.

    Once a record is `known_paced`, spikes that ring, or that tape has slowed, count too.
    """
    if fs < _LEAST_RATE_HZ:
        return np.empty(0, dtype=int)
    rise, fall, level, near = (int(s * fs) for s in (_RISE_S, _FALL_S, _LEVEL_S, _NEAR_S))
    limits = (_UNREST[known_paced], _STEEPER[known_paced], rise, fall, level, near)
    whole = map(np.ascontiguousarray, leads)
    found = [_spikes(lead, _LEAST_HEIGHT * _usual_range(lead, fs), *limits) for lead in whole]
    every = np.sort(np.concatenate(found)).astype(np.int64)
    return every[np.diff(every, prepend=-np.inf) > _FALL_S * fs]


def _usual_range(lead: Floats, fs: float) -> float:
    starts = np.linspace(0, max(len(lead) - 2 * fs, 0), 15).astype(int)
    pieces = [lead[start : start + int(2 * fs)] for start in starts]
    ranges = [np.fmax.reduce(piece) - np.fmin.reduce(piece) for piece in pieces]
    return float(np.median(np.nan_to_num(ranges))) or np.inf


@kernel()
def _spikes(
    lead: Floats,
    least: float,
    unrest: float,
    steeper: float,
    rise: int,
    fall: int,
    level: int,
    near: int,
) -> list[int]:
    """In plain loops, since NumPy's functions would take ten seconds to compile."""
    found = []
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
        own, later = (
            _extremes(lead, peak - rise, peak + 1),
            _extremes(lead, peak + fall // 2, peak + near),
        )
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
    offsets = np.arange(-int(1.5 * _RISE_S * fs), int(_FALL_S * fs) + 1)
    spikes = spikes[slice(*np.searchsorted(spikes, [-offsets[0], len(lead) - offsets[-1]]))]
    if len(spikes) == 0:
        return lead
    places, bridged = spikes[:, None] + offsets, lead.copy()
    bridged[places] = np.linspace(lead[places[:, 0]], lead[places[:, -1]], len(offsets), axis=1)
    return bridged


def without_atrial_marks(marks: Indices, spikes: Indices, fs: float) -> Indices:
    """Without the marks on what is left of an atrial spike.

    Ventricles cannot be paced into a beat so soon after one of their own.
    """
    if len(spikes) == 0 or len(marks) < 2:
        return marks
    between = np.searchsorted(spikes, marks[1:]) > np.searchsorted(
        spikes, marks[:-1] + 2 * _FALL_S * fs
    )
    return marks[~np.r_[between & (np.diff(marks) < _REFRACTORY_S * fs), False]]


def paced_beats(spikes: Indices, marks: Indices, fs: float) -> Mask:
    """Which beats are paced.

    A pacemaker's spikes keep their distance from the QRS, and stray impulses do not.
    """
    if len(marks) == 0:
        return np.zeros(0, dtype=bool)
    following = np.minimum(np.searchsorted(marks, spikes), len(marks) - 1)
    delays = (marks[following] - spikes) / fs
    timely = np.flatnonzero((delays >= 0) & (delays < _LONGEST_DELAY_S))
    ordered, own = np.sort(delays[timely]), delays[timely]
    alike = np.searchsorted(ordered, own + _LOCKED_S) - np.searchsorted(ordered, own - _LOCKED_S)
    locked = timely[alike >= max(_FEWEST, _LEAST_SHARE * len(marks), 0.15 * len(spikes))]
    return np.isin(np.arange(len(marks)), following[locked])

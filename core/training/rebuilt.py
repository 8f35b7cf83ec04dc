"""Beats that are rebuilt from their waves at another rate, so that P can fall on the T before."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.delineator.network import (
    P_OFFSET,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
)
from beatalign.core.training.examples import OUTER_SHARE, TIMES_MS, Example

_STEP_MS = float(TIMES_MS[1] - TIMES_MS[0])


@dataclass(frozen=True, eq=False)
class Waves:
    """One beat's atrial and ventricular parts, each (leads, `TIMES_MS`) and zero far from it."""

    atria: Floats
    ventricles: Floats
    boundaries: Floats
    rr_ms: float


def read(means: Floats, times_ms: Floats) -> Floats:
    """Linear interpolation of means on `TIMES_MS`, with their ends held."""
    places = np.clip((times_ms - TIMES_MS[0]) / _STEP_MS, 0, len(TIMES_MS) - 1.001)
    below = places.astype(int)
    return means[:, below] + (places - below) * (means[:, below + 1] - means[:, below])


def rise(start_ms: float, stop_ms: float) -> Floats:
    return np.sin(np.pi / 2 * np.clip((TIMES_MS - start_ms) / (stop_ms - start_ms), 0, 1)) ** 2


def _cut_out(means: Floats, start_ms: float, stop_ms: float, fade_ms: float) -> Floats:
    """The span above the line between its ends."""
    first, last = read(means, np.array([start_ms, stop_ms])).T[..., None]
    line = first + (last - first) * (TIMES_MS - start_ms) / (stop_ms - start_ms)
    return (means - line) * rise(start_ms, start_ms + 10) * (1 - rise(stop_ms - fade_ms, stop_ms))


def waves_of(example: Example, means: Floats) -> Waves:
    """The ventricular part keeps the U wave, as far as the next P wave allows."""
    at, rr_ms = example.typical, example.rr_ms or 1000
    next_beat = rr_ms + np.fmin(at[P_ONSET], at[QRS_ONSET] - 60)
    stop = np.clip(next_beat - 15, at[T_OFFSET] + 25, at[T_OFFSET] + 260)
    ventricles = _cut_out(means, at[QRS_ONSET] - 22, stop, (stop - at[T_OFFSET]) / 3)
    if not example.has_p_wave:
        return Waves(0 * means, ventricles, at, rr_ms)
    atria = _cut_out(means, at[P_ONSET] - 22, min(at[P_OFFSET] + 25, at[QRS_ONSET] - 5), 10)
    return Waves(atria, ventricles, at, rr_ms)


def _bump(start: float, stop: float, rng: np.random.Generator, ends_sd: float) -> Floats:
    """A wave of unit height: a Gaussian that ends at so many SDs, or one with true ends."""
    peak = start + (stop - start) * rng.choice([0.5, rng.uniform(0.4, 0.7)])
    away = np.interp(TIMES_MS, [3 * start - 2 * peak, peak, 3 * stop - 2 * peak], [-3, 0, 3])
    kind = rng.integers(4)
    if kind < 2:
        return np.exp(-0.5 * (ends_sd * away) ** 2)
    if kind == 2:
        return np.cos(np.pi / 2 * np.clip(away, -1, 1))
    return np.maximum(1 - np.abs(away), 0)


def _drawn_qrs(onset: float, offset: float, rng: np.random.Generator) -> Floats:
    heights = rng.choice([0, 1, 1, 1], 3) * rng.uniform(0.05, [0.25, 1, 0.6]) * [-1, 0, -1]
    heights[1] = 1
    peaks = onset + (offset - onset) * (np.array([0.2, 0.47, 0.76]) + rng.normal(0, 0.03, 3))
    if rng.random() < 0.4:
        return np.interp(TIMES_MS, [onset, *peaks, offset], [0, *heights, 0])
    outer = np.array(
        [peaks[0] - onset, min(peaks[1] - onset, offset - peaks[1]), offset - peaks[2]]
    )
    sds = outer / [2.4, 4 if heights[0] and heights[2] else 2.7, 2.4]
    return heights @ np.exp(-0.5 * ((TIMES_MS - peaks[:, None]) / sds[:, None]) ** 2)


def _drawn_waves(leads: int, rng: np.random.Generator) -> Waves:
    """A beat of simple shapes, such as simulators make. It may lack a T wave."""
    width = rng.uniform(70, 120) if rng.random() < 0.75 else rng.uniform(120, 190)
    onset, length = -width * 0.47, rng.uniform(80, 125)
    at = onset + np.array([-165, length - 165, 0, width, width + rng.uniform(250, 350)])
    p_wave, t_length = _bump(at[P_ONSET], at[P_OFFSET], rng, 2.2), rng.uniform(150, 240)
    t_wave = _bump(at[T_OFFSET] - t_length, at[T_OFFSET], rng, 2.2)
    if rng.random() < 0.15:  # biphasic
        middle = at[T_OFFSET] - t_length / 2
        t_wave = _bump(middle - 15, at[T_OFFSET], rng, 2.2) * rng.uniform(0.5, 1)
        t_wave -= _bump(middle - t_length * 0.6, middle + 15, rng, 2.2)
    elif rng.random() < 0.2:  # with a U wave
        start = at[T_OFFSET] + rng.uniform(-25, 20)
        t_wave += rng.uniform(-0.3, 0.3) * _bump(start, start + rng.uniform(130, 220), rng, 2.2)
    if rng.random() < 0.08:
        t_wave, at[T_OFFSET] = 0 * t_wave, np.nan
    qrs = _drawn_qrs(at[QRS_ONSET], at[QRS_OFFSET], rng)
    signs = rng.choice([1, 1, 1, -1], (2, leads, 1))
    heights = signs * rng.uniform([[[0.05]], [[0.08]]], [[[0.25]], [[0.45]]], signs.shape)
    return Waves(heights[0] * p_wave, qrs + heights[1] * t_wave, at, 950)


def _drawn_pr_ms(usual_ms: float, rr_ms: float, rng: np.random.Generator) -> float:
    if rng.random() < 0.25:
        return rng.uniform(190, max(min(0.45 * rr_ms, 400), 200))
    return usual_ms * (rr_ms / 900) ** 0.15 * rng.lognormal(0, 0.1)


def rebuilt(waves: Waves, source: str, rng: np.random.Generator) -> Example:
    """The average of a train of such beats, in which the neighbours are blurred by the rhythm."""
    at = waves.boundaries
    rr_ms = rng.uniform(340, 650) if rng.random() < 0.5 else rng.uniform(650, 1800)
    offset, t_end = at[QRS_OFFSET], np.nan_to_num(at[T_OFFSET], nan=350)
    stretch = (rr_ms / waves.rr_ms) ** 0.5 * rng.lognormal(0.02, 0.13)
    stretch = min(stretch, (min(0.78 * rr_ms, 700) - offset) / (t_end - offset))
    ventricles = read(
        waves.ventricles, np.minimum(TIMES_MS, offset) + np.maximum(TIMES_MS - offset, 0) / stretch
    )
    found = at.copy()
    found[T_OFFSET] = offset + (at[T_OFFSET] - offset) * stretch
    has_p_wave = bool(np.isfinite(at[P_ONSET]) and rng.random() < 0.82)
    if has_p_wave:
        wider = rng.lognormal(0, 0.1)
        length = wider * (at[P_OFFSET] - at[P_ONSET])
        pr_ms = max(_drawn_pr_ms(at[QRS_ONSET] - at[P_ONSET], rr_ms, rng), length + 5)
        found[:2] = at[QRS_ONSET] - pr_ms + np.array([0, length])
        atria = read(waves.atria, at[P_ONSET] + (TIMES_MS - found[P_ONSET]) / wider)
        beat = ventricles + rng.lognormal(0.1, 0.3) * atria
    else:
        beat, found[:2] = ventricles, np.nan
    unsteady = rng.random() < (0.15 if has_p_wave else 0.5)
    blur_ms = rr_ms * (rng.uniform(0.04, 0.22) if unsteady else rng.uniform(0, 0.03))
    following = rr_ms * (rng.uniform(1, 1.6) if rng.random() < 0.1 else 1)
    places = np.array([-3 * rr_ms, -2 * rr_ms, -rr_ms, following, following + rr_ms])
    neighbours = np.sum([read(beat, TIMES_MS - place) for place in places], axis=0)
    means = beat + gaussian_filter1d(neighbours, blur_ms / _STEP_MS + 0.1, truncate=2.5)
    if not has_p_wave and rng.random() < 0.2:  # flutter that keeps time with the beats
        cycle_ms = rng.uniform(180, 280)
        phases = 2 * np.pi * (TIMES_MS / cycle_ms + rng.random())
        flutter = np.sin(phases) + rng.uniform(0, 0.4) * np.sin(2 * phases)
        means += np.ptp(beat, axis=1, keepdims=True) * rng.normal(0, 0.06, (len(beat), 1)) * flutter
    return Example(source, "", means, rr_ms, has_p_wave, typical=found)


def drawn(leads: int, rng: np.random.Generator) -> Example:
    """A train of beats of simple shapes. In some, each lead comes at a time of its own."""
    example = rebuilt(_drawn_waves(leads, rng), "drawn", rng)
    lags = rng.normal(0, 8 * (rng.random() < 0.3), leads)
    lags -= np.median(lags)
    means = [
        read(mean[None], TIMES_MS - lag)[0] for mean, lag in zip(example.means, lags, strict=True)
    ]
    first, last = np.quantile(lags, [OUTER_SHARE, 1 - OUTER_SHARE])
    global_ = example.typical + np.array([first, last, first, last, last])
    return replace(example, means=np.array(means), global_=global_)

"""A signal quality index for each beat, and the verdicts on runs and leads that follow from it.

Heartbeats repeat, and noise does not. A moving electrode or a signal generator repeats too, but
its deflections are blunt or leave the signal at a new level, while a QRS is sharp and returns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from beatalign.core.base.arrays import TINY, Floats, Indices, Mask, subsample
from beatalign.core.base.kernels import kernel
from beatalign.core.base.running import running_median
from beatalign.core.base.threads import in_parts
from beatalign.core.beats.classify.shapes import smoothed
from beatalign.core.beats.quality.parameters import QUALITY

_PART_BEATS = 1200


class BeatQuality(NamedTuple):
    """The `correlation` with neighbouring beats, and the index `sqi`, which adds a QRS's traits.

    Both are zero for a step or a ramp. A sinusoid does not count as repeating.
    """

    correlation: Floats
    sqi: Floats


def beat_quality(slopes: Floats) -> BeatQuality:
    """From the first derivatives of the shapes of some beats: (beats, steps)."""
    middle = slopes.shape[1] // 2
    qrs = slice(middle - QUALITY.qrs_half_width, middle + QUALITY.qrs_half_width)
    level = slopes - np.sort(slopes)[:, middle, None]
    power, step = _power(level[:, qrs]), _one_way(level[:, qrs])
    sharpness = np.sqrt(_power(np.diff(slopes)[:, qrs]) / power)
    correlation = _repetition(_without_sinusoid(slopes), QUALITY.neighbours, QUALITY.max_lag)
    sqi = (
        QUALITY.sharpness_weight * np.minimum(sharpness, QUALITY.narrow_sharpness)
        + QUALITY.concentration_weight * power / _power(level)
        - step
        - np.log10(1 - np.minimum(correlation, QUALITY.max_correlation))
    )
    returns = np.maximum(step, _one_way(slopes[:, qrs])) < QUALITY.max_step
    return BeatQuality(correlation * returns, sqi * returns)


def _quality_at(lead: Floats, fs: float, samples: Indices) -> BeatQuality:
    def of(part: slice) -> Floats:
        first = max(part.start - QUALITY.neighbours, 0)
        shapes = smoothed(lead, fs, samples[first : part.stop + QUALITY.neighbours])
        return np.array(beat_quality(np.diff(shapes)))[:, part.start - first : part.stop - first]

    return BeatQuality(*np.hstack(in_parts(of, len(samples), _PART_BEATS)))


def beyond_chance(leads: Sequence[Floats], fs: float, peaks: Indices, contrast: Floats) -> Mask:
    """Which peaks, with these heights over the noise, lie in a run that noise would not give."""

    def needed(contrast: Floats, count: int) -> Floats:
        least = QUALITY.correlation_without_contrast - QUALITY.doubling_worth * np.log2(contrast)
        return np.minimum(least, QUALITY.clear_correlation) + QUALITY.short_run_margin / count**0.5

    run = QUALITY.detection_run
    in_run, alone = needed(running_median(contrast, run), min(len(peaks), run)), needed(contrast, 1)
    clear, clear_alone = in_run < QUALITY.chance_correlation, alone < QUALITY.chance_correlation
    for lead in leads:
        if not clear.all():
            correlation = _quality_at(lead, fs, peaks).correlation
            clear |= running_median(correlation, run) > in_run
            clear_alone |= correlation > alone
    # A run that borders on noise vouches for too much, so there each peak speaks for itself.
    return clear & (clear_alone | ndimage.minimum_filter1d(clear, run))


def in_good_runs(leads: Sequence[Floats], fs: float, samples: Indices) -> Mask:
    """For each beat, whether it lies in a run that looks like an ECG in at least one lead."""
    if len(samples) < QUALITY.fewest_beats:
        return np.ones(len(samples), bool)
    best, reach = np.zeros(len(samples)), QUALITY.run_beats + 2 * QUALITY.neighbours
    for lead in leads:
        # A further lead is read only as far as it bears on the beats still in doubt.
        near = ndimage.maximum_filter1d(best <= QUALITY.good_index, reach)
        if near.any():
            index = _quality_at(lead, fs, samples[near]).sqi
            best[near] = np.maximum(best[near], running_median(index, QUALITY.run_beats))
    # A doubtful run is judged whole, so that noise is not kept wherever it happens to repeat.
    runs = ndimage.label(best <= QUALITY.good_index)[0]
    means = np.bincount(runs, best) / np.maximum(np.bincount(runs), 1)
    return (runs == 0) | (means[runs] > QUALITY.good_run_index)


def judge_leads(
    leads: Sequence[Floats], fs: float, samples: Indices, classes: Indices, known: bool
) -> tuple[tuple[bool, ...], tuple[bool, ...]]:
    """For each lead, whether it shows the heartbeats, and whether it is far noisier than another.

    `classes` is 1 for the largest class. The beats are `known` if something else vouches for them.
    """

    def looks_like_ecg(lead: Floats) -> bool:
        slopes = _sampled_slopes(lead, fs, samples)
        if len(slopes) == 0:
            return False
        if len(slopes) < QUALITY.fewest_beats and np.isfinite(lead).sum() < QUALITY.short_s * fs:
            return True
        return bool(np.median(beat_quality(slopes).sqi) > QUALITY.good_index)

    good, largest = np.array(list(map(looks_like_ecg, leads))), samples[classes == 1]
    coherent = np.array([_coherence(_sampled_slopes(lead, fs, largest)) for lead in leads])
    if known or good.any():
        good |= (coherent > QUALITY.known_coherence) | (
            known and len(samples) < QUALITY.fewest_beats
        )
    noisy = (coherent < QUALITY.noisy_coherence) & (coherent.max() > QUALITY.clear_coherence)
    return tuple(good.tolist()), tuple(noisy.tolist())


def _sampled_slopes(lead: Floats, fs: float, samples: Indices) -> Floats:
    """The slopes of some beats from all over the lead, less those where it is flat or missing."""
    slopes = np.diff(smoothed(lead, fs, subsample(samples, QUALITY.lead_beats)))
    return slopes[slopes.any(axis=1)]


def _coherence(slopes: Floats) -> float:
    """The share of the shapes' power that is left in their mean; 0 for too few to tell."""
    if len(slopes) < QUALITY.fewest_beats:
        return 0.0
    level = slopes - slopes.mean(axis=1, keepdims=True)
    sizes = np.sqrt(_power(level) + QUALITY.straight_line * _power(slopes))
    return float(np.sum((level / sizes[:, None]).mean(axis=0) ** 2))


def _one_way(slopes: Floats) -> Floats:
    """1 for a curve that only rises or only falls, and 0 for one that ends where it began."""
    return np.abs(slopes.sum(axis=1)) / (np.abs(slopes).sum(axis=1) + TINY)


def _without_sinusoid(curves: Floats) -> Floats:
    """Each curve less its strongest sinusoid, at unit size; zero if next to nothing is left.

    In a sinusoid, the sum of two values is proportional to the one halfway between them.
    """
    lag = QUALITY.sine_lag
    middle, sides = curves[:, lag:-lag], curves[:, : -2 * lag] + curves[:, 2 * lag :]
    rest = sides - middle * (np.vecdot(sides, middle) / _power(middle))[:, None]
    left = _power(rest)
    return rest * ((left > QUALITY.sine_residue * _power(middle)) / np.sqrt(left))[:, None]


def _power(curves: Floats) -> Floats:
    return np.vecdot(curves, curves) + TINY


@kernel()
def _repetition(shapes: Floats, neighbours: int, max_lag: int) -> Floats:
    """Each beat's correlation with the neighbour that is second most like it, if it has two."""
    count, width = shapes.shape
    best, second = np.empty(count), np.empty(count)
    for i in range(count):
        best[i] = second[i] = 0
        for j in range(max(i - neighbours, 0), i):
            top = 0.0
            for lag in range(-max_lag, max_lag + 1):
                one, other, product = shapes[i, max(lag, 0) :], shapes[j, max(-lag, 0) :], 0.0
                for k in range(width - abs(lag)):
                    product += one[k] * other[k]
                top = max(top, product)
            for beat in (i, j):
                second[beat] = max(second[beat], min(best[beat], top))
                best[beat] = max(best[beat], top)
    return second if count > 2 else best

"""Judges whether marks lie on heartbeats, lead by lead and stretch by stretch.

Repeating is not enough, since a moving electrode and a signal generator repeat too. But their
events are blunt, or leave the signal at a new level, while a QRS is sharp and returns.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from beatalign.core.base.arrays import Floats, Indices, Mask, subsample
from beatalign.core.base.kernels import kernel
from beatalign.core.base.threads import in_parts
from beatalign.core.beats.envelope import running_median
from beatalign.core.beats.shapes import TINY, smoothed

FEWEST_BEATS = 4
SHORT_S = 10  # in a lead this long, so few beats are no excuse
JUDGED_BEATS = 64
RUN_BEATS = 17
PART_BEATS = 1200
NEIGHBOURS = 6  # on each side
MAX_LAG = 2  # steps of a shape, as are the next two
QRS_STEPS = 20  # on each side of a mark
SINE_STEPS = 4
MIN_UNLIKENESS = 0.01
NARROW = 0.45  # the sharpness of a narrow QRS; only noise is sharper
SHARPNESS_WORTH, FOCUS_WORTH, STEP_COST = 3.9, 1.5, 0.6  # beside a tenfold fall in unlikeness
MAX_STEP = 0.8
MIN_SINE_RESIDUE = 0.01
LEAD_EVIDENCE = 3.45  # recorded electrode motion stays just under this
RUN_EVIDENCE = 3.1  # lower, since a run of ventricular beats has no usual beats to speak for it
MIN_LOCKING = 0.25  # the share of a family's power that is left in its mean
STRAIGHT = 1e-3  # of a shape's power; a line is bent by less, through rounding


def holds_beats(lead: Floats, fs: float, marks: Indices, families: Indices) -> bool:
    """Whether one lead shows heartbeats that repeat at the marks.

    Parameters
    ----------
    lead
        Raw but free of hum. It may have NaN gaps.
    fs
        The sampling rate in Hz, scaled for a small heart.
    marks, families
        The beats of the whole record, and the family of each: 1 for the largest, 0 for none.

    Returns
    -------
    False without marks, or if the lead is flat or missing at all of them. True if it is short and
    shows too few beats to tell.
    """
    slopes = _sampled_slopes(lead, fs, marks)
    if len(slopes) == 0:
        return False
    if len(slopes) < FEWEST_BEATS and np.isfinite(lead).sum() < SHORT_S * fs:
        return True
    commonest = _sampled_slopes(lead, fs, marks[families == 1])
    if len(commonest) >= FEWEST_BEATS and _locking(commonest) < MIN_LOCKING:
        return False
    return bool(np.median(_evidence(slopes)) > LEAD_EVIDENCE)


def clarity(lead: Floats, fs: float, marks: Indices) -> float:
    """The share of a lead's slopes that repeats at marks of one shape; 0 with too few to tell."""
    slopes = _sampled_slopes(lead, fs, marks)
    return _locking(slopes) if len(slopes) >= FEWEST_BEATS else 0.0


def holding_stretches(leads: Sequence[Floats], fs: float, marks: Indices) -> Mask:
    """For each mark, whether it lies in a run of heartbeats that repeat in at least one lead."""
    if len(marks) < FEWEST_BEATS:
        return np.ones(len(marks), bool)
    best = np.zeros(len(marks))
    for lead in leads:
        # A further lead is read only as far as it bears on the marks still in doubt.
        near = ndimage.maximum_filter1d(best <= LEAD_EVIDENCE, RUN_BEATS + 2 * NEIGHBOURS)
        if near.any():
            evidence = _evidence_at(lead, fs, marks[near])
            best[near] = np.maximum(best[near], running_median(evidence, RUN_BEATS))
    # A doubtful stretch is judged whole, so that noise is not kept wherever it happens to repeat.
    doubtful = best <= LEAD_EVIDENCE
    stretches = ndimage.label(doubtful)[0]
    means = np.bincount(stretches, best) / np.maximum(np.bincount(stretches), 1)
    return ~doubtful | (means[stretches] > RUN_EVIDENCE)


def _evidence_at(lead: Floats, fs: float, marks: Indices) -> Floats:
    def of(part: slice) -> Floats:
        first = max(part.start - NEIGHBOURS, 0)
        evidence = _evidence(np.diff(smoothed(lead, fs, marks[first : part.stop + NEIGHBOURS])))
        return evidence[part.start - first : part.stop - first]

    return np.concatenate(in_parts(of, len(marks), PART_BEATS))


def _sampled_slopes(lead: Floats, fs: float, marks: Indices) -> Floats:
    """The slopes of some beats from all over the lead, less those where it is flat or missing."""
    slopes = np.diff(smoothed(lead, fs, subsample(marks, JUDGED_BEATS)))
    return slopes[slopes.any(axis=1)]


def _locking(slopes: Floats) -> float:
    """Near 1 if the shapes keep time with their marks, and near 0 if they run on regardless."""
    bent = slopes - slopes.mean(axis=1, keepdims=True)
    mean = (bent / np.sqrt(_power(bent) + STRAIGHT * _power(slopes))[:, None]).mean(axis=0)
    return float(mean @ mean)


def _evidence(slopes: Floats) -> Floats:
    """How much each beat is like a heartbeat; zero for a step, a ramp or a sinusoid."""
    bends, middle = np.diff(slopes), slopes.shape[1] // 2
    unlikeness = np.maximum(1 - _likeness(_unit(bends)), MIN_UNLIKENESS)
    qrs = slice(middle - QRS_STEPS, middle + QRS_STEPS)
    drift = _one_way(slopes[:, qrs])
    slopes = slopes - np.sort(slopes)[:, middle, None]
    power = _power(slopes[:, qrs])
    sharpness = np.minimum(np.sqrt(_power(bends[:, qrs]) / power), NARROW)
    focus = power / _power(slopes)
    step = _one_way(slopes[:, qrs])
    evidence = SHARPNESS_WORTH * sharpness + FOCUS_WORTH * focus - STEP_COST * step
    evidence -= np.log10(unlikeness)
    returns = np.maximum(step, drift) < MAX_STEP
    return np.where(returns & (_sine_residue(bends) > MIN_SINE_RESIDUE), evidence, 0)


def _one_way(slopes: Floats) -> Floats:
    """1 for a curve that only rises or only falls, and 0 for one that ends where it began."""
    return np.abs(slopes.sum(axis=1)) / (np.abs(slopes).sum(axis=1) + TINY)


def _sine_residue(curves: Floats) -> Floats:
    """Zero for a sinusoid, in which the sum of two values is proportional to the one between."""
    middle = curves[:, SINE_STEPS:-SINE_STEPS]
    sides = curves[:, : -2 * SINE_STEPS] + curves[:, 2 * SINE_STEPS :]
    power = _power(middle)
    return (np.vecdot(sides, sides) - np.vecdot(sides, middle) ** 2 / power) / power


def _power(curves: Floats) -> Floats:
    return np.vecdot(curves, curves) + TINY


def _unit(curves: Floats) -> Floats:
    return curves / np.sqrt(_power(curves))[:, None]


@kernel(fastmath=True)
def _likeness(bends: Floats) -> Floats:
    """Each beat's correlation with the neighbour that is second most like it, if it has two."""
    count, width = len(bends), bends.shape[1]
    best, second = np.zeros(count), np.zeros(count)
    for i in range(count):
        for j in range(max(i - NEIGHBOURS, 0), i):
            top = 0.0
            for lag in range(-MAX_LAG, MAX_LAG + 1):
                one, other, product = bends[i, max(lag, 0) :], bends[j, max(-lag, 0) :], 0.0
                for k in range(width - abs(lag)):
                    product += one[k] * other[k]
                top = max(top, product)
            for beat in (i, j):
                second[beat] = max(second[beat], min(best[beat], top))
                best[beat] = max(best[beat], top)
    return second if count > 2 else best

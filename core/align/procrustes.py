"""The Procrustes mean (Ramsay and Li 1998; A4 in Trigano et al. 2010).

Each unsmoothed curve is fitted to the current mean by least squares, and the mean is renewed.
"""

import numpy as np

from beatalign.core.align import flow, woody
from beatalign.core.align.method import OPERATOR, SHIFT, SMOOTH, Estimate, Method
from beatalign.core.align.restraint import FOLLOW_NOISE, restrained, sliding_warps
from beatalign.core.align.spectral import CHUNK_BEATS, MAX_PASSES, out_of_passes, settled
from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import stage, steps
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import chunks


def _gauss_newton_steps(moved: Floats, shifts: Floats, mean: Floats) -> Floats:
    """Fit a shift and an offset on the samples that each moved curve really has."""
    times = np.arange(len(mean))
    known = (times >= -shifts[:, None]) & (times <= times[-1] - shifts[:, None])
    ahead, behind = (read_at(mean, np.array([step]), times)[0] for step in (0.125, -0.125))
    slope = known * (ahead - behind) * 4
    slope -= known * slope.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
    energy = (slope**2).sum(axis=1)
    return np.clip(((mean - moved) * slope).sum(axis=1) / np.where(energy, energy, 1), -0.5, 0.5)


def estimate(curves: Floats, max_shift: float, operator: str, follow_noise: bool) -> Estimate:
    """Start at the correlation peaks, which are the least-squares shifts of periodic curves."""
    if operator != "translation":
        sliding = sliding_warps(curves, max_shift) if follow_noise else None
        found = flow.estimate(curves, max_shift)
        return found if sliding is None else restrained(curves, found, sliding)
    with stage(0, 0.5):
        shifts = woody.estimate(curves, max_shift).shifts
    parts = chunks(len(curves), CHUNK_BEATS)
    with stage(0.5, 1):
        for done in steps(range(MAX_PASSES)):
            moved = read_at(curves, shifts, np.arange(curves.shape[1]))
            mean = moved.mean(axis=0, dtype=float)
            moves = [_gauss_newton_steps(moved[part], shifts[part], mean) for part in parts]
            previous, shifts = shifts, shifts + np.concatenate(moves)
            shifts = np.clip(shifts - shifts.mean(), -max_shift, max_shift)
            if settled(shifts, previous):
                return Estimate(shifts, done + 1)
    return out_of_passes(shifts, previous)


PROCRUSTES = Method(
    "procrustes",
    "Procrustes mean",
    "Fits each unsmoothed beat to the average by least squares, and repeats.",
    "Ramsay and Li 1998",
    estimate,
    (OPERATOR, FOLLOW_NOISE),
    families=(SHIFT, SMOOTH),
    fits_a_mean=True,
)

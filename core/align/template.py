"""Alignment onto a curve that the user gives."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatalign.core.align.method import SHIFT, WEIGHTED, Estimate, Method, steepness
from beatalign.core.align.none import NONE
from beatalign.core.align.spectral import Band
from beatalign.core.align.srvf import invert
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.resample import read_at


def onto_template(
    curves: Floats,
    template: ArrayLike,
    method: Method,
    options: Mapping[str, Any],
    limit: float,
    run: Callable[..., Estimate],
) -> Estimate:
    """`run(curves, limit, **other_options)` lines curves up with one another."""
    target = _checked(template, curves.shape[1])
    if method.name == NONE.name:
        return run(curves, limit)
    if method.family(options) != SHIFT:
        return _warped(curves, target, limit, run)
    if method.fits_a_mean:
        found = Estimate(_delays(curves, target, limit), weighted=options[WEIGHTED.name])
    else:
        found = run(curves, 2 * limit)  # two curves within the limit may be twice as far apart
        mean = read_at(curves, found.shifts, np.arange(len(target))).mean(axis=0)
        found = replace(found, shifts=found.shifts + _delays(mean[None], target, limit))
    shifts = np.clip(found.shifts, -limit, limit)
    return replace(found, shifts=shifts, beyond_limit=np.abs(shifts) > 0.999 * limit)


def _checked(template: ArrayLike, length: int) -> Floats:
    target = np.asarray(template)
    if target.dtype.kind not in "fiu" or target.shape != (length,):
        raise InputError(
            f"The template must be one curve of {length} real numbers, as long as the others, "
            f"not {target.dtype} of shape {target.shape}."
        )
    if not np.isfinite(target).all() or not np.ptp(target):
        raise InputError("The template is flat, or holds NaN or infinity. Give another.")
    return (target - np.median(target)) / np.ptp(target.astype(float))


def _delays(curves: Floats, target: Floats, limit: float) -> Floats:
    """A second look, at the moved curves, takes out the bias from their unequal ends."""
    curves, times = curves / (np.ptp(curves) or 1), np.arange(len(target))
    wide, near = Band(len(target), limit), Band(len(target), min(limit, 1))
    wanted = wide.spectra(target[None])[0]
    delays = wide.match(wide.spectra(curves), wanted)
    return delays + near.match(near.spectra(read_at(curves, delays, times)), wanted)


def _warped(curves: Floats, target: Floats, limit: float, run: Callable[..., Estimate]) -> Estimate:
    found, times = run(curves, limit), np.arange(len(target))
    assert found.warps is not None
    mean = read_at(curves, np.zeros(len(curves)), found.warps).mean(axis=0)
    pair = np.array([target, (mean - np.median(mean)) / (np.ptp(mean) or 1)])
    # Two curves cannot show how much of their difference is noise.
    halfway = run(pair, limit, follow_noise=False).warps
    assert halfway is not None
    onward = np.interp(invert(halfway[0]), times, halfway[1])
    warps = np.array([np.interp(onward, times, warp) for warp in found.warps])
    warps = np.clip(warps, times - limit, times + limit)
    return replace(found, shifts=(warps - times) @ steepness(target[None]), warps=warps)

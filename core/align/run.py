"""Runs a method and applies its answer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.registry import METHOD, METHODS
from beatalign.core.arrays import Floats, Indices
from beatalign.core.errors import InputError
from beatalign.core.measure.average import noise_weights, weighted_mean
from beatalign.core.options import Option
from beatalign.core.parallel import one_blas_thread
from beatalign.core.resample import read_at

MIN_SAMPLES = 8
MAX_SHIFT = Option("max_shift", "Largest shift", float, None, "In samples.", low=0)


@dataclass(frozen=True, eq=False)
class Alignment:
    """Curves lined up. Times are in samples.

    Attributes
    ----------
    aligned
        The curves, moved: (beats, samples).
    mean
        Their average under `weights`.
    weights
        Each beat's share of the average. Equal, except with `whitened`.
    """

    aligned: Floats
    mean: Floats
    weights: Floats
    _estimate: Estimate

    @property
    def shifts(self) -> Floats:
        """Fractional, with zero mean, and positive for a beat that came late."""
        return self._estimate.shifts

    @property
    def warps(self) -> Floats:
        """Where each sample of `aligned` is read from: (beats, samples)."""
        return self.shifts[:, None] + np.arange(self.aligned.shape[1])

    @property
    def shift_errors(self) -> Floats | None:
        """Each shift's standard error, from the methods that have one."""
        return self._estimate.shift_errors

    @property
    def passes(self) -> int:
        return self._estimate.passes

    @property
    def converged(self) -> bool:
        return self._estimate.converged

    @property
    def blocks(self) -> Indices | None:
        """Each beat's block, from the methods that work in blocks."""
        return self._estimate.blocks

    @property
    def reference(self) -> int | None:
        """The reference beat, from the methods that have one."""
        return self._estimate.reference


@one_blas_thread
def align(curves: ArrayLike, method: str = METHOD.default, **options: Any) -> Alignment:
    """Line up curves of shape (beats, samples).

    Parameters
    ----------
    method
        The method's name.
    **options
        The method's own options, and `max_shift` in samples: a quarter of a curve by default.
        Where a moved curve runs out, its end value is held.
    """
    values = checked_curves(curves)
    max_shift = MAX_SHIFT.check(options.pop("max_shift", None))
    chosen = METHODS[METHOD.check(method)]
    found = estimate(values[:, None] if chosen.all_leads else values, chosen, max_shift, options)
    return summarise(move(found, values, np.zeros(len(values)), values.shape[1]), found)


def checked_curves(curves: ArrayLike) -> Floats:
    """The curves as a finite matrix, or a refusal."""
    try:
        values = np.asarray(curves)
        if values.dtype.kind == "c":
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError("Curves must be real numbers, in rows of equal length.") from None
    if values.ndim != 2 or len(values) == 0 or values.shape[1] < MIN_SAMPLES:
        raise InputError(
            f"Curves must have the shape (beats, samples), with at least one beat of {MIN_SAMPLES} "
            f"samples, not {values.shape}."
        )
    broken = np.flatnonzero(~np.isfinite(values).all(axis=1))
    if len(broken):
        raise InputError(f"Curve {broken[0]} holds NaN or infinity. Fill the gap, or leave it out.")
    return values


def estimate(
    curves: Floats, method: Method, max_shift: float | None, options: Mapping[str, Any]
) -> Estimate:
    """The method's answer for finite curves, centred and within `max_shift`."""
    resolved = method.resolve(options)
    length = curves.shape[-1]
    limit = length / 4 if max_shift is None else min(max_shift, length / 2 - 1)
    if len(curves) < 2 or np.ptp(curves, axis=-1).max() == 0:
        return Estimate(np.zeros(len(curves)), passes=0)
    # A unit size keeps fourth powers within range, and makes every method indifferent to scale.
    found = method.estimate(curves / np.ptp(curves, axis=-1).max(), limit, **resolved)
    return replace(found, shifts=_centred(found.shifts, limit))


def _centred(shifts: Floats, limit: float) -> Floats:
    """The nearest shifts that have zero mean and stay within the limit."""
    shifts = shifts - shifts.mean()
    reach = np.abs(shifts).max()
    if reach <= limit:
        return shifts
    offset = brentq(lambda c: np.clip(shifts - c, -limit, limit).mean(), -2 * reach, 2 * reach)
    return np.clip(shifts - offset, -limit, limit)


def move(found: Estimate, source: Floats, starts: Floats | Indices, length: int) -> Floats:
    """Read the aligned beats from `source`, in which their windows begin at `starts`."""
    return read_at(source, starts + found.shifts, np.arange(length))


def summarise(aligned: Floats, found: Estimate) -> Alignment:
    count = len(aligned)
    weights = noise_weights(aligned) if found.weighted else np.full(count, 1 / count)
    return Alignment(aligned, weighted_mean(aligned, weights), weights, found)

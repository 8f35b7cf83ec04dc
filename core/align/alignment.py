"""Runs a method and applies its answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beatalign.core.align.average import noise_weights, weighted_mean
from beatalign.core.align.method import SHIFT, WEIGHTED, Estimate, Method, steepness
from beatalign.core.align.outliers import bounded
from beatalign.core.align.registry import DESCRIBED_OPTIONS, METHOD, METHODS
from beatalign.core.align.template import onto_template
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option, documenting
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import one_blas_thread

MIN_SAMPLES = 8
_MAX_WARPED_VALUES = 6_000_000
MAX_SHIFT = Option("max_shift", "Largest shift", float, None, "In samples.", low=0)


@dataclass(frozen=True, eq=False)
class Alignment:
    """Curves that have been lined up, as `align` returns them. Times are in samples.

    Attributes
    ----------
    aligned : array of shape (beats, samples)
        The curves after they were moved, in their own unit.
    mean : array of shape (samples,)
        Their average under `weights`.
    weights : array of shape (beats,)
        Each beat's share of the average. They are equal, unless the option `weighted` is on.
    shifts : array of shape (beats,)
        How late each beat came, in samples.
    warps : array of shape (beats, samples)
        Where each sample of `aligned` is read from.
    converged : bool
        Whether the method had settled when it stopped.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> curves = np.exp(-(((np.arange(100) - np.c_[[48, 52]]) / 5) ** 2))
    >>> core.align(curves, "woody")
    <Alignment of 2 curves of 100 samples, shift SD 2.83 samples>
    """

    aligned: Floats
    mean: Floats
    weights: Floats
    _estimate: Estimate

    def __repr__(self) -> str:
        count, length = self.aligned.shape
        spread = f", shift SD {np.std(self.shifts, ddof=1):.3g} samples" if count > 1 else ""
        return f"<Alignment of {count:,} curves of {length:,} samples{spread}>"

    @property
    def shifts(self) -> Floats:
        """In samples, and positive for a beat that came late. Without a template their mean is 0.

        For a warp, its displacement averaged over the steep parts of the beat.
        """
        return self._estimate.shifts

    @property
    def warps(self) -> Floats:
        """Where each sample of `aligned` is read from: (beats, samples)."""
        own = np.arange(self.aligned.shape[1]) + self.displacements
        before = self._estimate.qrs_shifts
        return own if before is None else own + before[:, None]

    @property
    def displacements(self) -> Floats:
        """How far the method moved each sample: (beats, samples)."""
        times = np.arange(self.aligned.shape[1])
        if self._estimate.warps is not None:
            return self._estimate.warps - times
        return np.broadcast_to(self.shifts[:, None], self.aligned.shape)

    @property
    def warped(self) -> bool:
        """Whether the method changed durations, and did not only shift."""
        return self._estimate.warps is not None

    @property
    def shift_errors(self) -> Floats | None:
        """Each shift's standard error, from the methods that have one."""
        return self._estimate.shift_errors

    @property
    def beyond_limit(self) -> Mask:
        """The beats that lie beyond the largest shift, and were moved only that far."""
        flagged = self._estimate.beyond_limit
        return np.zeros(len(self.shifts), dtype=bool) if flagged is None else flagged

    @property
    def passes(self) -> int:
        """How many times the method went over the curves."""
        return self._estimate.passes

    @property
    def converged(self) -> bool:
        """Whether the method had settled when it stopped."""
        return self._estimate.converged

    @property
    def blocks(self) -> Indices | None:
        """Each beat's block, from the methods that work in blocks."""
        return self._estimate.blocks

    @property
    def reference(self) -> int | None:
        """The reference beat, from the methods that have one."""
        return self._estimate.reference

    @property
    def degree(self) -> int | None:
        """The degree of the polynomial that `woody-generalised` used."""
        return self._estimate.degree


@documenting([METHOD, *DESCRIBED_OPTIONS])
@one_blas_thread
def align(
    curves: ArrayLike,
    method: str = METHOD.default,
    *,
    template: ArrayLike | None = None,
    **options: Any,
) -> Alignment:
    """Line up curves that are already cut, with one another or with a template.

    Parameters
    ----------
    curves : array of shape (beats, samples)
        In any unit. Where a moved curve runs out, its end value is held.
    template : array of shape (samples,), optional
        A curve to line them up with, whose size and level do not matter. The shifts are then
        delays against it. Without one they have zero mean.
    max_shift : float, in samples, optional
        No curve is moved further. The default is a quarter of a curve's length.
    {options}

    Returns
    -------
    Alignment

    Notes
    -----
    When they only shift, Woody's methods and the Fréchet and Procrustes means correlate each
    curve with the template. Otherwise the method lines the curves up with one another, and they
    are then moved together until their average lies on the template.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> curves = np.exp(-(((np.arange(100) - np.c_[[48, 50.5, 54.5]]) / 5) ** 2))
    >>> core.align(curves, "woody").shifts.round(1)
    array([-3. , -0.5,  3.5])
    >>> core.align(curves[1:], "woody", template=curves[0]).shifts.round(1)
    array([2.5, 6.5])
    """
    values = checked_curves(curves)
    limit = _limit(MAX_SHIFT.check(options.pop("max_shift", None)), values.shape[1])
    chosen = METHODS[METHOD.check(method)]

    def run(rows: Floats, reach: float, **changed: Any) -> Estimate:
        shown = rows[:, None] if chosen.all_leads else rows
        return estimate(shown, chosen, reach, options | changed)

    if template is None:
        found = run(values, limit)
    else:
        found = onto_template(values, template, chosen, chosen.resolve(options), limit, run)
    return summarise(move(found, values), found)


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
    weighted = resolved.pop(WEIGHTED.name, False)
    return replace(_moves(curves, method, max_shift, resolved), weighted=weighted)


def _limit(max_shift: float | None, length: int) -> float:
    return length / 4 if max_shift is None else min(max_shift, length / 2 - 1)


def _moves(
    curves: Floats, method: Method, max_shift: float | None, resolved: Mapping[str, Any]
) -> Estimate:
    limit, sizes = _limit(max_shift, curves.shape[-1]), np.ptp(curves, axis=-1)
    if not 0.1 < sizes.max() < 30:  # keeps fourth powers within range; a day's beats are not copied
        curves = curves / (sizes.max() or 1)
    if method.family(resolved) != SHIFT:
        return _warp(curves, sizes > 0, partial(method.estimate, max_shift=limit, **resolved))
    if len(curves) < 2 or not sizes.any():
        return Estimate(np.zeros(len(curves)), passes=0)
    found = method.estimate(curves, limit, **resolved)
    if found.passes == 0:  # nothing was moved
        return replace(found, spectra=None)
    shown = curves if curves.ndim == 2 else curves[:, 0]
    return bounded(shown, found, limit)


def _warp(curves: Floats, live: Mask, method: Callable[[Floats], Estimate]) -> Estimate:
    """Warp the live curves. Flat ones keep the identity, as all do if they are equal."""
    times = np.arange(curves.shape[1], dtype=float)
    if curves.size > _MAX_WARPED_VALUES:
        raise InputError(
            f"Warping takes at most {_MAX_WARPED_VALUES // len(times):,} beats of this length, "
            f"not {len(curves):,}. Shorten the segment, or choose a shift method."
        )
    warps, curves = np.tile(times, (len(curves), 1)), curves[live]
    if len(curves) < 2 or np.ptp(np.diff(curves), axis=0).max() < 1e-12:
        return Estimate.of_warps(warps, passes=0)
    found = method(curves.astype(float))
    warps[live] = found.warps
    shifts = (warps - times) @ steepness(read_at(curves, np.zeros(len(curves)), warps[live]))
    return replace(found, shifts=shifts - shifts.mean(), warps=warps)


def move(found: Estimate, curves: Floats) -> Floats:
    """The aligned curves. Where one runs out, its end value is held."""
    return read_at(curves, *places(found, curves.shape[1]))


def places(found: Estimate, length: int) -> tuple[Floats, Floats | Indices]:
    """The shifts and the offsets at which `read_at` finds the aligned beats."""
    before = np.zeros(len(found.shifts)) if found.qrs_shifts is None else found.qrs_shifts
    if found.warps is None:
        return before + found.shifts, np.arange(length)
    return before, found.warps


def summarise(aligned: Floats, found: Estimate, zero_span: slice | None = None) -> Alignment:
    """Weigh and average. With a `zero_span`, the beats are moved so that the mean is 0 there."""
    count = len(aligned)
    weights = noise_weights(aligned) if found.weighted else np.full(count, 1 / count)
    if zero_span is not None:
        aligned -= weighted_mean(aligned[:, zero_span], weights).mean()
    return Alignment(aligned, weighted_mean(aligned, weights), weights, found)

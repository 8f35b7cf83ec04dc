"""Smooth warps as flows of a spline field, and their least-squares fit (Bigot 2011, section 2.4).

A warp is where dψ/du = v(ψ) has carried each time at u = 1. The field v is a sum of 10 cubic
B-splines that vanish, with their slopes, at both ends. Its coefficients θ are in samples.

The equation is solved at a few nodes, and a cubic spline joins them, since the warp is that smooth.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from math import ceil, factorial, sqrt
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.ndimage import spline_filter1d

from beatalign.core.align import woody
from beatalign.core.align.lanes import LANES, load, store
from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.base.arrays import Floats
from beatalign.core.base.kernels import kernel, uint64
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import chunks, in_parts, map_threads

SPLINES = 10
_PIECES = SPLINES + 1
_NODES = 4 * _PIECES + 1
_FLOW_STEPS = 6
_LARGEST = 1.2  # coefficient, in knot spacings: up to here every step of the flow is increasing
_MAX_PASSES = 60
_WORTH_A_PASS = 2e-3  # of the criterion
_CHUNK_BEATS = 200
_kernel = kernel(fastmath=True)


@cache
def _basis() -> Floats:
    """The splines as cubics in the position within each piece: (pieces * 4 powers, splines)."""
    knots = np.r_[[0] * 3, np.arange(_PIECES + 1), [_PIECES] * 3].astype(float)
    splines = BSpline(knots, np.eye(SPLINES + 4)[:, 2:-2], 3)
    taylor = [splines(np.arange(_PIECES), nu) / factorial(nu) for nu in range(4)]
    return np.stack(taylor, axis=1).reshape(-1, SPLINES)


@cache
def _basis_in_lanes() -> Floats:
    return np.pad(_basis(), ((0, 0), (0, LANES - SPLINES))).astype(np.float32)


@lru_cache(maxsize=4)
def _interpolators(length: int) -> tuple[Floats, Floats, Floats]:
    """The matrix (nodes, samples) that joins values at the nodes by a cubic spline. After it, in
    float32 for the derivatives, its transpose and that of the one which joins them by lines."""
    nodes = np.linspace(0, length - 1, min(_NODES, length))
    cubic, linear = (
        make_interp_spline(nodes, np.eye(len(nodes)), degree)(np.arange(length))
        for degree in (3, 1)
    )
    return cubic.T.copy(), cubic.astype(np.float32), linear.astype(np.float32)


@kernel(fastmath=True, inline="always")
def _field(field: Floats, basis: Floats, position: float) -> tuple[float, float, Any]:
    """The field's value and slope, and in lanes each spline's value."""
    piece = min(max(int(position), 0), _PIECES - 1)
    x, row = position - piece, uint64(4 * piece)
    a, b, c, d = field[row], field[row + 1], field[row + 2], field[row + 3]
    rest = load(basis, row + 1, 0) + x * (load(basis, row + 2, 0) + x * load(basis, row + 3, 0))
    return (
        a + x * (b + x * (c + x * d)),
        b + x * (2 * c + x * 3 * d),
        load(basis, row, 0) + x * rest,
    )


@_kernel
def _flow(fields: Floats, basis: Floats, warps: Floats, jacobians: Floats) -> None:
    """The warps at the nodes by midpoint steps, and their exact derivatives in θ.

    The fields and the warps are in knot spacings, and `jacobians` start at zero.
    """
    nodes, h = warps.shape[1], 1 / _FLOW_STEPS
    for beat in range(len(fields)):
        field, warp, jacobian = fields[beat], warps[beat], jacobians[beat]
        for node in range(nodes):
            warp[node] = node * _PIECES / (nodes - 1)
        for _ in range(_FLOW_STEPS):
            for node in range(uint64(nodes)):
                speed, slope, splines = _field(field, basis, warp[node])
                mid_speed, mid_slope, mid_splines = _field(field, basis, warp[node] + h / 2 * speed)
                before = load(jacobian, node, 0)
                halfway = before + h / 2 * (slope * before + splines)
                store(jacobian, node, 0, before + h * (mid_slope * halfway + mid_splines))
                warp[node] += h * mid_speed


@_kernel
def _read_splines(splines: Floats, warps: Floats, values: Floats, slopes: Floats) -> None:
    """Each curve's values along its warp, less their level, and its slopes there."""
    length = warps.shape[1]
    for beat in range(len(warps)):
        warps[beat, 0], warps[beat, length - 1], total = 0, length - 1, 0.0
        for time in range(uint64(length)):
            at = uint64(min(max(int(warps[beat, time]), 0), length - 2))
            x = warps[beat, time] - at
            p, q = splines[beat, at], splines[beat, at + uint64(1)]
            r, s = splines[beat, at + uint64(2)], splines[beat, at + uint64(3)]
            b, c, d = (r - p) / 2, (p + r) / 2 - q, (s - p) / 6 + (q - r) / 2
            values[beat, time] = value = (p + 4 * q + r) / 6 + x * (b + x * (c + x * d))
            slopes[beat, time] = b + x * (2 * c + x * 3 * d)
            total += value
        for time in range(uint64(length)):
            values[beat, time] -= total / length


@_kernel
def _compare(values: Floats, mean: Floats, slopes: Floats, terms: Floats, misfits: Floats) -> None:
    """Each curve's misfit, and as `terms` its slopes times its residuals, and their squares."""
    for beat in range(len(values)):
        total = 0.0
        for time in range(uint64(len(mean))):
            residual, slope = values[beat, time] - mean[time], slopes[beat, time]
            terms[0, beat, time], terms[1, beat, time] = slope * residual, slope * slope
            total += residual * residual
        misfits[beat] = total


@_kernel
def _normal_equations(
    jacobians: Floats, pulls: Floats, levels: Floats, steepness: Floats, out: Floats
) -> None:
    """For each curve, the rows of its Gauss-Newton Hessian, and after them its gradient."""
    for beat in range(len(out)):
        jacobian = jacobians[beat]
        gradient = level = load(jacobian, 0, 0) * 0
        for node in range(uint64(len(jacobian))):
            gradient = gradient + pulls[beat, node] * load(jacobian, node, 0)
            level = level + levels[beat, node] * load(jacobian, node, 0)
        store(out[beat], SPLINES, 0, level)
        for k in range(SPLINES):
            row = level * -out[beat, SPLINES, k]
            for node in range(uint64(len(jacobian))):
                row = row + steepness[beat, node] * jacobian[node, k] * load(jacobian, node, 0)
            store(out[beat], k, 0, row)
        store(out[beat], SPLINES, 0, gradient)


@_kernel
def _damped_inverses(curvatures: Floats, ridges: Floats, inverses: Floats) -> None:
    """By Gauss-Jordan elimination, which needs no pivots since the matrices are positive."""
    for beat in range(len(inverses)):
        own = inverses[beat]
        for row in range(SPLINES):
            for k in range(SPLINES):
                own[row, k] = curvatures[beat, row, k]
            own[row, row] += ridges[beat, row]
        for pivot in range(SPLINES):
            scale, own[pivot, pivot] = 1 / own[pivot, pivot], 1
            for k in range(SPLINES):
                own[pivot, k] *= scale
            for row in range(SPLINES):
                if row != pivot:
                    factor, own[row, pivot] = own[row, pivot], 0
                    for k in range(SPLINES):
                        own[row, k] -= factor * own[pivot, k]


@dataclass(frozen=True, eq=False)
class Fit:
    """The curves under the warps of `thetas`, each less its own level, and the criterion there."""

    thetas: Floats
    warps: Floats
    values: Floats
    gradients: Floats
    """Half the derivative of the criterion in each curve's θ."""
    curvatures: Floats
    """Half its Gauss-Newton Hessians."""
    mean: Floats
    misfits: Floats
    """Each curve's sum of squares about the mean."""

    @property
    def criterion(self) -> float:
        """Bigot's M, times the number of values."""
        return float(self.misfits.sum())

    def misfits_about(self, other: Floats) -> Floats:
        """The same about another curve, without a copy of the values."""
        apart = self.mean - other
        return self.misfits + 2 * (self.values @ apart - self.mean @ apart) + apart @ apart


def as_splines(curves: Floats) -> Floats:
    """Cubic B-spline coefficients, with one more at each end."""
    return np.pad(spline_filter1d(curves, mode="mirror"), ((0, 0), (1, 1)), "reflect")


def evaluate(splines: Floats, thetas: Floats) -> Fit:
    count, length = len(splines), splines.shape[1] - 2
    (join, cubic, linear), spacing = _interpolators(length), (length - 1) / _PIECES
    warps, values = np.empty((2, count, length))
    slopes, misfits = np.empty((count, length), np.float32), np.empty(count)
    jacobians = np.zeros((count, len(join), LANES), np.float32)
    equations = np.empty((count, SPLINES + 1, LANES), np.float32)

    def deform(part: slice) -> None:
        fields = thetas[part] @ _basis().T / spacing
        at_nodes = np.empty((len(fields), len(join)))
        _flow(fields, _basis_in_lanes(), at_nodes, jacobians[part])
        np.matmul(at_nodes * spacing, join, out=warps[part])
        _read_splines(splines[part], warps[part], values[part], slopes[part])

    def differentiate(part: slice) -> None:
        terms = np.empty((2, *slopes[part].shape), np.float32)
        _compare(values[part], mean, slopes[part], terms, misfits[part])
        pulls, levels = terms[0] @ cubic, slopes[part] @ cubic / sqrt(length)
        _normal_equations(jacobians[part], pulls, levels, terms[1] @ linear, equations[part])

    size = ceil(count / ceil(count / _CHUNK_BEATS))
    map_threads(deform, chunks(count, size))
    mean = values.mean(axis=0)
    in_parts(differentiate, count, size)
    gradients, curvatures = equations[:, -1, :SPLINES].astype(float), equations[:, :-1, :SPLINES]
    return Fit(thetas, warps, values, gradients, curvatures, mean, misfits)


def _step(fit: Fit, damping: Floats, limit: float) -> tuple[Floats, Floats]:
    """Damped Gauss-Newton steps that sum to zero, and the constraint's Lagrange multiplier."""
    size = float(np.einsum("bkk->", fit.curvatures)) / fit.thetas.size
    held = (np.abs(fit.thetas) >= limit) & (fit.thetas * fit.gradients < 0)
    inverses = np.empty(fit.curvatures.shape)
    _damped_inverses(fit.curvatures, size * np.where(held, 1e6, damping[:, None]), inverses)
    free = np.einsum("bjk,bk->bj", inverses, fit.gradients)
    multiplier = -np.linalg.solve(inverses.sum(axis=0), free.sum(axis=0))
    moved = fit.thetas - free - np.einsum("bjk,k->bj", inverses, multiplier)
    return centred_within(moved, limit), multiplier


def minimise(splines: Floats, thetas: Floats, limit: float) -> tuple[Fit, int]:
    """Lower the criterion over coefficients within `limit` that sum to zero over the curves."""
    with stage(0, 0.05):
        fit, damping, idle = evaluate(splines, thetas), np.full(len(thetas), 0.01), 0
    for passes in range(1, _MAX_PASSES + 1):
        thetas, multiplier = _step(fit, damping, limit)
        with stage(1 - 0.9**passes, 1 - 0.9 ** (passes + 1)):
            trial = evaluate(splines, thetas)
        changes = trial.misfits_about(fit.mean) - fit.misfits
        helped = changes + 2 * (thetas - fit.thetas) @ multiplier < 0
        gain = fit.criterion - trial.criterion
        damping = np.clip(damping * np.where(helped, 0.3 if gain > 0 else 1.5, 8), 1e-7, 1e4)
        # A step that failed says less than a small gain does: more damping may yet cure it.
        idle = 0 if gain > _WORTH_A_PASS * fit.criterion else idle + (2 if gain > 0 else 1)
        fit = trial if gain > 0 else fit
        if idle >= 6:
            break
    return fit, passes


def estimate(curves: Floats, max_shift: float) -> Estimate:
    """Start from the best shifts. No point moves further than the largest coefficient."""
    limit = min(max_shift, _LARGEST * (curves.shape[1] - 1) / _PIECES)
    with stage(0, 0.05):
        shifts = centred_within(woody.estimate(curves, max_shift).shifts, limit)
    with stage(0.05, 1):
        fit, passes = minimise(as_splines(curves), np.outer(shifts, np.ones(SPLINES)), limit)
    times = np.arange(curves.shape[1])  # between the nodes, a warp can pass the limit by a hair
    warps = np.clip(fit.warps, times - limit, times + limit)
    return Estimate.of_warps(warps, passes, converged=passes < _MAX_PASSES)

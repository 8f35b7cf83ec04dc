"""Smooth warps as flows of a spline field, and their least-squares fit (Bigot 2011, section 2.4).

A warp is where dψ/du = v(ψ) has carried each time at u = 1. The field v is a sum of 10 cubic
B-splines that vanish, with their slopes, at both ends. Its coefficients θ are in samples.

The equation is solved at a few nodes, and a cubic spline joins them, since the warp is that smooth.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.ndimage import spline_filter1d

from beatalign.core.align import woody
from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.base.arrays import Floats
from beatalign.core.base.kernels import kernel, uint64
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import CORES, chunks, map_threads

SPLINES = 10
_PIECES = SPLINES + 1
_NODES = 4 * _PIECES + 1
_FLOW_STEPS = 6
_LARGEST = 1.2  # coefficient, in knot spacings: up to here every step of the flow is increasing
_MAX_PASSES = 60
_WORTH_A_PASS = 2e-3  # of the criterion
_CHUNK_BEATS = 128
_kernel = kernel(fastmath=True)


@cache
def basis() -> Floats:
    """For each piece, the four splines alive on it, as polynomials in the position within it.

    Piece i carries splines i - 2 to i + 1. Those outside 0 to 9 are the ones left out at the ends.
    """
    knots = np.r_[[0] * 3, np.arange(_PIECES + 1), [_PIECES] * 3].astype(float)
    splines = BSpline(knots, np.eye(SPLINES + 4), 3)
    starts = np.arange(_PIECES)
    taylor = np.stack([splines(starts, nu) / [1, 1, 2, 6][nu] for nu in range(4)], axis=-1)
    return np.array([taylor[piece, piece : piece + 4] for piece in starts])


@kernel(fastmath=True, inline="always")
def _field(pieces: Floats, position: float) -> tuple[float, float]:
    piece = uint64(min(max(int(position), 0), _PIECES - 1))
    x = position - piece
    a, b, c, d = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3]
    return a + x * (b + x * (c + x * d)), b + x * (2 * c + x * 3 * d)


@kernel(fastmath=True, inline="always")
def _add_splines(table: Floats, position: float, weight: float, into: Floats, row: int) -> None:
    piece = uint64(min(max(int(position), 0), _PIECES - 1))
    x = position - piece
    for k in range(4):
        rest = table[piece, k, 1] + x * (table[piece, k, 2] + x * table[piece, k, 3])
        into[row, piece + uint64(k)] += weight * (table[piece, k, 0] + x * rest)


@lru_cache(maxsize=4)
def _interpolators(length: int) -> tuple[Floats, Floats]:
    """The matrices (nodes, samples) that join values at the nodes by cubic splines and by lines."""
    nodes = np.linspace(0, length - 1, min(_NODES, length))
    cubic, linear = (make_interp_spline(nodes, np.eye(len(nodes)), degree) for degree in (3, 1))
    return cubic(np.arange(length)).T.copy(), linear(np.arange(length)).T.copy()


@_kernel
def _flow(thetas: Floats, table: Floats, warps: Floats, jacobians: Floats) -> None:
    """The warps by midpoint steps, and their exact derivatives in θ, in columns 2 to 11.

    Both θ and the warps are in knot spacings.
    """
    nodes, h = warps.shape[1], 1 / _FLOW_STEPS
    pieces, stretches = np.empty((_PIECES, 4)), np.empty(nodes)
    for beat in range(len(thetas)):
        warp, jacobian = warps[beat], jacobians[beat]
        pieces.fill(0)
        for piece in range(_PIECES):
            for k in range(max(2 - piece, 0), min(SPLINES + 2 - piece, 4)):
                for power in range(4):
                    pieces[piece, power] += thetas[beat, piece + k - 2] * table[piece, k, power]
        for node in range(nodes):
            warp[node], stretches[node] = node * _PIECES / (nodes - 1), 1
        for _ in range(_FLOW_STEPS):
            for node in range(nodes):
                speed, slope = _field(pieces, warp[node])
                halfway = warp[node] + h / 2 * speed
                mid_speed, mid_slope = _field(pieces, halfway)
                stretches[node] *= 1 + h * mid_slope * (1 + h / 2 * slope)
                weight = h / stretches[node]
                _add_splines(table, halfway, weight, jacobian, node)
                _add_splines(table, warp[node], weight * h / 2 * mid_slope, jacobian, node)
                warp[node] += h * mid_speed
        for node in range(nodes):
            for k in range(SPLINES + 4):
                jacobian[node, k] *= stretches[node]


@_kernel
def _read_splines(splines: Floats, warps: Floats, values: Floats, slopes: Floats) -> None:
    """Each curve's values and slopes along its warp."""
    for beat in range(len(warps)):
        for time in range(warps.shape[1]):
            at = uint64(min(max(int(warps[beat, time]), 0), warps.shape[1] - 2))
            x = warps[beat, time] - at
            p, q = splines[beat, at], splines[beat, at + uint64(1)]
            r, s = splines[beat, at + uint64(2)], splines[beat, at + uint64(3)]
            b, c, d = (r - p) / 2, (p + r) / 2 - q, (s - p) / 6 + (q - r) / 2
            values[beat, time] = (p + 4 * q + r) / 6 + x * (b + x * (c + x * d))
            slopes[beat, time] = b + x * (2 * c + x * 3 * d)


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
    (cubic, linear), spacing = _interpolators(length), (length - 1) / _PIECES
    warps, values, slopes = (np.empty((count, length)) for _ in range(3))
    at_nodes, padded = np.empty((count, len(cubic))), np.zeros((count, len(cubic), SPLINES + 4))
    jacobians, curvatures = padded[..., 2:-2], np.empty((count, SPLINES, SPLINES))

    def deform(part: slice) -> None:
        _flow(thetas[part] / spacing, basis(), at_nodes[part], padded[part])
        np.matmul(at_nodes[part] * spacing, cubic, out=warps[part])
        warps[part, 0], warps[part, -1] = 0, length - 1
        _read_splines(splines[part], warps[part], values[part], slopes[part])
        values[part] -= values[part].mean(axis=1, keepdims=True)
        own, steepness = jacobians[part], slopes[part] ** 2 @ linear.T
        levels = (slopes[part] @ cubic.T)[:, None] @ own
        curvatures[part] = own.mT @ (own * steepness[..., None]) - levels.mT @ levels / length

    parts = chunks(count, min(_CHUNK_BEATS, -(-count // CORES)))
    map_threads(deform, parts)
    mean, gradients, misfits = values.mean(axis=0), np.empty((count, SPLINES)), np.empty(count)
    for part in parts:
        residuals = values[part] - mean
        misfits[part] = np.vecdot(residuals, residuals)
        gradients[part] = (((residuals * slopes[part]) @ cubic.T)[:, None] @ jacobians[part])[:, 0]
    return Fit(thetas, warps, values, gradients, curvatures, mean, misfits)


def _step(fit: Fit, damping: Floats, limit: float) -> tuple[Floats, Floats]:
    """Damped Gauss-Newton steps that sum to zero, and the constraint's Lagrange multiplier."""
    size = np.trace(fit.curvatures.mean(axis=0)) / SPLINES
    ridges = damping[:, None] * size * np.ones(SPLINES)
    ridges[(np.abs(fit.thetas) >= limit) & (fit.thetas * fit.gradients < 0)] = 1e6 * size
    inverses = np.linalg.inv(fit.curvatures + ridges[:, :, None] * np.eye(SPLINES))
    free = (inverses @ fit.gradients[..., None])[..., 0]
    multiplier = -np.linalg.solve(inverses.sum(axis=0), free.sum(axis=0))
    moved = fit.thetas - free - inverses @ multiplier
    return np.column_stack([centred_within(column, limit) for column in moved.T]), multiplier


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

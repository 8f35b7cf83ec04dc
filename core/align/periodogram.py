"""Trigano's cost for blocks of curves, and the search for its global minimum.

A shift leaves a curve's periodogram alone, but the mean of misaligned curves loses power. So a
block's shifts α minimise Σ ν(k) (A(k) - |Σ w_j Y_j(k) exp(iωα_j)|²)².

With the other shifts fixed, that cost is a Fourier series in one shift, with terms at k and 2k.
A sweep sums the series at every lag, and moves each curve in turn to its best one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize

from beatalign.core.align.method import Estimate
from beatalign.core.align.spectral import TOLERANCE, Band
from beatalign.core.align.turning import fill_turns, turn_beat
from beatalign.core.base.arrays import Floats, Indices, Mask, Spectra, subsample
from beatalign.core.base.kernels import kernel
from beatalign.core.base.threads import CORES, in_parts

_BLOCKS_WORTH_A_THREAD = 16
_PILOT_BEATS, _NEGLIGIBLE = 100, 1e-3
_NEWTON_STEPS = 60
_MAX_STEPS = 200  # of the optimiser, in one block


@dataclass(frozen=True, eq=False)
class Criterion:
    """The cost of a block. `target` is A(k), or None for the block's own mean periodogram."""

    band: Band
    frequency_weights: Floats
    target: Floats | None

    def widened(self, factor: float) -> "Criterion":
        return replace(self, band=replace(self.band, max_shift=factor * self.band.max_shift))

    def cost(self, shifts: Floats, spectra: Spectra, weights: Floats) -> tuple[float, Floats]:
        """The cost and its gradient, for curve weights that sum to one."""
        aligned = self.band.undo(spectra, shifts)
        mean = weights @ aligned
        if self.target is None:  # A - |mean|² is then a variance, and this form keeps its digits
            deficit = weights @ np.abs(aligned - mean) ** 2
        else:
            deficit = self.target - np.abs(mean) ** 2
        weighted = self.frequency_weights * deficit
        gradient = 4 * weights * (aligned @ (weighted * self.band.omega * mean.conj())).imag
        return float(weighted @ deficit), gradient

    def sweep(
        self, spectra: Spectra, members: Indices, weights: Floats, shifts: Floats, moving: Mask
    ) -> Floats:
        """New shifts, after each curve has moved once to the best of all its lags.

        `members` holds the rows of `spectra` in each block, as (blocks, curves), and the other
        arrays have that shape too. A block in which no curve is `moving` stays as it is.
        """
        blocks, found = np.flatnonzero(moving.any(axis=1)), shifts.copy()
        shares = weights / weights.sum(axis=1, keepdims=True)
        bins = self._bins_that_matter(spectra)

        def some(part: slice) -> None:
            own = blocks[part]
            found[own] = self._sweep(spectra, bins, members[own].T, shares[own].T, shifts[own].T).T

        in_parts(some, len(blocks), max(-(-len(blocks) // CORES), _BLOCKS_WORTH_A_THREAD))
        return found

    def _bins_that_matter(self, spectra: Spectra) -> int:
        """The lowest ones that hold nearly all of the cost's curvature. `refine` uses them all."""
        power = np.mean(np.abs(spectra[subsample(len(spectra), _PILOT_BEATS)]) ** 2, axis=0)
        curvature = np.cumsum(self.frequency_weights * (power * self.band.omega) ** 2)
        return int(np.count_nonzero(curvature[:-1] < (1 - _NEGLIGIBLE) * curvature[-1])) + 1

    def _sweep(
        self, spectra: Spectra, bins: int, members: Indices, weights: Floats, shifts: Floats
    ) -> Floats:
        """For arrays of (curves, blocks): the blocks take each step side by side."""
        members, weights, shifts = members.copy(), weights.copy(), shifts.copy()
        step = self.band.omega[0]
        half_samples = Band(2 * self.band.length, 2 * self.band.max_shift)  # for the terms at 2k
        means = np.zeros((members.shape[1], bins), complex)
        powers = np.zeros(means.shape)
        for rows, own, lags in zip(members, weights, shifts, strict=True):
            _add(means, powers, spectra, rows, own, lags * step)
        targets = powers.copy() if self.target is None else np.tile(self.target, (len(means), 1))
        series = np.zeros((len(means), 2 * bins), complex)
        for rows, own, lags in zip(members, weights, shifts, strict=True):
            _add(means, powers, spectra, rows, -own, lags * step)
            _gains(series, means, spectra, rows, own, targets, self.frequency_weights)
            lags[:] = half_samples.peaks(series) / 2
            _add(means, powers, spectra, rows, own, lags * step)
        return shifts

    def refine(self, spectra: Spectra, weights: Floats, start: Floats, anchored: bool) -> Estimate:
        """Further shifts to the nearest minimum, for one block's curves already moved by `start`.

        If `anchored`, the first curve stays.
        """
        weights = weights / weights.sum()
        further = np.zeros(len(spectra))
        if len(spectra) < 2 or self.band.max_shift == 0:
            return Estimate(further, passes=0)
        low = np.minimum(-self.band.max_shift - start, 0)
        high = np.maximum(self.band.max_shift - start, 0)
        if self.target is None:
            found, passes = _newton(
                spectra, weights, self.frequency_weights, self.band.omega, anchored
            )
            if passes and np.all((low <= found) & (found <= high)):
                return Estimate(found, passes)
        if anchored:
            low[0] = high[0] = 0
        return self._search(spectra, weights, low, high)

    def _search(self, spectra: Spectra, weights: Floats, low: Floats, high: Floats) -> Estimate:
        """For the printed cost, and wherever Newton's steps do not lead straight to a minimum."""
        further = np.zeros(len(spectra))
        # Dividing by the cost's curvature makes the tolerances mean the same for every signal.
        scale = self.frequency_weights @ (np.abs(weights @ spectra) ** 4 * self.band.omega**4)
        scale = np.sqrt(scale * self.cost(further, spectra, weights)[0]) * weights.min()
        if not scale > 0:
            return Estimate(further, passes=0)

        def scaled(shifts: Floats) -> tuple[float, Floats]:
            cost, gradient = self.cost(shifts, spectra, weights)
            return cost / scale, gradient / scale

        limits = {"maxiter": _MAX_STEPS, "ftol": 1e-10, "gtol": 1e-4}
        bounds = Bounds(low, high)
        found = minimize(
            scaled, further, jac=True, method="L-BFGS-B", bounds=bounds, options=limits
        )
        # Rounding can fail a line search at the minimum itself, where no slope is left to follow.
        slope_left = np.abs(np.clip(found.x - found.jac, low, high) - found.x).max()
        converged = bool(found.success or slope_left < TOLERANCE)
        return Estimate(found.x, int(found.nit), converged)


@kernel()
def _newton(
    spectra: Spectra, weights: Floats, frequency_weights: Floats, omega: Floats, anchored: bool
) -> tuple[Floats, int]:
    """The minimum of the robust cost near zero shifts, and its passes; 0 if none was reached.

    Apart from moving all curves alike, which changes nothing, the Hessian is nearly diagonal.
    """
    count, bins = spectra.shape
    shifts, moves, aligned = np.empty(count), np.empty(count), np.empty((count, 1, 2, bins))
    sums, turns = np.empty((3, bins)), np.empty((2, bins))
    real, imaginary, scatter = sums[0], sums[1], sums[2]  # the mean, and the variance about it
    for done in range(_NEWTON_STEPS):
        sums.fill(0)
        for curve in range(count):
            shifts[curve] = shifts[curve] if done else 0
            turn_beat(spectra[curve : curve + 1], omega[0] * shifts[curve], turns, aligned[curve])
            own = aligned[curve, 0]
            for k in range(bins):
                real[k] += weights[curve] * own[0, k]
                imaginary[k] += weights[curve] * own[1, k]
        for curve in range(count):
            own = aligned[curve, 0]
            for k in range(bins):
                apart = (own[0, k] - real[k]) ** 2 + (own[1, k] - imaginary[k]) ** 2
                scatter[k] += weights[curve] * apart
        common = largest = 0.0
        for curve in range(count):
            own, slope, curvature = aligned[curve, 0], 0.0, 0.0
            for k in range(bins):
                pull = scatter[k] * frequency_weights[k] * omega[k]
                slope += pull * (own[1, k] * real[k] - own[0, k] * imaginary[k])
                curvature += pull * omega[k] * (own[0, k] * real[k] + own[1, k] * imaginary[k])
            if curvature <= abs(slope):
                return shifts, 0
            moves[curve] = -slope / curvature
            common += weights[curve] * moves[curve]
        for curve in range(count):
            move = moves[curve] - (moves[0] if anchored else common)
            shifts[curve], largest = shifts[curve] + move, max(largest, abs(move))
        if largest < TOLERANCE / 10:
            return shifts, done + 1
    return shifts, 0


@kernel()
def _add(
    means: Spectra, powers: Floats, spectra: Spectra, rows: Indices, weights: Floats, angles: Floats
) -> None:
    """Add one weighted and turned curve to each block's mean, and to its mean periodogram."""
    turns = np.empty((2, means.shape[1]))
    for block in range(len(rows)):
        fill_turns(angles[block], turns)
        own, weight, mean, power = spectra[rows[block]], weights[block], means[block], powers[block]
        for k in range(len(mean)):
            mean[k] += own[k] * complex(weight * turns[0, k], weight * turns[1, k])
            power[k] += weight * (own[k].real ** 2 + own[k].imag ** 2)


@kernel()
def _gains(
    series: Spectra,
    others: Spectra,
    spectra: Spectra,
    rows: Indices,
    weights: Floats,
    targets: Floats,
    frequency_weights: Floats,
) -> None:
    """The Fourier series of minus the cost, in the shift of one curve of each block.

    With c = wY conj(others) and d = A - |others|² - |wY|², a bin costs ν (d - 2 Re c exp(iωα))².
    """
    for block in range(len(rows)):
        for k in range(series.shape[1]):
            series[block, k] = 0
        for k in range(others.shape[1]):
            own, rest = weights[block] * spectra[rows[block], k], others[block, k]
            cross = own * np.conj(rest)
            deficit = targets[block, k] - rest.real**2 - rest.imag**2 - own.real**2 - own.imag**2
            series[block, k] += 2 * frequency_weights[k] * deficit * cross
            series[block, 2 * k + 1] -= frequency_weights[k] * cross * cross

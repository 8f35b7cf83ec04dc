"""The dynamic programme that finds the warp between two square-root velocity functions.

Curves are straight between samples, so an SRVF is constant on each cell and every score here is an
exact integral. The programme maximises ∫ q(t) r(γ(t)) √γ′ dt - penalty/2 ∫ (√γ′ - 1)² dt.

A coarse pass searches paths through the sample grid. Each step rises at least one row, so a row
depends only on earlier ones and vectorises along its columns. Fine passes then move each sample's
image within a narrow tube, because half a sample on a QRS slope is most of the error that is left.

Indices in the inner loops are unsigned: the test for a negative one would stop vectorisation.
"""

from math import gcd

import numpy as np
from numba import uint64

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.kernels import kernel

MAX_SLOPE = 7
_MARGIN = 2 * MAX_SLOPE  # unreachable columns on each side of a row, for steps to start from
_LANES = 16  # rows are scored in whole vectors
_NODES = 16  # across the tube; the middle one lies on the path so far
_LEAST_SLOPE = 0.02
_UNREACHED = np.float32(-1e30)
_kernel = kernel(fastmath=True, error_model="numpy")


def lattice_steps(dense: int) -> Indices:
    """The (rows, columns) of every step, by rows, the diagonal first so that it wins ties.

    All slopes are there up to `dense` cells a side. Beyond that only the steep and the shallow
    ones are, since the fine pass supplies those between.
    """
    sizes = range(1, MAX_SLOPE + 1)
    steps = [(rise, run) for rise in sizes for run in sizes if gcd(rise, run) == 1]
    return np.array([step for step in steps if max(step) <= dense or min(step) == 1])


@_kernel
def _resampled(r: Floats, steps: Indices, table: Floats) -> None:
    """For each row of each step, what r contributes to a step that ends at each column."""
    line = 0
    for step in range(len(steps)):
        rise, run = steps[step, 0], steps[step, 1]
        for row in range(rise):
            start, stop = row * run / rise, (row + 1) * run / rise
            for cell in range(int(start), min(int(stop) + 1, run)):
                share = np.float32((min(stop, cell + 1) - max(start, cell)) * np.sqrt(rise / run))
                for column in range(uint64(max(len(r) + 1 - run, 0))):
                    table[line, uint64(run) + column] += share * r[uint64(cell) + column]
            line += 1


@_kernel
def _cost(rise: int, run: int, penalty: float) -> float:
    return penalty / 2 * (np.sqrt(rise) - np.sqrt(run)) ** 2


@_kernel
def _fill(
    q: Floats, table: Floats, steps: Indices, costs: Floats, band: int, scores: Floats, best: Floats
) -> None:
    """Score each node (row, column), at `scores[row, column - slant * (row - band) + margin]`."""
    last, slope = len(q), steps[-1, 0]
    slant = int(2 * band < last)
    scores[0, _MARGIN + slant * band] = 0
    for row in range(1, last + 1):
        low = max(row - band, (row + slope - 1) // slope, last - (last - row) * slope)
        high = min(row + band, row * slope, last - (last - row + slope - 1) // slope)
        count, at, line = uint64((high - low + _LANES) // _LANES * _LANES), uint64(low), 0
        for j in range(count):
            best[j] = _UNREACHED
        for step in range(len(steps)):
            rise, cost = steps[step, 0], costs[step]
            if rise > row:
                break
            top = row - rise
            back = uint64(low - steps[step, 1] - slant * (top - band) + _MARGIN)
            # One loop for each number of terms keeps the sum in a register.
            a, b, c = q[top], q[min(top + 1, last - 1)], q[min(top + 2, last - 1)]
            if rise == 1:
                for j in range(count):
                    best[j] = max(best[j], scores[top, back + j] - cost + a * table[line, at + j])
            elif rise == 2:
                for j in range(count):
                    gain = a * table[line, at + j] + b * table[line + 1, at + j] - cost
                    best[j] = max(best[j], scores[top, back + j] + gain)
            elif rise <= 4:
                d = q[top + 3] if rise == 4 else np.float32(0)
                for j in range(count):
                    gain = a * table[line, at + j] + b * table[line + 1, at + j] - cost
                    gain += c * table[line + 2, at + j] + d * table[line + 3, at + j]
                    best[j] = max(best[j], scores[top, back + j] + gain)
            else:
                d, e = q[top + 3], q[top + 4]
                f = q[top + 5] if rise > 5 else np.float32(0)
                g = q[top + 6] if rise > 6 else np.float32(0)
                for j in range(count):
                    gain = a * table[line, at + j] + b * table[line + 1, at + j] - cost
                    gain += c * table[line + 2, at + j] + d * table[line + 3, at + j]
                    gain += e * table[line + 4, at + j] + f * table[line + 5, at + j]
                    best[j] = max(
                        best[j], scores[top, back + j] + gain + g * table[line + 6, at + j]
                    )
            line += rise
        here = uint64(low - slant * (row - band) + _MARGIN)
        for j in range(uint64(high - low + 1)):
            scores[row, here + j] = best[j]


@_kernel
def _trace_back(
    q: Floats, table: Floats, steps: Indices, costs: Floats, band: int, scores: Floats, warp: Floats
) -> None:
    """Recover the path by scoring the steps into each of its nodes again."""
    row = column = len(q)
    slant = int(2 * band < row)
    warp[0] = 0
    while row > 0:
        best, chosen, line = -np.inf, 0, 0
        for step in range(len(steps)):
            rise, run = steps[step, 0], steps[step, 1]
            if rise <= row and run <= column:
                top = row - rise
                score = scores[top, column - run - slant * (top - band) + _MARGIN] - costs[step]
                for term in range(rise):
                    score += q[top + term] * table[line + term, column]
                if score > best:
                    best, chosen = score, step
            line += rise
        rise, run = steps[chosen, 0], steps[chosen, 1]
        for term in range(rise):
            warp[row - term] = column - term * run / rise
        row, column = row - rise, column - run


@_kernel
def coarse_warps(
    q: Floats, curves: Floats, steps: Indices, band: int, penalty: float, warps: Floats
) -> None:
    """Into `warps`, the best path on the grid from the SRVF q to each of the SRVFs `curves`."""
    last = len(q)
    table = np.empty((steps[:, 0].sum() + 2, last + 1 + _LANES), dtype=np.float32)
    scores = np.empty((last + 1, min(2 * band, last) + 1 + 2 * _MARGIN + _LANES), dtype=np.float32)
    best = np.empty(last + 1 + _LANES, dtype=np.float32)
    costs = np.empty(len(steps), dtype=np.float32)
    for step in range(len(steps)):
        costs[step] = _cost(steps[step, 0], steps[step, 1], penalty)
    for curve in range(len(curves)):
        table.fill(0)
        scores.fill(_UNREACHED)
        _resampled(curves[curve], steps, table)
        _fill(q, table, steps, costs, band, scores, best)
        _trace_back(q, table, steps, costs, band, scores, warps[curve])


@_kernel
def _running_at(running: Floats, position: float) -> float:
    cell = min(max(int(position), 0), len(running) - 2)
    return running[cell] + (position - cell) * (running[cell + 1] - running[cell])


@_kernel
def _refine(
    q: Floats, running: Floats, penalty: float, spacing: float, warp: Floats, work: Floats
) -> None:
    """The best path through nodes `spacing` apart round the given one. `running` is ∫ r."""
    last, middle = len(q), _NODES // 2
    # For each row: the nodes' scores and integrals, and by the change of node, a gain and a bias.
    scores, sums, gains, biases = work[0], work[1], work[2], work[3]
    for row in range(last + 1):
        centre = _running_at(running, warp[row])
        for node in range(_NODES):
            position = warp[row] + (node - middle) * spacing
            sums[row, node] = _running_at(running, position) - centre
            scores[row, node] = _UNREACHED
        sums[row, _NODES] = centre - _running_at(running, warp[max(row - 1, 0)])
    scores[0, middle] = 0
    weight, gap = np.float32(penalty), np.float32(spacing)
    for row in range(last):
        base, height = np.float32(warp[row + 1] - warp[row] - _NODES * spacing), q[row]
        for change in range(uint64(2 * _NODES)):
            slope = base + np.float32(change) * gap
            root = np.sqrt(max(slope, np.float32(1e-9)))
            gains[row, change] = height / root
            biases[row, change] = weight * root if slope >= _LEAST_SLOPE else _UNREACHED
        for node in range(_NODES):
            score, start = scores[row, node], sums[row, node] - sums[row + 1, _NODES]
            at = uint64(_NODES - node)
            for to in range(uint64(_NODES)):
                step = gains[row, at + to] * (sums[row + 1, to] - start) + biases[row, at + to]
                scores[row + 1, to] = max(scores[row + 1, to], score + step)
        level = scores[row + 1, middle]  # only differences matter, and float32 keeps more of them
        for to in range(uint64(_NODES)):
            scores[row + 1, to] -= level
    to = middle
    for row in range(last - 1, 0, -1):
        best, chosen = _UNREACHED, middle
        for node in range(_NODES):
            change = _NODES - node + to
            rise = sums[row + 1, to] - sums[row, node] + sums[row + 1, _NODES]
            score = scores[row, node] + gains[row, change] * rise + biases[row, change]
            if score > best or (score == best and node == middle):
                best, chosen = score, node
        warp[row] += (chosen - middle) * spacing
        to = chosen


@_kernel
def refine_warps(
    q: Floats, curves: Floats, penalty: float, spacings: Floats, warps: Floats
) -> None:
    """Improve `warps` in place, with one pass through a tube for each node spacing."""
    work = np.empty((4, len(q) + 1, 2 * _NODES), dtype=np.float32)
    running = np.zeros(len(q) + 1)
    for curve in range(len(curves)):
        for cell in range(len(q)):
            running[cell + 1] = running[cell] + curves[curve, cell]
        for spacing in spacings:
            _refine(q, running, penalty, spacing, warps[curve], work)


@_kernel
def act(curves: Floats, warps: Floats) -> Floats:
    """(r ∘ γ) √γ′ for each SRVF and its warp, averaged over each cell."""
    out = np.empty((len(curves), warps.shape[1] - 1))
    running = np.zeros(curves.shape[1] + 1)
    for curve in range(len(curves)):
        for cell in range(curves.shape[1]):
            running[cell + 1] = running[cell] + curves[curve, cell]
        for cell in range(out.shape[1]):
            start, stop = warps[curve, cell], warps[curve, cell + 1]
            rise = _running_at(running, stop) - _running_at(running, start)
            out[curve, cell] = rise / np.sqrt(stop - start)
    return out

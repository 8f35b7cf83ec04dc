"""The dynamic programme that finds the warp between two square-root velocity functions.

Curves are straight between samples, so an SRVF is constant on each cell and every score here is an
exact integral. The programme maximises ∫ q(t) r(γ(t)) √γ′ dt - penalty/2 ∫ (√γ′ - 1)² dt.

A coarse pass searches paths through the sample grid. Each step rises at least one row, so a row
depends only on earlier ones and vectorises along its columns. Fine passes then move each sample's
image within a narrow tube, because half a sample on a QRS slope is most of the error that is left.

Indices in the inner loops are unsigned: the test for a negative one would stop vectorisation.
"""

from math import gcd
from typing import Any

import numpy as np

from beatalign.core.align.lanes import LANES, load, root, store, where_above
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.kernels import kernel, uint64

MAX_SLOPE = 7
_MARGIN = LANES  # unreachable columns on each side of a row, for steps to start from
_MIDDLE = LANES // 2  # of the nodes across the tube, this one lies on the path so far
_NODES = np.arange(-LANES, LANES, dtype=np.float32)[None]
_LEAST_SLOPE = 0.02
_UNREACHED = np.float32(-1e30)
_kernel = kernel(fastmath=True)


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
def _larger(a: Any, b: Any) -> Any:
    return where_above(a, b, a, b)


@_kernel
def _cost(rise: int, run: int, penalty: float) -> float:
    return penalty / 2 * (np.sqrt(rise) - np.sqrt(run)) ** 2


@_kernel
def _fill(
    q: Floats, table: Floats, steps: Indices, costs: Floats, band: int, scores: Floats
) -> None:
    """Score each node (row, column), at `scores[row, column - slant * (row - band) + margin]`."""
    last, slope = len(q), steps[-1, 0]
    slant = int(2 * band < last)
    scores[0, _MARGIN + slant * band] = 0
    for row in range(1, last + 1):
        low = max(row - band, (row + slope - 1) // slope, last - (last - row) * slope)
        high = min(row + band, row * slope, last - (last - row + slope - 1) // slope)
        start = _MARGIN - slant * (row - band)
        unreached = load(scores, row, 0)
        for column in range(low, high + 1, 2 * LANES):  # two sums side by side do not wait
            left, right, line = unreached, unreached, 0
            for step in range(uint64(len(steps))):
                rise = steps[step, 0]
                if rise > row:
                    break
                top, back = row - rise, start + slant * rise + column - steps[step, 1]
                one = load(scores, top, back) - costs[step]
                other = load(scores, top, back + LANES) - costs[step]
                for term in range(rise):
                    height = q[uint64(top + term)]
                    one = one + height * load(table, line + term, column)
                    other = other + height * load(table, line + term, column + LANES)
                left, right, line = _larger(one, left), _larger(other, right), line + rise
            store(scores, row, start + column, left)
            store(scores, row, start + column + LANES, right)
        for beyond in range(2):
            store(scores, row, start + high + 1 + beyond * LANES, unreached)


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
        reached = scores[row, column - slant * (row - band) + _MARGIN]
        for step in range(len(steps)):
            rise, run = steps[step, 0], steps[step, 1]
            if rise <= row and run <= column:
                top = row - rise
                score = scores[top, column - run - slant * (top - band) + _MARGIN] - costs[step]
                for term in range(rise):
                    score += q[top + term] * table[line + term, column]
                if score > best:
                    best, chosen = score, step
                if score >= reached:  # no later step can do better
                    break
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
    table = np.empty((steps[:, 0].sum(), last + 2 * LANES), dtype=np.float32)
    scores = np.empty((last + 1, min(2 * band, last) + 2 * (_MARGIN + LANES)), dtype=np.float32)
    costs = np.empty(len(steps), dtype=np.float32)
    for step in range(len(steps)):
        costs[step] = _cost(steps[step, 0], steps[step, 1], penalty)
    for curve in range(len(curves)):
        table.fill(0)
        scores.fill(_UNREACHED)
        _resampled(curves[curve], steps, table)
        _fill(q, table, steps, costs, band, scores)
        _trace_back(q, table, steps, costs, band, scores, warps[curve])


@_kernel
def _running_at(running: Floats, position: float) -> float:
    cell = min(max(int(position), 0), len(running) - 2)
    return running[cell] + (position - cell) * (running[cell + 1] - running[cell])


@_kernel
def _tube(r: Floats, running: Floats, warp: Floats, spacing: float, sums: Floats) -> None:
    """At each row, ∫ r from the path to each node, and after those, from the row before."""
    offsets, before = load(_NODES, 0, _MIDDLE) * spacing, 0.0
    for row in range(uint64(len(warp))):
        first, total = int(warp[row] - _MIDDLE * spacing + len(r)) - len(r), offsets * 0
        into = offsets + (warp[row] - first)
        for cell in range(first, first + int(LANES * spacing) + 2):
            covered = where_above(1, into, _larger(into, 0), 1)
            total, into = total + covered * r[uint64(min(max(cell, 0), len(r) - 1))], into - 1
        centre = _running_at(running, warp[row])
        store(sums, row, 0, total + (_running_at(running, first) - centre))
        sums[row, LANES], before = centre - before, centre


@_kernel
def _refine(q: Floats, penalty: float, spacing: float, warp: Floats, work: Floats) -> None:
    """The best path through nodes `spacing` apart round the given one."""
    # For each row, by node: the integrals, the scores and the node before. By the change of node:
    # the factor of a step's integral, and what is added to that.
    sums, scores, origins, gains, biases = work[0], work[1], work[2], work[3], work[4]
    for row in range(uint64(len(q))):
        for half in range(0, 2 * LANES, LANES):
            slopes = load(_NODES, 0, half) * spacing + (warp[row + 1] - warp[row])
            roots = root(_larger(slopes, 1e-9))
            store(gains, row, half, q[row] / roots)
            store(biases, row, half, where_above(_LEAST_SLOPE, slopes, _UNREACHED, penalty * roots))
    for node in range(LANES):
        scores[0, node] = 0 if node == _MIDDLE else _UNREACHED
    for row in range(uint64(len(q))):
        ends = load(sums, row + 1, 0) + sums[row + 1, LANES]
        origin = ends * 0 + _MIDDLE
        best = origin + _UNREACHED
        for turn in range(LANES):
            node = (turn + _MIDDLE) % LANES  # the middle one is first, so that it wins ties
            gain = load(gains, row, LANES - node) * (ends - sums[row, node])
            score = gain + load(biases, row, LANES - node) + scores[row, node]
            origin, best = where_above(score, best, node, origin), _larger(score, best)
        # Only differences matter, and float32 keeps more of them.
        store(scores, row + 1, 0, best - scores[row, _MIDDLE])
        store(origins, row + 1, 0, origin)
    node = _MIDDLE
    for row in range(len(q) - 1, 0, -1):
        node = int(origins[row + 1, node])
        warp[row] += (node - _MIDDLE) * spacing


@_kernel
def refine_warps(
    q: Floats, curves: Floats, penalty: float, spacings: Floats, warps: Floats
) -> None:
    """Improve `warps` in place, with one pass through a tube for each node spacing."""
    work = np.empty((5, len(q) + 1, 2 * LANES), dtype=np.float32)
    running = np.zeros(len(q) + 1)
    for curve in range(len(curves)):
        for cell in range(len(q)):
            running[cell + 1] = running[cell] + curves[curve, cell]
        for spacing in spacings:
            _tube(curves[curve], running, warps[curve], spacing, work[0])
            _refine(q, penalty, spacing, warps[curve], work)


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

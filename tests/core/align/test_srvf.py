from functools import cache

import numpy as np
import pytest

from beatalign import core
from beatalign.core.align import lattice
from support import optional, testbed
from support.ecg import beat

SHAPE = beat(np.arange(-96, 160) / 360)
WARPS = testbed.smooth_warps(4, 256, np.random.default_rng(0))
LINE = np.linspace(0, 1, 200)


@pytest.mark.parametrize("band", [3, 99])
def test_the_lattice_path_is_the_best_of_all_paths(band):
    q, r = np.random.default_rng(band).normal(size=(2, 20)).astype(np.float32)
    steps, running = lattice.lattice_steps(7), np.r_[0, r.cumsum()]

    @cache
    def best(row, column):
        if min(row, column) <= 0 or abs(row - column) > band:
            return 0 if row == column == 0 else -np.inf
        scores = []
        for rise, run in steps[steps[:, 0] <= row]:
            rises = np.diff(
                np.interp(np.linspace(column - run, column, rise + 1), range(21), running)
            )
            scores.append(
                best(row - rise, column - run) + q[row - rise : row] @ rises * (rise / run) ** 0.5
            )
        return max(scores)

    warps = np.empty((1, 21))
    lattice.coarse_warps(q, r[None], steps, band, 0.0, warps)
    assert lattice.act(r[None].astype(float), warps)[0] @ q == pytest.approx(best(20, 20), rel=1e-5)


def test_distances_known_in_closed_form():
    assert core.elastic_distance(4 * LINE, LINE + 7) == pytest.approx(1, abs=1e-6)
    assert core.elastic_distance(np.zeros(50), 9 * LINE) == pytest.approx(3)
    assert core.elastic_distance(SHAPE, SHAPE) == 0
    match = core.elastic_match(LINE**2, LINE)
    assert match.warp / 199 == pytest.approx(LINE**2, abs=0.01)
    assert match.phase_distance == pytest.approx(np.arccos(2 * 2**0.5 / 3), abs=0.02)


@pytest.mark.parametrize("warp", WARPS)
def test_the_distance_is_symmetric_and_ignores_a_warp(warp):
    other = beat(np.arange(-96, 160) / 360, ((0.8, 0, 0.02), (-0.3, 0.25, 0.05)))
    moved, size = testbed.warped(SHAPE, warp), core.elastic_distance(SHAPE, 0 * SHAPE)
    assert core.elastic_distance(moved, other) == core.elastic_distance(other, moved)
    assert core.elastic_distance(SHAPE, moved) < 0.08 * size
    assert core.elastic_distance(moved, other) == pytest.approx(
        core.elastic_distance(SHAPE, other), rel=0.03
    )


def test_the_geodesic_keeps_one_peak_that_grows_in_place():
    first, second = np.exp(-(((LINE - 0.4) / 0.05) ** 2)), 4 * np.exp(-(((LINE - 0.6) / 0.05) ** 2))
    path = core.elastic_match(first, second).geodesic(3)
    assert path[0] == pytest.approx(first, abs=1e-9)
    assert path.max(axis=1) == pytest.approx([1, 2.25, 4], abs=0.03)
    assert LINE[path.argmax(axis=1)] == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize("record", ["100", "119", "208"])
def test_real_pairs_end_no_further_apart_than_under_fdasrsf(data, record):
    peer = optional("fdasrsf.utility_functions", "bench")
    times, beats = np.linspace(0, 1, 256), testbed.normal_beats(data, record)
    for f, g in zip(beats[10:400:130], beats[50:440:130], strict=True):
        theirs, ours = peer.elastic_distance(f, g, times)[0], core.elastic_match(f, g)
        q, r = peer.f_to_srsf(f, times), peer.f_to_srsf(g, times)
        their_warp = peer.optimum_reparam(q, times, r) * 255
        assert ours.distance <= theirs
        left = [testbed.srvf_distance_under(warp, q, r) for warp in (ours.fine_warp, their_warp)]
        assert left[0] <= left[1]


@pytest.mark.parametrize("bad", [np.ones((2, 9)), [1, 2], [1, np.nan, 3, 4], "text"])
def test_bad_curves_are_refused(bad):
    with pytest.raises(core.InputError):
        core.elastic_distance(LINE, bad)

"""What is said about an average holds on planted records, in real noise."""

from dataclasses import replace

import numpy as np
import pytest

from beatalign import core
from beatalign.core.base.record import Annotations
from support.planted import DEVELOPED, HELD_OUT, plant

WARPS = [{"method": "elastic"}, {"method": "frechet", "operator": "diffeomorphic"}]


@pytest.mark.parametrize("method", ["trigano-a1", "whitened"])
@pytest.mark.parametrize(("kind", "rms_uv"), [("white", 30), ("ma", 50), ("bw", 60)])
def test_the_bands_and_the_noise_figure_hold(data, method, kind, rms_uv):
    rows = []
    for seed, subject in enumerate(HELD_OUT * 5):
        bed = plant(data, subject, kind, rms_uv, seed=seed, leads=1, count=40)
        found = core.analyse(bed.record, method=method)
        errors, average = np.abs(bed.errors_uv(found)) / 1000, found.average
        covers = np.mean(errors <= average.half_band), all(errors <= average.half_band_whole)
        rows.append([*covers, np.mean(errors**2) / average.noise**2])
    pointwise, whole, squared_ratio = np.mean(rows, axis=0)
    assert 0.90 <= pointwise <= 0.98
    assert whole >= 0.85
    assert np.sqrt(squared_ratio) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("warp", WARPS)
def test_warps_cost_nothing_where_nothing_is_warped(data, warp):
    bed = plant(data, DEVELOPED[0], "ma", 50, gain=0.1)
    shifted, warped, free = (
        bed.errors_uv(core.analyse(bed.record, **how)).std()
        for how in ({}, warp, warp | {"follow_noise": False})
    )
    assert warped < 1.15 * shifted
    assert free > 1.3 * shifted


@pytest.mark.parametrize("warp", WARPS)
def test_warps_keep_their_gain_on_warped_quiet_beats(data, warp):
    bed = plant(data, DEVELOPED[0], "white", 5, p_ms=6, t_ms=12)
    shifted, warped = (bed.errors_uv(core.analyse(bed.record, **how)).std() for how in ({}, warp))
    assert warped < 0.6 * shifted


def test_the_phase_share_stands_over_its_floor_only_where_waves_move(data):
    rigid, moving = (
        core.analyse(plant(data, DEVELOPED[0], "ma", 10, fs=500, **how).record).variability
        for how in ({}, {"p_ms": 6, "t_ms": 12})
    )
    assert rigid.modes.phase_share == pytest.approx(rigid.phase_floor, abs=0.06)
    assert moving.modes.phase_share > moving.phase_floor + 0.2


@pytest.mark.parametrize(("kind", "rms_uv"), [("white", 20), ("white", 200), ("ma", 200)])
def test_whiteneds_standard_errors_hold_at_1000_hz(data, kind, rms_uv):
    covered = []
    for seed, subject in enumerate(HELD_OUT[:4]):
        bed = plant(data, subject, kind, rms_uv, seed=seed, fs=1000, leads=1)
        marks = np.rint(np.random.default_rng(0).normal(bed.samples, 5)).astype(int)
        record = replace(bed.record, annotations=Annotations(marks, ("N",) * len(marks)))
        found = core.analyse(record, method="whitened", beat_source="annotations")
        covered += list(np.abs(bed.shift_errors_ms(found)) < 1.96 * found.alignment.shift_errors)
    assert 0.9 <= np.mean(covered) < 0.995

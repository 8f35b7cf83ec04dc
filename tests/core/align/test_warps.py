"""What holds for every warping method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatalign import core
from support import testbed
from support.ecg import beat, planted

WARPING = [
    {"method": "elastic"},
    {"method": "frechet", "operator": "diffeomorphic"},
    {"method": "frechet", "operator": "diffeomorphic", "smoother": "wavelet"},
    {"method": "procrustes", "operator": "diffeomorphic"},
]
SHAPE = beat(np.arange(-96, 160) / 360)


@pytest.mark.parametrize("options", WARPING)
@pytest.mark.parametrize("harmonics", [1, 3, 5])
def test_planted_warps_leave_under_15_percent_of_what_woody_leaves(data, options, harmonics):
    curves = testbed.warped_copies(data, harmonics=harmonics)
    left = core.align(curves, **options).aligned.var(axis=0).sum()
    assert left < 0.15 * core.align(curves, "woody").aligned.var(axis=0).sum()


@pytest.mark.parametrize("options", WARPING)
def test_warps_are_centred_and_undo_the_planted_ones_on_every_wave(options):
    truth = testbed.smooth_warps(20, 256, np.random.default_rng(0))
    found = core.align(testbed.warped(SHAPE, truth), **options)
    arrived = [np.interp(w, np.arange(256), t) for w, t in zip(found.warps, truth, strict=True)]
    assert np.std(arrived, axis=0)[[38, 92, 100, 186]].max() < 0.25  # from about 3
    assert np.abs(found.warps.mean(axis=0) - np.arange(256)).max() < 0.5
    assert np.corrcoef(found.shifts, 96 - truth[:, 96])[0, 1] > 0.99


@given(
    options=st.sampled_from(WARPING),
    shape=st.tuples(st.integers(2, 6), st.integers(8, 90)),
    limit=st.floats(0, 60),
    seed=st.integers(0, 99),
)
def test_warps_of_anything_increase_strictly_between_fixed_ends(options, shape, limit, seed):
    curves = np.random.default_rng(seed).normal(size=shape)
    curves = curves.cumsum(axis=1) if seed % 2 else curves
    warps = core.align(curves, max_shift=limit, **options).warps
    assert np.diff(warps).min() > 0
    assert warps[:, [0, -1]] == pytest.approx(np.tile([0, shape[1] - 1], (shape[0], 1)), abs=1e-9)
    assert np.abs(warps - np.arange(shape[1])).max() <= limit + 1e-6


@pytest.mark.parametrize("options", WARPING)
def test_flat_and_equal_curves_get_the_identity(options):
    assert (core.align([SHAPE, SHAPE], **options).warps == np.arange(256)).all()
    warps = core.align([SHAPE, np.ones(256), np.roll(SHAPE, 4)], **options).warps
    assert (warps[1] == np.arange(256)).all()
    assert warps[2, 98] - warps[0, 98] == pytest.approx(4, abs=0.1)


def test_a_penalty_calms_the_elastic_warps():
    curves = SHAPE + np.random.default_rng(0).normal(0, 0.03, (12, 256))
    free, stiff = (np.diff(core.align(curves, "elastic", penalty=p).warps).std() for p in (0, 50))
    assert stiff < free / 3


def test_elastic_invents_no_ripple_from_white_noise():
    curves = SHAPE + np.random.default_rng(0).normal(0, 0.05, (200, 256))
    assert np.std((core.align(curves, "elastic").mean - SHAPE)[120:160]) < 0.012


@pytest.mark.parametrize("options", WARPING[:2])
def test_one_leads_warps_serve_all_leads(options):
    record = planted(noise=0)[0]
    averages = core.analyse(record, **options).averages
    assert averages["V1"].mean == pytest.approx(-0.6 * averages["II"].mean, abs=1e-9)
    assert averages["II"].mean.max() == pytest.approx(1.2, abs=0.03)

"""What holds for every method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatalign import core
from beatalign.core.align.registry import METHODS
from beatalign.core.base.progress import watched
from support.ecg import beat

TIMES = np.arange(-96, 160)
SHIFTING = [name for name, method in METHODS.items() if "shift" in method.families]
MOVING = [name for name in SHIFTING if name != "none"]


def copies(shifts, noise=0.0):
    curves = beat((TIMES - np.array(shifts)[:, None]) / 360)
    return curves + np.random.default_rng(0).normal(0, noise, curves.shape)


@pytest.mark.parametrize("method", MOVING)
def test_a_late_beat_gets_a_positive_shift_and_is_moved_back(method):
    truth = np.array([-3.3, 0.4, 1.2, 4.6, -2.9])
    found = core.align(copies(truth), method)
    assert found.shifts == pytest.approx(truth, abs=0.05)
    assert found.shifts.mean() == pytest.approx(0, abs=1e-9)
    assert found.warps == pytest.approx(np.arange(256) + found.shifts[:, None])
    assert np.abs(found.aligned - beat(TIMES / 360)).max() < 0.02
    assert found.mean == pytest.approx(found.aligned.mean(axis=0), abs=1e-4)


@pytest.mark.parametrize("method", MOVING)
def test_two_beats_meet_halfway(method):
    assert core.align(copies([-2.5, 2.5]), method).shifts == pytest.approx([-2.5, 2.5], abs=0.05)


def test_none_leaves_the_curves_as_they_are():
    curves = copies([-3, 3], 0.1)
    assert np.array_equal(core.align(curves, "none").aligned, curves)


@pytest.mark.parametrize("method", MOVING)
def test_scale_offset_and_polarity_do_not_matter(method):
    curves = copies(np.linspace(-4, 4, 20), 0.02)
    other = core.align(7 - 1e-3 * curves, method).shifts
    assert other == pytest.approx(core.align(curves, method).shifts, abs=0.005)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("curves", [np.ones((4, 64)), copies([2.0]), copies([1.0] * 3)])
def test_flat_lone_and_equal_curves_stay(method, curves):
    assert core.align(curves, method).aligned == pytest.approx(curves, abs=1e-3)


@given(
    method=st.sampled_from(SHIFTING),
    shape=st.tuples(st.integers(2, 9), st.integers(8, 70)),
    limit=st.floats(0, 100),
    seed=st.integers(0, 99),
)
def test_shifts_of_anything_are_finite_centred_and_bounded(method, shape, limit, seed):
    curves = np.random.default_rng(seed).normal(size=shape)
    curves[0] *= seed % 2
    shifts = core.align(curves, method, max_shift=limit).shifts
    assert np.abs(shifts).max() <= limit + 1e-9
    assert shifts.mean() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("method", ["whitened", "trigano-a1", "woody", "elastic", "none"])
def test_noisy_beats_count_less_in_a_weighted_average(method):
    curves = copies(np.zeros(60), 0.01)
    curves[::3] += np.random.default_rng(1).normal(0, 0.2, curves[::3].shape)

    def error(**weighted):
        return np.std(core.align(curves, method, **weighted).mean - beat(TIMES / 360))

    assert error(weighted=True) < error(weighted=False) / 4
    assert error() == error(weighted=method == "whitened")


def test_a_watcher_sees_progress_and_can_stop_the_work():
    seen = []

    def watcher(fraction, label):
        seen.append(fraction)
        if fraction > 0.5:
            raise KeyboardInterrupt

    with watched(watcher), pytest.raises(KeyboardInterrupt):
        core.align(copies(np.zeros(100), 0.05), block_size=5)
    assert len(seen) > 5
    assert seen == sorted(seen)
    assert seen[-1] < 0.6


@pytest.mark.parametrize(
    ("curves", "options", "words"),
    [
        (np.zeros(50), {}, r"\(beats, samples\)"),
        (np.zeros((0, 50)), {}, "at least one beat"),
        ([[1, 2], [3]], {}, "equal length"),
        (np.array([np.zeros(9), np.full(9, np.nan)]), {}, "Curve 1 holds NaN"),
        (copies([0, 1]), {"method": "wody"}, "one of .*woody.*not 'wody'"),
        (copies([0, 1]), {"method": "woody", "block_size": 3}, "woody has no option block_size"),
        (copies([0, 1]), {"block_size": 0}, "block_size must be a whole number from 1"),
        (copies([0, 1]), {"block_size": 2.5}, "whole number"),
        (copies([0, 1]), {"reference_weight": np.nan}, "reference_weight"),
        (copies([0, 1]), {"reference": 2}, "from 0 to 1"),
        (copies([0, 1]), {"max_shift": -1}, "at least 0"),
    ],
)
def test_refusals_name_the_cause(curves, options, words):
    with pytest.raises(core.InputError, match=words):
        core.align(curves, **options)


def test_a_band_beyond_the_curve_counts_as_the_whole_curve():
    curves = copies(np.array([-2.0, 0, 1, 3]), 0.01)
    wide, whole = (core.align(curves, "elastic", band=band) for band in (1e9, curves.shape[1]))
    assert np.array_equal(wide.warps, whole.warps)


@pytest.mark.parametrize("method", ["whitened", "trigano-a1"])
def test_beats_beyond_those_that_teach_the_model_are_timed_as_well(method):
    shifts = np.random.default_rng(0).normal(0, 3, 4500)
    curves = copies(shifts, 0.05)
    few, many = (np.std(core.align(curves[:n], method).shifts - shifts[:n]) for n in (400, 4500))
    assert many < 1.05 * few < 0.2

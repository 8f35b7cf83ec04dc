import numpy as np
import pytest

from beatalign import core
from support import testbed
from support.ecg import beat

SHAPE = beat(np.arange(-96, 160) / 360)
AMOUNTS = np.random.default_rng(0).normal(size=40)


def test_beats_that_differ_in_size_have_one_mode_of_amplitude():
    modes = core.principal_modes(core.align(np.outer(1 + 0.1 * AMOUNTS, SHAPE), "elastic"))
    assert modes.phase_share < 0.02
    assert modes.amplitude.shares[0] > 0.99
    assert np.corrcoef(modes.amplitude.scores[:, 0], AMOUNTS)[0, 1] > 0.999
    expected = SHAPE * (1 + 0.1 * (AMOUNTS.mean() + 2 * AMOUNTS.std(ddof=1)))
    assert modes.amplitude_mode(0, 2) == pytest.approx(expected, abs=0.01)


def test_beats_that_differ_in_timing_have_one_mode_of_phase():
    warps = np.arange(256) + 4 * np.outer(AMOUNTS, np.sin(np.linspace(0, np.pi, 256)))
    curves = testbed.warped(SHAPE, warps)
    modes = core.principal_modes(core.align(curves, "frechet", operator="diffeomorphic"))
    assert modes.phase_share > 0.99
    assert abs(np.corrcoef(modes.phase.scores[:, 0], AMOUNTS)[0, 1]) > 0.98
    travel = modes.phase_mode(0, 2).argmax() - modes.phase_mode(0, -2).argmax()
    assert abs(travel) == pytest.approx(4 * curves.argmax(axis=1).std(), abs=1.5)


def test_shifts_have_no_modes():
    with pytest.raises(core.InputError, match="warping method"):
        core.principal_modes(core.align(np.outer(AMOUNTS, SHAPE), "woody"))

import numpy as np
import pytest

from beatalign.core.base.resample import read_at


@pytest.mark.parametrize("cycles_per_sample", [0.01, 0.2, 0.38])
def test_a_sine_is_read_between_its_samples(cycles_per_sample):
    def sine(times):
        return np.sin(2 * np.pi * cycles_per_sample * times)

    starts, offsets = np.array([20.25, 100.5, 300.9]), np.arange(50)
    found = read_at(sine(np.arange(400)), starts, offsets)
    assert found == pytest.approx(sine(starts[:, None] + offsets), abs=2e-3)


def test_ends_are_held_and_nothing_wraps_round():
    found = read_at(np.arange(50.0), np.array([-30, 45]), np.arange(10))
    assert found.tolist() == [[0] * 10, [45, 46, 47, 48] + [49] * 6]

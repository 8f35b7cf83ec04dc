import numpy as np
import pytest

from beatalign.core.align.average import average


@pytest.mark.parametrize("count", [4, 100])
def test_the_band_covers_the_truth_95_times_in_100(count):
    beats = np.random.default_rng(0).normal(0, 0.1, (count, 20_000))
    found = average(beats, np.full(count, 1 / count))
    assert np.mean(np.abs(found.mean) < found.half_band) == pytest.approx(0.95, abs=0.007)
    assert found.noise == pytest.approx(0.1 / np.sqrt(count), rel=0.02)


def test_the_noise_of_a_weighted_mean_is_the_noise_really_in_it():
    sigmas = np.repeat([0.01, 0.1], 30)
    beats = np.random.default_rng(0).normal(size=(60, 20_000)) * sigmas[:, None]
    found = average(beats, sigmas**-2 / np.sum(sigmas**-2))
    assert found.noise == pytest.approx(found.mean.std(), rel=0.03)


def test_one_beat_has_no_noise_figure():
    assert average(np.ones((1, 9)), np.ones(1)).noise is None

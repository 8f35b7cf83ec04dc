import numpy as np
import pytest

from beatalign.core.align.smoothing import SMOOTHERS, smooth
from support.ecg import beat


@pytest.mark.parametrize("smoother", SMOOTHERS)
@pytest.mark.parametrize("length", [256, 301])
def test_smoothing_brings_a_sloping_noisy_beat_nearer_to_the_truth(smoother, length):
    truth = beat((np.arange(length) - 96) / 360) + np.linspace(0, 2, length)
    noisy = truth + np.random.default_rng(0).normal(0, 0.05, (20, length))
    assert np.std(smooth(noisy, smoother) - truth) < 0.7 * 0.05

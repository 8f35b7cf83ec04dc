"""The comparison of QRS shapes, against plain formulas."""

import numpy as np
import pytest
from scipy.signal import detrend

from beatalign.core.beats.classify.parameters import CLASSIFY
from beatalign.core.beats.classify.shapes import LAGS, SPAN, WIDTH, as_shapes, compare, smoothed


def test_a_comparison_is_the_correlation_of_detrended_windows_at_each_lag():
    rng = np.random.default_rng(0)
    values, template = rng.normal(size=(5, 2, SPAN)).cumsum(axis=2), rng.normal(size=(2, WIDTH))
    found = compare(as_shapes(values), template[None])[:, 0]
    for lag in range(LAGS):
        windows = detrend(values[..., lag : lag + WIDTH]).reshape(5, -1)
        expected = np.corrcoef(detrend(template).ravel(), windows)[0, 1:]
        assert found[:, lag] == pytest.approx(expected)


def test_the_faint_tail_of_a_wave_outside_the_window_correlates_by_no_more_than_one():
    tails = np.exp(-((np.arange(SPAN) / np.linspace(1, 4, 200)[:, None]) ** 2))
    found = compare(as_shapes(tails[:, None]), tails[:1, None, :WIDTH])
    assert np.abs(found).max() <= 1 + 1e-9


@pytest.mark.parametrize("fs", [128.0, 360.0, 1000.0])
def test_smoothing_keeps_a_slow_wave_in_its_place(fs):
    def wave(times_s):
        return np.sin(2 * np.pi * times_s)

    samples = np.arange(1, 70) * round(0.37 * fs)
    times_s = samples[:, None] / fs + (np.arange(SPAN) - SPAN // 2) * CLASSIFY.step_s
    found = smoothed(wave(np.arange(30 * fs) / fs), fs, samples)
    assert found == pytest.approx(wave(times_s) - wave(samples / fs)[:, None], abs=0.003)

"""Planted shifts come back, on copies of record 100's mean beat."""

import numpy as np
import pytest

from beatalign import core
from support import testbed

EXACT = [
    ("procrustes", {}),
    ("woody", {}),
    ("woody-improved", {}),
    ("trigano-a1", {}),
    ("trigano-a2", {}),
    ("trigano-a1", {"variant": "published"}),
    ("trigano-a2", {"variant": "published"}),
    ("frechet", {"smoother": "fourier"}),
    ("frechet", {"smoother": "wavelet"}),
    ("whitened", {}),
]


def errors(curves, truth, method, **options):
    found = core.align(curves, method, max_shift=testbed.MAX_SHIFT, **options)
    return found.shifts - (truth - truth.mean())


@pytest.mark.parametrize(("method", "options"), EXACT)
def test_fractional_shifts_come_back_without_noise(data, method, options):
    assert np.abs(errors(*testbed.shifted_copies(data, 0), method, **options)).max() < 0.02


@pytest.mark.parametrize(("method", "options"), EXACT)
def test_windows_cut_from_a_longer_signal_need_not_wrap_round(data, method, options):
    truth = np.random.default_rng(1).normal(0, 4, 100)
    curves = testbed.delayed(testbed.template(data, margin=40), truth)[:, 40:-40]
    assert errors(curves, truth, method, **options).std() < 0.02


@pytest.mark.parametrize("sigma", [0.02, 0.1, 0.2])
@pytest.mark.parametrize(
    ("method", "factor"), [("whitened", 1.15), ("trigano-a1", 1.5), ("trigano-a2", 1.5)]
)
def test_white_noise_error_is_near_the_cramer_rao_bound(data, method, factor, sigma):
    bound = testbed.cramer_rao_bound(testbed.template(data), sigma)
    assert errors(*testbed.shifted_copies(data, sigma), method).std() <= factor * bound


@pytest.mark.parametrize(("noise", "limit"), [("bw", 0.12), ("em", 0.12), ("ma", 0.40)])
def test_whitened_resists_real_noise(data, noise, limit):
    assert errors(*testbed.shifted_copies(data, noise), "whitened").std() <= limit


@pytest.mark.parametrize("noise", [0.1, "em", "ma"])
def test_standard_errors_match_the_errors_made(data, noise):
    curves, truth = testbed.shifted_copies(data, noise)
    found = core.align(curves, "whitened", max_shift=20)
    assert 0.8 < np.std((found.shifts - truth + truth.mean()) / found.shift_errors) < 1.3


def test_the_robust_cost_beats_the_printed_one_in_electrode_motion(data):
    curves, truth = testbed.shifted_copies(data, "em")
    published = errors(curves, truth, "trigano-a1", variant="published").std()
    assert errors(curves, truth, "trigano-a1").std() < published / 10

"""A P wave's delay comes back although a T wave slides under it."""

import numpy as np
import pytest

from beatalign import core
from beatalign.core.align.generalised import fit_waves
from support.ecg import beat

METHOD = "woody-generalised"
# In ms: window, P centre, P SD, T SD, T's first and last centre; then T's height in mV.
GEOMETRIES = [
    (250, 150, 20, 45, -100, 70, 0.3),
    (300, 180, 22, 40, -80, 100, 0.4),
    (400, 250, 20, 45, 0, 170, 0.35),
    (240, 120, 25, 60, -150, 60, -0.3),
    (300, 150, 18, 35, -60, 70, 0.5),
]


def bump(times, centre, sd):
    return np.exp(-0.5 * ((times - centre) / sd) ** 2)


def windows(geometry, fs, noise_mv, count=150):
    """Curves in random order, their delays in samples, and how far T has come, from 0 to 1."""
    span, p_centre, p_sd, t_sd, t_first, t_last, t_height = geometry
    rng, times = np.random.default_rng(3), np.arange(span * fs // 1000) * 1000 / fs
    delays, overlap = rng.normal(0, 5, (count, 1)), rng.uniform(size=(count, 1))
    curves = 0.15 * rng.uniform(0.85, 1.15, (count, 1)) * bump(times, p_centre + delays, p_sd)
    curves += t_height * bump(times, t_first + overlap * (t_last - t_first), t_sd)
    return curves + rng.normal(0, noise_mv, curves.shape), delays[:, 0] * fs / 1000, overlap[:, 0]


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize(("fs", "noise_mv"), [(250, 0.005), (500, 0.01), (1000, 0.02)])
def test_the_error_is_under_a_third_of_woodys(geometry, fs, noise_mv):
    curves, truth, _ = windows(geometry, fs, noise_mv)
    plain, found = (core.align(curves, name, max_shift=0.03 * fs) for name in ("woody", METHOD))
    assert np.std(found.shifts - truth) < np.std(plain.shifts - truth) / 3
    assert found.converged
    assert found.passes > 1


def test_the_first_template_comes_from_curves_clear_of_t():
    curves, _, overlap = windows(GEOMETRIES[0], 500, 0.01)
    assert overlap[fit_waves(curves, 15, 7).clear].max() < 0.6


@pytest.mark.parametrize("degree", [0, 3, 8])
def test_whole_beats_come_back_whatever_their_size_and_polynomial(degree):
    rng, times = np.random.default_rng(0), np.arange(-96, 160)
    truth, sizes = rng.normal(0, 4, 60), rng.uniform(0.7, 1.3, 60)
    curves = sizes[:, None] * beat((times - truth[:, None]) / 360)
    curves += rng.normal(0, 0.1, (60, degree + 1)) @ np.vander(times / 160, degree + 1).T
    fit = fit_waves(curves, 20, degree)
    assert fit.shifts == pytest.approx(truth - truth.mean(), abs=0.02)
    assert fit.amplitudes / fit.amplitudes.mean() == pytest.approx(sizes / sizes.mean(), abs=0.01)


def test_the_parts_add_up_and_the_lined_up_polynomials_average_to_zero():
    curves, _, _ = windows(GEOMETRIES[0], 500, 0.002)
    fit, times = fit_waves(curves, 15, 7), np.arange(curves.shape[1])
    waves, polynomials = fit.split()
    assert np.std(curves - waves - polynomials) < 0.003
    lined_up = [
        np.interp(times + d, times, p) for d, p in zip(fit.delays, polynomials, strict=True)
    ]
    assert np.abs(np.mean(lined_up, axis=0)[12:-12]).max() < 1e-3 < polynomials.std() / 20


@pytest.mark.parametrize("degree", [-1, 9, 2.5])
def test_a_degree_out_of_range_is_refused(degree):
    with pytest.raises(core.InputError, match="degree must be a whole number from 0 to 8"):
        core.align(np.eye(9), METHOD, degree=degree)

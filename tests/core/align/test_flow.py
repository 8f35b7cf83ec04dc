import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import BSpline
from scipy.optimize import approx_fprime

from beatalign.core.align import flow
from support import testbed
from support.ecg import beat

RNG = np.random.default_rng(0)
CURVES = testbed.warped(beat(np.arange(-96, 160) / 360), testbed.smooth_warps(5, 256, RNG, 4))
SPLINES = flow.as_splines(CURVES + RNG.normal(0, 0.005, CURVES.shape))
THETAS = RNG.normal(0, 5, (5, 10))


def test_the_gradient_matches_finite_differences():
    def criterion(thetas):
        return flow.evaluate(SPLINES, thetas.reshape(5, 10)).criterion

    numeric = approx_fprime(THETAS.ravel(), criterion, 1e-6)
    analytic = 2 * flow.evaluate(SPLINES, THETAS).gradients.ravel()
    assert analytic == pytest.approx(numeric, rel=1e-3, abs=1e-5)


def test_the_warp_solves_the_papers_differential_equation():
    knots = np.r_[[0] * 3, np.linspace(0, 255, 12), [255] * 3]
    field = BSpline(knots, np.pad(THETAS[0], 2), 3)
    exact = solve_ivp(lambda _, at: field(at), (0, 1), np.arange(256.0), rtol=1e-9).y[:, -1]
    assert flow.evaluate(SPLINES, THETAS).warps[0] == pytest.approx(exact, abs=0.02)


def test_negated_coefficients_give_the_inverse_warp():
    there, back = flow.evaluate(SPLINES[:2], np.array([THETAS[0], -THETAS[0]])).warps
    assert np.interp(there, np.arange(256), back) == pytest.approx(np.arange(256), abs=0.02)


def test_the_criterion_ends_as_low_as_by_the_papers_descent():
    fit = flow.evaluate(SPLINES, np.zeros((5, 10)))
    step = 1 / np.linalg.norm(fit.gradients)
    for _ in range(400):
        trial = flow.evaluate(SPLINES, fit.thetas - step * (fit.gradients - fit.gradients.mean(0)))
        fit, step = (trial, step) if trial.criterion <= fit.criterion else (fit, step / 2)
    ours, _ = flow.minimise(SPLINES, np.zeros((5, 10)), 25)
    assert ours.criterion <= fit.criterion
    assert ours.thetas.sum(axis=0) == pytest.approx(0, abs=1e-8)

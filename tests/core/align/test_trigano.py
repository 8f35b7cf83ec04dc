import numpy as np
import pytest
from scipy.optimize import approx_fprime

from beatalign import core
from beatalign.core.align.spectral import Band
from beatalign.core.align.trigano import Criterion
from support.ecg import beat

RNG = np.random.default_rng(0)
TRUTH = RNG.normal(0, 3, 41)
CURVES = beat((np.arange(-96, 160) - TRUTH[:, None]) / 360) + RNG.normal(0, 0.03, (41, 256))


@pytest.mark.parametrize("published", [False, True])
def test_the_gradient_matches_finite_differences(published):
    band, rng = Band(256, 20), np.random.default_rng(1)
    spectra, weights = band.spectra(CURVES[:6]), rng.dirichlet(np.ones(6))
    target = np.mean(np.abs(spectra) ** 2, axis=0) if published else None
    criterion, shifts = Criterion(band, rng.uniform(size=127), target), rng.normal(size=6)
    numeric = approx_fprime(shifts, lambda x: criterion.cost(x, spectra, weights)[0], 1e-7)
    assert criterion.cost(shifts, spectra, weights)[1] == pytest.approx(numeric, rel=1e-4)


@pytest.mark.parametrize("method", ["trigano-a1", "trigano-a2"])
@pytest.mark.parametrize("block_size", [1, 2, 7, 40, 41, 1000])
def test_any_block_size_works(method, block_size):
    found = core.align(CURVES, method, block_size=block_size)
    assert np.std(found.shifts - TRUTH) < 0.1
    assert found.blocks.max() + 1 == -(-(41 - (method == "trigano-a1")) // block_size)


def test_the_defaults_are_the_papers():
    stated = core.align(CURVES, "trigano-a1", block_size=30, reference_weight=30**0.9)
    assert np.array_equal(core.align(CURVES).shifts, stated.shifts)


def test_the_default_reference_is_the_most_typical_beat():
    curves = CURVES.copy()
    curves[17] = beat((np.arange(-96, 160) - TRUTH[17]) / 360)
    assert core.align(curves).reference == 17


def test_a_heavy_reference_passes_its_noise_on():
    curves = CURVES.copy()
    curves[0] += np.random.default_rng(2).normal(0, 0.5, 256)

    def error(weight):
        found = core.align(curves, reference=0, reference_weight=weight, block_size=40)
        return np.std((found.shifts - TRUTH)[1:])

    assert error(1000) > 1.2 * error(1)

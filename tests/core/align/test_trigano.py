from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from beatalign import core
from beatalign.core.align import trigano, whitened, woody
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


BOTH = pytest.mark.parametrize("method", ["trigano-a1", "trigano-a2"])
EACH_COST = pytest.mark.parametrize("variant", ["robust", "published"])


@BOTH
@EACH_COST
def test_from_the_marks_it_aligns_without_another_method(method, variant, monkeypatch):
    monkeypatch.delattr(whitened, "iterate")
    monkeypatch.delattr(woody, "iterate")
    found = core.align(CURVES, method, variant=variant, start="marks")
    assert np.std(found.shifts - TRUTH) < 0.1 * TRUTH.std()
    assert found.converged


@BOTH
@EACH_COST
def test_a_search_cut_short_says_so_and_counts_its_steps(method, variant, monkeypatch):
    monkeypatch.setattr(trigano, "_MAX_STEPS", 2)
    # One block, so that A2 has no second stage.
    found = core.align(CURVES, method, variant=variant, start="marks", block_size=41)
    assert (found.passes, found.converged) == (2, False)


@BOTH
@pytest.mark.parametrize("unsettled", [0, 1, 3])
def test_one_unsettled_search_among_several_is_reported(method, unsettled, monkeypatch):
    minimise, searches = Criterion.minimise, []

    def spoilt(*arguments):
        searches.append(minimise(*arguments))
        return replace(searches[-1], converged=len(searches) - 1 != unsettled)

    monkeypatch.setattr(Criterion, "minimise", spoilt)
    # A1 has four blocks. A2 has three, and its second stage.
    size = 10 if method == "trigano-a1" else 14
    assert not core.align(CURVES, method, block_size=size).converged
    assert len(searches) == 4


@BOTH
@EACH_COST
def test_the_start_counts_in_the_passes_and_the_outcome(method, variant, monkeypatch):
    settled = core.align(CURVES, method, variant=variant)
    prepare = trigano._prepare

    def slower(*arguments):
        criterion, spectra, first = prepare(*arguments)
        return criterion, spectra, replace(first, passes=first.passes + 7, converged=False)

    monkeypatch.setattr(trigano, "_prepare", slower)
    found = core.align(CURVES, method, variant=variant)
    assert settled.converged
    assert (found.passes, found.converged) == (settled.passes + 7, False)

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from beatalign import core
from beatalign.core.align import periodogram, trigano, whitened, woody
from beatalign.core.align.periodogram import Criterion
from beatalign.core.align.spectral import Band
from beatalign.core.simulate.spike import hodgkin_huxley
from support.ecg import beat
from support.testbed import delayed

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


def spikes(variance, count=600, seed=0):
    rng = np.random.default_rng(seed)
    shifts = np.r_[0, rng.normal(0, 32, count)]
    noise = np.sqrt(variance) * rng.standard_normal((count + 1, 512))
    return delayed(hodgkin_huxley(), shifts) + noise, shifts


@pytest.mark.parametrize("options", [{"reference": 0}, {"method": "trigano-a2"}], ids=["A1", "A2"])
def test_far_shifted_spikes_come_back_without_another_method(options, monkeypatch):
    monkeypatch.delattr(whitened, "iterate")
    monkeypatch.delattr(woody, "iterate")
    monkeypatch.delattr(Band, "first_shifts")

    def errors(variant, variance):
        curves, truth = spikes(variance)
        found = core.align(curves, variant=variant, **options)
        assert found.converged
        return found.shifts - truth - np.median(found.shifts - truth)

    assert errors("published", 0).std() < 0.05
    assert errors("published", 1e-4).std() < 0.6
    assert np.mean(np.abs(errors("published", 0.01)) < 2) >= 0.94
    assert errors("robust", 0.01).std() < 0.5


@pytest.mark.parametrize("published", [False, True])
def test_a_sweep_takes_the_lag_that_trying_every_lag_finds(published):
    band, rng = Band(256, 20), np.random.default_rng(1)
    spectra, weights = band.spectra(CURVES[:6]), rng.dirichlet(np.ones(6))
    target = np.mean(np.abs(spectra) ** 2, axis=0) if published else None
    criterion, shifts = Criterion(band, rng.uniform(size=127), target), rng.normal(0, 8, 6)
    members = np.arange(6)[None]
    found = criterion.sweep(spectra, members, weights[None], shifts[None], members >= 0)[0]
    lags = np.linspace(-20, 20, 801)
    for curve in range(6):  # each sees those before it at their new places
        tried = (np.r_[found[:curve], lag, shifts[curve + 1 :]] for lag in lags)
        costs = [criterion.cost(each, spectra, weights)[0] for each in tried]
        assert found[curve] == pytest.approx(lags[np.argmin(costs)], abs=0.05)


@BOTH
@pytest.mark.parametrize(("count", "block_size"), [(100, 2), (100, 30), (900, 30)])
def test_two_groups_further_apart_than_the_largest_shift_come_together(method, count, block_size):
    rng = np.random.default_rng(0)
    truth = rng.permutation(np.resize([-11, 11], count)) + rng.normal(0, 0.5, count)
    curves = beat((np.arange(-96, 160) - truth[:, None]) / 360) + rng.normal(0, 0.02, (count, 256))
    found = core.align(curves, method, max_shift=14, block_size=block_size)
    assert np.std(found.shifts - truth) < 0.1


@BOTH
@EACH_COST
def test_from_correlation_it_refines_another_methods_shifts(method, variant, monkeypatch):
    monkeypatch.delattr(Criterion, "sweep")
    found = core.align(CURVES, method, variant=variant, start="correlation")
    assert np.std(found.shifts - TRUTH) < (0.1 if variant == "robust" else 0.3) * TRUTH.std()


@BOTH
def test_a_search_cut_short_says_so(method, monkeypatch):
    assert core.align(CURVES, method, variant="published").converged
    with monkeypatch.context() as patch:
        patch.setattr(periodogram, "_MAX_STEPS", 1)
        assert not core.align(CURVES, method, variant="published").converged
    monkeypatch.setattr(trigano, "_MAX_SWEEPS", 1)
    assert not core.align(spikes(0.01)[0], method).converged


@BOTH
@pytest.mark.parametrize("unsettled", [0, 1, 3])
def test_one_unsettled_search_among_several_is_reported(method, unsettled, monkeypatch):
    refine, searches = Criterion.refine, []

    def spoilt(*arguments, **named):
        searches.append(refine(*arguments, **named))
        return replace(searches[-1], converged=len(searches) - 1 != unsettled)

    monkeypatch.setattr(Criterion, "refine", spoilt)
    # A1 has four blocks. A2 has three, and its second stage.
    size = 10 if method == "trigano-a1" else 14
    assert not core.align(CURVES, method, block_size=size).converged
    assert len(searches) == 4


@BOTH
def test_the_start_counts_in_the_passes_and_the_outcome(method, monkeypatch):
    settled, iterate = core.align(CURVES, method, start="correlation"), whitened.iterate

    def slower(*arguments):
        first, model = iterate(*arguments)
        return replace(first, passes=first.passes + 7, converged=False), model

    monkeypatch.setattr(whitened, "iterate", slower)
    found = core.align(CURVES, method, start="correlation")
    assert settled.converged
    assert (found.passes, found.converged) == (settled.passes + 7, False)

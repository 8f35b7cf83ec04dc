"""The simulator makes what it says, and each lesson's effect really shows."""

import numpy as np
import pytest
from scipy.signal import welch

from beatalign.core.base.cache import MemoryCache
from beatalign.core.lab.experiment import Lab
from beatalign.core.lab.lessons import HALF_POWER, LESSONS
from beatalign.core.simulate import noises
from beatalign.core.simulate.spike import hodgkin_huxley


def lab(lesson=None, **settings):
    return Lab({**(LESSONS[lesson].preset if lesson else {}), **settings}, MemoryCache(), None)


@pytest.mark.parametrize(
    ("kind", "low", "high"),
    [
        ("baseline wander", 0, 1.5),
        ("drifting mains", 47, 53),
        ("muscle", 20, 180),
        ("electrode motion", 0.5, 15),
    ],
)
def test_each_noise_has_unit_size_and_lies_in_its_band(kind, low, high):
    made = noises.noise(kind, 200, 1440, 360, np.random.default_rng(0))
    hertz, power = welch(made, 360, nperseg=1440, detrend=False)
    assert made.std() == pytest.approx(1, abs=0.05)
    assert power[:, (hertz >= low) & (hertz <= high)].sum() > 0.85 * power.sum()


@pytest.mark.parametrize("kind", noises.SPECTRA)
def test_the_bound_is_what_whitened_nearly_reaches(kind):
    found = lab(noise=kind, lab_method="whitened", count=600, level=4)
    assert 0.9 < found.trial.error_ms / (found.simulation.bound * found.trial.ms) < 1.2


@pytest.mark.parametrize("law", ["normal", "uniform", "bimodal"])
@pytest.mark.parametrize("shape", ["beat", "spike"])
def test_shifts_follow_their_law_and_more_curves_lower_the_mise(law, shape):
    many, few = (
        lab(law=law, shape=shape, count=count, level=1, lab_method="woody") for count in (1500, 40)
    )
    counts, edges = np.histogram(many.simulation.shifts, 8, density=True)
    grid = np.linspace(edges[:-1], edges[1:], 50)
    assert counts == pytest.approx(
        many.simulation.true_density(grid).mean(axis=0), abs=0.2 * counts.max()
    )
    assert many.mise < few.mise / 2


def test_a_seed_fixes_the_curves():
    assert np.array_equal(lab(seed=5).simulation.curves, lab(seed=5).simulation.curves)
    assert not np.allclose(lab(seed=5).simulation.curves, lab(seed=6).simulation.curves)


def test_the_spike_has_the_squid_axons_width_and_undershoot():
    spike = hodgkin_huxley()
    assert 1.2 < np.sum(spike > 0.5) * 60 / 512 < 1.8
    assert spike.min() == pytest.approx(-0.107, abs=0.01)


@pytest.mark.parametrize("jitter", [0.8, 1.2, 2])
def test_jitter_halves_the_power_where_theory_says(jitter):
    trial = lab("jitter", jitter=jitter).trial
    cut_off = 1000 * HALF_POWER / (trial.simulation.shift_sd * trial.ms)
    assert np.interp(cut_off, *trial.gains()) == pytest.approx(0.5**0.5, abs=0.04)
    assert trial.alignment.mean[186] / 0.3 > 0.93 > trial.alignment.mean.max() / 1.2


def test_four_times_the_beats_halve_the_noise():
    trials = (lab("square-root", count=count).trial for count in (100, 400))
    few, many = (np.std(t.alignment.mean - t.simulation.shape.values) for t in trials)
    assert few / many == pytest.approx(2, rel=0.15)


def test_lambda_trades_drift_between_blocks_for_the_references_noise():
    def errors(**settings):
        return np.mean(
            [lab("blocks", seed=seed, **settings).trial.block_errors_ms for seed in range(6)],
            axis=0,
        )

    small, middling, large = (errors(lab_lambda=weight) for weight in (1, 15, 200))
    assert middling[0] < 0.9 * small[0]
    assert large[1] > 2 * small[1]
    by_blocks = lab("blocks").errors_by_blocks
    assert (by_blocks[:, -1] < by_blocks[:, 0] / 1.5).all()
    assert by_blocks[:, -1].max() < by_blocks[:, 1].min()  # whatever λ is


def test_only_a_warp_fixes_longer_beats():
    shifted, warped = (
        lab("longer", lab_method=name).trial.alignment for name in ("woody", "elastic")
    )
    assert warped.aligned.var(axis=0).sum() < 0.2 * shifted.aligned.var(axis=0).sum()
    assert shifted.mean[186] < 0.27 < warped.mean[186]


@pytest.mark.parametrize("method", ["landmark", "woody", "whitened", "trigano-a1"])
def test_aligned_noise_has_a_wave(method):
    aligned, plain = (
        lab("invented", lab_method=name).trial.alignment.mean for name in (method, "none")
    )
    assert np.ptp(aligned) > 2 * np.ptp(plain)


def test_the_generalised_method_sees_p_under_t():
    woody, generalised = (
        lab("hidden", lab_method=name).trial for name in ("woody", "woody-generalised")
    )
    assert generalised.error_ms < woody.error_ms / 3

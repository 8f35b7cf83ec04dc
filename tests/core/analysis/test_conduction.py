"""PR beat by beat, where the true PR is known."""

import numpy as np
import pytest

from beatalign import core
from beatalign.core.measure.conduction import pr_series
from beatalign.core.simulate.exercise import HYSTERESIS_MS, QRS_ONSET_MS, exercise_test
from beatalign.core.simulate.waves import NORMAL_BEAT, beat, train

FS = 360


@pytest.fixture(scope="module")
def exercise():
    record, truth = exercise_test()
    analysis = core.analyse(record)
    series = pr_series(analysis, truth.pr_ms.mean(), QRS_ONSET_MS)
    return analysis, truth, series


def beats_of(series, truth):
    return np.abs(truth.peaks_s - series.times_s[:, None]).argmin(axis=1)


def resting(count=80, has_p=lambda number: True):
    def shape(number, times):
        return beat(times, NORMAL_BEAT if has_p(number) else NORMAL_BEAT[1:])

    signal = train(0.8 * np.arange(1, count + 1), FS, shape)
    return signal + np.random.default_rng(0).normal(0, 0.005, len(signal))


def analysed(signal):
    return core.analyse(core.Record(signal, FS, ["II"]))


def test_the_true_pr_comes_back_for_nearly_every_beat(exercise):
    _, truth, series = exercise
    beats = beats_of(series, truth)
    assert series.absolute
    assert len(beats) > 0.98 * len(truth.pr_ms)
    assert np.sqrt(np.mean((series.pr_ms - truth.pr_ms[beats]) ** 2)) < 1.5
    assert np.isnan(series.rr_ms[0])
    assert series.rr_ms[1:] == pytest.approx(truth.rr_ms[beats][1:], abs=4.1)


def test_pr_is_longer_in_recovery_at_the_same_rate(exercise):
    _, truth, series = exercise
    assert series.has_effort
    assert np.mean(series.recovering == truth.recovering[beats_of(series, truth)]) > 0.93
    shared = (series.rr_ms > 420) & (series.rr_ms < 650)
    design = np.c_[series.recovering, series.rr_ms, np.ones(len(shared))][shared]
    gap = np.linalg.lstsq(design, series.pr_ms[shared])[0][0]
    assert gap == pytest.approx(HYSTERESIS_MS, abs=1.5)


def test_without_intervals_the_series_is_the_change_from_the_mean(exercise):
    analysis, truth, _ = exercise
    series = pr_series(analysis, None, None)
    assert not series.absolute
    assert series.pr_ms.mean() == pytest.approx(0, abs=1e-9)
    assert np.std(series.pr_ms - truth.pr_ms[beats_of(series, truth)]) < 2


def test_too_high_a_degree_loses_beats_and_gives_no_wild_values(exercise):
    analysis, truth, _ = exercise
    series = pr_series(analysis, truth.pr_ms.mean(), QRS_ONSET_MS, degree=8)
    assert np.std(series.pr_ms - truth.pr_ms[beats_of(series, truth)]) < 3


def test_a_fast_beat_splits_into_its_p_wave_and_the_t_wave_before_it(exercise):
    _, truth, series = exercise
    position = int(np.nanargmin(series.rr_ms))
    fit = series.fit(position)
    qrs_half_width_ms = QRS_ONSET_MS - truth.pr_ms[beats_of(series, truth)[position]] + 45
    assert np.std(fit.observed - fit.p_wave - fit.polynomial) < 0.012
    assert fit.times_ms[fit.p_wave.argmax()] == pytest.approx(qrs_half_width_ms, abs=6)
    assert fit.polynomial[fit.times_ms < qrs_half_width_ms].max() - fit.polynomial[-1] > 0.1
    assert fit.times_ms[-1] < QRS_ONSET_MS


def test_a_steady_pr_stays_steady_in_mains_hum():
    signal = resting()
    hum = 0.02 * np.sin(2 * np.pi * 59.9 * np.arange(len(signal)) / FS)
    series = pr_series(analysed(signal + hum), 170, -45)
    assert series.pr_ms.std() < 1
    assert not series.has_effort


def test_beats_without_a_p_wave_are_left_out():
    series = pr_series(analysed(resting(has_p=lambda number: number % 10 != 3)), 170, -45)
    numbers = np.round(series.times_s / 0.8) - 1
    assert len(numbers) >= 70
    assert not np.any(numbers % 10 == 3)


@pytest.mark.parametrize(
    ("signal", "words"),
    [(resting(has_p=lambda number: False), "no P wave"), (resting(6), "needs 10 averaged beats")],
)
def test_refusals_name_the_cause(signal, words):
    with pytest.raises(core.InputError, match=words):
        pr_series(analysed(signal), None, None)


def test_atrial_fibrillation_is_refused(data):
    analysis = core.analyse(core.read_record(data / "mitdb" / "201.hea"), stop_s=200)
    with pytest.raises(core.InputError, match="no P wave"):
        pr_series(analysis, None, None)

import numpy as np
import pytest

from beatalign import core
from beatalign.core.beats.preprocess.interference import find_tones, without_tones
from beatalign.core.simulate.waves import beat, train
from support.ecg import measures, planted


def hum(length, fs, hertz, peak_mv):
    """It drifts in phase and size, as real mains does."""
    times = np.arange(length) / fs
    phases = 2 * np.pi * hertz * times + 0.5 * np.sin(times / 3)
    return peak_mv * (1 + 0.2 * np.sin(times / 2)) * np.sin(phases)


@pytest.mark.parametrize(("fs", "hertz"), [(128, 60), (250, 50), (360, 16.7), (1000, 150)])
def test_a_tone_is_named_and_taken_out_with_no_ringing(fs, hertz):
    signal = planted(fs=fs, noise=0.005)[0].signals[0]
    noisy = signal + hum(len(signal), fs, hertz, 0.07)
    noisy[1000:1040] = np.nan
    (tone,) = find_tones(noisy, fs)
    assert (tone.hertz, tone.rms) == pytest.approx((hertz, 0.05), rel=0.03)
    left = without_tones(noisy, fs, [tone]) - signal
    assert np.nanstd(left) < 0.1 * tone.rms
    assert np.isnan(left).sum() == 40


@pytest.mark.parametrize("rr_s", [0.35, 0.8, 1.0])
@pytest.mark.parametrize("noise", [0, 0.005])
def test_the_harmonics_of_a_paced_rhythm_are_no_interference(rr_s, noise):
    signal = train(rr_s * np.arange(2, 80), 500, lambda _, times: beat(times))
    assert find_tones(signal + np.random.default_rng(0).normal(0, noise, len(signal)), 500) == []


@pytest.mark.parametrize("notch_hz", [0, 50, 60])
def test_mains_steers_nothing_whatever_the_notch(notch_hz):
    record, truth = planted(fs=500)
    noisy = core.Record(
        record.signals + hum(record.signals.shape[1], 500, 50, 0.3), 500, record.leads
    )
    clean, found = (core.analyse(r, method="woody", notch_hz=notch_hz) for r in (record, noisy))
    assert np.std(found.beats.samples + found.alignment.shifts - truth) < 0.05
    assert found.average.mean == pytest.approx(clean.average.mean, abs=0.004)
    assert measures(found) == pytest.approx(measures(clean), abs=3)
    assert "interference was subtracted: mains at 50.0 Hz" in found.to_dict()["notes"][0]
    assert clean.to_dict()["notes"] == []


def test_the_examples_p_wave_is_not_aligned_on_its_mains():
    analysis = core.analyse(core.read_record("example:mitdb-208"), method="none")
    wave = analysis.saecg.averaged.p_wave.averages[0]
    taper = np.hanning(len(wave))
    at_60_hz = np.exp(2j * np.pi * 60 / 360 * np.arange(len(wave)))
    assert 2 * abs((wave - wave.mean()) * taper @ at_60_hz) / taper.sum() < 0.003  # of 0.014 mV

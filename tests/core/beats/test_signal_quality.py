import numpy as np
import pytest
from scipy import signal

from beatalign.core.beats.detection import label_beats
from beatalign.core.beats.quality.signal_quality import in_good_runs
from support.ecg import planted
from support.scoring import read_reference, read_wfdb

FS = 360


def verdicts(leads, fs=FS):
    return list(label_beats(leads, fs, 1).has_beats)


@pytest.fixture(scope="module")
def ecg():
    return planted()[0].signals[0]


@pytest.mark.parametrize("hertz", [0.5, 1.2, 2.5, 10])
@pytest.mark.parametrize(
    "wave",
    [signal.sawtooth, signal.square, np.sin, np.positive, np.round],
    ids=["sawtooth", "square", "sine", "ramp", "quantised ramp"],
)
def test_a_signal_generator_is_no_heart(ecg, wave, hertz):
    made = wave(2 * np.pi * hertz * np.arange(len(ecg)) / FS)
    assert verdicts([made]) == [False]
    assert not verdicts([ecg, made])[1]


def test_noise_and_dead_leads_beside_a_heart_hold_no_beats(ecg):
    noise = np.random.default_rng(0).normal(size=len(ecg))
    assert verdicts([ecg, noise, 0 * ecg, np.nan * ecg]) == [True, False, False, False]


def test_a_lead_is_judged_outside_its_gaps(ecg):
    broken = np.where(np.arange(len(ecg)) < 0.7 * len(ecg), np.nan, ecg)
    assert verdicts([ecg, broken]) == [True, True]


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_few_beats_are_a_heart(count):
    record, centres = planted(count)
    assert verdicts(record.signals) == [True, True]
    assert in_good_runs(record.signals, FS, centres.astype(int)).all()


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
@pytest.mark.parametrize("seconds", [10, 60, 600])
def test_recorded_noise_is_no_heart(data, name, seconds):
    noise = read_wfdb(data / "nstdb" / name).signals[:, : seconds * FS]
    assert verdicts(noise) + verdicts(noise[:1]) + verdicts(noise[1:]) == [False] * 4


@pytest.mark.parametrize("name", ["mitdb/104", "mitdb/108", "mitdb/203", "mitdb/207"])
def test_hard_records_hold_beats_nearly_throughout(data, name):
    leads, marks = read_wfdb(data / name).signals, read_reference(data / name).samples
    assert verdicts(leads) == [True, True]
    assert in_good_runs(leads, FS, marks).mean() > 0.97


def test_electrode_motion_inside_a_good_record_is_left_out(data):
    leads = read_wfdb(data / "mitdb/100").signals[:, : 180 * FS].copy()
    leads[:, 60 * FS : 120 * FS] = read_wfdb(data / "nstdb/em").signals[:, : 60 * FS]
    marks = label_beats(leads, FS, 1).samples
    held, from_middle_s = in_good_runs(leads, FS, marks), np.abs(marks / FS - 90)
    assert held[from_middle_s > 33].all()
    assert held[from_middle_s < 27].mean() < 0.1

"""Fast, small and paced hearts, and recordings that are not what they claim."""

import numpy as np
import pytest
import wfdb

from beatalign import core
from beatalign.core.beats.preprocess.pacing import find_spikes
from beatalign.core.simulate.waves import NORMAL_BEAT, P_WAVE, Wave, beat, train
from support.ecg import planted


def recorded(peaks_s, shape, fs=1000):
    signal = train(peaks_s, fs, shape)
    return core.Record(signal + np.random.default_rng(0).normal(0, 0.01, len(signal)), fs, ["II"])


@pytest.mark.parametrize(("bpm", "faster"), [(545, 7), (600, 7), (380, 4), (320, 3), (230, 2.5)])
def test_a_fast_heart_is_measured_in_its_own_time(bpm, faster):
    peaks_s = 0.5 + np.cumsum(np.random.default_rng(1).normal(1, 0.015, 100)) * 60 / bpm
    record = recorded(peaks_s, lambda _, times: beat(times * faster), 2000)
    analysis, adult = core.analyse(record), core.analyse(planted()[0]).intervals
    found = analysis.to_dict()
    assert analysis.beats.found.samples == pytest.approx(peaks_s * 2000, abs=4)
    assert found["heart_rate_bpm"] == pytest.approx(bpm, rel=0.01)
    assert found["intervals"]["qrs_ms"] == pytest.approx(adult.qrs_ms / faster, rel=0.2)
    assert found["intervals"]["qtc_bazett_ms"] is found["late_potentials"]["fqrs_ms"] is None
    assert "times as fast as an adult's" in found["notes"][0]
    assert core.analyse(record, time_scale=faster).epochs.heart.time_scale == faster


def test_an_adults_tachycardia_keeps_its_scale():
    record = recorded(0.5 + 0.3 * np.arange(60), lambda _, times: beat(times, NORMAL_BEAT[1:4]))
    assert core.analyse(record).to_dict()["notes"] == []


@pytest.mark.parametrize("name", ["Mouse_24", "Rabbit_02_part_2"])
def test_physiozoo_is_found_with_no_setting(data, name):
    path = data / "physiozoo" / name
    signals, marks = (
        core.read_record(path).signals[:, :120_000],
        wfdb.rdann(str(path), "qrs").sample,
    )
    found = core.analyse(core.Record(signals, 1000), method="none").beats.found.samples
    near = np.abs(found[:, None] - marks[marks < 120_000]) <= 20
    assert min(near.any(axis=0).mean(), near.any(axis=1).mean()) >= 0.99


def test_a_machine_that_repeats_like_a_mouse_is_interference():
    record, truth = planted(fs=1000)
    times = np.arange(record.signals.shape[1]) / 1000
    pulses = beat((times * 13.3 % 1 - 0.5) / 13.3, [Wave(3, -0.004, 0.003), Wave(-3, 0.004, 0.003)])
    found = core.analyse(core.Record(record.signals + pulses, 1000, record.leads))
    assert found.beats.found.samples == pytest.approx(truth, abs=8)
    assert "interference" in found.notes[0]


BROAD = [Wave(1.2, 0, 0.02), NORMAL_BEAT[-1]]
SPIKES = {
    "atrial": [Wave(8, -0.25, 0.0007), *NORMAL_BEAT[1:]],
    "dual": [
        Wave(4, -0.21, 0.0007),
        P_WAVE,
        Wave(3, -0.06, 0.0007),
        Wave(-1, 0, 0.025),
        Wave(0.3, 0.3, 0.06),
    ],
}


@pytest.mark.parametrize("waves", SPIKES.values(), ids=SPIKES)
def test_pacing_spikes_are_found_and_the_mark_lies_on_the_qrs(waves):
    peaks_s = 0.7 + 0.9003 * np.arange(30)
    found = core.analyse(recorded(peaks_s, lambda _, times: beat(times, waves)))
    assert found.beats.samples == pytest.approx(peaks_s * 1000, abs=5)
    assert len(found.epochs.lead.spikes) == 30 * sum(wave.sd_s < 0.001 for wave in waves)
    assert {found.rhythm, *found.beat_table["label"], *found.episodes["kind"]} == {"paced"}
    assert found.variability.to_dict()["sdnn_ms"] is found.variability.to_dict()["qtvi"] is None


def test_a_sharp_notch_in_one_lead_is_no_spike_while_another_lead_moves():
    peaks_s = 0.7 + 0.9003 * np.arange(12)
    notched = [Wave(0.8, -0.02, 0.002), Wave(-0.3, 0.03, 0.015), NORMAL_BEAT[-1]]
    leads = [recorded(peaks_s, lambda _, t, w=w: beat(t, w)).signals[0] for w in (notched, BROAD)]
    assert len(find_spikes(leads[:1], 1000)) == 12
    assert core.analyse(core.Record(leads, 1000)).rhythm == "regular"


def test_a_qrs_that_follows_its_spike_at_once_stays_whole():
    qrs = [Wave(-0.5, -0.044, 0.004), *BROAD]
    plain, paced = (
        core.analyse(recorded(0.7 + 0.9003 * np.arange(30), lambda _, t, w=w: beat(t, w)))
        for w in (qrs, [Wave(4, -0.065, 0.0007), *qrs])
    )
    assert paced.rhythm == "paced"
    assert paced.average.mean == pytest.approx(plain.average.mean, abs=0.1)


def test_real_paced_records_are_told_from_others(data):
    for name, rhythm in {
        "mitdb/102": "paced",
        "mitdb/104": "paced",
        "mitdb/109": "regular",
    }.items():
        assert (
            core.analyse(core.read_record(data / name), method="none", stop_s=90).rhythm == rhythm
        )
    alone = core.analyse(core.Record(core.read_record(data / "ludb/45").signals[6], 500))
    assert alone.heart_rate_bpm == pytest.approx(61, abs=4)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_wrong_unit_gets_a_warning_and_no_advice_to_average_more(factor):
    record = core.read_record("example:late-potentials")
    found = core.analyse(
        core.Record(record.signals * factor, 1000, record.leads), stop_s=60
    ).to_dict()
    assert "Check the file's unit" in found["warnings"][0]
    assert found["late_potentials"]["reasons"] == found["warnings"][:1]


def test_clipped_peaks_get_a_warning_and_round_ones_none():
    record = planted(fs=500)[0]
    clipped, coarse = np.minimum(record.signals, 0.8), np.round(record.signals * 50) / 50
    assert "Peaks are clipped" in core.analyse(core.Record(clipped, 500, record.leads)).warnings[0]
    assert core.analyse(core.Record(coarse, 500, record.leads)).warnings == []


def test_samples_lost_throughout_are_filled_with_a_warning_and_a_long_gap_is_not():
    record = planted(fs=500)[0]
    signals = record.signals.copy()
    signals[:, np.random.default_rng(0).random(signals.shape[1]) < 0.05] = np.nan
    signals[:, 5000:5100] = np.nan
    found, whole = core.analyse(core.Record(signals, 500, record.leads)), core.analyse(record)
    assert "Samples are missing" in found.warnings[0]
    assert 100 <= np.isnan(found.epochs.lead.signal).sum() < 105
    assert found.average.mean.max() == pytest.approx(whole.average.mean.max(), rel=0.02)


def test_no_ecg_of_chapman_is_paced_even_at_a_low_rate(data):
    for record in map(core.read_record, data.glob("chapman/*.hea")):
        for step in (1, 4):
            signals, fs = record.signals[:, ::step], record.fs / step
            if len(find_spikes(signals, fs)) > 3:
                assert core.analyse(core.Record(signals, fs)).rhythm != "paced", record.name

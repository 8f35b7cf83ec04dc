import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from beatalign import core
from beatalign.core.base.record import Annotations
from support.ecg import beat, planted

RECORD, TRUTH = planted()


def edited(index, value):
    signals = RECORD.signals.copy()
    signals[index] = value
    return replace(RECORD, signals=signals)


def annotated(samples):
    return replace(RECORD, annotations=Annotations(samples, ("N",) * len(samples)))


@pytest.mark.parametrize("method", ["trigano-a1", "whitened", "woody"])
def test_marks_plus_shifts_are_the_planted_times(method):
    analysis = core.analyse(RECORD, method=method)
    assert np.std(analysis.beats.samples + analysis.alignment.shifts - TRUTH) < 0.03


def test_every_lead_averages_to_the_planted_beat_despite_jitter_and_wander():
    jitter = np.random.default_rng(0).integers(-6, 7, len(TRUTH))
    marks = np.rint(TRUTH).astype(int) + jitter
    record = annotated(marks)
    wander = 3 + np.sin(2 * np.pi * 0.1 * np.arange(record.signals.shape[1]) / 360)
    analysis = core.analyse(
        replace(record, signals=record.signals + wander), beat_source="annotations"
    )
    truth = beat((analysis.beats.times_ms / 1000) + np.mean(marks - TRUTH) / 360)
    assert analysis.averages["II"].mean == pytest.approx(truth, abs=0.02)
    assert analysis.averages["V1"].mean == pytest.approx(-0.6 * truth, abs=0.02)
    assert analysis.unaligned.mean(axis=0).max() < 0.8 * truth.max()
    assert analysis.shift_sd_ms == pytest.approx(np.std(marks - TRUTH, ddof=1) / 0.36, rel=0.01)


def test_noise_and_rate_are_the_planted_ones():
    analysis = core.analyse(planted(noise=0.03)[0])
    assert analysis.noise_uv == pytest.approx(30 / np.sqrt(60), rel=0.1)
    assert analysis.heart_rate_bpm == pytest.approx(60 / 0.85, abs=0.5)


def test_whitened_leans_on_the_quiet_lead():
    noise = np.random.default_rng(1).normal(0, 0.25, RECORD.signals.shape[1])
    record = edited(0, RECORD.signals[0] + noise)
    record = replace(record, annotations=annotated(np.rint(TRUTH).astype(int)).annotations)

    def error(method):
        analysis = core.analyse(record, method=method, beat_source="annotations")
        kept = analysis.beats.kept
        return np.std(analysis.beats.samples + analysis.alignment.shifts - TRUTH[kept])

    assert error("whitened") < error("woody") / 5


@pytest.mark.parametrize("source", ["detector", "annotations"])
def test_a_later_segment_keeps_the_records_sample_numbers(source):
    record = annotated(np.rint(TRUTH).astype(int))
    analysis = core.analyse(record, start_s=20.2, stop_s=40.4, beat_source=source)
    inside = TRUTH[(TRUTH > 20.2 * 360) & (TRUTH < 40.4 * 360)]
    assert analysis.beats.found.samples == pytest.approx(inside, abs=2)
    assert analysis.average.mean.max() == pytest.approx(1.2, abs=0.05)


def test_every_beat_left_out_keeps_its_reason():
    record = edited((0, slice(int(TRUTH[5]) + 60, int(TRUTH[5]) + 70)), np.nan)
    record.signals[0, int(TRUTH[9]) + 80 : int(TRUTH[9]) + 140] += 1.0
    summary = core.analyse(record, dropped=[int(TRUTH[20]) + 3], start_s=0.7).to_dict()["beats"]
    assert summary["rejected"] == {"gap": 1, "noisy": 1, "dropped": 1, "near an end": 1}
    assert summary["found"] == summary["averaged"] + 4 == 60


def test_a_beat_can_be_restored_and_made_the_reference():
    record = core.read_record("example:mitdb-208")
    first = core.analyse(record)
    other = int(first.beats.found.samples[first.beats.found.classes == 2][5])
    again = core.analyse(record, restored=[other], reference_sample=first.beats.samples[7])
    assert set(again.beats.samples) - set(first.beats.samples) == {other}
    assert again.beats.samples[again.alignment.reference] == first.beats.samples[7]


def test_a_gap_in_another_lead_costs_no_beat_and_spoils_no_average():
    analysis = core.analyse(edited((1, slice(3000, 6000)), np.nan), method="whitened")
    assert len(analysis.beats.kept) == 60
    assert analysis.averages["V1"].mean.min() == pytest.approx(-0.72, abs=0.03)


def test_a_flat_lead_is_passed_over_unless_it_is_asked_for():
    record = edited(0, 0.5)
    assert core.analyse(record, method="whitened").lead == "V1"
    with pytest.raises(core.InputError, match=r"Lead II .* flat line"):
        core.analyse(record, lead="II")


def test_one_beat_gives_itself_and_no_invented_numbers():
    analysis = core.analyse(annotated(np.array([int(TRUTH[3])])), beat_source="annotations")
    summary = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    assert (summary["shift_sd_ms"], summary["noise_uv"], summary["heart_rate_bpm"]) == (None,) * 3
    assert "Only one beat" in summary["warnings"][0]


def test_warnings_name_a_large_k_and_shifts_at_their_limit():
    assert "one block" in core.analyse(RECORD, block_size=500).warnings[0]
    assert "limit of 0.5 ms" in core.analyse(RECORD, max_shift_ms=0.5).warnings[0]


def test_an_uncalibrated_lead_aligns_but_has_no_microvolts():
    analysis = core.analyse(core.Record(RECORD.signals * 500, 360, RECORD.leads, "a.u."))
    assert (len(analysis.beats.kept), analysis.noise_uv) == (60, None)


@pytest.mark.parametrize(
    ("record", "settings", "words"),
    [
        (edited(slice(None), np.nan), {}, "only gaps"),
        (core.Record(np.random.default_rng(0).normal(size=30_000), 360, ["II"]), {}, "No beats"),
        (RECORD, {"start_s": 999}, "Start it earlier"),
        (RECORD, {"start_s": 9, "stop_s": 3}, "is empty"),
        (RECORD, {"family": 7}, "no beat family 7"),
        (RECORD, {"beat_source": "annotations"}, "no beat annotations"),
        (RECORD, {"dropped": np.rint(TRUTH)}, "60 dropped"),
        (RECORD, {"colour": "red"}, "no setting colour"),
    ],
)
def test_refusals_name_the_cause(record, settings, words):
    with pytest.raises(core.InputError, match=words):
        core.analyse(record, **settings)


def test_ventricular_beats_stay_out_of_normal_averages(data):
    ventricular = averaged = 0
    for name in (data / "mitdb/RECORDS").read_text().split():
        summary = core.analyse(core.read_record(data / "mitdb" / name), method="none").to_dict()
        marks = wfdb.rdann(str(data / "mitdb" / name), "atr")
        samples = np.array(summary["beats"]["averaged_samples"])
        near = np.abs(marks.sample[np.isin(marks.symbol, ["V", "E"]), None] - samples) <= 54
        ventricular, averaged = ventricular + near.any(axis=0).sum(), averaged + len(samples)
        assert name != "100" or len(samples) >= 0.9 * 2273
    assert ventricular / averaged < 0.005

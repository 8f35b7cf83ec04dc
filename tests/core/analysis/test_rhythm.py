"""The rate, the rhythm, and numbers that agree with them."""

import re

import numpy as np
import pytest

from beatalign import core
from beatalign.core.beats.labels import Kind
from beatalign.core.measure.effort import effort
from beatalign.core.report import summary
from beatalign.core.simulate.waves import NORMAL_BEAT, Wave, beat, train
from support.ecg import rhythm_strip


def analysed(rr_s, shape=lambda number, times: beat(times)):
    signal = train(np.cumsum(rr_s), 250, shape)
    noise = np.random.default_rng(0).normal(0, 0.005, len(signal))
    return core.analyse(core.Record(signal + noise, 250, ["II"]), method="none")


def test_pauses_count_in_the_rate_and_qtc_uses_the_same_interval():
    rr_s = np.resize([0.8] * 9 + [3.0], 61)
    analysis = analysed(rr_s)
    found, intervals = analysis.to_dict(), analysis.to_dict()["intervals"]
    assert found["heart_rate_bpm"] == pytest.approx(60 / 1.02, abs=0.1)
    assert intervals["qtc_bazett_ms"] == pytest.approx(intervals["qt_ms"] / np.sqrt(1.02), abs=0.5)
    assert "at RR 1020" in summary.interval_text(analysis)


def test_qtc_takes_its_rr_from_where_the_averaged_beats_lie():
    wide = [Wave(-1.5, 0, 0.025), Wave(0.4, 0.2, 0.04)]
    rr_s = np.r_[np.full(180, 1.1), np.full(120, 0.55)]
    found = analysed(rr_s, lambda number, times: beat(times, NORMAL_BEAT if number < 180 else wide))
    assert found.intervals.rr_ms == pytest.approx(1100, abs=10)
    assert found.heart_rate_bpm == pytest.approx(60 / rr_s.mean(), abs=0.5)


def test_in_paroxysmal_fibrillation_the_numbers_are_those_of_the_sinus_part():
    sinus = core.analyse(rhythm_strip("N" * 80), method="none")
    both = core.analyse(rhythm_strip("N" * 80 + "F" * 170), method="none")
    own, mixed = sinus.variability.to_dict(), both.variability.to_dict()
    assert both.episodes["kind"].tolist() == ["regular", "fibrillation"]
    assert both.episodes["stop_s"].tolist() == pytest.approx([64, both.record.duration_s], abs=2)
    assert both.rhythm == "irregular"
    assert re.search(r"probable in 6[2-4]% of the segment. That is no diagnosis", both.warnings[0])
    assert both.intervals.qtc_bazett_ms == pytest.approx(sinus.intervals.qtc_bazett_ms, abs=3)
    assert both.intervals.pr_ms == pytest.approx(sinus.intervals.pr_ms, abs=3)
    assert mixed["sdnn_ms"] == pytest.approx(own["sdnn_ms"], rel=0.15)
    assert (mixed["nn_percent"], mixed["qt_percent"]) == pytest.approx((37, 37), abs=3)


def test_the_paroxysms_of_a_real_record_are_found_and_leave_its_qtc_alone(data):
    record = core.read_record(data / "cpsc2021/data_92_19")
    whole, sinus = (core.analyse(record, method="none", **s) for s in ({}, {"stop_s": 70}))
    episodes = whole.episodes.query("kind == 'fibrillation'")[["start_s", "stop_s"]].to_numpy()
    assert episodes == pytest.approx(np.array([[74, 92], [274, 314]]), abs=4)
    assert whole.intervals.qtc_bazett_ms == pytest.approx(sinus.intervals.qtc_bazett_ms, abs=8)


def test_a_long_gap_is_an_unusable_episode():
    record = rhythm_strip("N" * 60)
    record.signals[:, 5000:7500] = np.nan
    episodes = core.analyse(record, method="none").episodes
    assert episodes["kind"].tolist() == ["regular", "unusable", "regular"]
    assert episodes["start_s"].tolist() == pytest.approx([0, 20, 30], abs=1)


@pytest.mark.parametrize("ectopic", "EV")
@pytest.mark.parametrize(("low_s", "high_s"), [(0.012, 0.032), (0.03, 0.02)])
def test_lf_over_hf_holds_with_six_percent_of_ectopic_beats(ectopic, low_s, high_s):
    def sinus_s(time_s):
        return 0.8 + low_s * np.sin(0.2 * np.pi * time_s) + high_s * np.sin(0.5 * np.pi * time_s)

    letters = np.full(375, "N")
    letters[np.random.default_rng(1).choice(np.arange(3, 372, 3), 23, replace=False)] = ectopic
    found = core.analyse(rhythm_strip("".join(letters), sinus_s), method="none").variability
    assert found.rhythm_summary()["lf_hf"] == pytest.approx((low_s / high_s) ** 2, rel=0.15)


def test_a_drift_of_the_rate_leaves_qtvi_alone():
    def qtvi(drift):
        record = rhythm_strip("N" * 120, lambda s: 0.8 + 0.02 * np.sin(1.5 * s) + drift * (s - 48))
        return core.analyse(record, method="none").variability.to_dict()["qtvi"]

    assert qtvi(0.001) == pytest.approx(qtvi(0), abs=0.15)


@pytest.mark.parametrize(
    ("rates", "kind", "is_exercise"),
    [
        ([70, 70, 90, 110, 130, 110, 90, 70], Kind.REGULAR, True),
        ([70, 70, 90, 110, 130, 110, 90, 70], Kind.FIBRILLATION, False),
        ([70, 90, 120, 90, 70, 90, 115, 90, 70], Kind.REGULAR, False),
        ([70, 80, 90, 100, 110, 120], Kind.REGULAR, False),
    ],
)
def test_exercise_is_one_sustained_rise_and_fall(rates, kind, is_exercise):
    times_s = np.arange(0.0, 600)
    rr_ms = 60_000 / np.interp(times_s, np.linspace(0, 600, len(rates)), rates)
    recovering, said = effort(times_s, rr_ms, np.where(times_s < 500, Kind.REGULAR, kind))
    assert said == is_exercise
    assert np.count_nonzero(np.diff(recovering)) <= 1


def test_a_sudden_tachycardia_is_no_exercise():
    times_s = np.arange(0.0, 600)
    rr_ms = np.where(np.abs(times_s - 300) < 100, 400, 850)
    assert not effort(times_s, rr_ms, np.zeros(600, int))[1]


def test_fibrillation_is_irregular_and_gets_no_sdnn():
    found = analysed(
        np.random.default_rng(0).uniform(0.6, 1.1, 60), lambda _, t: beat(t, NORMAL_BEAT[1:])
    )
    assert found.to_dict()["rhythm"] == "irregular"
    assert {found.variability.to_dict()[name] for name in ("sdnn_ms", "sdqt_ms", "qtvi")} == {None}
    assert "no PR:" in summary.interval_text(found)


def test_breathing_and_a_few_early_beats_leave_a_rhythm_regular():
    rr_s = 0.95 + 0.06 * np.sin(np.arange(60) * 1.2)
    rr_s[10::15], rr_s[11::15] = 0.65, 1.2
    found = analysed(rr_s)
    assert found.to_dict()["rhythm"] == "regular"
    assert found.variability.to_dict()["sdnn_ms"] == pytest.approx(42, abs=4)


def test_the_rhythms_of_cpsc2021_are_told_apart(data):
    told = []
    for header in sorted(data.glob("cpsc2021/*.hea")):
        text = header.read_text()
        if "paroxysmal" not in text:
            found = core.analyse(core.read_record(header), method="none").rhythm
            told.append(found == ("irregular" if "persistent" in text else "regular"))
    assert len(told) >= 6
    assert all(told)

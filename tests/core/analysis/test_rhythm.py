"""The rate, the rhythm, and numbers that agree with them."""

import numpy as np
import pytest

from beatalign import core
from beatalign.core.report import summary
from beatalign.core.simulate.waves import NORMAL_BEAT, Wave, beat, train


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


def test_beats_from_a_slower_part_than_the_mean_rate_get_a_warning():
    wide = [Wave(-1.5, 0, 0.025), Wave(0.4, 0.2, 0.04)]
    rr_s = np.r_[np.full(150, 1.1), np.full(120, 0.55)]
    found = analysed(rr_s, lambda number, times: beat(times, NORMAL_BEAT if number < 150 else wide))
    assert any("QTc at the mean rate is off" in warning for warning in found.warnings)


def test_fibrillation_is_irregular_and_gets_no_sdnn():
    found = analysed(
        np.random.default_rng(0).uniform(0.6, 1.1, 60), lambda _, t: beat(t, NORMAL_BEAT[1:])
    )
    assert found.to_dict()["rhythm"] == "irregular"
    assert found.variability.to_dict()["sdnn_ms"] is None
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

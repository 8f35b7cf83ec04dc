"""RR, PR and QT beat by beat, and the trend, against planted truth."""

import json

import numpy as np
import pandas as pd
import pytest

from beatalign import core
from beatalign.core.analysis.variability.trend import trend_of
from beatalign.core.simulate.exercise import exercise_test
from beatalign.core.simulate.waves import P_WAVE, QRS, T_WAVE, Wave, beat, train
from support import run
from support.ecg import write_wfdb
from support.planted import HELD_OUT, plant


def analysed(rr_s, shape=lambda number, times: beat(times)):
    signal = train(np.cumsum(rr_s), 250, shape)
    noise = np.random.default_rng(0).normal(0, 0.002, len(signal))
    return core.analyse(core.Record(signal + noise, 250, ["II"]), method="none")


@pytest.fixture(scope="module")
def alternating():
    """QT alternates by ±3 ms and RR by ±30 ms. Beat 40 is ventricular, and beat 41 has a late T."""

    def shape(number, times):
        if number == 40:
            return beat(times, [Wave(-2, 0, 0.022), Wave(0.5, 0.25, 0.06)])
        delay_s = 0.003 * (-1) ** number + 0.03 * (number == 41)
        return beat(times, (P_WAVE, *QRS)) + beat(times - delay_s, [T_WAVE])

    return analysed(1 + 0.03 * (-1) ** np.arange(80), shape)


@pytest.fixture(scope="module")
def exercise():
    record, truth = exercise_test()
    return core.analyse(record, method="none"), truth


def test_the_summaries_are_those_of_the_planted_series(alternating):
    found, qt_ms = alternating.variability.to_dict(), alternating.intervals.qt_ms
    assert found["qt_count"] == 77
    expected = {
        **{"sdnn_ms": 30, "rmssd_ms": 60, "pnn50_percent": 100, "sd1_ms": 60 / np.sqrt(2)},
        **{"sdqt_ms": 3, "stv_qt_ms": 6 / np.sqrt(2), "qtvi": np.log10((3 / qt_ms / 0.03) ** 2)},
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.04)
    assert found["sd2_ms"] < 0.5 > found["sdqt_floor_ms"]
    assert found["lf_ms2"] is None  # which takes two minutes


def test_the_table_has_every_beat_and_nan_for_what_was_not_measured(alternating):
    table = alternating.variability.table
    assert table["sample"].tolist() == alternating.beats.found.samples.tolist()
    assert table.loc[40, ["pr_ms", "qt_ms"]].isna().all()
    assert table["qt_ms"][41] - table["qt_ms"][43] == pytest.approx(30, abs=1)
    assert table["rr_ms"][1:5].tolist() == pytest.approx([970, 1030] * 2, abs=0.2)


def test_lf_and_hf_hold_the_planted_powers():
    times = np.arange(300.0)
    rr_s = 1 + 0.04 * np.sin(2 * np.pi * 0.1 * times) + 0.02 * np.sin(2 * np.pi * 0.25 * times)
    found = analysed(rr_s).variability.rhythm_summary()
    assert (found["lf_ms2"], found["hf_ms2"]) == pytest.approx((800, 200), rel=0.08)


def test_qt_comes_back_in_muscle_noise_and_its_floor_is_the_noise(data):
    errors, slopes, floors = [], [], []
    for seed, subject in enumerate(HELD_OUT):
        how = {"seed": seed, "fs": 500, "gain": 0.2, "count": 80}
        bed = plant(data, subject, "ma", 20, t_ms=4, **how)
        table = core.analyse(bed.record, method="none").variability.table.dropna(
            subset="qt_change_ms"
        )
        assert len(table) > 70
        truth = bed.t_delays_ms[bed.which(table["sample"])]
        errors += list(np.abs(table["qt_change_ms"] - truth + truth.mean()))
        slopes.append(np.polyfit(truth, table["qt_change_ms"], 1)[0])
        still = core.analyse(plant(data, subject, "ma", 20, **how).record).variability.to_dict()
        floors.append(still["sdqt_floor_ms"] / still["sdqt_ms"])
    assert np.median(errors) <= 0.6
    assert 0.9 < min(slopes) <= max(slopes) < 1.15
    assert 0.7 < np.median(floors) < 1.4


def with_t_moved(rr_s, changes_s, fixed_s):
    """T's end, at 0.35 s, moves by the changes. It stretches from `fixed_s`, or else shifts."""

    def shape(number, times):
        sources = times - changes_s[number]
        if fixed_s is not None:
            pace = (0.35 - fixed_s) / (0.35 + changes_s[number] - fixed_s)
            sources = np.minimum(times, fixed_s) + pace * np.maximum(times - fixed_s, 0)
        return beat(times, (P_WAVE, *QRS)) + beat(sources, [T_WAVE])

    return analysed(rr_s, shape)


@pytest.mark.parametrize(
    ("fixed_s", "least"), [(None, 0.9), (0.05, 0.9), (0.25, 0.7)], ids=["shift", "stretch", "limb"]
)
def test_qt_follows_the_end_of_t_however_t_lengthens(fixed_s, least):
    changes_s = np.random.default_rng(0).permutation(np.linspace(0, 0.06, 60))
    table = with_t_moved(np.full(60, 1.1), changes_s, fixed_s).variability.table
    assert least < np.polyfit(1000 * changes_s, table["qt_ms"], 1)[0] < 1.1


@pytest.mark.parametrize("power", [0, 0.5])
def test_qt_in_exercise_is_right_whatever_its_relation_to_rr(power):
    rr_s = np.r_[np.ones(30), np.linspace(1, 0.62, 90), np.full(20, 0.62)]
    changes_s = 0.39 * (rr_s**power - 1)
    analysis = with_t_moved(rr_s, changes_s, -0.04)
    at_rest = core.analyse(analysis.record, stop_s=29).intervals.qt_ms
    errors = analysis.variability.table["qt_ms"] - at_rest - 1000 * changes_s
    assert errors.count() > 110
    assert errors.abs().max() < 8
    trend = trend_of(analysis.epochs, 10)
    planted = np.interp(trend.times_s, np.cumsum(rr_s), at_rest + 1000 * changes_s)
    assert np.nanmax(np.abs(trend.measures["qt_ms"] - planted)) < 8
    assert trend.measures["qtc_ms"][0] == pytest.approx(at_rest, abs=5)


def test_a_trend_through_few_of_many_beats_has_their_qt(monkeypatch):
    monkeypatch.setattr("beatalign.core.analysis.variability.trend._MOST_POINTS", 5)
    analysis = with_t_moved(np.full(150, 1.1), np.linspace(0, 0.04, 150), 0.05)
    trend, table = trend_of(analysis.epochs, 10), analysis.variability.table.dropna(subset="qt_ms")
    expected = np.interp(trend.times_s, table["time_s"], table["qt_ms"])
    assert np.ptp(expected) > 30
    assert trend.measures["qt_ms"] == pytest.approx(expected, abs=3)


def test_qt_and_pr_follow_an_exercise_test(exercise):
    analysis, truth = exercise
    whole = analysis.variability.table
    assert whole["qt_ms"][whole["rr_ms"] < 390].isna().all()  # where T and the next P are one
    table = whole.dropna(subset=["qt_ms", "pr_ms"])
    beats = np.abs(truth.peaks_s - table["time_s"].to_numpy()[:, None]).argmin(axis=1)
    assert len(beats) > 0.9 * np.sum(truth.rr_ms > 470)
    t_end_ms = 1000 * (0.28 + 2 * 0.055) * np.sqrt(truth.rr_ms[beats] / 1000)
    assert np.corrcoef(t_end_ms, table["qt_ms"])[0, 1] > 0.99
    assert np.polyfit(t_end_ms, table["qt_ms"], 1)[0] == pytest.approx(1, abs=0.15)
    assert np.std(table["pr_ms"] - truth.pr_ms[beats]) < 1.5


def test_the_trend_follows_the_rate_and_a_sinking_st_segment():
    rr_s, st_mv = np.linspace(1.1, 0.8, 120), np.linspace(0, -0.2, 120)

    def shape(number, times):
        return beat(times) + st_mv[number] * np.exp(-(((times - 0.13) / 0.08) ** 6))

    trend = trend_of(analysed(rr_s, shape).epochs, 20)
    times_s = np.cumsum(rr_s)
    assert trend.measures["rate_bpm"] == pytest.approx(
        np.interp(trend.times_s, times_s, 60 / rr_s), abs=0.5
    )
    assert trend.measures["st_level"] == pytest.approx(
        np.interp(trend.times_s, times_s, st_mv), abs=0.02
    )
    assert np.ptp(trend.measures["pr_ms"]) < 6


def test_the_commands_sum_the_series_up_and_export_them(alternating, tmp_path, capsys):
    path, out = write_wfdb(tmp_path, alternating.record), tmp_path / "out"
    printed = json.loads(run(capsys, "analyse", path, "--variability", "--json", "--out", out)[1])
    assert printed["variability"]["sdqt_ms"] == pytest.approx(3, rel=0.04)
    assert pd.read_csv(out / "planted_variability.csv")["qt_ms"].count() == 79
    assert "QT varies by 3.0 ms (SDQT)" in run(capsys, "analyse", path, "--variability")[1]
    run(capsys, "batch", path, "--variability", "--out", out / "table.csv")
    assert pd.read_csv(out / "table.csv")["sdqt_ms"][0] == pytest.approx(
        printed["variability"]["sdqt_ms"]
    )


def test_other_signals_get_their_rhythm_and_no_qt():
    found = core.analyse(core.read_record("example:respiration")).variability
    assert found.to_dict()["sdnn_ms"] > 0
    assert found.to_dict()["sdqt_ms"] is None
    assert found.table["qt_ms"].isna().all()

"""Aligning on one wave, on other marks, and under stress."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from beatalign import core
from beatalign.core.align.presets import PRESETS
from beatalign.core.analysis import pipeline
from beatalign.core.analysis.settings import make_settings
from beatalign.core.base.cache import MemoryCache
from beatalign.core.report import export_folder, exports, summary
from beatalign.core.simulate.waves import P_WAVE, QRS, T_WAVE, beat, train
from beatalign.dashboard.parts import block_note
from support import optional, run
from support.ecg import planted, write_wfdb
from support.planted import HELD_OUT, plant

DELAYS_MS = np.random.default_rng(0).normal(0, 6, (2, 40))
GENERALISED = "woody-generalised"
EXAMPLE = core.read_record("example:mitdb-208")


def moving_waves():
    def shape(number, times):
        p_s, t_s = DELAYS_MS[:, number] / 1000
        return beat(times - p_s, [P_WAVE]) + beat(times, QRS) + beat(times - t_s, [T_WAVE])

    signal = train(np.cumsum(np.random.default_rng(1).normal(0.95, 0.02, 40)), 250, shape)
    return core.Record(signal + np.random.default_rng(2).normal(0, 0.002, len(signal)), 250, ["II"])


@pytest.mark.parametrize("name", [name for name in PRESETS if name != "none"])
@pytest.mark.parametrize(("wave", "delays_ms"), [("p", DELAYS_MS[0]), ("t", DELAYS_MS[1])])
def test_every_method_times_p_and_t_against_their_own_qrs(name, wave, delays_ms):
    how = {"method": PRESETS[name].method, **dict(PRESETS[name].options)}
    found = core.analyse(moving_waves(), align_on=wave, add_jitter_ms=5, **how)
    assert np.std(found.shifts_ms - delays_ms) < 1.2
    before, after = (
        c[:, found.wave_columns].var(axis=0).sum()
        for c in (found.unaligned, found.alignment.aligned)
    )
    assert after < before / 5


def test_the_qrs_and_a_span_count_from_the_mark():
    qrs = core.analyse(moving_waves(), align_on="qrs", method="woody")
    span = core.analyse(
        moving_waves(), align_on="span", span_start_ms=90, span_stop_ms=430, method="woody"
    )
    assert np.std(span.shifts_ms - qrs.shifts_ms - DELAYS_MS[1]) < 0.6
    assert qrs.shift_sd_ms == pytest.approx(qrs.shift_floor_ms, rel=0.2)


@pytest.mark.parametrize("method", ["trigano-a1", "whitened"])
def test_planted_t_delays_come_back_to_1_ms_in_muscle_noise(data, method):
    errors = []
    for seed, subject in enumerate(HELD_OUT):
        bed = plant(data, subject, "ma", 20, seed=seed, fs=500, t_ms=8)
        found = core.analyse(bed.record, align_on="t", method=method)
        errors.append(np.std(found.shifts_ms - bed.t_delays_ms[bed.which(found.beats.samples)]))
    assert np.median(errors) < 1


@pytest.mark.parametrize("wave", ["p", "t"])
@pytest.mark.parametrize(
    ("method", "noise"), [("whitened", "white"), ("woody", "ma"), ("trigano-a1", "bw")]
)
def test_the_noise_floor_is_what_a_still_wave_gets_whether_or_not_it_moves(
    data, wave, method, noise
):
    still, moving = (
        core.analyse(
            plant(data, HELD_OUT[0], noise, 20, count=60, p_ms=sd, t_ms=sd).record,
            align_on=wave,
            method=method,
        )
        for sd in (0, 8)
    )
    assert 0.7 < still.shift_sd_ms / still.shift_floor_ms < 1.4
    assert summary.gain(still) == "alignment gained nothing"
    assert 0.5 < moving.shift_floor_ms / still.shift_sd_ms < 2
    assert moving.shift_sd_ms > 2 * moving.shift_floor_ms


def test_the_generalised_method_takes_a_low_degree_for_a_plain_p_wave(data):
    errors = []
    for subject in HELD_OUT[:3]:
        bed = plant(data, subject, "ma", 15, p_ms=5)
        found = [
            core.analyse(bed.record, align_on="p", method=method, **degree)
            for method, degree in (("woody", {}), (GENERALISED, {}), (GENERALISED, {"degree": 7}))
        ]
        truth = bed.p_delays_ms[bed.which(found[0].beats.samples)]
        errors.append([np.std(each.shifts_ms - truth) for each in found])
    woody, chosen, highest = np.mean(errors, axis=0)
    assert chosen < 1.25 * woody < highest


def test_k_and_lambda_matter_in_the_view_of_heavy_noise_and_not_in_the_record_itself():
    cache = MemoryCache()

    def analysed(settings):
        return pipeline.run(EXAMPLE, make_settings(settings), cache)

    noisy = analysed(block_note.HEAVY_NOISE)
    for change in ({"block_size": 200}, {"reference_weight": 2}):
        assert analysed(block_note.HEAVY_NOISE | change).shift_error_ms < noisy.shift_error_ms / 1.8
    assert "K and λ matter" in block_note.sentence(noisy)[0]
    assert "make no difference" in block_note.sentence(analysed({}))[0].children
    assert block_note.sentence(analysed({"method": "woody"})) == []


@pytest.mark.parametrize(
    ("record", "settings", "words"),
    [
        (planted(waves=(*QRS, T_WAVE))[0], {"align_on": "p"}, "No P wave"),
        (EXAMPLE, {"align_on": "span", "span_start_ms": 900}, "longer span"),
        (core.read_record("example:respiration"), {"align_on": "t"}, "on T needs an ECG"),
        (core.read_record("example:respiration"), {"add_jitter_ms": 5}, "stress test needs an ECG"),
    ],
)
def test_refusals_name_the_cause(record, settings, words):
    with pytest.raises(core.InputError, match=words):
        core.analyse(record, **settings)


def test_the_gain_is_stated_only_where_there_is_one():
    assert summary.gain(core.analyse(EXAMPLE)) == "alignment gained nothing"
    blurred = core.analyse(EXAMPLE, add_jitter_ms=10)
    assert blurred.steepening > 0.4
    assert summary.gain(blurred) == f"QRS {blurred.steepening:.0%} steeper"
    noisy = core.analyse(planted(noise=0.05)[0], align_on="t", method="woody")
    assert summary.gain(noisy) == "alignment gained nothing"


def test_a_stress_test_is_seeded_and_scores_the_shifts_against_the_truth():
    record, truth = planted(noise=0.002)
    added = {"add_jitter_ms": 10, "add_noise": "muscle", "add_noise_uv": 150}
    for method in ("none", "woody"):
        found = core.analyse(record, method=method, **added)
        true_error = np.std(found.beats.samples + found.alignment.shifts - truth, ddof=1) / 0.36
        assert found.to_dict()["shift_error_ms"] == pytest.approx(true_error, rel=0.02)
    assert 0.2 < found.shift_error_ms < 2 < found.shift_sd_ms
    assert found.noise_uv == pytest.approx(150 / np.sqrt(60), rel=0.25)
    again, other = (core.analyse(record, method="woody", stress_seed=n, **added) for n in (1, 2))
    assert again.shift_error_ms == found.shift_error_ms != other.shift_error_ms
    assert core.analyse(record).to_dict()["shift_error_ms"] is None


def test_what_was_added_is_in_every_export_and_withholds_the_verdict(tmp_path):
    record = core.read_record("example:late-potentials")
    found = core.analyse(record, add_jitter_ms=2, stop_s=120)
    assert core.analyse(record, stop_s=120).saecg.verdict == "present"
    assert found.to_dict()["late_potentials"]["verdict"] is None
    for path in export_folder.write_all(found, {}, tmp_path, variability=True):
        if path.suffix == ".pdf":
            text = optional("pypdf", "test").PdfReader(path).pages[0].extract_text()
            assert "2 ms of trigger jitter added" in text
        elif path.suffix == ".json":
            assert json.loads(path.read_text())["settings"]["add_jitter_ms"] == 2
        elif path.suffix != ".dat":
            assert b"2 ms of trigger jitter added" in path.read_bytes()
    assert "added" not in pd.read_csv(io.BytesIO(exports.average_csv(core.analyse(EXAMPLE))))


def test_marks_can_be_plain_maxima_and_all_families_can_be_averaged(tmp_path, capsys):
    found = core.analyse(EXAMPLE, beat_source="maxima", family=0, method="none")
    signal = found.record.signals[0]
    assert np.mean([signal[s] == signal[s - 5 : s + 6].max() for s in found.beats.samples]) > 0.97
    assert set(found.beats.found.classes[found.beats.kept]) >= {1, 2}
    assert set(found.to_dict()["intervals"].values()) == {None}
    assert "several shapes" in found.to_dict()["withheld"]["qt_ms"]
    assert "several shapes" in found.warnings[0]
    path = write_wfdb(tmp_path, planted()[0])
    status, out, _ = run(
        capsys, "analyse", path, "--family", 0, "--beat-source", "maxima", "--json"
    )
    assert (status, json.loads(out)["beats"]["averaged"]) == (0, 60)

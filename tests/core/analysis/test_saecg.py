import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from beatalign import core
from beatalign.core.analysis.saecg import beats as xyz_beats
from beatalign.core.analysis.saecg.verdict import not_measured, unmeasurable
from beatalign.core.measure import late_potentials as simson
from beatalign.core.report import clinical, exports
from beatalign.core.simulate.waves import Wave, beat, train
from beatalign.core.simulate.xyz import LATE_MS, QRS_MS, xyz_record
from support import optional

LATE, NORMAL = xyz_record(12, count=100), xyz_record(count=100)


def late(record, **settings):
    return core.analyse(record, method="woody", **settings).to_dict()["late_potentials"]


def firm_verdicts(results):
    return {found["verdict"] for found in results if found["borderline"] is False}


@pytest.mark.parametrize("late_uv", [5, 12, 19])
@pytest.mark.parametrize("high_pass_hz", [40, 25])
def test_a_planted_late_potential_is_found(late_uv, high_pass_hz):
    found = late(xyz_record(late_uv, count=160, noise_uv=4), high_pass_hz=high_pass_hz)
    assert (found["verdict"], found["reasons"]) == ("present", [])
    assert found["fqrs_ms"] == pytest.approx(QRS_MS + LATE_MS, abs=5)
    assert found["rms40_uv"] == pytest.approx(late_uv, rel=0.15)
    assert found["las40_ms"] > LATE_MS


def test_without_one_at_most_5_of_100_noise_draws_are_positive():
    quiet, verdicts = xyz_record(count=56, noise_uv=0), []
    for seed in range(100):
        noise = np.random.default_rng(seed).normal(0, 0.004, quiet.signals.shape)
        verdicts.append(late(replace(quiet, signals=quiet.signals + noise))["verdict"])
    assert verdicts.count("present") <= 5
    assert verdicts.count("absent") >= 90


def test_the_filter_keeps_its_ringing_inside_the_qrs():
    qrs = np.zeros(600)
    qrs[250:340] = 1000 * np.hanning(90)
    filtered = np.abs(simson.bidirectional(qrs + 500, 295, 1000, 40))
    assert max(filtered[:245].max(), filtered[345:].max()) < 0.01 < filtered.max() / 100


def test_the_measures_on_a_drawn_magnitude():
    magnitude = np.repeat([0.2, 100, 30, 10, 0.2], [200, 70, 10, 30, 300])
    qrs = replace(simson.filtered_qrs(magnitude, 240, 1000), onset=200, offset=310)
    assert (qrs.duration_ms, qrs.low_amplitude_ms) == (110, 40)
    assert (qrs.terminal_rms_uv(), qrs.noise_uv) == pytest.approx((300**0.5, 0.2))


def test_noise_falls_as_the_root_of_the_count():
    counts, noise = core.analyse(NORMAL).saecg.averaged.noise_by_count
    assert np.polyfit(np.log(counts), np.log(noise), 1)[0] == pytest.approx(-0.5, abs=0.1)


def test_the_p_wave_is_measured_as_planted():
    assert late(xyz_record())["p_duration_ms"] == pytest.approx(110, abs=8)


def test_adjusted_ends_move_the_numbers_and_the_rules_differ():
    found = late(NORMAL, onset_ms=-68, offset_ms=46)
    assert (found["fqrs_ms"], found["adjusted"], found["verdict"]) == (114, True, "absent")
    assert late(NORMAL, onset_ms=-68, offset_ms=46, rule="arvc")["verdict"] == "present"
    assert "after its onset" in late(NORMAL, onset_ms=9, offset_ms=-9)["reasons"][0]


def test_the_notch_and_the_method_do_not_reach_the_measures():
    assert core.analyse(LATE, method="elastic").to_dict()["late_potentials"] == late(LATE)
    assert late(LATE, notch_hz=50)["fqrs_ms"] == pytest.approx(late(LATE)["fqrs_ms"], abs=1)


def wide_qrs():
    waves = (Wave(1, -0.03, 0.014), Wave(0.9, 0.035, 0.016), Wave(-0.3, 0.3, 0.05))
    signal = train(np.arange(1, 80.0), 1000, lambda _, times: beat(times, waves))
    noise = np.random.default_rng(0).normal(0, 0.002, (3, len(signal)))
    return core.Record(np.outer([1, 0.6, -0.5], signal) + noise, 1000, ["X", "Y", "Z"])


@pytest.mark.parametrize(
    ("record", "words", "has_numbers"),
    [
        (replace(LATE, signals=resample_poly(LATE.signals, 1, 2, axis=1), fs=500), "500 Hz", True),
        (replace(LATE, leads=("I", "II", "V1")), "not X, Y and Z", False),
        (replace(LATE, units="a.u."), "not calibrated", False),
        (xyz_record(12, count=60, noise_uv=20), "over the target", True),
        (xyz_record(12, count=20, noise_uv=1), "Only 20 beats", True),
        (wide_qrs(), "ms wide", True),
    ],
)
def test_the_verdict_is_withheld_with_its_reason(record, words, has_numbers):
    found = late(record)
    assert found["verdict"] is None
    assert [words in reason for reason in found["reasons"]] == [True]
    assert (found["fqrs_ms"] is not None) == has_numbers


def test_a_mit_bih_record_gets_no_verdict_and_no_numbers():
    found = late(core.read_record("example:mitdb-208"))
    assert (found["verdict"], found["fqrs_ms"]) == (None, None)
    assert "360 Hz" in found["reasons"][0]


def test_s0010_re_and_its_derived_leads(data):
    record = core.read_record(data / "ptbdb/patient001/s0010_re")
    found = late(record)
    assert 122 <= found["fqrs_ms"] <= 138
    assert 10 <= found["rms40_uv"] <= 17
    assert 48 <= found["las40_ms"] <= 62
    recorded, derived = (core.analyse(record, xyz=xyz).saecg for xyz in ("recorded", "derived"))
    assert (recorded.estimated, derived.estimated) == (False, True)
    assert np.corrcoef(recorded.averaged.averages[0], derived.averaged.averages[0])[0, 1] > 0.8


def test_healthy_records_are_normal_and_odd_beats_agree_with_even(data):
    durations, differences, firm = [], [], []
    for header in sorted(data.glob("ptbdb/*/*.hea")):
        if "Healthy control" in header.read_text():
            analysis = core.analyse(core.read_record(header), method="woody")
            durations.append(analysis.saecg.qrs.duration_ms)
            halves = [late(analysis.record, dropped=analysis.beats.samples[k::2]) for k in (0, 1)]
            differences.append(abs(halves[0]["fqrs_ms"] - halves[1]["fqrs_ms"]))
            firm.append(analysis.saecg.borderline is False)
            assert len(firm_verdicts([analysis.saecg.to_dict(), *halves])) <= 1
    assert np.mean(firm) >= 0.5
    assert 88 <= np.median(durations) <= 110
    assert np.median(differences) <= 2


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (replace(LATE, name="$x^$ <b>患者"), ["$x^$ <b>", "Late potentials present", "100 of 100"]),
        (core.read_record("example:mitdb-208"), ["not measured", "360 Hz", "other family"]),
        (core.Record(LATE.signals[:, ::10], 100, LATE.leads), ["were not measured"]),
    ],
)
def test_the_report_is_one_page_that_says_it_all(record, words):
    pages = (
        optional("pypdf", "test").PdfReader(io.BytesIO(exports.report(core.analyse(record)))).pages
    )
    assert len(pages) == 1
    for expected in (*words, "Not a medical device", "beatalign 0.", "Trigano A1"):
        assert expected in pages[0].extract_text()


def test_a_routine_ten_second_ecg_gets_no_numbers():
    routine = replace(LATE, signals=resample_poly(LATE.signals, 1, 2, axis=1)[:, :5000], fs=500)
    found = core.analyse(routine).to_dict()["late_potentials"]
    assert (found["fqrs_ms"], found["rms40_uv"], found["verdict"]) == (None, None, None)
    assert len(found["reasons"]) == 2


def saecg_of(record, **settings):
    return core.analyse(record, method="none", **settings).saecg


def test_the_planted_example_is_firm_and_its_headline_gives_the_rate_in_health():
    saecg = saecg_of(core.read_record("example:late-potentials"))
    found = saecg.to_dict()
    assert (found["verdict"], found["borderline"]) == ("present", False)
    assert found["fqrs_interval_ms"] == pytest.approx([QRS_MS + LATE_MS] * 2, abs=5)
    assert "1 in 5 healthy" in clinical.verdict(saecg)
    assert found.keys() == not_measured("why").keys()


def test_a_tail_near_the_noise_is_borderline_and_no_firm_half_contradicts_a_firm_whole():
    wholes = []
    for late_uv in (0, 0.5, 0.8, 1.1, 1.5, 4):
        analysis = core.analyse(xyz_record(late_uv, count=120, noise_uv=4), method="none")
        beats = analysis.beats.samples
        parts = (beats[:60], beats[60:], beats[::2], beats[1::2])
        halves = [saecg_of(analysis.record, dropped=part).to_dict() for part in parts]
        wholes.append(analysis.saecg.to_dict())
        for half in halves:
            assert len(firm_verdicts([wholes[-1], half])) <= 1
    assert [firm_verdicts([wholes[k]]) for k in (0, -1)] == [{"absent"}, {"present"}]
    assert any(found["borderline"] for found in wholes)


def test_averaging_stops_at_the_noise_target():
    record = xyz_record(12)
    whole, stopped = saecg_of(record), saecg_of(record, noise_target_uv=0.5)
    assert 0.47 < stopped.qrs.noise_uv <= 0.5
    expected = whole.averaged.count * (whole.qrs.noise_uv / 0.5) ** 2
    assert stopped.averaged.count == pytest.approx(expected, rel=0.35)
    assert saecg_of(record, noise_target_uv=50).averaged.count == 50
    assert "do not reach 0.1" in clinical.beats_used(saecg_of(record, noise_target_uv=0.1))


def test_the_advice_on_noise_never_asks_for_fewer_beats_than_a_verdict_needs():
    few = saecg_of(xyz_record(12, count=12, noise_uv=4))
    assert (
        0.7 < few.qrs.noise_uv < 0.7 * np.sqrt(40 / few.averaged.count)
    )  # 40 would be quiet enough
    assert "Average about 50 beats" in " ".join(few.to_dict()["reasons"])


def test_without_a_verdict_no_measure_is_called_abnormal():
    saecg = saecg_of(xyz_record(12, count=20, noise_uv=1))
    assert (saecg.abnormal, saecg.borderline) == ([True] * 3, None)
    assert not any(line.beyond for line in clinical.measures(saecg))


@pytest.mark.parametrize(
    "record",
    [
        LATE,
        core.read_record("example:mitdb-208"),
        replace(LATE, leads=("I", "II", "V1")),
        replace(LATE, signals=resample_poly(LATE.signals, 1, 2, axis=1)[:, :5000], fs=500),
    ],
)
def test_what_cannot_be_measured_is_known_without_cutting_a_beat(record, monkeypatch):
    analysis = core.analyse(record, method="none")
    with monkeypatch.context() as patch:
        patch.delattr(xyz_beats, "read_at")
        reasons = unmeasurable(analysis.epochs, analysis.settings.saecg)
    assert reasons == ([] if analysis.saecg.measurable else analysis.saecg.reasons)

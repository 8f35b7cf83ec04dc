"""Leads and segments without a heart get no numbers, and spoil none."""

import numpy as np
import pytest

from beatalign import core
from support.ecg import measures, planted

FS, SAMPLES = 360, 21_600
SECONDS = np.arange(SAMPLES) / FS
MADE = {"sawtooth": 1.1 * SECONDS % 1, "ramp": SECONDS / 60, "square": 1.0 * (SECONDS % 1.1 > 0.5)}


@pytest.fixture(params=[*MADE, "em", "ma"])
def junk(request):
    if request.param in MADE:
        return MADE[request.param]
    path = request.getfixturevalue("data") / "nstdb" / request.param
    return core.read_record(path).signals[0, :SAMPLES]


@pytest.fixture(scope="module")
def ecg():
    return planted(90, fs=FS)[0].signals[0, :SAMPLES]


def test_without_a_heart_there_is_a_refusal_or_a_warning_and_no_number(junk):
    try:
        analysis = core.analyse(core.Record(junk, FS, ["II"]))
    except core.InputError as refusal:
        assert "No beat" in str(refusal)
        return
    found = analysis.to_dict()
    assert "does not look like an ECG" in found["warnings"][0]
    assert set(found["intervals"].values()) == {found["heart_rate_bpm"], found["rhythm"]} == {None}
    assert found["late_potentials"]["fqrs_ms"] is analysis.variability.to_dict()["sdnn_ms"] is None


def test_a_lead_without_a_heart_is_not_the_default_and_has_no_say(junk, ecg):
    alone, both = core.analyse(core.Record(ecg, FS)), core.Record([junk, ecg], FS, ["II", "V5"])
    default, chosen = core.analyse(both), core.analyse(both, lead="II")
    assert (default.lead, default.warnings) == ("V5", [])
    assert "Lead II does not look like an ECG" in chosen.warnings[0]
    for found in (default, chosen):
        assert measures(found) == pytest.approx(measures(alone), abs=2)


def test_a_part_without_a_heart_is_left_out_of_the_average_and_the_rate(data, ecg):
    motion = core.read_record(data / "nstdb/em").signals[0, : 4 * SAMPLES]
    found = core.analyse(core.Record(np.r_[ecg, motion, ecg], FS))
    alone = core.analyse(core.Record(ecg, FS))
    assert found.heart_rate_bpm == pytest.approx(alone.heart_rate_bpm, abs=2)
    assert found.beats.rejected["no heartbeat"] > 100
    assert not np.any(np.abs(found.beats.samples - 3 * SAMPLES) < 2 * SAMPLES)


def test_a_blunt_paced_lead_is_an_ecg_and_is_zeroed_before_its_qrs(data):
    found = core.analyse(core.read_record(data / "mitdb/104"), start_s=500, stop_s=700)
    assert found.lead == "V5"
    assert not any("ECG" in warning for warning in found.warnings)
    assert np.abs(found.average.mean[:20]).max() < 0.08

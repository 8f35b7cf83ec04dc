"""Each beat's label, and what follows from it: the default family, the exports and the edits."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

from beatalign import core
from beatalign.core.report import exports, summary
from beatalign.core.report.rhythm import findings
from beatalign.core.simulate.waves import NORMAL_BEAT, Wave
from support import run, scoring
from support.ecg import rhythm_strip, write_wfdb

NEARLY_NORMAL = (Wave(1.3, 0, 0.017), Wave(-0.2, 0.04, 0.02), Wave(-0.3, 0.25, 0.06))
BLOCKED = (NORMAL_BEAT[0], Wave(0.9, 0, 0.012), Wave(-0.6, 0.06, 0.022), NORMAL_BEAT[-1])


def labels(analysis):
    return "".join(analysis.beat_table["label"].str[0].str.upper())


def analysed(pattern, **settings):
    return core.analyse(rhythm_strip(pattern), method="none", **settings)


@pytest.mark.parametrize(
    "pattern",
    [
        "VN" * 7 + "V",
        "NVV" * 6,
        "NNNNENNNNVNNNNNVVVVNNNNNN",
        "NE" * 12 + "N",
        "N" * 20 + "V" * 30 + "N" * 20,
        "N" * 20 + "E" * 25 + "N" * 20,
    ],
    ids=["bigeminy", "couplets", "mixed", "atrial bigeminy", "a long run", "a paroxysm"],
)
def test_planted_beats_get_their_labels_and_only_the_normal_ones_are_averaged(pattern):
    analysis = analysed(pattern)
    table = analysis.beat_table
    assert labels(analysis) == pattern
    assert list(table.columns[:5]) == ["sample", "label", "family", "averaged", "shift_ms"]
    assert set(table["label"][table["averaged"]]) == {"normal"}
    assert table["shift_ms"].notna().equals(table["averaged"])
    assert analysis.to_dict()["beats"]["labels"]["ventricular"] == pattern.count("V")
    assert analysis.intervals.qrs_ms < 110


def test_ventricular_beats_that_resemble_the_normal_ones_are_told_from_them():
    pattern = "NV" * 30
    analysis = core.analyse(rhythm_strip(pattern, wide=NEARLY_NORMAL, noise=0.04), method="none")
    assert labels(analysis) == pattern
    assert (analysis.beats.kept % 2 == 0).all()


def test_chosen_ectopic_beats_are_named_beside_the_numbers():
    analysis = analysed("VN" * 10 + "V", family=1)
    found = analysis.to_dict()
    assert (found["beats"]["label"], found["intervals"]["qrs_ms"] > 120) == ("ventricular", True)
    assert "beats are ventricular" in found["warnings"][0]
    assert "qt_ms" in found["needs_review"]
    assert summary.interval_text(analysis).startswith("Ventricular beats: ")
    assert "ventricular" in next(iter(summary.headline(analysis)))
    for table in (exports.average_csv, exports.leads_csv, exports.variability_csv):
        assert set(pd.read_csv(io.BytesIO(table(analysis)))["averaged_beats"]) == {"ventricular"}
    assert b"ventricular" in exports.average_wfdb(analysis)["strip_average.hea"]


@pytest.mark.parametrize("pattern", ["N" * 12, "N" * 80, "N" * 40 + "NNV" * 14])
def test_a_lead_that_is_inverted_half_way_brings_no_ectopy(pattern):
    record = rhythm_strip(pattern)
    signals = record.signals.copy()
    signals[0, signals.shape[1] // 2 :] *= -1
    changed = core.analyse(replace(record, signals=signals), method="none")
    assert labels(changed) == pattern
    assert any("another shape" in warning for warning in changed.warnings)
    whole = core.analyse(record, method="none").variability.to_dict()
    assert changed.variability.to_dict()["nn_count"] >= whole["nn_count"] - 2


def test_a_block_that_comes_and_goes_is_no_ectopy():
    pattern = "N" * 30 + "B" * 25 + "NNNNNNBBNNNNBNNNN"
    record = rhythm_strip(pattern, others={"B": BLOCKED})
    assert set(labels(core.analyse(record, method="none"))) == {"N"}


def test_a_reviewer_relabels_a_beat_or_a_family_and_the_numbers_follow():
    pattern = "NNNNENNNNVNNNNVNNNNN"
    before = analysed(pattern)
    at = before.beats.found.samples
    one = analysed(pattern, edits=f"label:{at[4]}>normal,label:{at[17]}>artefact")
    assert labels(one) == "NNNNNNNNNVNNNNVNNANN"
    assert np.isnan(one.beat_table["rr_ms"][17:19]).all()
    assert one.variability.table["rr_counted"][4] > before.variability.table["rr_counted"][4]
    swapped = analysed(pattern, edits=f"labels:{at[0]}>ventricular,labels:{at[9]}>normal")
    assert swapped.beats.kept.tolist() == [9, 14]
    assert labels(analysed(pattern, edits=f"merge:{at[9]}>{at[0]}")).count("V") == 0
    with pytest.raises(core.InputError, match="one of normal, early, ventricular"):
        analysed(pattern, edits=f"label:{at[0]}>odd")


def test_the_list_of_findings_counts_and_places_them():
    pattern = "NNNNVNNNNVVVVNNNNENNNN_NNNN"
    found = {own.text: own.beats.tolist() for own in findings(analysed(pattern).epochs)}
    assert found == {
        "5 ventricular (19%)": [4, 9, 10, 11, 12],
        "1 run (up to 4 beats)": [9],
        "1 early (4%)": [17],
        "1 pause (up to 2.5 s)": [22],
    }


@pytest.mark.parametrize(
    ("drifting", "finding"), [([], "1 pause"), ([0], "1 pause"), ([0, 1], "Unusable signal")]
)
def test_an_amplifier_that_drifts_back_from_overload_makes_no_pause(drifting, finding):
    record = rhythm_strip("N" * 20 + "_" + "N" * 20)
    last = core.detect_beats(record)[19]
    since_s = np.maximum((np.arange(record.signals.shape[1]) - last) / record.fs - 0.1, 0)
    signals = record.signals.copy()
    signals[drifting] += 4 * (np.exp(-since_s / 1.2) - np.exp(-since_s / 0.2))
    analysis = core.analyse(replace(record, signals=signals))
    assert [own.text.split(" (")[0] for own in findings(analysis.epochs)] == [finding]


def test_the_lost_signal_of_the_first_example_is_no_pause():
    """The database's annotations mark all three of its long intervals as noise."""
    found = [
        own.text for own in findings(core.analyse(core.read_record("example:mitdb-208")).epochs)
    ]
    assert not [text for text in found if "pause" in text]
    assert found[0].startswith("Unusable")


@pytest.mark.parametrize("ending", [".hea", ".csv"])
def test_exported_annotations_have_the_standard_codes_and_are_read_back(tmp_path, capsys, ending):
    pattern = "NNNNENNNNVNNNNNNNNNN" + "F" * 30
    record = rhythm_strip(pattern)
    path = write_wfdb(tmp_path, record, "strip")
    if ending == ".csv":
        (path := tmp_path / "table" / "strip.csv").parent.mkdir()
        times = np.arange(record.signals.shape[1]) / record.fs
        np.savetxt(path, np.c_[times, record.signals.T], "%.4f", ",", header="t,II (mV),V1 (mV)")
    at = core.detect_beats(record)
    edits = f"label:{at[1]}>ventricular,label:{at[13]}>artefact"
    first = json.loads(
        run(capsys, "analyse", path, "--edits", edits, "--out", path.parent, "--json")[1]
    )
    marks = wfdb.rdann(str(path.with_suffix("")), "beats")
    assert "".join(marks.symbol).replace("+", "") == "NVNNSNNNNVNNN|NNNNNN" + "N" * 30
    assert [note for note in marks.aux_note if note[0] == "("] == ["(N", "(AFIB"]
    again = core.analyse(core.read_record(path), beat_source="annotations")
    assert labels(again) == "NVNNENNNNVNNNNNNNNN" + "N" * 30
    assert again.to_dict()["episodes_percent"] == pytest.approx(first["episodes_percent"], abs=0.1)


def test_a_detectors_annotations_which_are_all_n_are_labelled_like_our_own_beats(tmp_path):
    pattern = "NV" * 8
    record = rhythm_strip(pattern)
    path = write_wfdb(tmp_path, record, marks=core.detect_beats(record))
    assert labels(core.analyse(core.read_record(path), beat_source="annotations")) == pattern


def test_noise_is_never_exported_as_normal_beats(data):
    noise = core.Record(core.read_record(data / "nstdb/em").signals[:, :21_600], 360)
    analysis = core.analyse(noise, method="none")
    assert set(analysis.beat_table["label"]) == {"artefact"}
    assert analysis.episodes["kind"].tolist() == ["unusable"]


def test_breaths_have_neither_labels_nor_episodes():
    analysis = core.analyse(core.read_record("example:respiration"), method="none", stop_s=60)
    assert analysis.beat_table["label"].isna().all()
    assert analysis.episodes.empty
    assert analysis.to_dict()["beats"]["labels"] is analysis.to_dict()["episodes_percent"] is None


def test_ventricular_beats_of_mitdb_are_found_and_kept_out_of_the_average(data):
    found = called = annotated = 0
    for name, span in {
        "106": (746, 890),
        "119": (0, 300),
        "201": (900, 1500),
        "215": (0, 400),
    }.items():
        reference, (start_s, stop_s) = scoring.read_reference(data / "mitdb" / name), span
        record = core.read_record(data / "mitdb" / name)
        table = core.analyse(record, method="none", start_s=start_s, stop_s=stop_s).beat_table
        true = reference.codes(table["sample"].to_numpy()) == "V"
        said = table["label"] == "ventricular"
        found, called, annotated = (
            found + sum(true & said),
            called + sum(said),
            annotated + sum(true),
        )
        assert true[table["averaged"]].mean() < 0.02
    assert min(found / annotated, found / called) > 0.9

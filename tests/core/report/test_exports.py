import csv
import io
import json
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

from beatalign import core
from beatalign.core.base.record import Annotations
from beatalign.core.io.reading_options import READING_OPTIONS, Given
from beatalign.core.report import export_folder, exports, settings_file
from support.ecg import planted

RECORD, TRUTH = planted()


@pytest.fixture(scope="module")
def analysis():
    return core.analyse(RECORD, method="whitened", dropped=[int(TRUTH[2])])


def test_the_average_table_holds_every_lead_with_its_band(analysis):
    table = pd.read_csv(io.BytesIO(exports.average_csv(analysis)))
    assert table["II_mV"].to_numpy() == pytest.approx(analysis.average.mean)
    assert table["time_ms"][table["V1_mV"].idxmin()] == pytest.approx(0, abs=3)
    assert (table["II_low95_mV"] < table["II_mV"]).all()
    assert set(table["format_version"]) == {1}


def test_the_beat_table_has_a_row_for_every_beat(analysis):
    table = pd.read_csv(io.BytesIO(exports.beats_csv(analysis)))
    assert table["status"].tolist() == ["averaged"] * 2 + ["dropped"] + ["averaged"] * 57
    refined = table["time_s"] * 1000 + table["shift_ms"]
    assert (refined - TRUTH / 0.36).std() < 0.1
    assert np.isnan(table["shift_ms"][2])


def marked_with_a_gap():
    record, truth = planted(24)
    marks, signals = np.rint(truth).astype(int), record.signals.copy()
    signals[:, marks[11] - 100 : marks[12] + 100] = np.nan
    marks = np.delete(marks, [3, 11, 12])
    annotations = Annotations(marks, tuple("NA"[n == 7] for n in range(len(marks))))
    return replace(record, signals=signals, annotations=annotations), np.rint(truth).astype(int)


MARKED, MARKS = marked_with_a_gap()
CHOICES = {
    "beat_source": ["annotations", "annotations", "detector", "maxima", "cycles"],
    "edits": [
        *(None, f"add:{MARKS[3]}", f"delete:{MARKS[5]},add:{MARKS[5] + 9}"),
        *(f"move:{MARKS[8]}>{MARKS[8] + 7}", f"move:{MARKS[6]}>{MARKS[6] + 90}"),
    ],
    "dropped": [(), (int(MARKS[2]),)],
    "add_jitter_ms": [0, 0, 20],
    "add_noise": ["none", "none", "muscle"],
    "method": ["trigano-a1", "whitened", "woody", "landmark", "procrustes", "none"],
    "align_on": ["beat", "beat", "qrs", "t"],
    "family": [1, 0],
    "lead": ["II", "V1"],
    "start_s": [0, 1.3],
    "t_offset_ms": [None, None, 330],
}


@pytest.mark.parametrize("seed", range(30))
def test_every_export_is_made_under_any_settings_that_can_be_analysed(seed):
    rng = random.Random(seed)
    while True:
        settings = {name: rng.choice(values) for name, values in CHOICES.items()}
        with suppress(core.InputError):
            analysis = core.analyse(MARKED, **settings)
            break
    beats = pd.read_csv(io.BytesIO(exports.beats_csv(analysis)))
    assert beats["sample"].tolist() == analysis.beats.found.samples.tolist()
    assert (beats["status"] == "averaged").sum() == beats["shift_ms"].count()
    assert beats["rr_ms"].max() < 2000  # the gap hides two beats, and so spans 2,500 ms
    if settings["beat_source"] == "annotations":
        codes = beats.set_index("annotation")["sample"]
        assert codes["A"] == pytest.approx(MARKS[8], abs=30)
    average = pd.read_csv(io.BytesIO(exports.average_csv(analysis)))
    assert average[f"{analysis.lead}_mV"].to_numpy() == pytest.approx(analysis.average.mean)
    stored = settings_file.loads(settings_file.dumps(analysis.settings, {}, MARKED), "s")[0]
    assert analysis.settings.to_dict().items() <= stored.items()
    assert all([exports.beats_wfdb(analysis), *exports.average_wfdb(analysis).values()])
    if analysis.epochs.heart.ecg_rows:
        assert len(pd.read_csv(io.BytesIO(exports.variability_csv(analysis)))) == len(beats)
    if seed % 3 == 0:  # the report takes most of the time
        assert exports.report(analysis).startswith(b"%PDF")


def test_the_wfdb_average_opens_in_wfdb_and_here(analysis, tmp_path):
    export_folder.write_all(analysis, {}, tmp_path)
    theirs = wfdb.rdrecord(str(tmp_path / "planted_average"))
    assert (theirs.fs, theirs.sig_name, theirs.units) == (360, ["II", "V1"], ["mV", "mV"])
    assert theirs.p_signal[:, 0] == pytest.approx(analysis.average.mean, abs=1e-4)
    assert core.read_record(tmp_path / "planted_average").signals == pytest.approx(
        theirs.p_signal.T
    )


def test_names_stay_text_in_tables_and_file_names(tmp_path):
    record = replace(RECORD, leads=("=1+1;@SUM(A1)", "Ä\n# x"), name="../<b>ü")
    written = export_folder.write_all(core.analyse(record), {}, tmp_path)
    assert {path.name for path in written} >= {"b_ü_average.csv"}
    header = next(csv.reader(io.StringIO((tmp_path / "b_ü_average.csv").read_text("utf-8-sig"))))
    assert header[1] == "'=1+1;'@SUM(A1)_mV"
    assert header[4] == "Ä # x_mV"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_replay_to_the_same_numbers(analysis, tmp_path, encoding):
    (tmp_path / "s.json").write_text(settings_file.dumps(analysis.settings, {}, RECORD), encoding)
    settings = settings_file.load(tmp_path / "s.json")
    assert {name: settings.pop(name) for name in READING_OPTIONS} == vars(Given())
    assert core.analyse(RECORD, **settings).to_dict() == analysis.to_dict()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ("[]", "not a beatalign settings file"),
        (json.dumps({"format": "beatalign-settings", "version": 2}), "Update beatalign"),
        (
            json.dumps({"format": "beatalign-settings", "version": 1, "settings": {"family": []}}),
            "In s.json: family must be",
        ),
    ],
    ids=["cut", "deep", "other", "newer", "wrong value"],
)
def test_bad_settings_files_are_refused(text, words):
    with pytest.raises(core.InputError, match=words):
        settings_file.loads(text, "s.json")

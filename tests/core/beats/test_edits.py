import json

import numpy as np
import pytest
import wfdb

from beatalign import core
from beatalign.core.base.record import Annotations
from beatalign.core.simulate.waves import NORMAL_BEAT, Wave, beat, train
from support import run
from support.ecg import write_wfdb

MARKS = 300 * np.arange(1, 31)
WIDE = np.arange(30) % 5 == 2
_SIGNAL = train(
    MARKS / 360, 360, lambda n, t: beat(t, [Wave(-1.5, 0, 0.025)] if WIDE[n] else NORMAL_BEAT)
)
_SIGNAL += np.random.default_rng(0).normal(0, 0.005, len(_SIGNAL))
RECORD = core.Record(
    _SIGNAL, 360, ["II"], annotations=Annotations(np.delete(MARKS, 4), ("N",) * 29)
)


def found(edits, **settings):
    return core.analyse(RECORD, beat_source="annotations", method="none", edits=edits, **settings)


def test_an_added_beat_finds_its_place_and_its_family():
    assert 1500 not in found(None).beats.samples
    assert 1500 in found("add:1512").beats.samples


def test_edits_apply_in_their_order():
    beats = found("delete:600,move:1200>1203,family:900>300,delete:1204").beats.found
    assert beats.samples[:3].tolist() == [300, 900, 1800]
    assert beats.classes[:3].tolist() == [1, 1, 1]
    assert 1203 in found("move:1200>1203").beats.samples


def test_merged_families_are_averaged_together_in_any_segment():
    for start_s in (0, 5):
        beats = found("merge:3900>6000", start_s=start_s).beats
        assert beats.found.classes.max() == 1
        assert {2400, 2700} <= set(beats.samples)


def test_an_edit_that_names_no_beat_is_reported_and_a_garbled_one_refused():
    assert "1 of your edits" in found("delete:450,delete:99999").warnings[0]
    with pytest.raises(core.InputError, match="edits cannot hold 'move:5'"):
        found("move:5")


def test_edits_replay_from_the_settings_and_export_as_annotations(tmp_path, capsys):
    path, out = write_wfdb(tmp_path, RECORD), tmp_path / "out"
    first = run(
        capsys, "analyse", path, "--edits", "delete:600,move:1200>1203", "--json", "--out", out
    )
    again = run(capsys, "analyse", path, "--settings", out / "planted_settings.json", "--json")
    assert json.loads(first[1]) == json.loads(again[1])
    marks = wfdb.rdann(str(out / "planted"), "beats")
    assert marks.sample[1:5].tolist() == [300, 900, 1203, 1500]  # after the rhythm's note
    assert (marks.num[1:4].tolist(), marks.fs) == ([1, 2, 1], 360)

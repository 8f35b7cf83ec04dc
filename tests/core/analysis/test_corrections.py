"""A settings file's corrections reach their own record, and no other."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from beatalign import core
from beatalign.core.many import pools
from beatalign.core.report import settings_file
from support import run
from support.ecg import planted, write_wfdb


@pytest.fixture
def saved(tmp_path):
    """The settings of the record `own`, whose beats lie where those of `other` do."""
    record, truth = planted(20)
    write_wfdb(tmp_path, planted(20, noise=0.012)[0], "other")
    own = core.read_record(write_wfdb(tmp_path, record, "own"))
    corrections = {"edits": f"delete:{truth[4]:.0f}", "dropped": [round(truth[6])]}
    settings = core.analyse(own, method="woody", t_offset_ms=380, **corrections).settings
    (tmp_path / "s.json").write_text(settings_file.dumps(settings, {}, own))
    return tmp_path / "s.json"


def summed_up(capsys, path, saved, *flags):
    found = json.loads(run(capsys, "analyse", path, "--settings", saved, "--json", *flags)[1])
    assert found["method"] == "woody"
    noted = any("another record" in note for note in found["notes"])
    return found["beats"]["found"], found["beats"]["averaged"], found["boundaries_adjusted"], noted


def test_only_the_same_samples_get_the_corrections(tmp_path, saved, capsys):
    shutil.copy(tmp_path / "own.hea", tmp_path / "renamed.hea")
    for name in ("own", "renamed"):
        assert summed_up(capsys, tmp_path / name, saved) == (19, 18, True, False)
    other = tmp_path / "other"
    assert summed_up(capsys, other, saved) == (20, 20, False, True)
    assert summed_up(capsys, other, saved, "--t-offset-ms", 370) == (20, 20, True, True)
    for name, beats in (("own", 18), ("other", 20)):
        out = run(capsys, "compare", tmp_path / name, "--settings", saved, "--methods", "none")[1]
        assert (f"{beats} beats" in out, "another record" in out) == (True, name == "other")


@pytest.mark.parametrize("named", [True, False])
def test_a_batch_changes_no_other_patients_qt(tmp_path, saved, capsys, monkeypatch, named):
    monkeypatch.setattr(pools, "executor", lambda _: ThreadPoolExecutor(1))
    if not named:  # as the page of 0.2 exported it
        saved.write_text(json.dumps(json.loads(saved.read_text()) | {"record": None}))
        assert summed_up(capsys, tmp_path / "own", saved) == (19, 18, True, True)
    run(capsys, "batch", tmp_path, "--out", tmp_path / "t.csv", "--settings", saved)
    other, own = pd.read_csv(tmp_path / "t.csv").itertuples()
    plain = core.analyse(core.read_record(tmp_path / "other")).intervals.qt_ms
    assert (other.qt_ms, other.beats_averaged) == (pytest.approx(plain), 20)
    assert "another record" in other.notes
    assert own.beats_averaged == (18 if named else 20)

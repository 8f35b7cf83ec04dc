import os
from dataclasses import replace

import pytest
import wfdb

from beatalign import core
from beatalign.core.report.export_folder import write_all
from support.ecg import planted


def exported(folder, name, seed, **settings):
    analysis = core.analyse(replace(planted(8, seed=seed)[0], name=name), **settings)
    return analysis, write_all(analysis, {}, folder)


def test_no_record_replaces_anothers_files_and_each_replaces_its_own(tmp_path):
    ivanov, first = exported(tmp_path, "Иванов", 0)
    before = {path: path.read_bytes() for path in first}
    _, other = exported(tmp_path, "Петров", 1)
    _, namesake = exported(tmp_path, "Иванов", 2)
    assert {path: path.read_bytes() for path in first} == before
    assert [paths[1].name for paths in (first, other, namesake)] == [
        *("Иванов_average.csv", "Петров_average.csv", "Иванов-2_average.csv")
    ]
    assert exported(tmp_path, "Иванов", 2, method="woody")[1] == namesake
    assert len(list(tmp_path.iterdir())) == 3 * len(first)
    average = wfdb.rdrecord(str(tmp_path / "Иванов_average")).p_signal[:, 0]
    assert average == pytest.approx(ivanov.average.mean, abs=1e-4)


def test_a_failed_write_leaves_the_earlier_files_whole(tmp_path, monkeypatch):
    before = {path: path.read_bytes() for path in exported(tmp_path, "r", 0)[1]}

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(core.InputError, match="No space left"):
        exported(tmp_path, "r", 0, method="woody")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
import wfdb

from beatalign import core
from beatalign.core.report import exports
from beatalign.core.report.export_folder import write_all
from beatalign.core.report.file_sets import exclusive, replace_files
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


def listing(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_namesakes_written_at_the_same_moment_keep_a_set_each(tmp_path, monkeypatch):
    analyses = [core.analyse(planted(8, seed=seed)[0]) for seed in range(3)]
    together = threading.Barrier(len(analyses))
    monkeypatch.setattr(exports, "report", lambda _: bytes(together.wait()))
    with ThreadPoolExecutor(len(analyses)) as pool:
        written = list(pool.map(lambda analysis: write_all(analysis, {}, tmp_path), analyses))
    for analysis, paths in zip(analyses, written, strict=True):
        assert paths[1].read_bytes() == exports.average_csv(analysis)
    assert len(list(tmp_path.iterdir())) == 3 * len(written[0])


class Killed(BaseException):
    """Nothing is tidied up after it."""


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), Killed()])
@pytest.mark.parametrize("moves", range(6))
def test_a_fault_at_any_move_never_leaves_old_files_beside_new(tmp_path, monkeypatch, fault, moves):
    old, new = (dict.fromkeys(["a.csv", "b.json", "c.pdf"], age) for age in (b"old", b"new"))
    with exclusive(tmp_path):
        replace_files(tmp_path, old)
    calls, plain = count(), Path.replace

    def failing(source, target):
        if next(calls) == moves:
            raise fault
        plain(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(type(fault)), exclusive(tmp_path):
        replace_files(tmp_path, new)
    left = listing(tmp_path)
    assert left.items() <= old.items() or left.items() <= new.items()
    assert left == old or (isinstance(fault, Killed) and "b.json" not in left)
    with exclusive(tmp_path):
        assert listing(tmp_path) == (new if isinstance(fault, Killed) else old)
    assert len(list(tmp_path.iterdir())) == 3

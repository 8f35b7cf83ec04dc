import csv
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from beatalign import core
from beatalign.core.base.progress import watched
from beatalign.core.many import batch, pools
from beatalign.core.many.processes import WorkerLostError
from beatalign.core.many.table import Table
from support import run
from support.ecg import planted, write_wfdb

COUNTS = {"a": 12, "b": 15, "c": 18}


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, strict=True))


@pytest.fixture
def folder(tmp_path):
    for name, count in COUNTS.items():
        write_wfdb(tmp_path, planted(count)[0], name)
    return tmp_path


@pytest.fixture
def command(folder, capsys, monkeypatch):
    """The command on one thread of this process; `command.read` lists the records it opened."""

    def read(source, **reading):
        command.read.append(source)
        return core.read_record(source, **reading)

    def command(*more):
        command.read = []
        return run(capsys, "batch", folder, "--out", folder / "table.csv", *more)

    monkeypatch.setattr(pools, "executor", lambda scheduler: ThreadPoolExecutor(1))
    monkeypatch.setattr(batch, "read_record", read)
    return command


def test_each_record_has_one_row_of_its_own_measures(folder, command):
    assert command(folder / "b", "--lead", "V1")[0] == 0
    rows = rows_of(folder / "table.csv")
    assert [(row["name"], int(row["beats_found"])) for row in rows] == list(COUNTS.items())
    alone = core.analyse(core.read_record(folder / "c"), lead="V1")
    assert float(rows[2]["noise_uv"]) == pytest.approx(alone.noise_uv)
    assert float(rows[2]["qt_ms"]) == pytest.approx(alone.intervals.qt_ms)
    assert float(rows[2]["heart_rate_bpm"]) == pytest.approx(60 / 0.85, abs=2)
    assert rows[2]["late_potentials_verdict"] == "" != rows[2]["late_potentials_reasons"]
    assert {p.name for p in folder.iterdir() if p.suffix not in (".hea", ".dat")} == {"table.csv"}


def test_a_bad_record_costs_its_row_and_is_tried_again_once_mended(folder, command):
    (folder / "b.dat").rename(folder / "away")
    status, out, _ = command()
    assert (status, "3 in all, 1 failed" in out) == (0, True)
    assert "b.dat, which is missing" in rows_of(folder / "table.csv")[1]["error"]
    (folder / "away").rename(folder / "b.dat")
    assert "3 in all, 0 failed, 2 kept" in command()[1]
    assert command.read == [str(folder / "b.hea")]


def test_a_fault_in_the_code_costs_one_row(folder, command, monkeypatch):
    monkeypatch.setattr(
        batch, "analyse", lambda r, **_: 1 / 0 if r.name == "a" else core.analyse(r)
    )
    assert command()[0] == 0
    errors = [row["error"] for row in rows_of(folder / "table.csv")]
    assert errors == ["Unexpected ZeroDivisionError: division by zero", "", ""]


def test_a_record_that_kills_workers_costs_one_row(folder, command, monkeypatch):
    def measure(source, *settings, real=batch.measure):
        if source.endswith("b.hea"):
            raise WorkerLostError
        return real(source, *settings)

    monkeypatch.setattr(batch, "measure", measure)
    assert command()[0] == 0
    assert ["died" in row["error"] for row in rows_of(folder / "table.csv")] == [False, True, False]


def test_odd_names_keep_their_own_rows_and_make_no_formula(folder, command):
    for name in ("=1+1.csv", "x;=2.csv", "x y.csv", "x  y.csv", "x\ny.csv", "é.csv"):
        (folder / name).write_text("")
    assert "9 in all, 6 failed" in command()[1]
    assert "9 in all, 6 failed" in command()[1]
    cells = [text for row in rows_of(folder / "table.csv") for text in row.values()]
    assert any("=1+1" in text for text in cells)
    assert not any(part.startswith("=") for text in cells for part in text.split(";"))


@pytest.mark.parametrize(
    ("edit", "flags", "words"),
    [
        (lambda text: text, ["--method", "woody"], "other settings"),
        (lambda text: text, ["--fs", "250"], "other settings"),
        (lambda text: text, ["--method", "magic"], "method must be one of"),
        (lambda text: "my,notes\n1,2\n", [], "not a table of this command"),
        (lambda text: re.sub(r"(-[\d.]+),1,", r"\1,2,", text), [], "format version"),
        (lambda text: text + "stray,line\n", [], "damaged row"),
    ],
)
def test_a_table_is_never_mixed_or_overwritten(folder, command, edit, flags, words):
    command()
    table = folder / "table.csv"
    table.write_text(before := edit(table.read_text()))
    status, _, err = command(*flags)
    assert (status, err.count("\n"), words in err) == (2, 1, True)
    assert (table.read_text(), list(folder.glob(".*"))) == (before, [])


def test_an_interrupted_table_of_another_release_is_set_aside_with_its_journal(folder, command):
    command()
    table = folder / "table.csv"
    old = re.sub(rb"(,s\w{12})-[\d.]+,1,", rb"\1,1,", table.read_bytes())
    *head, last = old.splitlines(keepends=True)
    for _ in range(2):
        table.write_bytes(b"".join(head))
        (folder / ".table.csv.journal").write_bytes(head[-1] + last + last[:30])
        assert "3 in all, 0 failed." in command()[1]
    assert [path.read_bytes() for path in folder.glob("table.before-*")] == [old, old]


def test_two_runs_cannot_share_a_table(folder, command):
    with Table(folder / "table.csv", batch.COLUMNS, "other").opened():
        assert "Another batch" in command()[2]


def test_the_journal_restores_what_the_table_lacks_and_a_torn_line_is_redone(folder, command):
    command()
    table = folder / "table.csv"
    whole = table.read_bytes()
    header, first, second, third = whole.splitlines(keepends=True)
    table.write_bytes(header + second.rstrip())
    (folder / ".table.csv.journal").write_bytes(first + third[:-40])
    (folder / ".table.csv.draft").write_bytes(header[:9])
    command()
    assert command.read == [str(folder / "c.hea")]
    assert (table.read_bytes(), list(folder.glob(".*"))) == (whole, [])


def test_progress_counts_the_records(folder):
    seen = []
    with ThreadPoolExecutor(1) as pool, watched(lambda fraction, label: seen.append(fraction)):
        batch.run_batch([str(folder)], folder / "table.csv", pool, {}, {})
    assert seen == pytest.approx([0, 1 / 3, 2 / 3, 1])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_worker_and_resumes(folder, command, stop):
    for index in range(60):
        (folder / f"copy{index}.hea").write_bytes((folder / "a.hea").read_bytes())
    table = folder / "table.csv"
    # A shell's background jobs inherit an ignored SIGINT, so the usual handler is put back.
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from beatalign.app import main; main()"
    )
    line = [sys.executable, "-c", code, "batch", folder, "--out", table]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as child:
        try:
            while child.poll() is None and not (table.exists() and len(rows_of(table)) > 1):
                time.sleep(0.005)
            (os.killpg if stop == signal.SIGINT else os.kill)(child.pid, stop)
            _, err = child.communicate(timeout=60)  # a worker that lived on would hold the pipe
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
    assert "Traceback" not in err
    assert child.returncode == (130 if stop == signal.SIGINT else -stop)
    finished = rows_of(table)
    assert 1 < len(finished) < 63
    assert "63 in all, 0 failed" in command()[1]
    assert not {row["record"] for row in finished} & set(command.read)
    assert all(row in rows_of(table) for row in finished)
    assert not list(folder.glob(".*"))

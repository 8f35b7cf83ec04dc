import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from beatalign import core
from beatalign.core.many import pools
from beatalign.core.many.processes import WorkerLostError
from beatalign.core.report.cohort import as_text
from support import optional, run
from support.ecg import planted, write_wfdb

# Dask's HTTP servers listen even without a dashboard, by default on every interface.
NODE = """
import asyncio, sys

def only_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and arguments[1][0] != "127.0.0.1":
        raise SystemExit(f"{event} {arguments[1]}")

sys.addaudithook(only_loopback)
from distributed import Scheduler, Worker

async def main(*scheduler):
    where = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    async with Worker(*scheduler, nthreads=1, **where) if scheduler else Scheduler(**where) as node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(main(*sys.argv[1:]))
"""


@contextmanager
def node(*scheduler):
    """A scheduler, or a worker of the one given, in a process of its own."""
    optional("distributed", "cluster")
    line = [sys.executable, "-c", NODE, *scheduler]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            yield SimpleNamespace(address=address, kill=process.kill)
        finally:
            process.kill()


@pytest.fixture(scope="module")
def address():
    """A cluster with one worker."""
    with node() as scheduler, node(scheduler.address):
        yield scheduler.address


def test_a_local_task_that_kills_or_raises_fails_alone():
    with pools.executor() as pool:
        deadly, raising = pool.submit(os._exit, 1), pool.submit(int, "x")
        assert list(pool.map(abs, range(0, -20, -1))) == list(range(20))
        assert isinstance(deadly.exception(), WorkerLostError)
        assert type(raising.exception()) is ValueError
        endless = pool.submit(time.sleep, 1e6)
    assert endless.done()


def test_a_cluster_that_loses_a_worker_gives_the_local_table(address, tmp_path, capsys):
    records, local, remote = tmp_path / "in", tmp_path / "local.csv", tmp_path / "remote.csv"
    records.mkdir()
    for seed in range(40):
        write_wfdb(records, planted(20, seed=seed)[0], f"r{seed}")
    (records / "r7.dat").unlink()
    assert run(capsys, "batch", records, "--out", local)[0] == 0

    def rows():
        return remote.read_text().count("\n") - 1 if remote.exists() else 0

    with node(address) as doomed, ThreadPoolExecutor(1) as background:
        line = ["batch", records, "--out", remote, "--scheduler", address]
        running = background.submit(run, capsys, *line)
        while rows() < 5 and not running.done():
            time.sleep(0.005)
        doomed.kill()
        assert rows() < 40
        status, out, _ = running.result()
    assert (status, "40 in all, 1 failed" in out) == (0, True)
    assert remote.read_bytes() == local.read_bytes()


def test_a_cohort_is_the_same_on_the_cluster(address, tmp_path, capsys):
    lines = ["record,label", "absent,control"]
    for seed in range(8):
        record, label = planted(12, seed=seed)[0], ("control", "inverted")[seed % 2]
        signals = record.signals * (-1) ** seed
        write_wfdb(tmp_path, core.Record(signals, record.fs, record.leads), f"r{seed}")
        lines.append(f"r{seed},{label}")
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("\n".join(lines))
    status, out, _ = run(capsys, "cohort", manifest, "--json")
    assert run(capsys, "cohort", manifest, "--json", "--scheduler", address)[:2] == (status, out)
    assert json.loads(out)["combined"]["elastic"]["accuracy"] == 1

    text = run(capsys, "cohort", manifest, "--scheduler", address)[1]
    assert text == as_text(json.loads(out)) + "\n"
    # Wilson's lower limit for n right of n is n / (n + 3.84).
    assert f"Combined {'100 (51-100) ' * 4}{'100 (68-100) ' * 2}" in " ".join(text.split())
    assert "absent: There is no record" in text
    assert "Not a medical device" in text

    manifest.write_text("\n".join(lines[:3]))
    status, out, err = run(capsys, "cohort", manifest, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_a_scheduler_without_workers_is_refused_and_a_lost_one_ends_the_wait(monkeypatch):
    with node() as scheduler:
        with monkeypatch.context() as patch:
            patch.setattr(pools, "FIRST_WORKER_S", 0.1)
            with pytest.raises(core.InputError, match="has no workers"):
                pools.executor(scheduler.address).__enter__()
        with node(scheduler.address), pools.executor(scheduler.address) as pool:
            endless = pool.submit(time.sleep, 1e6)
            scheduler.kill()
            with pytest.raises(core.InputError, match="was lost"):
                endless.result(timeout=60)


def test_an_unreachable_scheduler_is_refused(tmp_path, capsys, monkeypatch):
    optional("distributed", "cluster")
    monkeypatch.setattr(pools, "CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        where = f"127.0.0.1:{closed.getsockname()[1]}"
        line = ["batch", "example:mitdb-208", "--out", tmp_path / "t.csv", "--scheduler"]
        status, _, err = run(capsys, *line, where)
        assert (status, err.count("\n"), "No Dask scheduler answers" in err) == (2, 1, True)
        assert "tcp://HOST:PORT" in run(capsys, *line, "")[2]
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert '-m pip install "distributed' in run(capsys, *line, where)[2]
    assert not list(tmp_path.iterdir())

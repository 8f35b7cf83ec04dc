"""What Windows, macOS, a container and a proxy do differently, emulated here."""

import mimetypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numba.core import caching

from beatalign.core.base.kernels import kernel
from beatalign.dashboard.app import create_app
from beatalign.dashboard.server import serving
from beatalign.dashboard.server.config import Config
from beatalign.dashboard.server.workspace import Workspace
from support import run
from support.ecg import planted, write_wfdb

PROGRAM = [sys.executable, "-m", "beatalign.app"]


def test_scripts_are_served_as_scripts_whatever_the_registry_says():
    for ending in (".js", ".css"):
        mimetypes.add_type("text/plain", ending)
    with Workspace(Config.of({})) as workspace:
        client = create_app(workspace).server.test_client()
        for path, kind in (("address.js", "text/javascript"), ("style.css", "text/css")):
            with client.get(f"/assets/{path}") as answer:
                assert answer.mimetype == kind


@pytest.mark.parametrize("encoding", ["cp1252", "cp932"])
def test_redirected_output_survives_an_old_code_page(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*PROGRAM, "analyse", "-h"], env=environment, capture_output=True)
    text = " ".join(done.stdout.decode(encoding).split())
    assert (done.returncode, done.stderr) == (0, b"")
    assert "in a block" not in text.partition("Aligning:")[0]
    assert "Reading the file: --fs" in text


def test_a_refused_batch_deletes_no_file_that_is_open(tmp_path, capsys, monkeypatch):
    opened, plain_open, plain_unlink = [], Path.open, Path.unlink

    def unlink(path, missing_ok=False):
        assert all(file.closed for file in opened if file.name == str(path))
        plain_unlink(path, missing_ok)

    monkeypatch.setattr(
        Path, "open", lambda *a, **k: opened.append(plain_open(*a, **k)) or opened[-1]
    )
    monkeypatch.setattr(Path, "unlink", unlink)
    (tmp_path / "table.csv").write_text("mine")
    status, _, err = run(capsys, "batch", "example:mitdb-208", "--out", tmp_path / "table.csv")
    assert (status, "not a table" in err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_connections_stay_within_the_open_files_that_are_allowed(monkeypatch):
    resource, limits = pytest.importorskip("resource"), [256, 256]
    monkeypatch.setattr(resource, "getrlimit", lambda _: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", lambda _, new: limits.__setitem__(0, new[0]))
    assert 30 < serving.most_connections() < 256 / 2
    limits[1] = resource.RLIM_INFINITY
    assert serving.most_connections() == 500 < limits[0]


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel()(lambda value: value + 1)(1) == 2


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "ecg.example"}, 200),
        ({"Host": "inner:8050", "X-Forwarded-Host": "ecg.example:8443, inner"}, 200),
        ({"Host": "ecg.example:9"}, 403),
        ({"Host": "other.example"}, 403),
    ],
)
def test_a_proxy_may_drop_the_port_or_chain_its_hosts(headers, status):
    with Workspace(Config.of({"behind_proxy": True})) as workspace:
        client = create_app(workspace).server.test_client()
        answer = client.get("/health", headers=headers | {"Origin": "https://ecg.example:8443"})
    assert answer.status_code == status


def test_help_and_version_load_no_science():
    code = (
        "import atexit, sys, beatalign.app\n"
        "atexit.register(lambda: print('numpy' in sys.modules))\n"
        "beatalign.app.main()"
    )
    for flag, words in (("-h", "compare"), ("--version", "beatalign 0.")):
        out = subprocess.run(
            [sys.executable, "-c", code, flag], capture_output=True, text=True
        ).stdout
        assert words in out
        assert out.endswith("False\n")


def test_ctrl_c_during_the_start_is_quiet():
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "numpy" in line)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode in (130, -signal.SIGINT)  # a shell shows both as 130


def test_a_refusal_names_flags_as_flags(tmp_path, capsys):
    path = write_wfdb(tmp_path, planted(8)[0])
    assert run(capsys, "analyse", path, "--block-size", 0)[2].startswith("--block-size must be")
    assert "no option --degree." in run(capsys, "analyse", path, "--degree", 2)[2]

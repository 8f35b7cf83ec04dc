import json
import subprocess
import sys

import pytest

from beatalign import app, core
from support import run
from support.ecg import planted, write_wfdb


@pytest.fixture
def header(tmp_path):
    return write_wfdb(tmp_path, planted()[0])


def test_json_is_what_the_library_returns(header, capsys):
    status, out, err = run(capsys, "analyse", header, "--json", "--lead", "v1", "--block-size", 9)
    expected = core.analyse(core.read_record(header), lead="V1", block_size=9).to_dict()
    assert (status, json.loads(out), err) == (0, expected, "")


def test_exported_settings_replay_and_flags_override_them(header, tmp_path, capsys):
    options = ["--reference-weight", 2, "--notch-hz", 50, "--start-s", 3]
    first = run(capsys, "analyse", header, "--json", "--out", tmp_path / "out", *options)
    replay = ["analyse", header, "--json", "--settings", tmp_path / "out/planted_settings.json"]
    assert run(capsys, *replay) == first != run(capsys, "analyse", header, "--json")
    assert json.loads(run(capsys, *replay, "--method", "woody")[1])["method"] == "woody"


def test_the_plain_report_has_the_numbers_and_the_notice(header, capsys):
    _, out, _ = run(capsys, "analyse", header, "--block-size", 999)
    assert "60 of 60 beats" in out
    assert "one block" in out
    assert "Not a medical device" in out


@pytest.mark.parametrize(
    ("damage", "flags", "words"),
    [
        (lambda dat: dat.unlink(), [], "planted.dat, which is missing"),
        (lambda dat: dat.write_bytes(dat.read_bytes()[:999]), [], "planted.dat is too short"),
        (lambda dat: None, ["--method", "magic"], "method must be one of"),
        (lambda dat: None, ["--lead", "V9"], "no lead V9"),
        (lambda dat: None, ["--settings", "nowhere.json"], "nowhere.json cannot be opened"),
    ],
)
def test_a_refusal_is_one_line_and_status_2(header, capsys, damage, flags, words):
    damage(header.with_suffix(".dat"))
    status, out, err = run(capsys, "analyse", header, "--json", *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_long_work_shows_a_bar_on_a_terminal(header, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(app, "_QUICK_S", 0)
    _, out, err = run(capsys, "analyse", header, "--json")
    assert "%" in err
    assert json.loads(out)["beats"]["found"] == 60


def test_the_core_and_the_command_line_load_without_dash_or_plotly():
    code = (
        "import pkgutil, sys, beatalign.app, beatalign.core as core\n"
        "for module in pkgutil.walk_packages(core.__path__, 'beatalign.core.'):\n"
        "    __import__(module.name)\n"
        "print([m for m in sys.modules if m.startswith(('dash', 'plotly', 'flask'))])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


@pytest.mark.parametrize("compiled", [False, True])
def test_a_second_process_is_started_early_only_if_nothing_is_compiled(
    compiled, tmp_path, monkeypatch, capsys
):
    started = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(app, "_compile_on_another_core", lambda: started.append(True))
    monkeypatch.setattr("beatalign.core.base.kernels.announce_compiling", lambda _: None)
    if compiled:
        (tmp_path / "kernel.nbi").touch()
    assert run(capsys, "analyse", "--help")[0] == 0
    assert len(started) == (not compiled)

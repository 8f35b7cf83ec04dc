import importlib
import sys

import pytest

CALLER = """
from beatalign.core.base.kernels import kernel
from callee import GAIN, offset

@kernel()
def scaled(value):
    return GAIN * value + offset()
"""
CALLEE = """
from beatalign.core.base.kernels import kernel
from constants import GAIN

@kernel()
def offset():
    return 1
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the kernels anew, as a new process would. Gives 10 scaled, and if it was cached."""
    for name, text in {"caller": CALLER, "callee": CALLEE, "constants": "GAIN = 2"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def start():
        scaled = importlib.import_module("caller").scaled
        found = scaled(10), bool(scaled.stats.cache_hits)
        for name in ("caller", "callee", "constants"):
            del sys.modules[name]
        return found

    assert [start(), start()] == [(21, False), (21, True)]
    return start


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-200] + bytes(60) + b[-140:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_cache_is_rebuilt(start, tmp_path, ending, damage):
    for path in tmp_path.rglob(f"*.{ending}"):
        path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(21, False), (21, True)]


def test_a_kernel_follows_what_it_uses_from_other_files(start, tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.replace("return 1", "return 5"))
    assert start() == (25, False)
    (tmp_path / "constants.py").write_text("GAIN = 3")
    assert [start(), start()] == [(35, False), (35, True)]

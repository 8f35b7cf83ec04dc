import shlex
import sys
from importlib import metadata

import pytest

from beatalign.core.base.extras import install_command


@pytest.mark.parametrize(
    ("declared", "wanted"),
    [
        (["numpy>=2", 'a<3,>=2; extra == "cluster"', 'b; extra == "test"'], "a<3,>=2"),
        ([], "distributed>="),
    ],
)
def test_the_command_installs_the_extras_libraries_into_this_python(monkeypatch, declared, wanted):
    monkeypatch.setattr(metadata, "requires", lambda name: declared)
    monkeypatch.setattr(sys, "executable", "/my env/python")
    *command, library = shlex.split(install_command("cluster"))
    assert command == ["/my env/python", "-m", "pip", "install"]
    assert library.startswith(wanted)

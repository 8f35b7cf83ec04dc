"""Signals with known truth, and other help shared by the tests."""

import os

import pytest


def unavailable(reason):
    """Skip for want of data or a browser, except in CI, which must provide both."""
    if os.environ.get("BEATALIGN_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def run(capsys, *arguments):
    """The command line's exit status, standard output and standard error."""
    from beatalign.app import main

    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code, *capsys.readouterr()

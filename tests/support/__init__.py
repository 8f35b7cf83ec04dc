"""Signals with known truth, and other help shared by the tests."""

import importlib
import json
import os
import warnings
from pathlib import Path

import pytest

ORDERS = json.loads((Path(__file__).parents[1] / "released" / "column_order.json").read_text())
"""How the heading of each released table begins."""


def unavailable(reason):
    """Skip for want of data, a browser or an extra, except in CI, which must provide them."""
    if os.environ.get("BEATALIGN_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def run(capsys, *arguments):
    """The command line's exit status, standard output and standard error."""
    from beatalign.app import main

    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code, *capsys.readouterr()


def optional(module, extra):
    """A module of an optional extra."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module(module)
    except ImportError:
        return unavailable(f"{module} is not installed; it comes with the extra `{extra}`")

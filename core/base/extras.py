"""The command that installs an optional extra into the running interpreter."""

import re
import shlex
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from beatalign.core.base.errors import InputError

_PROJECT_FILE = Path(__file__).resolve().parents[2] / "pyproject.toml"


def _requirements(extra: str) -> list[str]:
    try:
        declared = metadata.requires("beatalign") or []
    except metadata.PackageNotFoundError:
        declared = []
    marker = re.compile(rf"""extra *== *["']{extra}["']""")
    found = [line.partition(";")[0].strip() for line in declared if marker.search(line)]
    if found:
        return found
    # A checkout that is not installed, or is newer than its installation.
    project = tomllib.loads(_PROJECT_FILE.read_text(encoding="utf-8"))["project"]
    return project["optional-dependencies"][extra]


def install_command(extra: str) -> str:
    """It names the extra's own libraries, since beatalign itself is in no package index."""
    if sys.platform == "win32":
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    else:
        python = shlex.quote(sys.executable)
    libraries = " ".join(f'"{requirement}"' for requirement in _requirements(extra))
    return f"{python} -m pip install {libraries}"


def missing_extra(subject: str, extra: str) -> InputError:
    """The refusal for when `subject`, such as "--scheduler", lacks its library."""
    return InputError(
        f"{subject} needs the extra `{extra}`. Install it with: {install_command(extra)}"
    )

"""Installs the committed project into a folder, with the lowest versions that it allows.

That copy, from a wheel, has to analyse the example. One from the git URL must hold the same files.
It needs only the standard library, and so can run while the tests' own tools are installed.
"""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def lowest_versions() -> list[str]:
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    return [re.sub(r">=([\d.]+)[^;]*", r"==\1", need) for need in needs]


def files_in(folder: Path) -> dict[Path, bytes]:
    paths = (path for path in folder.rglob("*.*") if path.suffix != ".pyc")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def main(folder: Path) -> None:
    run(sys.executable, "-m", "venv", "venv", folder=folder)
    pip, program = (folder / "venv/bin/pip", "--quiet"), folder / "venv/bin/beatalign"
    run("git", "clone", "--quiet", ROOT, "source", folder=folder)
    run(*pip, "wheel", "--no-deps", "./source", folder=folder)
    run(*pip, "install", next(folder.glob("*.whl")), *lowest_versions(), folder=folder)
    run(*pip, "install", "--no-deps", "--target", "git", f"git+{ROOT.as_uri()}", folder=folder)
    site = next(folder.glob("venv/lib/*/site-packages"))
    assert not [name for name in ("core", "dashboard", "assets") if (site / name).exists()]
    assert files_in(folder / "git/beatalign") == files_in(site / "beatalign") != {}
    assert "--block-size" in run(program, "analyse", "--help", folder=folder)
    flags = ("--json", "--variability", "--out", "out")
    summary = json.loads(run(program, "analyse", "example:mitdb-208", *flags, folder=folder))
    assert summary["beats"]["averaged"] > 300


if __name__ == "__main__":
    main(Path(sys.argv[1]))

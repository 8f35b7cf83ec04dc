"""How long the command takes to answer, beside an import of numpy and typer.

Usage: python benchmarks/start.py
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from common import seconds

COMMAND = ("-m", "beatalign.app")
INSTALLS = 5


def run(*arguments: str, **variables: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)


def first_and_later_s() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        analyse = partial(run, *COMMAND, "analyse", "example:mitdb-208", NUMBA_CACHE_DIR=cache)
        return seconds(analyse, 1, warm=False), seconds(analyse, 3, warm=False)


def main() -> None:
    floor = seconds(partial(run, "-c", "import numpy, typer"))
    own = seconds(partial(run, *COMMAND, "--help"))
    print(f"--help: {own:.2f} s, {own / floor:.1f} times the import")
    for _ in range(INSTALLS):
        first, later = first_and_later_s()
        print(f"analyse: {later:.1f} s; the first takes {first / later:.1f} times as long")


if __name__ == "__main__":
    main()

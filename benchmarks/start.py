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


def run(*arguments: str, **variables: str) -> str:
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, capture_output=True, check=True
    )
    return done.stderr.decode()


def main() -> None:
    floor = seconds(partial(run, "-c", "import numpy, typer"))
    own = seconds(partial(run, *COMMAND, "--help"))
    print(f"--help: {own:.2f} s, {own / floor:.1f} times the import")
    with tempfile.TemporaryDirectory() as cache:
        said: list[str] = []

        def analyse() -> None:
            said.append(run(*COMMAND, "analyse", "example:mitdb-208", NUMBA_CACHE_DIR=cache))

        first, later = seconds(analyse, 1, warm=False), seconds(analyse, 3, warm=False)
    print(f"analyse: {later:.1f} s; the first takes {first / later:.1f} times as long")
    print(f"It says {said[0]!r}")


if __name__ == "__main__":
    main()

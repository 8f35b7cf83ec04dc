"""`compare_methods` beside the same call in release 0.2.0, which is taken from the git history.

Usage: python benchmarks/compare.py [DATA_FOLDER]
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from common import data_folder

RELEASE = "be06de7"
ROOT = Path(__file__).resolve().parents[1]
TIMED = """
import sys, time
from beatalign import core
core.compare_methods(core.read_record("example:mitdb-208"), stop_s=30)
record, start = core.read_record(sys.argv[1]), time.perf_counter()
core.compare_methods(record)
print(time.perf_counter() - start)
"""


def timed(source: str, **variables: str) -> float:
    command, environment = [sys.executable, "-P", "-c", TIMED, source], os.environ | variables
    return float(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


def main() -> None:
    ptb = next((data_folder() / "ptbdb").rglob("s0302lre.hea"))
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", "--prefix=beatalign/", RELEASE], cwd=ROOT
        )
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        for source in ("example:mitdb-208", str(ptb)):
            pairs = [(timed(source, PYTHONPATH=folder), timed(source)) for _ in range(3)]
            then, now = map(statistics.median, zip(*pairs, strict=True))
            print(f"{Path(source).stem}: {now:.1f} s, {then / now:.1f} times as fast as 0.2.0")


if __name__ == "__main__":
    main()

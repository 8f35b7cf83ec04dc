"""What the benchmarks share. Importing it puts the tests' `support` package on the path."""

import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))


def data_folder() -> Path:
    """The first argument if it is a folder, or else BEATALIGN_TEST_DATA."""
    named = [word for word in sys.argv[1:2] if Path(word).is_dir()]
    folder = Path(named[0] if named else os.environ.get("BEATALIGN_TEST_DATA", "."))
    if not (folder / "mitdb").is_dir():
        sys.exit(f"{folder} has no mitdb. Name the data folder as the argument.")
    return folder.resolve()


def seconds(work: Callable[[], object], repeats: int = 5, warm: bool = True) -> float:
    """The median time of the work, after one run that compiles it."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)

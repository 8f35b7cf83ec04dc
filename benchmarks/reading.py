"""How long a clean CSV of 650,000 rows takes to read, beside pandas alone."""

import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from beatalign import core

ROWS, FS = 650_000, 360


def seconds(work: Callable[[], object]) -> float:
    """The least processor time of seven runs, which other programs hardly change."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=7, number=1))


def main() -> None:
    leads = np.random.default_rng(0).normal(0, 0.3, (ROWS, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clean.csv")
        rows = np.c_[np.arange(ROWS) / FS, leads]
        np.savetxt(path, rows, "%.6f,%.3f,%.3f", header="time (s),II (mV),V5 (mV)", comments="")
        alone = seconds(lambda: pd.read_csv(path))
        whole = seconds(lambda: core.read_record(path))
    print(f"pandas {alone:.2f} s, read_record {whole:.2f} s: {whole / alone:.1f} times as long")


if __name__ == "__main__":
    main()

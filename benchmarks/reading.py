"""How long a clean CSV of 650,000 rows takes to read, beside pandas alone."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from beatalign import core
from common import seconds

ROWS, FS = 650_000, 360


def main() -> None:
    leads = np.random.default_rng(0).normal(0, 0.3, (ROWS, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clean.csv")
        rows = np.c_[np.arange(ROWS) / FS, leads]
        np.savetxt(path, rows, "%.5f,%.5f,%.5f", header="time (s),II (mV),V5 (mV)", comments="")
        alone = seconds(lambda: pd.read_csv(path), 9)
        whole = seconds(lambda: core.read_record(path), 9)
    print(f"pandas {alone:.2f} s, read_record {whole:.2f} s: {whole / alone:.1f} times as long")


if __name__ == "__main__":
    main()

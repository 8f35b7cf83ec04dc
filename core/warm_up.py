"""Compiles every kernel into numba's cache: `python -m beatalign.core.warm_up`.

The command line runs this beside its own first analysis. The alignment's kernels come first here,
because that analysis needs them last, and so the two seldom compile the same one.
"""

import gc
from dataclasses import replace

import numpy as np

from beatalign import core
from beatalign.core.align.presets import PRESETS
from beatalign.core.io import examples
from beatalign.core.io.tables.cells import Dialect
from beatalign.core.io.tables.decimals import decimal_columns


def warm_up() -> None:
    times = np.arange(64) - np.linspace(30, 34, 12)[:, None]
    curves = np.exp(-(times**2) / 20) + 0.01 * np.sin(times**2)
    core.align(curves, "whitened")
    core.align(curves, "trigano-a1", start="correlation")
    decimal_columns("0.5", Dialect(",", "."), 1)
    record = core.read_record(examples.DEFAULT)
    for precision in (np.float64, np.float32):  # very long records are held as float32
        own = replace(record, signals=record.signals[:, : round(40 * record.fs)].astype(precision))
        for entry in PRESETS.values():
            analysis = core.analyse(own, method=entry.method, **dict(entry.options))
            analysis.to_dict()
        analysis.variability.to_dict()
        hum_mv = 0.05 * np.sin(2 * np.pi * 50 * np.arange(own.signals.shape[1]) / own.fs)
        core.analyse(replace(own, signals=(own.signals + hum_mv).astype(precision)))


if __name__ == "__main__":
    gc.disable()
    warm_up()

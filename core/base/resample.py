"""Band-limited reading of a signal between its samples."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.kernels import kernel, uint64

REACH = 12
"""Samples that the kernel reads on each side. It is flat to 0.1% up to 0.38 of the rate."""
_PHASES = 2048
_KAISER_BETA = 10.0


def _kernel_table() -> Floats:
    distance = np.arange(1 - REACH, REACH + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / REACH) ** 2))
    taps[np.abs(taps) < 1e-12] = 0  # so that whole positions return their samples exactly
    return taps / taps.sum(axis=1, keepdims=True)


_TABLE = _kernel_table()
_TABLES = {4: _TABLE.astype(np.float32), 8: _TABLE}


@kernel()
def _read_run(signal: Floats, start: float, table: Floats, run: Floats) -> None:
    """Successive samples share their taps. They all lie well inside the signal."""
    whole = int(start)
    taps, first = table[int((start - whole) * _PHASES + 0.5)], uint64(whole + 1 - REACH)
    for k in range(uint64(len(run))):
        run[k] = 0
    for tap in range(0, 2 * REACH, 4):
        near = signal[first + uint64(tap) :]
        one, two, three, four = taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
        for k in range(len(run)):
            run[k] += one * near[k] + two * near[k + 1] + three * near[k + 2] + four * near[k + 3]


@kernel()
def _read(
    signals: Floats, starts: Floats, offsets: Floats, in_runs: bool, table: Floats, out: Floats
) -> None:
    """`in_runs` says that the offsets rise by 1, so that only the ends are read point by point."""
    last, length = signals.shape[1] - 1, out.shape[1]
    for beat in range(len(out)):
        signal = signals[beat if len(signals) > 1 else 0]
        relative = offsets[beat if len(offsets) > 1 else 0]
        begin = end = 0
        if in_runs:
            start = starts[beat] + relative[0]
            begin = int(min(max(REACH + 1 - start, 0), length))
            end = int(min(max(last - REACH - start, begin), length))
            if begin < end:
                _read_run(signal, start + begin, table, out[beat, begin:end])
        for place in range(length - (end - begin)):
            column = place if place < begin else place + end - begin
            position = min(max(starts[beat] + relative[column], 0.0), last)
            whole = int(position)
            phase, first = uint64((position - whole) * _PHASES + 0.5), whole + 1 - REACH
            total = 0.0
            if first >= 0 and whole + REACH <= last:
                for tap in range(2 * REACH):
                    total += table[phase, tap] * signal[uint64(first + tap)]
            else:
                for tap in range(2 * REACH):
                    total += table[phase, tap] * signal[uint64(min(max(first + tap, 0), last))]
            out[beat, column] = total


def read_at(source: Floats, starts: Floats | Indices, offsets: Floats | Indices) -> Floats:
    """Values of `source` at `starts[:, None] + offsets`, held constant beyond its ends.

    `source` is one long signal, or one curve for each start. `offsets` is one row for all
    starts, or one row for each.
    """
    relative = np.ascontiguousarray(np.atleast_2d(offsets), dtype=float)
    out = np.empty((len(starts), relative.shape[1]), dtype=source.dtype)
    signals = np.require(np.atleast_2d(source), requirements=["C", "W"])
    in_runs = len(relative) == 1 and out.size > 0 and bool(np.all(np.diff(relative) == 1))
    table = _TABLES[out.dtype.itemsize]
    _read(signals, np.array(starts, dtype=float), relative, in_runs, table, out)
    return out

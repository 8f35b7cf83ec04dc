"""Band-limited reading of a signal between its samples."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.kernels import QUICK_SUMS, kernel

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


@kernel(fastmath=QUICK_SUMS)
def _read(
    signals: Floats, rows: Indices, starts: Floats, offsets: Floats, table: Floats, out: Floats
) -> None:
    last = signals.shape[1] - 1
    for beat in range(out.shape[0]):
        signal = signals[rows[beat]]
        relative = offsets[beat if len(offsets) > 1 else 0]
        for column in range(out.shape[1]):
            position = min(max(starts[beat] + relative[column], 0.0), last)
            whole = int(position)
            taps = table[int((position - whole) * _PHASES + 0.5)]
            first = whole + 1 - REACH
            total = 0.0
            if first >= 0 and whole + REACH <= last:
                near = signal[first : first + 2 * REACH]
                for tap in range(2 * REACH):
                    total += taps[tap] * near[tap]
            else:
                for tap in range(2 * REACH):
                    total += taps[tap] * signal[min(max(first + tap, 0), last)]
            out[beat, column] = total


@kernel(fastmath=QUICK_SUMS)
def _read_runs(signal: Floats, starts: Floats, table: Floats, out: Floats) -> None:
    """Successive samples share their taps. The starts lie well inside the signal."""
    for beat in range(len(out)):
        whole, run = int(starts[beat]), out[beat]
        taps = table[int((starts[beat] - whole) * _PHASES + 0.5)]
        run[:] = 0
        for tap in range(0, 2 * REACH, 4):
            near = signal[whole + 1 - REACH + tap :]
            one, two, three, four = taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
            for k in range(len(run)):
                run[k] += (
                    one * near[k] + two * near[k + 1] + three * near[k + 2] + four * near[k + 3]
                )


def read_at(source: Floats, starts: Floats | Indices, offsets: Floats | Indices) -> Floats:
    """Values of `source` at `starts[:, None] + offsets`, held constant beyond its ends.

    `source` is one long signal, or one curve for each start. `offsets` is one row for all
    starts, or one row for each.
    """
    rows = np.arange(len(starts)) * (source.ndim - 1)
    relative = np.ascontiguousarray(np.atleast_2d(offsets), dtype=float)
    out = np.empty((len(starts), relative.shape[1]), dtype=source.dtype)
    signals = np.require(np.atleast_2d(source), requirements=["C", "W"])
    starts, slow = np.array(starts, dtype=float), np.ones(len(starts), dtype=bool)
    if source.ndim == 1 and len(relative) == 1 and out.size and np.all(np.diff(relative) == 1):
        first = starts + relative[0, 0]
        slow = ~((first >= REACH) & (first + out.shape[1] + REACH < len(source)))
        if not slow.all():
            first[slow] = first[~slow][0]
            _read_runs(signals[0], first, _TABLES[out.dtype.itemsize], out)
    if slow.all():
        _read(signals, rows, starts, relative, _TABLE, out)
    elif slow.any():
        ends = out[slow]
        _read(signals, rows[slow], starts[slow], relative, _TABLE, ends)
        out[slow] = ends
    return out

"""Band-limited reading of a signal between its samples."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.kernels import kernel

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


@kernel(fastmath={"reassoc", "contract"})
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


def read_at(source: Floats, starts: Floats | Indices, offsets: Floats | Indices) -> Floats:
    """Values of `source` at `starts[:, None] + offsets`, held constant beyond its ends.

    `source` is one long signal, or one curve for each start. `offsets` is one row for all
    starts, or one row for each.
    """
    rows = np.arange(len(starts)) * (source.ndim - 1)
    relative = np.ascontiguousarray(np.atleast_2d(offsets), dtype=float)
    out = np.empty((len(starts), relative.shape[1]), dtype=source.dtype)
    signals = np.require(np.atleast_2d(source), requirements=["C", "W"])
    _read(signals, rows, np.array(starts, dtype=float), relative, _TABLE, out)
    return out

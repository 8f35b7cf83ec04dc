"""The heights of a lead's waves."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.axes import wave_loops
from beatalign.core.measure.intervals import Intervals

WAVES = ("p", "q", "r", "s", "t")
_LEAST_SHARE = 0.02  # of the QRS's height: a smaller deflection is no wave
_ST_SHARE = 0.25  # of the time from the QRS to T's end, in which T does not peak


def amplitudes(mean: Floats, times_ms: Floats, found: Intervals) -> dict[str, float | None]:
    """By `WAVES`, with their signs, in the lead's unit. None for a wave without boundaries.

    P counts from the line between its ends, since it may ride on T, and the others from the level
    before the QRS. R is the tallest upward deflection. Q is a downward one before any upward, and S
    the deepest after the first upward. A missing one is 0, and a QS complex is all Q.
    """
    waves = {name: loop[0] for name, loop in wave_loops(mean[None], times_ms, found).items()}
    heights: dict[str, float | None] = dict.fromkeys(WAVES)
    if (p := waves.get("P")) is not None:
        heights["p"] = _extreme(p - np.linspace(p[0], p[-1], len(p)))
    if "T" in waves:
        heights["t"] = _extreme(waves["T"][int(_ST_SHARE * len(waves["T"])) :])
    if (qrs := waves.get("QRS")) is not None:
        least = _LEAST_SHARE * np.ptp(qrs)
        first_up = int(np.argmax(np.r_[qrs, np.inf] > least))
        own = (qrs[:first_up].min(initial=0), qrs.max(initial=0), qrs[first_up:].min(initial=0))
        heights |= {n: float(h) if abs(h) > least else 0.0 for n, h in zip("qrs", own, strict=True)}
    return heights


def _extreme(wave: Floats) -> float:
    return float(wave[np.abs(wave).argmax()])

"""The height of the ST segment over the line from which the QRS starts."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.intervals import Intervals

AFTER_J_MS = 60
_SPAN_MS = 10


def st_level(mean: Floats, times_ms: Floats, found: Intervals, scale: float = 1) -> float | None:
    """60 ms after the QRS's end, against the 10 ms before its onset. In the lead's unit.

    Both times shrink for a heart that works `scale` times as fast as an adult's.
    """
    onset, offset = found.qrs_onset_ms, found.qrs_offset_ms
    if onset is None or offset is None or offset + AFTER_J_MS / scale > times_ms[-1]:
        return None
    span = np.linspace(-_SPAN_MS, 0, 11) / scale
    st, line = (
        np.interp(end + span, times_ms, mean).mean()
        for end in (offset + (AFTER_J_MS + _SPAN_MS / 2) / scale, onset)
    )
    return float(st - line)

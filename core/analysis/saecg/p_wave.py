"""The signal-averaged P wave."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.analysis.saecg.beats import XyzBeats, weighted
from beatalign.core.base.arrays import Floats
from beatalign.core.measure import late_potentials as simson
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.late_potentials import Filtered, samples

_P_MARGIN_MS = 70
_P_CORRELATION = 0.8
_LEAST_P_THRESHOLD_UV = 1.0


@dataclass(frozen=True, eq=False)
class PWave:
    """The beats aligned on P. Its window begins where the QRS average's does."""

    averages: Floats
    filtered: Filtered
    count: int


def average_p_wave(
    source: XyzBeats, fiducial: int, fs: float, intervals: Intervals
) -> PWave | None:
    times = (intervals.p_onset_ms, intervals.p_offset_ms, intervals.qrs_onset_ms)
    if None in times:
        return None
    onset, offset, qrs = (fiducial + round(time * fs / 1000) for time in times if time is not None)
    first, stop = max(onset - samples(20, fs), 0), qrs - samples(10, fs)
    if stop - first < 2 * MIN_SAMPLES or offset <= onset:
        return None
    source = source.aligned(first, stop, samples(15, fs)).gated(
        onset, min(offset, stop), _P_CORRELATION
    )
    if len(source.starts) < 2:
        return None
    windows, middle = source.windows(0, stop) * 1000, (onset + min(offset, stop)) // 2
    filtered = simson.bidirectional(windows, middle, fs, 40)
    averages, weights = weighted(windows, filtered)
    magnitude = np.linalg.norm(np.tensordot(weights, filtered, 1), axis=0)
    quiet = (onset - samples(_P_MARGIN_MS + 40, fs), onset - samples(15, fs))
    noise = simson.typical_span(magnitude, *quiet, samples(30, fs), 0.4)
    ends: list[int | None] = [None, None]
    if noise is not None:
        level = max(simson.threshold(magnitude[noise]), _LEAST_P_THRESHOLD_UV)
        loudest = onset + int(np.argmax(magnitude[onset : min(offset, stop)]))
        ends = [
            simson.wave_end(magnitude, loudest, way, level, gap, fs)
            for way, gap in ((-1, 20), (1, 10))
        ]
        # An end far inside the unfiltered wave is where noise hides it, not where it stops.
        inside = [
            end is not None and onset + samples(25, fs) < end < offset - samples(25, fs)
            for end in ends
        ]
        ends = [None if hidden else end for end, hidden in zip(ends, inside, strict=True)]
    return PWave(averages / 1000, Filtered(magnitude, fs, noise, *ends), len(weights))

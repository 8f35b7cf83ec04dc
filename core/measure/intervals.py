"""PR, QRS and QT of the average beat, each with its 90% range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beatalign.core.align.average import Average
from beatalign.core.base.arrays import Floats
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.measure.delineator.boundaries import Reading, trained
from beatalign.core.measure.delineator.network import (
    ENDS,
    GLOBAL,
    P_OFFSET,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    TYPICAL,
    durations,
)

MEASURES = ("pr_ms", "qrs_ms", "qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms", "rr_ms")
_BOUNDARIES = ("p_onset_ms", "p_offset_ms", "qrs_onset_ms", "qrs_offset_ms", "t_offset_ms")
_LEAST_RATE_HZ = 60
_LEAST_WINDOW_MS = 120
_QRS_MS = (30, 300)
_LEAST_PR_MS = 60
_ABSENT = 0.5
_MAYBE_ABSENT = 0.1
_WIDEST_RANGE_MS = {"pr_ms": 50, "qrs_ms": 32, "qt_ms": 54}
"""A measure whose 90% range is wider needs review."""


@dataclass(frozen=True)
class Intervals:
    """Wave boundaries in ms from the beat's fiducial point. What could not be measured is None.

    `withheld` has a reason for each of "pr_ms", "qrs_ms" and "qt_ms" that is None, and for no
    other. `global_` runs from the earliest onset to the latest offset over the leads, as ECG
    machines measure; it is None with under two usable leads. Under the same three names, `ranges`
    has the 90% range of each measure that was found automatically, and `doubts` says why one
    should be checked by eye. `spreads` has, by the name of each boundary, the span in which the
    networks put it 9 times in 10.
    """

    p_onset_ms: float | None = None
    p_offset_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_offset_ms: float | None = None
    t_offset_ms: float | None = None
    rr_ms: float | None = None
    withheld: Mapping[str, str] = field(default_factory=dict, compare=False)
    global_: "Intervals | None" = field(default=None, compare=False)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)
    doubts: Mapping[str, str] = field(default_factory=dict, compare=False)
    spreads: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        missing = [name for name in ENDS if getattr(self, name) is None]
        reasons = {name: self.withheld.get(name, "not measured") for name in missing}
        object.__setattr__(self, "withheld", reasons)
        for part in ("ranges", "doubts"):
            given = getattr(self, part)
            object.__setattr__(self, part, {n: given[n] for n in given if n not in missing})

    @property
    def overall(self) -> "Intervals | None":
        """The released name of `global_`."""
        return self.global_

    @property
    def leading(self) -> "Intervals":
        """The set that is shown first: the global one, or that of the only lead."""
        return self.global_ or self

    @property
    def pr_ms(self) -> float | None:
        return _between(self.p_onset_ms, self.qrs_onset_ms)

    @property
    def qrs_ms(self) -> float | None:
        return _between(self.qrs_onset_ms, self.qrs_offset_ms)

    @property
    def qt_ms(self) -> float | None:
        return _between(self.qrs_onset_ms, self.t_offset_ms)

    @property
    def qtc_bazett_ms(self) -> float | None:
        """QT over the square root of RR in seconds (Bazett 1920)."""
        return self._corrected_qt(1 / 2)

    @property
    def qtc_fridericia_ms(self) -> float | None:
        """QT over the cube root of RR in seconds (Fridericia 1920)."""
        return self._corrected_qt(1 / 3)

    def to_dict(self) -> dict[str, Any]:
        """The measures, and the 90% ranges of PR, QRS and QT as [low, high]."""
        ranges = {n.replace("_ms", "_ci_ms"): self.ranges.get(n) for n in ENDS}
        values = {name: getattr(self, name) for name in MEASURES}
        return values | {name: ends and list(ends) for name, ends in ranges.items()}

    def _corrected_qt(self, power: float) -> float | None:
        if self.qt_ms is None or not self.rr_ms:
            return None
        return float(self.qt_ms / (self.rr_ms / 1000) ** power)


def _between(start: float | None, end: float | None) -> float | None:
    return None if start is None or end is None else end - start


@one_blas_thread
def measure_intervals(
    averages: Sequence[Average], fs: float, mark: int, rr_ms: float | None
) -> Intervals:
    """Delineate the average beat of one or more ECG leads.

    `mark` is a sample inside the QRS, and `rr_ms` the usual RR interval, if there is one.
    """
    means = np.array([average.mean for average in averages], dtype=float, ndmin=2)
    return delineate(means, (np.arange(means.shape[1]) - mark) * 1000 / fs, rr_ms)


def no_intervals(reason: str, rr_ms: float | None = None) -> Intervals:
    return Intervals(rr_ms=rr_ms, withheld=dict.fromkeys(ENDS, reason))


def delineate(means: Floats, times_ms: Floats, rr_ms: float | None) -> Intervals:
    """`means` are (leads, `times_ms`). They are read best with the neighbouring beats in view."""
    rr_ms = float(rr_ms) if rr_ms is not None and 0 < rr_ms < np.inf else None
    leads = [mean for mean in means if _holds_a_beat(mean, times_ms)]
    if not leads:
        return no_intervals("no lead holds a whole beat", rr_ms)
    reading = _read(np.array(leads), times_ms, rr_ms)
    times = reading.times_ms.copy()
    widths = times[:, QRS_OFFSET] - times[:, QRS_ONSET]
    if reading.absent[[QRS_ONSET, QRS_OFFSET]].max() > _ABSENT:
        return no_intervals("there is no QRS with a clear start and end", rr_ms)
    if widths.min() < _QRS_MS[0] or widths.max() > _QRS_MS[1]:
        return no_intervals("the complex is too narrow or too wide for a QRS", rr_ms)
    withheld = {}
    if reading.absent[P_ONSET] > _ABSENT or np.any(
        times[:, P_ONSET] > np.minimum(times[:, P_OFFSET], times[:, QRS_ONSET] - _LEAST_PR_MS)
    ):
        times[:, [P_ONSET, P_OFFSET]] = np.nan
        withheld["pr_ms"] = "no P wave was found at a steady time before the QRS"
    if reading.absent[T_OFFSET] > _ABSENT or np.any(times[:, T_OFFSET] <= times[:, QRS_OFFSET]):
        times[:, T_OFFSET] = np.nan
        withheld["qt_ms"] = "no T wave ends within the averaged beat"
    times[:, P_OFFSET] = np.minimum(times[:, P_OFFSET], times[:, QRS_ONSET])
    conventions = (TYPICAL, GLOBAL) if len(leads) > 1 else (TYPICAL,)
    if GLOBAL in conventions:
        # The machine that taught the global QRS ends it sooner than cardiologists do. But no
        # lead's QRS can outlast that of all leads.
        times[TYPICAL, QRS_OFFSET] = times[TYPICAL, QRS_ONSET] + widths.min()
    doubts = _doubts(reading, len(conventions))

    def by(convention: int, global_: Intervals | None = None) -> Intervals:
        own, (below, above) = times[convention], reading.margins_ms[convention].T
        spans = durations(reading.times_ms[convention])
        lows, highs = np.fmin(spans - below, durations(own)), spans + above
        ranges = {name: (float(lows[n]), float(highs[n])) for n, name in enumerate(ENDS)}
        p_on, p_off, qrs_on, qrs_off, t_off = (None if np.isnan(t) else float(t) for t in own)
        ends = (own[:, None] + reading.spreads_ms[convention]).tolist()
        spreads = {
            name: tuple(ends[n]) for n, name in enumerate(_BOUNDARIES) if np.isfinite(own[n])
        }
        return Intervals(
            p_on, p_off, qrs_on, qrs_off, t_off, rr_ms, withheld, global_, ranges, doubts, spreads
        )

    return by(TYPICAL, by(GLOBAL) if GLOBAL in conventions else None)


def _read(means: Floats, times_ms: Floats, rr_ms: float | None) -> Reading:
    """The networks learnt on beats whose fiducial point is in the QRS, so one outside is moved."""
    reading = trained().read(means, times_ms, rr_ms)
    onset, offset = reading.times_ms[TYPICAL, [QRS_ONSET, QRS_OFFSET]]
    if onset <= 0 <= offset or reading.absent[[QRS_ONSET, QRS_OFFSET]].max() > _ABSENT:
        return reading
    middle = float(np.clip((onset + offset) / 2, times_ms[0], times_ms[-1]))
    reading = trained().read(means, times_ms - middle, rr_ms)
    return replace(reading, times_ms=reading.times_ms + middle)


def _holds_a_beat(mean: Floats, times_ms: Floats) -> bool:
    if len(mean) < 2 or not times_ms[0] <= 0 <= times_ms[-1]:
        return False
    if np.ptp(times_ms) < _LEAST_WINDOW_MS or times_ms[1] - times_ms[0] > 1000 / _LEAST_RATE_HZ:
        return False
    return bool(np.isfinite(mean).all() and mean.max() > mean.min())


def _doubts(reading: Reading, conventions: int) -> dict[str, str]:
    doubts, widths = {}, reading.margins_ms[:conventions].sum(axis=-1).max(axis=0)
    for (name, ends), width in zip(ENDS.items(), widths, strict=True):
        if reading.absent[list(ends)].max() > _MAYBE_ABSENT:
            doubts[name] = "the wave is faint or unusual, and may not be there at all"
        elif width > _WIDEST_RANGE_MS[name]:
            doubts[name] = "the boundaries are unclear, so the 90% range is wide"
    return doubts

"""PR, QRS and QT of the average beat: those of a typical lead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median_high
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from beatalign.core.align.average import Average
from beatalign.core.base.arrays import Floats
from beatalign.core.beats.preprocess.pacing import find_spikes, without_spikes
from beatalign.core.measure.delineation import p_span, qrs_spans, t_wave

_LEAST_RATE_HZ = 60
_LEAST_WINDOW_MS = 120
_REACH_MS = 1000  # no wave lies further from its beat's fiducial point
_QRS_MS = (40, 280)
_PR_MS = (70, 400)
_P_MS = (30, 200)
_LATEST_T_PEAK_MS = 480  # after the QRS onset, at 60 bpm
_T_PEAK_SHARE = 0.7  # of the RR interval; a later peak is the next P wave
_QRS_QUORUM = 1 / 4  # of the leads that are not flat
_QUORUM = 1 / 3  # of the leads with a QRS
_AGREEMENT_MS = 30
_FAINT_T = 0.1  # of the clearest lead's T wave; a fainter one has no say
_CLEAR_T = 0.3  # a fainter one has no say when the leads disagree
_T_SPREAD_MS = 120  # ends further apart are not those of one wave
_FEW_LEADS = 3
_MEASURES = ("pr_ms", "qrs_ms", "qt_ms")


@dataclass(frozen=True)
class Intervals:
    """Wave boundaries in ms from the beat's fiducial point. What could not be measured is None.

    `withheld` has a reason for each of "pr_ms", "qrs_ms" and "qt_ms" that is None, and for no
    other. `global_` runs from the earliest onset to the latest offset over the leads, as ECG
    machines measure; it is None with under two usable leads.
    """

    p_onset_ms: float | None = None
    p_offset_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_offset_ms: float | None = None
    t_offset_ms: float | None = None
    rr_ms: float | None = None
    withheld: Mapping[str, str] = field(default_factory=dict, compare=False)
    global_: "Intervals | None" = field(default=None, compare=False)

    def __post_init__(self) -> None:
        missing = [name for name in _MEASURES if getattr(self, name) is None]
        reasons = {name: self.withheld.get(name, "not measured") for name in missing}
        object.__setattr__(self, "withheld", reasons)

    @property
    def overall(self) -> "Intervals | None":
        """The released name of `global_`."""
        return self.global_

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

    def _corrected_qt(self, power: float) -> float | None:
        if self.qt_ms is None or not self.rr_ms:
            return None
        return float(self.qt_ms / (self.rr_ms / 1000) ** power)


def _between(start: float | None, end: float | None) -> float | None:
    return None if start is None or end is None else end - start


def measure_intervals(
    averages: Sequence[Average], fs: float, mark: int, rr_ms: float | None
) -> Intervals:
    """Delineate each ECG lead's average beat, and take medians over the leads.

    `mark` is a sample inside the QRS, and `rr_ms` the usual RR interval, if there is one.
    """
    rr_ms = float(rr_ms) if rr_ms is not None and 0 < rr_ms < np.inf else None
    leads = [lead for lead in averages if _usable(lead.mean, fs, mark)]
    if not leads:
        return no_intervals("no lead holds a whole beat", rr_ms)
    means, errors, zero = _each_millisecond(leads, fs, mark)
    means = np.array([without_spikes(mean, 1000, find_spikes([mean], 1000)) for mean in means])
    spans = qrs_spans(means, zero)
    if len(spans) < _QRS_QUORUM * len(leads):
        return no_intervals("no QRS with a clear start and end", rr_ms)
    onset = float(np.median([span.onset for span in spans.values()]))
    offset = onset + float(np.median([span.offset - span.onset for span in spans.values()]))
    if not _QRS_MS[0] <= offset - onset <= _QRS_MS[1]:
        return no_intervals("the complex is too narrow or too wide for a QRS", rr_ms)
    means, errors = means[list(spans)], errors[list(spans)]
    t = _t_offset(means, errors, onset, offset, rr_ms)
    previous_end = (t.typical or offset) - rr_ms if rr_ms else 0
    p_onset, p_offset = _p_edges(means, errors, previous_end, onset)
    qrs_onset = _Edge(onset, _outermost([span.onset for span in spans.values()], onset, -1))
    qrs_offset = _Edge(offset, _outermost([span.offset for span in spans.values()], offset, 1))
    if p_offset.outermost is not None and qrs_onset.outermost is not None:
        p_offset = p_offset._replace(outermost=min(p_offset.outermost, qrs_onset.outermost))
    edges = (p_onset, p_offset, qrs_onset, qrs_offset, t)
    withheld = {"pr_ms": p_onset.reason, "qt_ms": t.reason}

    def at(times: list[float | None], global_: Intervals | None = None) -> Intervals:
        p_on, p_off, qrs_on, qrs_off, t_off = (_between(zero, time) for time in times)
        return Intervals(p_on, p_off, qrs_on, qrs_off, t_off, rr_ms, withheld, global_)

    global_ = at([edge.outermost for edge in edges]) if len(spans) > 1 else None
    return at([edge.typical for edge in edges], global_)


class _Edge(NamedTuple):
    """A boundary in the typical lead and over all leads, or the reason why there is none."""

    typical: float | None = None
    outermost: float | None = None
    reason: str = ""


def no_intervals(reason: str, rr_ms: float | None = None) -> Intervals:
    return Intervals(rr_ms=rr_ms, withheld=dict.fromkeys(_MEASURES, reason))


def _outermost(times: list[float], typical: float, direction: int) -> float:
    """The latest (1) or earliest (-1) time, passing over outliers.

    Of many leads one is always furthest out by chance, so there it takes two to move a boundary.
    """
    beyond = [direction * (time - typical) for time in times]
    near = sorted(distance for distance in beyond if distance <= _AGREEMENT_MS)
    if len(near) > _FEW_LEADS:
        near.pop()
    return typical + direction * max([0, *near])


def _usable(mean: Floats, fs: float, fiducial: int) -> bool:
    if (
        fs < _LEAST_RATE_HZ
        or not 0 <= fiducial < len(mean)
        or len(mean) < _LEAST_WINDOW_MS * fs / 1000
    ):
        return False
    return bool(np.isfinite(mean).all() and mean.max() > mean.min())


def _each_millisecond(leads: list[Average], fs: float, fiducial: int) -> tuple[Floats, Floats, int]:
    """The means and their errors at 1 kHz and of unit size, with the fiducial point's new index."""
    means = np.array([lead.mean for lead in leads], dtype=float)
    sizes = np.abs(means).max(axis=1, keepdims=True)
    times = (np.arange(means.shape[1]) - fiducial) * 1000 / fs
    grid = np.arange(int(max(times[0], -_REACH_MS)), int(min(times[-1], _REACH_MS)) + 1)
    means = means / sizes
    if fs > 1000:  # or the noise between the kept samples would fold down
        means = gaussian_filter1d(means, fs / 2000, mode="nearest")
    errors = [np.interp(grid, times, _error(lead)) for lead in leads]
    return CubicSpline(times, means, axis=1)(grid), errors / sizes, int(-grid[0])


def _error(lead: Average) -> Floats:
    """The standard error; for one beat, the white noise that its second differences imply."""
    if lead.standard_error is not None:
        return lead.standard_error
    return np.full(len(lead.mean), np.median(np.abs(np.diff(lead.mean, 2))) / (0.6745 * 6**0.5))


def _t_offset(
    means: Floats, errors: Floats, onset: float, offset: float, rr_ms: float | None
) -> _Edge:
    rr_ms = rr_ms or 1000
    latest = onset + min(_LATEST_T_PEAK_MS * np.sqrt(rr_ms / 1000), _T_PEAK_SHARE * rr_ms)
    found = [
        t_wave(mean, error, int(offset), int(latest))
        for mean, error in zip(means, errors, strict=True)
    ]
    waves = [wave for wave in found if wave]
    if len(waves) < _QUORUM * len(means):
        return _Edge(reason="no T wave stands out from the noise")
    best = max(wave.clarity for wave in waves)
    waves = [wave for wave in waves if wave.clarity >= _FAINT_T * best]
    ends, clear = [], []
    for clarity, end in waves:
        if end is not None and end < onset + rr_ms:
            ends.append(end)
            if clarity >= _CLEAR_T * best:
                clear.append(end)
    if not clear or len(ends) < _QUORUM * len(waves):
        return _Edge(reason="T runs past the end of the averaged beat")
    typical = _consensus(ends, len(waves))
    if typical is None:
        if max(clear) - min(clear) > _T_SPREAD_MS:
            return _Edge(reason="the leads disagree on where T ends")
        # Of two, the later: a lead that is blind to T's last part ends it early.
        typical = float(median_high(clear))
    return _Edge(typical, _outermost(clear, typical, 1))


def _p_edges(
    means: Floats, errors: Floats, previous_end: float, qrs_onset: float
) -> tuple[_Edge, _Edge]:
    first = int(max(previous_end, qrs_onset - _PR_MS[1], 0))
    found = [
        p_span(mean, error, first, int(qrs_onset))
        for mean, error in zip(means, errors, strict=True)
    ]
    spans = [span for span in found if span and _P_MS[0] <= span.offset - span.onset <= _P_MS[1]]
    if len(spans) < _QUORUM * len(means):
        return _Edge(reason="no P wave stands out from the line before the QRS"), _Edge()
    onsets, offsets = [span.onset for span in spans], [span.offset for span in spans]
    onset, offset = _consensus(onsets, len(means)), float(np.median(offsets))
    if onset is None:
        return _Edge(reason="the leads disagree on where P starts"), _Edge()
    if qrs_onset - onset < _PR_MS[0]:
        return _Edge(reason="the wave before the QRS is too close to be P"), _Edge()
    earliest, latest = _outermost(onsets, onset, -1), _outermost(offsets, offset, 1)
    return _Edge(onset, earliest), _Edge(offset, latest)


def _consensus(times: list[float], leads: int) -> float | None:
    """The median, if enough of the leads lie near it."""
    if not times:
        return None
    middle = float(np.median(times))
    agreeing = sum(abs(time - middle) <= _AGREEMENT_MS for time in times)
    return middle if agreeing >= _QUORUM * leads else None

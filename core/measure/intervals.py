"""PR, QRS and QT of the average beat: those of a typical lead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from beatalign.core.align.average import Average
from beatalign.core.base.arrays import Floats
from beatalign.core.measure.delineation import p_span, qrs_spans, t_offset, without_spikes

_LEAST_RATE_HZ = 60
_LEAST_WINDOW_MS = 120
_REACH_MS = 1000  # no wave lies further from its beat's mark
_QRS_MS = (40, 280)
_PR_MS = (70, 400)
_P_MS = (30, 200)
_LATEST_T_PEAK_MS = 480  # after the QRS onset, at 60 bpm
_T_PEAK_SHARE = 0.7  # of the RR interval; a later peak is the next P wave
_QRS_QUORUM = 1 / 4  # of the leads that are not flat
_QUORUM = 1 / 3  # of the leads with a QRS
_AGREEMENT_MS = 30


@dataclass(frozen=True)
class Intervals:
    """Wave boundaries in ms from the beat's mark. What could not be measured is None."""

    p_onset_ms: float | None = None
    p_offset_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_offset_ms: float | None = None
    t_offset_ms: float | None = None
    rr_ms: float | None = None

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
        return Intervals(rr_ms=rr_ms)
    means, errors, zero = _each_millisecond(leads, fs, mark)
    means = np.array([without_spikes(mean) for mean in means])
    spans = qrs_spans(means, zero)
    if len(spans) < _QRS_QUORUM * len(leads):
        return Intervals(rr_ms=rr_ms)
    onset = float(np.median([span.onset for span in spans.values()]))
    offset = onset + float(np.median([span.offset - span.onset for span in spans.values()]))
    if not _QRS_MS[0] <= offset - onset <= _QRS_MS[1]:
        return Intervals(rr_ms=rr_ms)
    means, errors = means[list(spans)], errors[list(spans)]
    t_end = _typical_t_offset(means, errors, onset, offset, rr_ms)
    previous_end = (t_end or offset) - rr_ms if rr_ms else 0
    p_onset, p_offset = _typical_p(means, errors, previous_end, onset)
    edges = [_between(zero, edge) for edge in (p_onset, p_offset, onset, offset, t_end)]
    return Intervals(*[*edges, rr_ms])


def _usable(mean: Floats, fs: float, mark: int) -> bool:
    if fs < _LEAST_RATE_HZ or not 0 <= mark < len(mean) or len(mean) < _LEAST_WINDOW_MS * fs / 1000:
        return False
    return bool(np.isfinite(mean).all() and mean.max() > mean.min())


def _each_millisecond(leads: list[Average], fs: float, mark: int) -> tuple[Floats, Floats, int]:
    """The means and their errors at 1 kHz and of unit size, with the mark's new index."""
    means = np.array([lead.mean for lead in leads], dtype=float)
    sizes = np.abs(means).max(axis=1, keepdims=True)
    times = (np.arange(means.shape[1]) - mark) * 1000 / fs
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


def _typical_t_offset(
    means: Floats, errors: Floats, onset: float, offset: float, rr_ms: float | None
) -> float | None:
    rr_ms = rr_ms or 1000
    latest = onset + min(_LATEST_T_PEAK_MS * np.sqrt(rr_ms / 1000), _T_PEAK_SHARE * rr_ms)
    ends = [
        t_offset(mean, error, int(offset), int(latest))
        for mean, error in zip(means, errors, strict=True)
    ]
    return _consensus([end for end in ends if end and end < onset + rr_ms], len(means))


def _typical_p(
    means: Floats, errors: Floats, previous_end: float, qrs_onset: float
) -> tuple[float | None, float | None]:
    first = int(max(previous_end, qrs_onset - _PR_MS[1], 0))
    found = [
        p_span(mean, error, first, int(qrs_onset))
        for mean, error in zip(means, errors, strict=True)
    ]
    spans = [span for span in found if span and _P_MS[0] <= span.offset - span.onset <= _P_MS[1]]
    onset = _consensus([span.onset for span in spans], len(means))
    if onset is None or qrs_onset - onset < _PR_MS[0]:
        return None, None
    return onset, float(np.median([span.offset for span in spans]))


def _consensus(times: list[float], leads: int) -> float | None:
    """The median, if enough of the leads lie near it."""
    if not times:
        return None
    middle = float(np.median(times))
    agreeing = sum(abs(time - middle) <= _AGREEMENT_MS for time in times)
    return middle if agreeing >= _QUORUM * leads else None

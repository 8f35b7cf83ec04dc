"""The clinical signal-averaged ECG: gate, align and average X, Y and Z, and judge the result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES, estimate
from beatalign.core.align.average import noise_weights
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.settings import SaecgSettings
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.progress import stage
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.measure import late_potentials as simson
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.late_potentials import LIMITS, Filtered, Limits, samples
from beatalign.core.measure.orthogonal import DERIVED, OTHER, Leads, orthogonal_leads

MAX_BEATS = 1000
MIN_BEATS = 50
VERDICT_RATE_HZ = 1000
_SLOWEST_FOR_VERDICT_HZ = 0.99 * VERDICT_RATE_HZ
_MEASURING_RATE_HZ = 500
_QRS_REACH_MS = 80
_GATE_REACH_MS = 50
_WIDE_QRS_MS = {"two-of-three": 120, "arvc": 110}
_P_MARGIN_MS = 70
_P_CORRELATION = 0.8
_LEAST_P_THRESHOLD_UV = 1.0


@dataclass(frozen=True, eq=False)
class PWave:
    """The beats aligned on P. Its window begins where the QRS average's does."""

    averages: Floats
    filtered: Filtered
    count: int


@dataclass(frozen=True, eq=False)
class Averaged:
    """`averages` is (leads, samples). `noise_by_count` pairs beat counts with the noise left."""

    leads: Leads
    times_ms: Floats
    averages: Floats
    qrs: Filtered
    offered: int
    count: int
    noise_by_count: tuple[Indices, Floats]
    p_wave: PWave | None
    calibrated: bool


@dataclass(frozen=True, eq=False)
class _Source:
    """The three leads over the stretch, and where each beat's window begins in them."""

    signals: list[Floats]
    matrix: Floats
    starts: Floats

    def windows(self, first: int, stop: int) -> Floats:
        """(beats, leads, samples), for those samples of the window."""
        cut = [read_at(signal, self.starts, np.arange(first, stop)) for signal in self.signals]
        return self.matrix @ np.stack(cut, axis=1)

    def aligned(self, first: int, stop: int, max_shift: float) -> "_Source":
        found = estimate(self.windows(first, stop), METHODS["whitened"], max_shift, {})
        return replace(self, starts=self.starts + found.shifts)

    def gated(self, first: int, stop: int, least: float) -> "_Source":
        """Only the beats that correlate that well with the median beat, over all leads."""
        windows = self.windows(first, stop)
        shapes = (windows - windows.mean(axis=2, keepdims=True)).reshape(len(windows), -1)
        shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-30)
        typical = np.median(shapes, axis=0)
        return replace(
            self, starts=self.starts[shapes @ typical >= least * np.linalg.norm(typical)]
        )


def _weighted(windows: Floats, filtered: Floats) -> tuple[Floats, Floats]:
    """The average and its weights, which follow each beat's noise in the filter's band."""
    weights = noise_weights(filtered.reshape(len(filtered), -1))
    return np.tensordot(weights, windows, 1), weights


def _noise_by_count(filtered: Floats, weights: Floats) -> tuple[Indices, Floats]:
    sums = np.cumsum(filtered * weights[:, None, None], axis=0) / weights.cumsum()[:, None, None]
    return np.arange(1, len(sums) + 1), np.sqrt((sums**2).sum(axis=1).mean(axis=1))


def _p_wave(source: _Source, mark: int, fs: float, intervals: Intervals) -> PWave | None:
    times = (intervals.p_onset_ms, intervals.p_offset_ms, intervals.qrs_onset_ms)
    if None in times:
        return None
    onset, offset, qrs = (mark + round(time * fs / 1000) for time in times if time is not None)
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
    averages, weights = _weighted(windows, filtered)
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


@one_blas_thread
def average_leads(stretch: Stretch, settings: SaecgSettings, intervals: Intervals) -> Averaged:
    """The notch is left off whatever the settings say: its ringing passes for late potentials."""
    if not stretch.heartbeats:
        raise InputError("Late potentials need an ECG, cut by the detector or by its annotations.")
    beats, record, fs = stretch.beats, stretch.record, stretch.record.fs
    live = [row for row in stretch.ecg_rows if not stretch.is_flat(row)] or [stretch.row]
    leads = orthogonal_leads(record.leads, live, settings.xyz == DERIVED)
    mark, length, reach = beats.window.before, beats.window.length, samples(_QRS_REACH_MS, fs)
    whole = np.all([stretch.whole(row) for row in leads.rows], axis=0)
    if fs <= 2.5 * settings.high_pass_hz or min(mark, length - mark) <= reach:
        raise InputError("Late potentials need whole beats of a record sampled at 1000 Hz or more.")
    signals = [bridge_gaps(stretch.unnotched(row)) for row in leads.rows]
    source = _Source(signals, leads.matrix, beats.starts[whole][:MAX_BEATS].astype(float))
    offered, near = len(source.starts), samples(_GATE_REACH_MS, fs)
    with stage(0, 0.6, "Aligning X, Y and Z"):
        if offered:
            source = source.aligned(mark - reach, mark + reach, stretch.max_shift)
            source = source.gated(mark - near, mark + near, settings.min_correlation)
    if len(source.starts) == 0:
        raise InputError("No beat passes the correlation gate in all leads. Lower the gate.")
    windows = source.windows(0, length) * 1000
    qrs_mean = windows.mean(axis=0)[:, mark - reach : mark + reach]
    peak = mark - reach + int(np.argmax(np.linalg.norm(qrs_mean - qrs_mean[:, :1], axis=0)))
    filtered = simson.bidirectional(windows, peak, fs, settings.high_pass_hz)
    averages, weights = _weighted(windows, np.delete(filtered, np.s_[mark - near : mark + near], 2))
    magnitude = np.linalg.norm(np.tensordot(weights, filtered, 1), axis=0)
    qrs = simson.filtered_qrs(magnitude, peak, fs)
    falling = _noise_by_count(filtered[..., qrs.noise_span or slice(-1, None)], weights)
    with stage(0.6, 1, "Aligning the P wave"):
        p_wave = _p_wave(source, mark, fs, intervals)
    averages = (averages - averages[:, beats.zero_span or slice(0, 1)].mean(axis=1)[:, None]) / 1000
    calibrated = all(record.units[row] == MILLIVOLT for row in leads.rows)
    return Averaged(
        leads, beats.times_ms, averages, qrs, offered, len(weights), falling, p_wave, calibrated
    )


@dataclass(frozen=True, eq=False)
class Saecg:
    """An average with its ends as found or as adjusted, and what may be said about it."""

    averaged: Averaged
    settings: SaecgSettings
    intervals: Intervals
    withheld: tuple[str, ...] = ()
    """Reasons for no verdict that lie outside the average."""

    def __post_init__(self) -> None:
        if self.qrs.offset is not None and self.qrs.offset <= (self.qrs.onset or 0):
            raise InputError("The QRS's offset must come after its onset. Move one of them back.")

    @property
    def limits(self) -> Limits:
        return LIMITS[self.settings.high_pass_hz]

    @property
    def adjusted(self) -> bool:
        return (self.settings.onset_ms, self.settings.offset_ms) != (None, None)

    @property
    def estimated(self) -> bool:
        return self.averaged.leads.source == DERIVED

    @property
    def qrs(self) -> Filtered:
        found, times = self.averaged.qrs, self.averaged.times_ms
        onset, offset = (
            automatic if given is None else int(np.argmin(np.abs(times - given)))
            for automatic, given in (
                (found.onset, self.settings.onset_ms),
                (found.offset, self.settings.offset_ms),
            )
        )
        return replace(found, onset=onset, offset=offset)

    @property
    def measurable(self) -> bool:
        """Whether the numbers mean what their names say. If not, only the picture is shown."""
        averaged = self.averaged
        # On routine 10 s ECGs at 500 Hz, the ends that are found often lie far outside the QRS.
        slowest = _MEASURING_RATE_HZ if averaged.count >= MIN_BEATS else _SLOWEST_FOR_VERDICT_HZ
        return averaged.calibrated and averaged.leads.source != OTHER and averaged.qrs.fs >= slowest

    @property
    def abnormal(self) -> list[bool] | None:
        return (
            simson.abnormal(self.qrs, self.limits, self.settings.rule == "arvc")
            if self.measurable
            else None
        )

    @property
    def reasons(self) -> list[str]:
        """Why there is no verdict, each with its cure."""
        averaged, fs, found = self.averaged, self.averaged.qrs.fs, list(self.withheld)
        if fs < _SLOWEST_FOR_VERDICT_HZ:
            found.append(f"The sampling rate is {fs:g} Hz. Record at {VERDICT_RATE_HZ} Hz or more.")
        if averaged.leads.source == OTHER:
            found.append("The leads are not X, Y and Z. Record those, or I, II and V1 to V6.")
        if not averaged.calibrated:
            found.append("The leads are not calibrated. Use a file that states its gain and unit.")
        if averaged.count < MIN_BEATS:
            cure = "Record for longer" + ", or lower the correlation gate" * (
                averaged.offered >= MIN_BEATS
            )
            found.append(
                f"Only {averaged.count} beats are averaged, and {MIN_BEATS} are needed. {cure}."
            )
        return found + (self._signal_reasons() if self.measurable else [])

    def _signal_reasons(self) -> list[str]:
        found, noise, target = [], self.qrs.noise_uv, self.limits.noise_uv
        if noise is not None and round(noise, 2) > target:
            needed = np.ceil(self.averaged.count * (noise / target) ** 2 / 10) * 10
            found.append(
                f"The noise is {noise:.2f} µV, over the target of {target:g}. "
                f"Average about {needed:,.0f} beats, or record with the patient relaxed."
            )
        if noise is None:
            found.append("The window holds no ST segment to measure noise in. Lengthen it.")
        elif self.qrs.duration_ms is None:
            found.append(
                "The filtered QRS does not stand out from the noise. Set its ends by hand."
            )
        width, widest = self.intervals.qrs_ms, _WIDE_QRS_MS[self.settings.rule]
        if width is None:
            found.append(
                "The standard QRS width is unknown, so bundle branch block is not ruled out."
            )
        elif round(width) >= widest:
            found.append(
                f"The standard QRS is {width:.0f} ms wide; the rule holds only under {widest}."
            )
        if self.settings.rule == "arvc" and self.settings.high_pass_hz != 40:
            found.append("The ARVC rule is defined for the 40 Hz filter. Choose that filter.")
        return found

    @property
    def verdict(self) -> str | None:
        if self.reasons or self.abnormal is None:
            return None
        return (
            "present"
            if sum(self.abnormal) >= (1 if self.settings.rule == "arvc" else 2)
            else "absent"
        )

    def to_dict(self) -> dict[str, Any]:
        qrs, p_wave = self.qrs, self.averaged.p_wave
        numbers = {
            "fqrs_ms": qrs.duration_ms,
            "rms40_uv": qrs.terminal_rms_uv(),
            "las40_ms": qrs.low_amplitude_ms,
            "noise_uv": qrs.noise_uv,
            "p_duration_ms": p_wave and p_wave.filtered.duration_ms,
            "p_rms20_uv": p_wave and p_wave.filtered.terminal_rms_uv(20),
        }
        return {
            **(numbers if self.measurable else dict.fromkeys(numbers)),
            "verdict": self.verdict,
            "reasons": self.reasons,
            "beats": self.averaged.count,
            "estimate": self.estimated,
            "adjusted": self.adjusted,
        }


def not_measured(reason: str) -> dict[str, Any]:
    """What stands for `Saecg.to_dict` where there is no average to measure."""
    numbers = ("fqrs_ms", "rms40_uv", "las40_ms", "noise_uv", "p_duration_ms", "p_rms20_uv")
    rest = {"reasons": [reason], "beats": 0, "estimate": False, "adjusted": False}
    return {**dict.fromkeys(numbers), "verdict": None, **rest}

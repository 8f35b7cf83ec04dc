"""PR and QT beat by beat, from the delays of the P and T waves in all leads."""

from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.align.average import average
from beatalign.core.analysis.alignment import qrs_shifts
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.analysis.twin import twin_of
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.resample import read_at
from beatalign.core.measure.effort import rate_trend
from beatalign.core.measure.intervals import Intervals, measure_intervals
from beatalign.core.measure.wave_timing import MIN_BEATS, P, T, WaveDelays, Waves, time_waves

_CHANGING_RATE = 1.3  # the rate's trend, from its lowest to its highest
_QT_POWER = 0.45  # of the RR interval: between Bazett's and Fridericia's
_T_SHARE = 0.75  # of the RR interval, which holds the T wave even at a fast rate
_SIZES = (0.3, 2.5)
_UNUSUAL_ERROR = 3.0  # times the median
_WORST_ERROR = 0.2  # of the QRS's reach, and so 12 ms in an adult


@dataclass(frozen=True, eq=False)
class WaveSeries:
    """For each averaged beat, how late its P and T come: (2, beats), NaN where not measured.

    `intervals` are those of the mean beat, from which the delays count.
    """

    delays_ms: Floats
    intervals: Intervals


def wave_series(stretch: Stretch) -> WaveSeries:
    if not stretch.heartbeats:
        raise InputError("PR and QT need an ECG that is cut into heartbeats.")
    if len(stretch.beats.kept) < MIN_BEATS:
        raise InputError(
            f"Timing P and T takes {MIN_BEATS} averaged beats. Choose a longer stretch."
        )
    return stretch.memo(("wave series", stretch.selection), lambda: _measure(stretch))


def _measure(stretch: Stretch) -> WaveSeries:
    beats, found, per_ms = stretch.beats, stretch.intervals, stretch.record.fs / 1000
    if found.qrs_offset_ms is None:
        return WaveSeries(np.full((2, len(beats.kept)), np.nan), found)
    rates = rate_trend(beats.found.samples / beats.fs, beats.rr_ms)[beats.kept]
    times_ms, scales = beats.times_ms, np.ones(1)
    changing = found.rr_ms is not None and rates.max() > _CHANGING_RATE * rates.min()
    if changing:
        # T moves by more than its own width, so each beat is first stretched by its rate.
        usual = float(np.median(rates))
        scales = (usual / rates) ** _QT_POWER
        last_ms = float(np.clip(_T_SHARE * 60_000 / usual, times_ms[-1], 10 * stretch.centre_ms))
        times_ms = np.arange(-beats.window.before, int(last_ms * per_ms)) / per_ms
    offsets = (times_ms + np.outer(scales - 1, np.maximum(times_ms, 0))) * per_ms
    anchors = beats.samples - beats.first + qrs_shifts(stretch)
    rows = [row for row in stretch.aligned_rows if not stretch.is_flat(row)]
    rows = [row for row in rows if stretch.whole(row).mean() > 0.9]

    def read(row: int, step: int = 1) -> Floats:
        return read_at(bridge_gaps(stretch.cleaned(row)), anchors[::step], offsets[::step])

    if changing:
        samples = [read(row, len(anchors) // 1000 + 1) for row in rows]
        means = [average(lead, np.full(len(lead), 1 / len(lead))) for lead in samples]
        again = measure_intervals(means, beats.fs, beats.window.before, found.rr_ms)
        found = replace(found, t_offset_ms=again.t_offset_ms)
    timed = time_waves(map(read, rows), Waves.of(times_ms, found, stretch.centre_ms))
    delays_ms = timed.delays / per_ms
    if changing:
        end_ms = np.nan if found.t_offset_ms is None else found.t_offset_ms
        delays_ms[T] = (end_ms + delays_ms[T]) * scales - end_ms
    whole = np.all([stretch.whole(row) for row in rows], axis=0)
    delays_ms[~(_trusted(timed, stretch) & whole)] = np.nan
    if found.p_onset_ms is None:
        delays_ms[P] = np.nan
    return WaveSeries(delays_ms, found)


def _trusted(timed: WaveDelays, stretch: Stretch) -> Mask:
    usual = np.median(timed.errors, axis=1, keepdims=True)
    worst = _WORST_ERROR * stretch.centre_ms * stretch.record.fs / 1000
    sized = (timed.sizes > _SIZES[0]) & (timed.sizes < _SIZES[1])
    return sized & ~timed.at_limit & (timed.errors < _UNUSUAL_ERROR * usual) & (usual < worst)


def noise_floors_ms(stretch: Stretch) -> Floats:
    """The SDs that the delays of P and T get on a twin in which neither wave moves."""

    def measure() -> Floats:
        twin = twin_of(stretch).rigid()
        leads = replace(twin, shifts=np.zeros_like(twin.shifts)).draw(0).curves.swapaxes(0, 1)
        timed = time_waves(leads[np.ptp(twin.beat, axis=1) > 0], stretch.waves)
        spreads = [
            np.std(delays[trusted], ddof=1) if trusted.sum() > 2 else np.nan
            for delays, trusted in zip(timed.delays, _trusted(timed, stretch), strict=True)
        ]
        return np.array(spreads) * 1000 / stretch.record.fs

    return stretch.memo(("noise floors", stretch.selection), measure)

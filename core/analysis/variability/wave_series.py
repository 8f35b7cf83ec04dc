"""PR and QT beat by beat, from the delays of the P and T waves in all leads."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatalign.core.align.batches import BATCH_BEATS, in_batches, joined, joined_times
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.alignment import qrs_shifts
from beatalign.core.analysis.clinical.intervals import (
    delineated,
    intervals_of,
    waves_of,
    wide_offsets,
)
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import ALL, Floats, Indices, Mask, subsample
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.measure.effort import rate_trend
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.rate_law import SLOW_SHARE, RateLaw
from beatalign.core.measure.wave_timing import MIN_BEATS, P, T, WaveDelays, Waves, time_waves

_CHANGING_RATE = 1.3  # the rate's trend, from its lowest to its highest
_SAMPLED_BEATS = 120
_SIZES = (0.3, 2.5)
_UNUSUAL_ERROR = 3.0  # times the median
_WORST_ERROR = 0.2  # of the QRS half-width, and so 12 ms in an adult


@dataclass(frozen=True, eq=False)
class WaveSeries:
    """For each averaged beat, how late its P and T come: (2, beats), NaN where not measured.

    `intervals` are those of the beat from which the T wave's delays count.
    """

    delays_ms: Floats
    intervals: Intervals
    tilt: float = 0.0
    steady: bool = True
    """Whether the rate is steady enough for one mean beat, as in a surrogate, to stand for all."""


@dataclass(frozen=True, eq=False)
class _Windows:
    """Some of the averaged beats, aligned on the QRS. A `law` undoes the rate's effect on T."""

    epochs: Epochs
    beats: Indices
    times_ms: Floats
    law: RateLaw | None = None

    @property
    def rows(self) -> list[int]:
        epochs = self.epochs
        live = [row for row in epochs.aligned_rows if not epochs.segment.is_flat(row)]
        return [row for row in live if epochs.complete(row).mean() > 0.9]

    def read(self, row: int, which: Indices | slice = ALL) -> Floats:
        beats, chosen = self.epochs.beats, self.beats[which]
        times_ms = self.law.times_ms(self.times_ms, chosen) if self.law else self.times_ms
        shifts = beats.window.before + qrs_shifts(self.epochs)[chosen]
        return self.epochs.read(row, shifts, times_ms * beats.fs / 1000, chosen)

    def timed(self, waves: Waves) -> WaveDelays:
        def of(which: Indices | slice, tilt: float | None = None) -> WaveDelays:
            return time_waves((self.read(row, which) for row in self.rows), waves, tilt)

        if len(self.beats) <= 2 * BATCH_BEATS:
            return of(ALL)
        anchors = subsample(len(self.beats), MANY_BEATS)
        with stage(0, 0):
            tilt = of(subsample(len(self.beats), BATCH_BEATS // 4)).tilt
        parts = in_batches(partial(of, tilt=tilt), len(self.beats), anchors)
        return WaveDelays(
            joined_times([part.delays for part in parts], anchors),
            joined([part.errors for part in parts], anchors),
            joined([part.sizes for part in parts], anchors),
            joined([part.at_limit for part in parts], anchors),
            all(part.converged for part in parts),
            tilt,
        )

    def series(self, found: Intervals) -> WaveSeries:
        epochs, tilt = self.epochs, 0.0
        delays_ms = np.full((2, len(epochs.beats.kept)), np.nan)
        if len(self.beats) >= MIN_BEATS:
            waves = Waves.of(self.times_ms, found, epochs.qrs_half_width_ms)
            timed = self.timed(waves)
            whole = np.all([epochs.complete(row)[self.beats] for row in self.rows], axis=0)
            known = np.where(_trusted(timed, epochs) & whole, timed.delays, np.nan)
            delays_ms[:, self.beats], tilt = known * 1000 / epochs.record.fs, timed.tilt
        if found.p_onset_ms is None:
            delays_ms[P] = np.nan
        return WaveSeries(delays_ms, found, tilt)


@cached
def wave_series(epochs: Epochs) -> WaveSeries:
    epochs.heart.require("Timing P and T")
    if len(epochs.beats.kept) < MIN_BEATS:
        raise InputError(
            f"Timing P and T takes {MIN_BEATS} averaged beats. Choose a longer segment."
        )
    beats, found = epochs.beats, intervals_of(epochs)
    if found.qrs_offset_ms is None:
        return WaveSeries(np.full((2, len(beats.kept)), np.nan), found)
    rates = rate_trend(beats.found.samples / beats.fs, epochs.rr_ms)[beats.kept]
    plain = _Windows(epochs, np.arange(len(beats.kept)), beats.times_ms).series(found)
    if not rates.max() > _CHANGING_RATE * rates.min():
        return plain
    following = _following_the_rate(epochs, rates)
    following.delays_ms[P] = plain.delays_ms[P]
    return replace(following, steady=False)


def _following_the_rate(epochs: Epochs, rates: Floats) -> WaveSeries:
    """T moves by more than its own width here, so what the rate does to it is first undone.

    The slow beats show where T ends. A beat whose T runs into the next P wave has no QT.
    """
    beats, reach, offsets = epochs.beats, epochs.qrs_half_width_ms, wide_offsets(epochs)
    slow = np.flatnonzero(rates <= np.quantile(rates, SLOW_SHARE))
    times_ms = offsets * 1000 / beats.fs
    rr_ms = 60_000 / float(np.median(rates[slow]))
    some = subsample(slow, _SAMPLED_BEATS)

    def slow_beat(law: RateLaw | None) -> Intervals:
        windows = _Windows(epochs, some, times_ms, law)
        means = np.array([windows.read(row).mean(axis=0) for row in windows.rows])
        return delineated(epochs, means, offsets, rr_ms)

    found = slow_beat(None)
    if found.t_offset_ms is None or found.qrs_offset_ms is None:
        return WaveSeries(np.full((2, len(rates)), np.nan), found)
    p_onset_ms = intervals_of(epochs).p_onset_ms or -3 * reach
    room_ms = np.r_[epochs.rr_ms[1:], np.inf][beats.kept] + p_onset_ms - reach / 3
    law = RateLaw(60_000 / rr_ms / rates, found.qrs_offset_ms, found.t_offset_ms)
    whole = _Windows(epochs, subsample(np.argsort(rates), _SAMPLED_BEATS), times_ms)
    leads = np.array([whole.read(row) for row in whole.rows])
    law = law.fitted(leads, times_ms, whole.beats, room_ms[whole.beats])
    found = slow_beat(law)
    if found.t_offset_ms is None:
        return WaveSeries(np.full((2, len(rates)), np.nan), found)
    everyone, end_ms = np.arange(len(rates)), np.array([found.t_offset_ms])
    clear = np.flatnonzero(law.times_ms(end_ms, everyone)[:, 0] < room_ms)
    wanted = (times_ms > -2 * reach) & (times_ms < found.t_offset_ms + reach / 2)
    series = _Windows(epochs, clear, times_ms[wanted], law).series(found)
    delays_ms = series.delays_ms[T]
    if np.isfinite(delays_ms[slow]).any():  # whose mean beat ends at `end_ms`
        delays_ms -= np.nanmean(delays_ms[slow])
    delays_ms[:] = law.times_ms(end_ms + delays_ms[:, None], everyone)[:, 0] - end_ms
    return series


def _trusted(timed: WaveDelays, epochs: Epochs) -> Mask:
    usual = np.median(timed.errors, axis=1, keepdims=True)
    worst = _WORST_ERROR * epochs.qrs_half_width_ms * epochs.record.fs / 1000
    sized = (timed.sizes > _SIZES[0]) & (timed.sizes < _SIZES[1])
    return sized & ~timed.at_limit & (timed.errors < _UNUSUAL_ERROR * usual) & (usual < worst)


@cached
def noise_floors_ms(epochs: Epochs) -> Floats:
    """The SDs that the delays of P and T get on a surrogate in which neither wave moves."""
    if not wave_series(epochs).steady:
        return np.full(2, np.nan)
    surrogate = surrogate_of(epochs).rigid()
    leads = replace(surrogate, shifts=np.zeros_like(surrogate.shifts)).draw(0).curves.swapaxes(0, 1)
    live = leads[np.ptp(surrogate.beat, axis=1) > 0]
    timed = time_waves(live, waves_of(epochs), wave_series(epochs).tilt)
    spreads = [
        np.std(delays[trusted], ddof=1) if trusted.sum() > 2 else np.nan
        for delays, trusted in zip(timed.delays, _trusted(timed, epochs), strict=True)
    ]
    return np.array(spreads) * 1000 / epochs.record.fs

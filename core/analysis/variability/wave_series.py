"""PR and QT beat by beat, from the delays of the P and T waves in all leads."""

from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.align.average import average
from beatalign.core.align.batches import BATCH_BEATS, in_batches, joined, joined_times
from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.alignment import qrs_shifts
from beatalign.core.analysis.clinical.intervals import delineated, intervals_of, waves_of
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import ALL, Floats, Indices, Mask, subsample
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.measure.effort import rate_trend
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.wave_timing import MIN_BEATS, P, T, WaveDelays, Waves, time_waves

_CHANGING_RATE = 1.3  # the rate's trend, from its lowest to its highest
_QT_POWER = 0.45  # of the RR interval: between Bazett's and Fridericia's
_T_SHARE = 0.75  # of the RR interval, which holds the T wave even at a fast rate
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
    steady: bool = True
    """Whether the rate is steady enough for one mean beat, as in a surrogate, to stand for all."""


@dataclass(frozen=True, eq=False)
class _Windows:
    """Some of the averaged beats, aligned on the QRS, and after it stretched by their `scales`."""

    epochs: Epochs
    beats: Indices
    times_ms: Floats
    scales: Floats

    @property
    def rows(self) -> list[int]:
        epochs = self.epochs
        live = [row for row in epochs.aligned_rows if not epochs.segment.is_flat(row)]
        return [row for row in live if epochs.complete(row).mean() > 0.9]

    def read(self, row: int, which: Indices | slice = ALL) -> Floats:
        beats, chosen = self.epochs.beats, self.beats[which]
        scales = self.scales if len(self.scales) == 1 else self.scales[which]
        offsets_ms = self.times_ms + np.outer(scales - 1, np.maximum(self.times_ms, 0))
        offsets = offsets_ms * beats.fs / 1000
        shifts = beats.window.before + qrs_shifts(self.epochs)[chosen]
        return self.epochs.read(row, shifts, offsets[0] if len(scales) == 1 else offsets, chosen)

    def timed(self, waves: Waves) -> WaveDelays:
        def of(which: Indices | slice) -> WaveDelays:
            return time_waves((self.read(row, which) for row in self.rows), waves)

        if len(self.beats) <= 2 * BATCH_BEATS:
            return of(ALL)
        anchors = subsample(len(self.beats), MANY_BEATS)
        parts = in_batches(of, len(self.beats), anchors)
        return WaveDelays(
            joined_times([part.delays for part in parts], anchors),
            joined([part.errors for part in parts], anchors),
            joined([part.sizes for part in parts], anchors),
            joined([part.at_limit for part in parts], anchors),
            all(part.converged for part in parts),
        )

    def delays_ms(self, found: Intervals) -> Floats:
        epochs = self.epochs
        delays_ms = np.full((2, len(epochs.beats.kept)), np.nan)
        if len(self.beats) >= MIN_BEATS:
            waves = Waves.of(self.times_ms, found, epochs.qrs_half_width_ms)
            timed = self.timed(waves)
            whole = np.all([epochs.complete(row)[self.beats] for row in self.rows], axis=0)
            known = np.where(_trusted(timed, epochs) & whole, timed.delays, np.nan)
            delays_ms[:, self.beats] = known * 1000 / epochs.record.fs
        if found.p_onset_ms is None:
            delays_ms[P] = np.nan
        return delays_ms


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
    plain = _Windows(epochs, np.arange(len(beats.kept)), beats.times_ms, np.ones(1))
    if not rates.max() > _CHANGING_RATE * rates.min():
        return WaveSeries(plain.delays_ms(found), found)
    following = _following_the_rate(epochs, rates)
    following.delays_ms[P] = plain.delays_ms(found)[P]
    return replace(following, steady=False)


def _following_the_rate(epochs: Epochs, rates: Floats) -> WaveSeries:
    """T moves by more than its own width here, so each beat is first stretched by its rate.

    The slow beats show where T ends. A beat whose T runs into the next P wave has no QT.
    """
    beats, per_ms, reach = epochs.beats, epochs.record.fs / 1000, epochs.qrs_half_width_ms
    slow = np.flatnonzero(rates <= np.quantile(rates, 0.25))
    slow = slow[:: len(slow) // 500 + 1]
    rr_ms = 60_000 / float(np.median(rates[slow]))
    scales = (60_000 / rr_ms / rates) ** _QT_POWER
    times_ms = np.arange(-beats.window.before, min(_T_SHARE * rr_ms, 10 * reach) * per_ms) / per_ms
    windows = _Windows(epochs, slow, times_ms, scales[slow])
    weights = np.full(len(slow), 1 / len(slow))
    means = [average(windows.read(row), weights) for row in windows.rows]
    found = delineated(epochs, means, beats.window.before, rr_ms)
    if found.t_offset_ms is None:
        return WaveSeries(np.full((2, len(rates)), np.nan), found)
    next_p_ms = np.r_[epochs.rr_ms[1:], np.inf][beats.kept] + (
        intervals_of(epochs).p_onset_ms or -3 * reach
    )
    clear = np.flatnonzero(found.t_offset_ms * scales + reach / 3 < next_p_ms)
    wanted = (times_ms > -2 * reach) & (times_ms < found.t_offset_ms + reach / 2)
    delays_ms = _Windows(epochs, clear, times_ms[wanted], scales[clear]).delays_ms(found)
    delays_ms[T] = (found.t_offset_ms + delays_ms[T]) * scales - found.t_offset_ms
    return WaveSeries(delays_ms, found)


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
    timed = time_waves(leads[np.ptp(surrogate.beat, axis=1) > 0], waves_of(epochs))
    spreads = [
        np.std(delays[trusted], ddof=1) if trusted.sum() > 2 else np.nan
        for delays, trusted in zip(timed.delays, _trusted(timed, epochs), strict=True)
    ]
    return np.array(spreads) * 1000 / epochs.record.fs

"""The average of X, Y and Z on which late potentials are measured."""

from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.analysis.clinical.intervals import intervals_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.saecg.beats import XyzBeats, weighted
from beatalign.core.analysis.saecg.p_wave import PWave, average_p_wave
from beatalign.core.analysis.settings import SaecgSettings
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.progress import stage
from beatalign.core.measure import late_potentials as simson
from beatalign.core.measure.late_potentials import LIMITS, Filtered, samples
from beatalign.core.measure.late_variants import at_other_noise, from_halves
from beatalign.core.measure.orthogonal import DERIVED, Leads, orthogonal_leads

MAX_BEATS = 1000
MIN_BEATS = 50
_QRS_REACH_MS = 80
_GATE_REACH_MS = 50


@dataclass(frozen=True, eq=False)
class Averaged:
    """`averages` is (leads, samples). `noise_by_count` pairs beat counts with the noise left.

    Of the beats `offered`, some `passed` the gate, and `count` of those are averaged. `variants`
    are the QRS as other choices of beats and other levels of noise would give it.
    """

    leads: Leads
    times_ms: Floats
    averages: Floats
    qrs: Filtered
    variants: tuple[Filtered, ...]
    offered: int
    passed: int
    count: int
    noise_by_count: tuple[Indices, Floats]
    p_wave: PWave | None
    calibrated: bool


def chosen_leads(epochs: Epochs, settings: SaecgSettings) -> Leads:
    live = [row for row in epochs.heart.ecg_rows if not epochs.segment.is_flat(row)] or [epochs.row]
    return orthogonal_leads(epochs.record.leads, live, settings.xyz == DERIVED)


def is_calibrated(epochs: Epochs, leads: Leads) -> bool:
    return all(epochs.record.units[row] == MILLIVOLT for row in leads.rows)


def _gated_beats(epochs: Epochs, leads: Leads, gate: float) -> tuple[XyzBeats, int]:
    """The aligned beats that pass the gate, and how many were offered to it."""
    beats, fs = epochs.beats, epochs.record.fs
    fiducial = beats.window.before
    reach = samples(_QRS_REACH_MS, fs)
    near = samples(_GATE_REACH_MS, fs)
    whole = np.all([epochs.complete(row) for row in leads.rows], axis=0)
    signals = [bridge_gaps(replace(epochs.leads[row], notch_hz=0).signal) for row in leads.rows]
    source = XyzBeats(signals, leads.matrix, epochs.starts[whole][:MAX_BEATS].astype(float))
    offered = len(source.starts)
    if offered:
        source = source.aligned(fiducial - reach, fiducial + reach, epochs.max_shift)
        source = source.gated(fiducial - near, fiducial + near, gate)
    if len(source.starts) == 0:
        raise InputError(
            "No beat reaches the minimum correlation in all leads. Lower that minimum."
        )
    return source, offered


def _running_magnitudes(filtered: Floats, weights: Floats) -> Floats:
    """(beats, samples): the vector magnitude of the average so far, after each beat."""
    sums = np.cumsum(filtered * weights[:, None, None], axis=0)
    return np.linalg.norm(sums, axis=1) / weights.cumsum()[:, None]


def _count_for(target_uv: float | None, running: Floats, peak: int, fs: float) -> int:
    """The fewest beats that reach the target and are enough for a verdict; failing that, all."""
    if target_uv is not None:
        for count in range(MIN_BEATS, len(running)):
            span = simson.noise_span(running[count - 1], peak, fs)
            if span is not None and simson.rms(running[count - 1, span]) <= target_uv:
                return count
    return len(running)


@cached
def average_leads(epochs: Epochs, settings: SaecgSettings) -> Averaged:
    """The notch is left off whatever the settings say: its ringing passes for late potentials."""
    beats, fs, leads = epochs.beats, epochs.record.fs, chosen_leads(epochs, settings)
    fiducial, length = beats.window.before, beats.window.length
    reach, near = samples(_QRS_REACH_MS, fs), samples(_GATE_REACH_MS, fs)
    if fs <= 2.5 * settings.high_pass_hz or min(fiducial, length - fiducial) <= reach:
        raise InputError("Late potentials need whole beats of a record sampled at 1000 Hz or more.")
    with stage(0, 0.6, "Aligning X, Y and Z"):
        source, offered = _gated_beats(epochs, leads, settings.min_correlation)

    windows = source.windows(0, length) * 1000
    qrs_mean = windows.mean(axis=0)[:, fiducial - reach : fiducial + reach]
    peak = fiducial - reach + int(np.argmax(np.linalg.norm(qrs_mean - qrs_mean[:, :1], axis=0)))
    filtered = simson.bidirectional(windows, peak, fs, settings.high_pass_hz)
    _, weights = weighted(windows, np.delete(filtered, np.s_[fiducial - near : fiducial + near], 2))
    running = _running_magnitudes(filtered, weights)
    count = _count_for(settings.noise_target_uv, running, peak, fs)
    weights = weights[:count] / weights[:count].sum()

    qrs = simson.filtered_qrs(running[count - 1].copy(), peak, fs)
    noises = np.sqrt(np.mean(running[:count, qrs.noise_span or slice(-1, None)] ** 2, axis=1))
    variants = (
        *from_halves(filtered[:count], weights, peak, fs),
        *at_other_noise(qrs, peak, LIMITS[settings.high_pass_hz].noise_uv),
    )
    with stage(0.6, 1, "Aligning the P wave"):
        p_wave = average_p_wave(
            replace(source, starts=source.starts[:count]), fiducial, fs, intervals_of(epochs)
        )
    averages = np.tensordot(weights, windows[:count], 1) / 1000
    return Averaged(
        leads=leads,
        times_ms=beats.times_ms,
        averages=averages - averages[:, epochs.zero_span or slice(0, 1)].mean(axis=1)[:, None],
        qrs=qrs,
        variants=variants,
        offered=offered,
        passed=len(windows),
        count=count,
        noise_by_count=(np.arange(1, count + 1), noises),
        p_wave=p_wave,
        calibrated=is_calibrated(epochs, leads),
    )

"""Fits a surrogate to a record's beats, by telling their real timing from what noise mimics."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from beatalign.core.align.alignment import estimate
from beatalign.core.align.average import noise_weights
from beatalign.core.align.presets import PRESETS
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.averaging import lead_curves
from beatalign.core.analysis.clinical.intervals import waves_of
from beatalign.core.analysis.comparison.timing import timed_estimate
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import map_threads
from beatalign.core.measure.wave_timing import MIN_BEATS, time_waves
from beatalign.core.simulate.surrogate import Surrogate

MOST_BEATS = 200


@cached
def surrogate_of(epochs: Epochs) -> Surrogate:
    """Its leads are the epochs' `aligned_rows`, and its beats an even sample of very many."""
    total, length = epochs.curves.shape
    if total < MIN_BEATS:
        raise InputError(
            f"Simulating a copy of this record needs {MIN_BEATS} averaged {epochs.noun}s, and "
            f"there are {total}. Choose a longer segment or another family."
        )
    count, times = min(total, MOST_BEATS), np.arange(length)
    curves = np.asarray(lead_curves(epochs, np.linspace(0, total - 1, count).astype(int)), float)
    with stage(0, 0.5):
        if count == total:  # a comparison needs the same run
            found, _ = timed_estimate(epochs, PRESETS["whitened"])
        else:
            found = estimate(curves, METHODS["whitened"], epochs.max_shift, {})
    errors = np.zeros(count) if found.shift_errors is None else found.shift_errors
    real_shifts, undone = _split(found.shifts, np.nan_to_num(errors))
    leads = curves.swapaxes(0, 1)
    with stage(0.5, 1):
        timed = time_waves((read_at(lead, found.shifts, times) for lead in leads), waves_of(epochs))
    real_delays, undone_delays = _split(timed.delays, timed.errors)
    waves = waves_of(epochs).tilted(timed.tilt)
    warps, residuals = waves.warps(undone_delays), np.empty(curves.shape)

    def true_beat(row: int) -> Floats:
        still = read_at(leads[row], undone, warps)
        mean = noise_weights(still) @ still
        residuals[:, row] = (still - mean) * np.sqrt(count / (count - 1))
        return _denoised(mean, residuals[:, row])

    with stage(1, 1):
        beat = np.array(map_threads(true_beat, range(len(leads))))
    return Surrogate(beat, real_shifts, real_delays.T @ waves.moving, residuals)


def _split(delays: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Delays with the spread of the real ones, and what to undo so that noise's share stays.

    Undoing a delay in full would also take out the noise that mimics one, and flatter every method.
    """
    weights = 1 / (errors**2 + np.median(delays**2, axis=-1, keepdims=True) + 1e-12)
    real = np.sum(weights * (delays**2 - errors**2), axis=-1) / weights.sum(axis=-1)
    real = np.maximum(real, 0)[..., None]
    share = real / (real + errors**2 + 1e-30)
    planted = np.sqrt(share) * delays
    return planted - planted.mean(axis=-1, keepdims=True), (1 - np.sqrt(1 - share)) * delays


def _denoised(mean: Floats, residuals: Floats) -> Floats:
    """The mean without the cosine terms in which it holds little but noise."""
    terms = fft.dct(mean)
    noise = np.mean(fft.dct(residuals) ** 2, axis=0) / len(residuals)
    ratio = uniform_filter1d(terms**2 / (noise + 1e-30), 9)
    return fft.idct(terms * np.maximum(1 - 2 / np.maximum(ratio, 1e-30), 0))

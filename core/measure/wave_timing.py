"""How late each beat's P and T waves come against its QRS, from all leads.

A wave that is late by δ differs from the mean beat by -δ times its slope. So each lead's residual
is fitted with both waves' slopes and sizes, by least squares weighted with that lead's noise
spectrum, and the leads are joined by inverse variance. The beats are then read again with the
waves moved, until the delays settle. The QRS takes no part: it changes size more than noise does.

A real T wave stretches as well as shifts. How much of each it does is learnt over all the beats, as
one `tilt`, and T's delay is that of its end.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d, gaussian_filter1d
from scipy.special import expit

from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.progress import steps, still
from beatalign.core.base.resample import read_at
from beatalign.core.base.threads import map_threads
from beatalign.core.measure.intervals import Intervals

P, T = 0, 1
MIN_BEATS = 5
_POINTS = 100  # a beat is thinned to about this many
_MAX_PASSES = 16
_NOISE_PASSES = 4
_SIZE_SD = 0.3  # how far a wave's size is believed to vary
_LIMITS = (0.05, 0.14)  # of the window: the furthest that P and T move
_MOST_TILT = 4.5
_SOFTNESS = 0.12  # of the corner where T starts to move; a sharp one gives the fit false minima
_CLEAR_OF_NOISE = 3.0  # times the variance of noise, at which delays show their tilt unaided
_TILT_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Waves:
    """Where P and T lie in a window.

    Attributes
    ----------
    moving
        (2, samples): how much of each wave's delay a sample takes part in, from 0 to 1.
    timed
        The same for the samples that the delay is read from.
    before_end
        How far each sample lies before T's end, from 0 there to 1 at the end of the QRS.
    """

    moving: Floats
    timed: Floats
    qrs: Mask
    before_end: Floats

    @classmethod
    def of(cls, times_ms: Floats, found: Intervals, reach_ms: float) -> "Waves":
        """Without boundaries, the QRS is what lies within `reach_ms` of the fiducial point."""
        onset = -reach_ms if found.qrs_onset_ms is None else found.qrs_onset_ms
        offset = reach_ms if found.qrs_offset_ms is None else found.qrs_offset_ms

        def rise(start: float, length: float = reach_ms) -> Floats:
            return np.sin(np.pi / 2 * np.clip((times_ms - start) / length, 0, 1)) ** 2

        moving = np.array(
            [1 - rise(onset - reach_ms / 2, reach_ms / 2), rise(offset + reach_ms / 6)]
        )
        timed = moving.copy()
        if found.p_onset_ms is not None:
            timed[P] *= rise(found.p_onset_ms - 1.3 * reach_ms)
        before_end = np.zeros(len(times_ms))
        if found.t_offset_ms is not None:
            timed[T] *= 1 - rise(found.t_offset_ms + reach_ms / 6)
            before_end = np.interp(times_ms, [offset, found.t_offset_ms], [1, 0])
        qrs = (times_ms > onset) & (times_ms < offset + reach_ms / 6)
        return cls(moving, timed, qrs, before_end)

    def tilted(self, tilt: float) -> "Waves":
        """At 0, T shifts. At 1 it stretches from the QRS, and near 4 only its last limb does."""
        own = _SOFTNESS * np.logaddexp((1 - tilt * self.before_end) / _SOFTNESS, 0)
        shares = np.array([np.ones(len(own)), own])
        return replace(self, moving=self.moving * shares, timed=self.timed * shares)

    def warps(self, delays: Floats) -> Floats:
        """Where to read beats in order to undo the delays (2, beats) of their waves."""
        return np.arange(len(self.qrs)) + delays.T @ self.moving


@dataclass(frozen=True, eq=False)
class WaveDelays:
    """Arrays of (2, beats), for `P` and `T`. Delays are in samples, and have zero mean.

    `sizes` are the waves' own against the mean beat's, which is 1.
    """

    delays: Floats
    errors: Floats
    sizes: Floats
    at_limit: Mask
    converged: bool
    tilt: float


@dataclass(frozen=True, eq=False)
class _LeadFit:
    """`filters` turn a residual's cosine terms into the two delays, and `rest` is what is left.

    `by_tilt` is what more tilt would add to `rest`, for each sample of T's delay.
    """

    steps: Floats
    sizes: Floats
    variances: Floats
    filters: Floats
    rest: Floats
    noise: Floats
    by_tilt: Floats


def time_waves(leads: Iterable[Floats], waves: Waves, tilt: float | None = None) -> WaveDelays:
    """Each of the `leads` holds the same beats, aligned on the QRS: (beats, samples).

    The `tilt` is learnt from them, unless it is given.
    """
    step = max(len(waves.qrs) // _POINTS, 1)
    thinned = [
        gaussian_filter1d(lead, 0.55 * step, mode="nearest")[:, ::step].copy() for lead in leads
    ]
    coarse = Waves(*(part[..., ::step] for part in vars(waves).values()))
    learning, tilt = tilt is None, tilt or 0.0
    count, length = thinned[0].shape
    delays, limits = np.zeros((2, count)), length * np.array(_LIMITS)[:, None]
    spectra: list[Floats | None] = [None] * len(thinned)
    for _ in steps(range(_MAX_PASSES)):
        fits = _fit_leads(thinned, coarse, tilt, delays, spectra)
        spectra = [fit.noise for fit in fits]
        moves, errors, sizes = _joined(fits, limits)
        previous, delays = delays, delays + np.clip(moves, -limits / 4, limits / 4)
        delays = np.clip(delays - delays.mean(axis=1, keepdims=True), -limits, limits)
        converged = bool(np.mean(np.abs(delays - previous) < 0.2 * errors + 1e-3) > 0.95)
        if learning:
            earlier, tilt = tilt, _next_tilt(fits, tilt, delays[T], errors[T])
            converged &= abs(tilt - earlier) < _TILT_TOLERANCE * (1 + tilt)
        if converged:
            break
    at_limit = np.abs(delays) > 0.98 * limits
    return WaveDelays(delays * step, errors * step, sizes, at_limit, converged, tilt)


def _next_tilt(fits: list[_LeadFit], tilt: float, delays: Floats, errors: Floats) -> float:
    """A Gauss-Newton step, held towards a plain shift as far as the delays are only noise."""
    trust = 1 / (errors**2 + np.median(errors**2))
    information = sum(fit.by_tilt @ fit.by_tilt for fit in fits) + 1e-30
    shown = sum(fit.rest @ fit.by_tilt for fit in fits) / information
    noise, total = float(trust @ errors**2), float(trust @ delays**2)
    prior = max(noise - total / _CLEAR_OF_NOISE, 0)
    step = (trust @ (delays * shown) - prior * tilt) / (total + prior)
    return float(np.clip(tilt + np.clip(step, -1, 1), 0, _MOST_TILT))


def _fit_leads(
    leads: list[Floats], waves: Waves, tilt: float, delays: Floats, noises: list[Floats | None]
) -> list[_LeadFit]:
    warps = waves.tilted(tilt).warps(delays)

    def fit(row: int) -> _LeadFit:
        return _fit_lead(read_at(leads[row], np.zeros(len(warps)), warps), waves, tilt, noises[row])

    with still():
        return map_threads(fit, range(len(leads)))


def _fit_lead(beats: Floats, waves: Waves, tilt: float, noise: Floats | None) -> _LeadFit:
    """Generalised least squares in cosine terms, in which steady noise is nearly independent."""
    mean = beats.mean(axis=0, dtype=float)
    smooth = gaussian_filter1d(mean, 0.7, mode="nearest")
    slope = convolve1d(smooth, np.array([-1, 8, 0, -8, 1]) / 12, mode="nearest")
    parts = np.r_[waves.moving, [1 - waves.moving.sum(axis=0)]]
    columns = np.r_[-slope * waves.tilted(tilt).timed, mean * parts, np.eye(len(mean))[waves.qrs]]
    design, residuals = (fft.dct(rows, norm="ortho") for rows in (columns, beats - mean))
    scatter = residuals.T @ residuals / (len(beats) - 1)
    least = 1e-10 * np.ptp(mean) ** 2 + 1e-30
    noise = np.diag(scatter) + least if noise is None else noise
    for _ in range(_NOISE_PASSES):
        weighted = design / noise
        information = weighted @ design.T
        covariance = np.linalg.inv(information + np.diag(1e-9 * np.diag(information) + 1e-9))
        filters = covariance @ weighted
        # What the fit leaves, plus the noise that the fit itself has taken up.
        keep = np.eye(len(mean)) - design.T @ filters
        power = np.sum(keep @ scatter * keep, axis=1) + np.sum(covariance @ design * design, axis=0)
        noise = np.r_[power[:4], convolve1d(power, [0.25, 0.5, 0.25])[4:]] + least
    found, variances = filters[:4] @ residuals.T, np.diag(covariance)[:4, None]
    sizes = 1 + found[2:] * _SIZE_SD**2 / (_SIZE_SD**2 + variances[2:])
    rest = residuals @ keep.T / np.sqrt(noise)
    lever = waves.timed[T] * waves.before_end * expit((1 - tilt * waves.before_end) / _SOFTNESS)
    by_tilt = keep @ fft.dct(slope * lever, norm="ortho") / np.sqrt(noise)
    sizes = np.clip(sizes, 0, 3)
    return _LeadFit(found[:2], sizes, variances[:2], filters[:2], rest, noise, by_tilt)


def _joined(fits: list[_LeadFit], limits: Floats) -> tuple[Floats, Floats, Floats]:
    """The leads' common step, its standard error, and the waves' size."""
    # A filter's share of each term, and from it how loud each beat's noise is where that counts.
    shares = np.array([fit.filters * np.sqrt(fit.noise / fit.variances) for fit in fits])
    heard = shares**2 + 1 / shares.shape[2]  # a few terms alone would be too erratic
    loudness = np.array([own @ fit.rest.T**2 for own, fit in zip(heard, fits, strict=True)])
    loudness = (loudness / (loudness.mean(axis=2, keepdims=True) + 1e-30) + 0.5) / 1.5
    sds = np.sqrt(np.array([fit.variances for fit in fits]) * loudness)
    sizes = np.array([fit.sizes for fit in fits])
    trust = sizes / sds
    total = np.sum(trust**2, axis=0) + limits**-2.0
    moves = np.sum(trust * np.array([fit.steps for fit in fits]) / sds, axis=0) / total
    # Leads share noise, so they are worth less together than their number.
    rests = np.array([fit.rest[:: len(fit.rest) // 500 + 1] for fit in fits])
    rests /= np.sqrt(np.mean(rests**2, axis=1, keepdims=True)) + 1e-30
    alike = np.einsum("lbk,mbk->lmk", rests, rests) / rests.shape[1]
    shared = np.einsum("lwk,mwk,lmk->wlm", shares, shares, alike)
    shared /= np.einsum("wll->w", shared)[:, None, None] / len(fits) + 1e-30
    variance = np.einsum("lwb,wlm,mwb->wb", trust, shared, trust) + limits**-2.0
    size = np.sum(sizes / sds**2, axis=0) / np.sum(sds**-2.0, axis=0)
    return moves, np.sqrt(variance) / total, size

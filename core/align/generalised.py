"""Woody's method generalised by Cabasson et al. (2006), for a wave that another slides under.

Each curve is `amplitude * template(n - delay) + polynomial(n) + noise`. At a trial delay the
amplitude and the polynomial are one linear least-squares fit, so the best delay is the one whose
template correlates best with the curve once all polynomials are projected out of both.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.spectral import CHUNK_BEATS, MANY_BEATS, MAX_PASSES, settled
from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.base.options import Option
from beatalign.core.base.progress import in_shares, stage, steps
from beatalign.core.base.resample import REACH, read_at
from beatalign.core.base.threads import chunks, one_blas_thread

DEGREE = Option(
    "degree",
    "Polynomial degree",
    int,
    None,
    "A higher degree takes up more of a T wave under the P wave, and lets in more noise. It is "
    "chosen from the beats until you set it.",
    low=0,
    high=8,
    slider=(0, 8, 1),
)

_DEGREES_TRIED = (1, 3, 5, 7)
_T_WAVE_MISFIT = 4.0  # the lowest degree's over the highest's
_MISFIT_BLUR = 0.01  # of a curve's length
_CLEAR_SHARE = 0.25  # of the curves make the first template
_CLEAR_PASSES = 2
_SHAPING_PASSES = 5  # after these the weights and the bandwidth stand, so that the delays settle
_LAG_STEP = 0.5  # samples
_MOST_LAGS = 2000  # along a curve; a finer step would make the cost grow with the rate squared
_TOLERANCE = 2e-5  # of a curve's length
_WORTH_KEEPING = 3.0  # times the power that noise alone gives a cosine term of the template
_LEAST_COVER = 0.3  # of the curves: where fewer reach, the template is renewed more slowly
_CURVES_PER_TERM = 5  # fewer do not show how the polynomials vary
_INDEPENDENT_SAMPLES = 24  # in a curve's misfit, which is far from white
_LEAST_SPREAD = 0.02  # of a curve's length
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class WaveFit:
    """The model fitted to curves. `delays` are in samples from the template, and not centred."""

    curves: Floats
    degree: int
    template: Floats
    """Longer than a curve, by the same margin at each end."""
    delays: Floats
    amplitudes: Floats
    explained: Floats
    """The share that the wave explains of what the polynomial alone leaves of each curve."""
    misfit: float
    """The mean square of what the model leaves, without the noise that is sharper than a wave."""
    clear: Indices
    """The curves that made the first template."""
    passes: int
    converged: bool

    @property
    def shifts(self) -> Floats:
        return self.delays - self.delays.mean()

    def split(self, zero_over: Indices | slice = slice(None)) -> tuple[Floats, Floats]:
        """Each curve's wave and its polynomial.

        A polynomial can pass between the template and the curves' own without changing the fit.
        So the polynomials, lined up, are made to average to zero over the curves `zero_over`.
        """
        length = self.curves.shape[1]
        basis = _polynomials(length, self.degree)
        waves = self.amplitudes[:, None] * _delayed(self.template, self.delays, length)
        own = (self.curves - waves) @ basis @ basis.T
        terms = legvander(
            (2 * (np.arange(length) - self.delays[:, None]) + 1) / length - 1, basis.shape[1] - 1
        )
        lined_up = np.linalg.solve(basis.T @ terms, (own @ basis)[..., None])[zero_over, :, 0]
        common = lined_up.sum(axis=0) / (self.amplitudes[zero_over].sum() or 1)
        moved = self.amplitudes[:, None] * (terms @ common)
        return waves + moved, own - moved


def _polynomials(length: int, degree: int) -> Floats:
    """An orthonormal basis, as columns. Very short curves get a lower degree."""
    return np.linalg.qr(legvander(np.linspace(-1, 1, length), min(degree, length // 2 - 1)))[0]


def _without(basis: Floats, curves: Floats) -> Floats:
    return curves - curves @ basis @ basis.T


def _delayed(template: Floats, delays: Floats, length: int) -> Floats:
    return read_at(template, (len(template) - length) // 2 - delays, np.arange(length))


def _clearest(curves: Floats) -> Indices:
    """The calmest curves: a second wave adds slopes, or height where it merges with the first."""
    blurred = gaussian_filter1d(curves, curves.shape[1] / 32, axis=1, mode="nearest")
    activity = np.sum(np.diff(blurred) ** 2, axis=1) * blurred.var(axis=1)
    # Dead curves are calmer still, but hold no wave.
    order = np.argsort(np.where(np.ptp(curves, axis=1) > 0, activity, np.inf), kind="stable")
    return order[: int(np.ceil(_CLEAR_SHARE * len(curves)))]


def _likeliest_peaks(scores: Floats, energies: Floats, length: int, surprise: Floats) -> Indices:
    """Projecting out polynomials gives a wave side lobes, which noise or a T wave can favour."""
    inner = scores[:, 1:-1]
    walled = np.pad(inner, ((0, 0), (1, 1)), constant_values=-np.inf)
    rows, columns = np.nonzero((inner >= walled[:, :-2]) & (inner >= walled[:, 2:]))
    left = energies[rows] - inner[rows, columns] * np.abs(inner[rows, columns])
    costs = np.full(inner.shape, np.inf)
    freedom = min(length, _INDEPENDENT_SAMPLES)
    costs[rows, columns] = freedom / 2 * np.log(np.maximum(left, _TINY)) + surprise[1:-1][columns]
    return np.argmin(costs, axis=1) + 1


def _surprise(lags: Floats, delays: Floats, least_spread: float) -> Floats:
    """Minus the log of a Student density (4 degrees of freedom) that fits the delays so far."""
    centre = np.median(delays)
    spread = max(1.48 * np.median(np.abs(delays - centre)), least_spread)
    return 2.5 * np.log1p(((lags - centre) / spread) ** 2 / 4)


def _best_delays(
    rests: Floats, basis: Floats, template: Floats, lags: Floats, surprise: Floats
) -> Floats:
    """The best of the evenly spaced lags for each curve, refined by a parabola.

    `surprise` is minus the log of each lag's prior. It only chooses between peaks, and moves
    none. The first and last lags serve only the parabola.
    """
    bank = _without(basis, _delayed(template, lags, rests.shape[1]))
    bank /= np.linalg.norm(bank, axis=1, keepdims=True) + _TINY
    delays = np.empty(len(rests))
    for part in chunks(len(rests), CHUNK_BEATS):
        scores = rests[part] @ bank.T
        best = _likeliest_peaks(scores, np.sum(rests[part] ** 2, axis=1), len(basis), surprise)
        best[np.ptp(scores, axis=1) < _TINY] = len(lags) // 2
        left, top, right = (scores[np.arange(len(best)), best + side] for side in (-1, 0, 1))
        step = (right - left) / (2 * np.maximum(2 * top - left - right, _TINY))
        delays[part] = lags[best] + np.clip(step, -1, 1) * (lags[1] - lags[0])
    return delays


def _residuals(
    rests: Floats, basis: Floats, template: Floats, delays: Floats
) -> tuple[Floats, Floats]:
    """Each curve's amplitude at its delay, and what the fit leaves."""
    amplitudes, residuals = np.empty(len(rests)), np.empty_like(rests)
    for part in chunks(len(rests), CHUNK_BEATS):
        waves = _without(basis, _delayed(template, delays[part], rests.shape[1]))
        amplitudes[part] = np.sum(waves * rests[part], axis=1) / (np.sum(waves**2, axis=1) + _TINY)
        residuals[part] = rests[part] - amplitudes[part, None] * waves
    return amplitudes, residuals


def _correction(
    residuals: Floats, delays: Floats, amplitudes: Floats, weights: Floats, size: int
) -> Floats:
    """The least-squares change to a template of `size` samples: the mean lined-up residual."""
    length = residuals.shape[1]
    times = np.arange(size) - (size - length) // 2
    near = np.flatnonzero((times >= -delays.max() - 1) & (times <= length - delays.min()))
    total, cover = np.zeros(size), np.zeros(size)
    for part in chunks(len(residuals), CHUNK_BEATS):
        at = times[near] + delays[part, None]
        inside = np.clip(np.minimum(at + 1, length - at), 0, 1)
        lined_up = read_at(residuals[part], delays[part], times[near])
        total[near] += (weights * amplitudes)[part] @ (inside * lined_up)
        cover[near] += (weights * amplitudes**2)[part] @ inside
    return total / np.maximum(cover, _LEAST_COVER * cover.max() + _TINY)


def _passband(template: Floats, noise_variance: float) -> Floats:
    """A gain for each cosine term, which cuts off where the template holds only noise.

    A curve's own noise in the template would hold the curve where it is.
    """
    worth = fft.dct(template, norm="ortho") ** 2 - _WORTH_KEEPING * noise_variance
    last = np.argmax(np.cumsum(worth)) + 1
    return np.clip(3 - 2 * np.arange(len(template)) / last, 0, 1)


def _weights(residuals: Floats) -> Floats:
    """Inverse misfit, so that a T wave that no polynomial follows stays out of the template."""
    misfit = np.mean(residuals**2, axis=1)
    weights = 1 / (np.maximum(misfit, np.quantile(misfit, _CLEAR_SHARE)) + _TINY)
    return weights / weights.max()


def _noise_in_delays(fit: WaveFit, basis: Floats, noise_variance: float) -> Floats:
    """The part of each delay's error that its polynomial gives away.

    T waves vary in only a few ways. A polynomial that differs from the rest in another way has
    fitted noise, and has moved the delay with it by an amount that least squares predicts.
    """
    (count, length), terms = fit.curves.shape, basis.shape[1]
    if count < _CURVES_PER_TERM * terms:
        return np.zeros(count)
    coefficients, coupling = np.empty((2, count, terms))
    for part in chunks(count, CHUNK_BEATS):
        wave = _delayed(fit.template, fit.delays[part], length)
        slope = _delayed(-np.gradient(fit.template), fit.delays[part], length)
        coefficients[part] = (fit.curves[part] - fit.amplitudes[part, None] * wave) @ basis
        jacobian = np.stack([wave, slope], axis=1)
        free = _without(basis, jacobian)
        covariance = np.linalg.pinv(free @ free.transpose(0, 2, 1), hermitian=True)
        coupling[part] = -noise_variance * (covariance @ jacobian @ basis)[:, 1]
    coefficients -= coefficients.mean(axis=0)
    variances, axes = np.linalg.eigh(coefficients.T @ coefficients / (count - 1))
    unusual = coefficients @ axes / np.maximum(variances, noise_variance + _TINY) @ axes.T
    return np.sum(coupling * unusual, axis=1) / np.maximum(fit.amplitudes, 0.5)


@one_blas_thread
def fit_waves(curves: Floats, max_shift: float, degree: int) -> WaveFit:
    """Fit delays, amplitudes, polynomials and the template in turn, until the delays settle."""
    count, length = curves.shape
    basis, clear = _polynomials(length, degree), _clearest(curves)
    rests = _without(basis, curves)
    noise_variance = float(np.median(np.mean(np.diff(rests[clear], 2) ** 2, axis=1))) / 6
    first = curves[clear].mean(axis=0, dtype=float)
    template = np.pad(first - first.mean(), int(2 * max_shift) + REACH, mode="edge")
    weights = np.isin(np.arange(count), clear).astype(float)
    step = max(_LAG_STEP, length / _MOST_LAGS)
    reach = int(np.ceil(max_shift / step)) + 1
    lags = np.arange(-reach, reach + 1) * step
    delays: Floats = np.zeros(count)
    for done in steps(range(MAX_PASSES)):
        if done <= _SHAPING_PASSES:
            gains = _passband(template, noise_variance / weights.sum())
        smooth = fft.idct(fft.dct(template) * gains)
        centre = np.clip(delays.mean(), -max_shift, max_shift)
        previous, tried = delays, lags + round(centre / step) * step
        surprise = _surprise(tried, delays, _LEAST_SPREAD * length)
        delays = _best_delays(rests, basis, smooth, tried, surprise)
        delays = np.clip(delays, centre - max_shift, centre + max_shift)
        amplitudes, residuals = _residuals(rests, basis, smooth, delays)
        if done >= _SHAPING_PASSES and settled(delays, previous, _TOLERANCE * length):
            break
        if _CLEAR_PASSES <= done < _SHAPING_PASSES:
            weights = _weights(residuals)
        template = smooth + _correction(residuals, delays, amplitudes, weights, len(template))
    explained = 1 - (np.sum(residuals**2, axis=1) + _TINY) / (np.sum(rests**2, axis=1) + _TINY)
    converged = settled(delays, previous, 20 * _TOLERANCE * length)
    pilot = residuals[subsample(count, MANY_BEATS)]
    misfit = float(np.mean(gaussian_filter1d(pilot, _MISFIT_BLUR * length) ** 2))
    fit = WaveFit(
        curves, degree, smooth, delays, amplitudes, explained, misfit, clear, done + 1, converged
    )
    return replace(fit, delays=delays - _noise_in_delays(fit, basis, noise_variance))


def _fit_of_best_degree(curves: Floats, max_shift: float) -> WaveFit:
    """Every degree finds the true delays plus its own error, so the least scatter errs least.

    A T wave that moves in step with P could also cancel true delays. So where a straight line
    leaves much unexplained, which shows a T wave, the highest degree is taken outright.
    """
    sample = curves[subsample(len(curves), MANY_BEATS)]
    with stage(0, 0.6):
        fits = in_shares(partial(fit_waves, sample, max_shift), _DEGREES_TRIED)
    has_t_wave = fits[0].misfit > _T_WAVE_MISFIT * fits[-1].misfit + _TINY
    best = fits[-1] if has_t_wave else min(fits, key=lambda fit: float(fit.delays.var()))
    with stage(0.6, 1):
        return best if len(sample) == len(curves) else fit_waves(curves, max_shift, best.degree)


def estimate(curves: Floats, max_shift: float, degree: int | None) -> Estimate:
    if degree is None:
        fit = _fit_of_best_degree(curves, max_shift)
    else:
        fit = fit_waves(curves, max_shift, degree)
    return Estimate(fit.shifts, fit.passes, fit.converged, degree=fit.degree)


WOODY_GENERALISED = Method(
    "woody-generalised",
    "Woody, generalised",
    "Woody's method with an amplitude for each beat, and a polynomial for a T wave under P.",
    "Cabasson et al. 2006",
    estimate,
    (DEGREE,),
)

"""Shifts in the Fourier domain: what the correlation methods share.

Spectra hold the bins strictly between DC and the Nyquist frequency on their last axis. A shift
turns their phases and changes nothing else.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.kernels import kernel
from beatalign.core.base.threads import chunks

CHUNK_BEATS = 2048
MAX_PASSES = 30
TOLERANCE = 1e-3
"""Iteration ends when the shifts move by less than this many samples, RMS."""

_FEWEST_TO_POOL = 8
_PILOT_BEATS, _SEEDS = 64, 3
_CLEARLY = 1.05
_NEWTON_STEPS = 3
_LAGS_PER_SAMPLE = 2  # a whitened correlation peak can be narrower than one sample


def _rises(curves: Floats) -> Floats:
    span = _end_span(curves)
    return curves[..., -span:].mean(axis=-1) - curves[..., :span].mean(axis=-1)


def _end_span(curves: Floats) -> int:
    return max(1, curves.shape[-1] // 64)


def _likely_rises(curves: Floats) -> Floats:
    """The rises, drawn towards their mean as far as white noise explains their scatter.

    Levelling by a rise that is only noise would add a ramp to the curve.
    """
    rises, span = _rises(curves), _end_span(curves)
    if len(curves) < _FEWEST_TO_POOL:
        return rises
    steps = np.diff([curves[..., : span + 1], curves[..., -span - 1 :]])
    noise = steps.var(axis=1).mean(axis=(0, -1)) / span
    scatter = rises.var(axis=0)
    spurious = np.minimum(noise, scatter) / np.where(scatter > 0, scatter, 1)
    return rises - spurious * (rises - rises.mean(axis=0))


def level(curves: Floats, rises: Floats | None = None) -> Floats:
    """Remove from each curve the line through its ends, so that it wraps round without a step."""
    length, rises = curves.shape[-1], _rises(curves) if rises is None else rises
    ramp = np.arange(length, dtype=curves.dtype) / (length - _end_span(curves))
    return curves - rises[..., None] * ramp


@dataclass(frozen=True)
class Band:
    """The frequencies of curves of one length, and the shifts allowed among them."""

    length: int
    max_shift: float

    @cached_property
    def omega(self) -> Floats:
        """Radians a sample, for each bin."""
        return 2 * np.pi * np.arange(1, (self.length + 1) // 2) / self.length

    def spectra(self, curves: Floats) -> Spectra:
        """The spectra of levelled curves."""
        bins, rises = len(self.omega), _likely_rises(curves)
        out = np.empty((*curves.shape[:-1], bins), dtype=np.result_type(curves, np.complex64))
        for part in chunks(len(curves), CHUNK_BEATS):
            out[part] = fft.rfft(level(curves[part], rises[part]))[..., 1 : bins + 1]
        return out

    def undo(self, spectra: Spectra, shifts: Floats) -> Spectra:
        """The spectra of beats moved earlier by their shifts."""
        turns = _turns(np.array(shifts, dtype=float), self.omega[0], len(self.omega))
        return spectra * (turns if spectra.ndim == 2 else turns[:, None])

    def template(self, spectra: Spectra, shifts: Floats) -> Spectra:
        """The mean spectrum of the aligned beats."""
        parts = chunks(len(spectra), CHUNK_BEATS)
        sums = [self.undo(spectra[part], shifts[part]).sum(axis=0) for part in parts]
        return np.sum(sums, axis=0) / len(spectra)

    def peaks(self, cross: Spectra) -> Floats:
        """The fractional lag at which each cross-spectrum's correlation is highest."""
        size = fft.next_fast_len(self.length * _LAGS_PER_SAMPLE, real=True)
        padded = np.zeros((len(cross), size // 2 + 1), dtype=complex)
        padded[:, 1 : cross.shape[1] + 1] = cross
        correlations = fft.irfft(padded, size)
        return _climb(padded, correlations, self.length, float(self.max_shift))

    def match(self, spectra: Spectra, template: Spectra) -> Floats:
        """The shift of each beat against one template."""
        parts = chunks(len(spectra), CHUNK_BEATS)
        return np.concatenate([self.peaks(spectra[part] * template.conj()) for part in parts])

    def first_shifts(self, spectra: Spectra) -> Floats:
        """Where an iteration should start, for spectra of (beats, bins) or (beats, leads, bins).

        Beats in two groups have a mean with two peaks, in which each group finds its own. So zero
        shifts are kept only if matching to a single beat does not line up clearly more power.
        """
        leads = spectra if spectra.ndim == 3 else spectra[:, None]
        pilot = leads[:: len(leads) // _PILOT_BEATS + 1]
        power = np.median(np.abs(pilot) ** 2, axis=0)
        # By slopes, which wander hardly has, and only where the beats stand above their floor.
        floor = np.median(power, axis=1, keepdims=True) + 1e-30
        weights = self.omega * (power / (power + 10 * floor)) ** 2
        # A beat's power falls with frequency. Where it rises again there is a tone, such as mains.
        falling = np.minimum.accumulate(maximum_filter1d(power, 5), axis=1)
        weights *= np.minimum(falling / (power + 1e-30), 1) ** 2
        wide = Band(self.length, min(2 * self.max_shift, self.length / 2 - 1))

        def matched(beats: Spectra, template: Spectra) -> Floats:
            lags = wide.peaks(np.sum(beats * (template.conj() * weights), axis=1))
            return lags - np.median(lags)

        def refined(template: Spectra) -> Spectra:
            return self.template(pilot, matched(pilot, template))

        seeds = [pilot.mean(axis=0), *pilot[:: len(pilot) // _SEEDS + 1]]
        templates = [refined(seed) for seed in seeds]
        powers = np.array([np.sum(np.abs(template) ** 2 * weights) for template in templates])
        plain = np.sum(np.abs(seeds[0]) ** 2 * weights)
        if powers.max() <= _CLEARLY * plain:
            return np.zeros(len(leads))
        best = templates[np.argmax(powers) if powers.max() > _CLEARLY * powers[0] else 0]
        lags = np.concatenate(
            [matched(leads[part], best) for part in chunks(len(leads), CHUNK_BEATS)]
        )
        return centred_within(lags, self.max_shift)


def settled(shifts: Floats, previous: Floats, tolerance: float = TOLERANCE) -> bool:
    """Whether another pass is no longer worth its time."""
    return bool(np.std(shifts - previous) < tolerance)


def out_of_passes(shifts: Floats, previous: Floats) -> Estimate:
    """The answer after the last pass. Shifts that only creep by then count as converged."""
    return Estimate(shifts, MAX_PASSES, converged=settled(shifts, previous, 20 * TOLERANCE))


@kernel()
def _turns(shifts: Floats, step: float, bins: int) -> Spectra:
    out = np.empty((len(shifts), bins), dtype=np.complex128)
    for beat in range(len(shifts)):
        unit = complex(np.cos(step * shifts[beat]), np.sin(step * shifts[beat]))
        turn = unit
        for k in range(bins):
            out[beat, k] = turn
            turn *= unit
    return out


@kernel()
def _climb(cross: Spectra, correlations: Floats, length: int, max_shift: float) -> Floats:
    """Take the best lag on the grid, then Newton steps on the correlation's Fourier series."""
    lags = np.zeros(len(cross))
    step, spacing = 2 * np.pi / length, length / correlations.shape[1]
    reach, bins = int(max_shift / spacing), (length + 1) // 2
    for beat in range(len(cross)):
        best = 0
        for index in range(-reach, reach + 1):
            if correlations[beat, index] > correlations[beat, best]:
                best = index
        lag = best * spacing
        for _ in range(_NEWTON_STEPS):
            unit = complex(np.cos(step * lag), np.sin(step * lag))
            turn, slope, curvature = unit, 0.0, 0.0
            for k in range(1, bins):
                term = cross[beat, k] * turn
                slope -= k * term.imag
                curvature += k * k * term.real
                turn *= unit
            if curvature > 0:
                lag += min(max(slope / (curvature * step), -0.25), 0.25)
        lags[beat] = min(max(lag, -max_shift), max_shift)
    return lags

"""Maximum-likelihood shifts in coloured noise, from all leads together.

With T(k) the template and N(k) the leads' noise covariance in bin k, a beat Y's shift maximises
Re Σ g(k) T(k)ᴴ N(k)⁻¹ Y(k) exp(iωτ). T leaves that beat out, and g is the template's Wiener gain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.spectral import CHUNK_BEATS, MAX_PASSES, Band, out_of_passes, settled
from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.options import Option
from beatalign.core.base.progress import steps
from beatalign.core.base.threads import chunks

_NOISE_BINS = 3
_GAIN_BINS = 7
_OWN_BANDS = 8  # a single beat's noise is judged in this many bands
_OWN_NOISE_PRIOR = 1.0  # and drawn halfway towards that of all beats
_NOISE_FLOOR = 1e-8  # of a lead's strongest bin: keeps noise-free curves from dividing by zero
_LEAST_SHRINKAGE = 0.02  # of the covariance towards its diagonal: limb leads depend on each other
_BAND_EDGE = 3.0  # the template's power over its noise, where the beat's band ends
_TEMPLATE_NOISE = 2.0  # in units of N/count; 1 is too little, since aligning noise adds to it


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The template (leads, bins), the noise covariance (bins, leads, leads), and for each bin
    the ratio of signal to noise power in a single beat."""

    template: Spectra
    covariance: Spectra
    signal_to_noise: Floats

    def gain(self, count: float) -> Floats:
        """The Wiener gain for an average of `count` beats."""
        return self.signal_to_noise / (self.signal_to_noise + 1 / count)

    def matched(self, aligned: Spectra, count: int) -> tuple[Spectra, Spectra]:
        """The matched filter of each aligned beat, and its residual: (beats, leads, bins)."""
        others = (count * self.template - aligned) / (count - 1)
        residuals = aligned - others
        inverse = np.linalg.inv(self.covariance)
        # Muscle noise comes in bursts, so a band where this beat is unusually loud counts less.
        loudness = (residuals.conj() * (inverse @ residuals.T).T).real.mean(axis=1)
        loudness = uniform_filter1d(loudness, max(aligned.shape[2] // _OWN_BANDS, 9), axis=1)
        trust = self.gain(count - 1) / (loudness + _OWN_NOISE_PRIOR)
        return (inverse @ others.T).T.conj() * trust[:, None], residuals


def fit_noise(band: Band, spectra: Spectra, shifts: Floats) -> NoiseModel:
    """Model the noise from the residuals of the aligned spectra (beats, leads, bins)."""
    count, leads, bins = spectra.shape
    template = band.template(spectra, shifts)
    covariance = np.zeros((bins, leads, leads), dtype=complex)
    for part in chunks(count, CHUNK_BEATS):
        residuals = (band.undo(spectra[part], shifts[part]) - template).T
        covariance += residuals @ residuals.conj().transpose(0, 2, 1) / (count - 1)
    covariance = uniform_filter1d(covariance, _NOISE_BINS, axis=0, mode="nearest")
    shrinkage = max(_LEAST_SHRINKAGE, leads / (leads + count))
    own = np.arange(leads)
    power = np.abs(covariance[:, own, own])
    strongest = (np.abs(template.T) ** 2 + power).max(axis=0)
    covariance *= 1 - shrinkage
    covariance[:, own, own] = power + _NOISE_FLOOR * np.where(strongest > 0, strongest, 1)
    return NoiseModel(template, covariance, _signal_to_noise(template, covariance, count))


def _signal_to_noise(template: Spectra, covariance: Spectra, count: int) -> Floats:
    whitened = np.linalg.solve(covariance, template.T[..., None])[..., 0]
    ratio = (template.T.conj() * whitened).real.mean(axis=1) * count
    ratio = uniform_filter1d(ratio, _GAIN_BINS, mode="nearest")
    # Above the beat's own band, a chance peak would draw the beats to it and grow with each pass.
    top = int(np.argmax(ratio))
    last = top + int(np.argmax(np.cumsum(np.log(np.maximum(ratio[top:], 1e-3) / _BAND_EDGE))))
    ratio[last + 1 :] = 0
    return np.maximum(ratio - _TEMPLATE_NOISE, 1e-3) / count


def iterate(band: Band, spectra: Spectra) -> tuple[Estimate, NoiseModel]:
    """Alternate between the noise model and the shifts."""
    count = len(spectra)
    shifts = band.first_shifts(spectra)
    for done in steps(range(MAX_PASSES)):
        model = fit_noise(band, spectra, shifts)
        previous, shifts = shifts, np.empty(count)
        for part in chunks(count, CHUNK_BEATS):
            matched, _ = model.matched(band.undo(spectra[part], previous[part]), count)
            shifts[part] = band.peaks((spectra[part] * matched).sum(axis=1))
        # All beats move at once towards the others, so each takes only its share of the way.
        shifts += (previous - shifts) / count
        shifts -= shifts.mean()
        if settled(shifts, previous):
            return Estimate(shifts, done + 1), model
    return out_of_passes(shifts, previous), model


def standard_errors(band: Band, spectra: Spectra, shifts: Floats, model: NoiseModel) -> Floats:
    """Each shift's standard error: the noise in its peak's slope, over the peak's curvature.

    The slope's noise comes from the beat's own residual, so a noisy beat gets a large error.
    """
    count = len(spectra)
    errors = np.empty(count)
    for part in chunks(count, CHUNK_BEATS):
        aligned = band.undo(spectra[part], shifts[part])
        matched, residuals = model.matched(aligned, count)
        curvature = (aligned * matched).sum(axis=1).real @ band.omega**2
        slope_variance = np.abs((residuals * matched).sum(axis=1)) ** 2 @ band.omega**2 / 2
        errors[part] = np.sqrt(slope_variance) / np.where(curvature > 0, curvature, np.nan)
    return errors


def estimate(curves: Floats, max_shift: float, weighted: bool) -> Estimate:
    band = Band(curves.shape[-1], max_shift)
    spectra = band.spectra(curves)
    found, model = iterate(band, spectra)
    errors = standard_errors(band, spectra, found.shifts, model)
    return Estimate(found.shifts, found.passes, found.converged, errors, weighted=weighted)


WHITENED = Method(
    "whitened",
    "Whitened",
    "Correlates on all leads, trusting each frequency as far as its noise allows.",
    "",
    estimate,
    (
        Option(
            "weighted",
            "Weigh by noise",
            bool,
            True,
            "Noisier beats count for less in the average, in inverse proportion to their noise.",
        ),
    ),
    all_leads=True,
)

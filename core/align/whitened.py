"""Maximum-likelihood shifts in coloured noise, from all leads together.

With T(k) the template and N(k) the leads' noise covariance in bin k, a beat Y's shift maximises
Re Σ g(k) T(k)ᴴ N(k)⁻¹ Y(k) exp(iωτ). T leaves that beat out, and g is the template's Wiener gain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.align.matched_filter import matched_filter, scatter, split
from beatalign.core.align.method import WEIGHTED, Estimate, Method
from beatalign.core.align.spectral import MANY_BEATS, MAX_PASSES, Band, out_of_passes, settled
from beatalign.core.base.arrays import ALL, Floats, Indices, Mask, Spectra, subsample
from beatalign.core.base.progress import stage, steps
from beatalign.core.base.threads import in_parts

_NOISE_BINS = 3
_GAIN_BINS = 7
_OWN_BANDS = 8  # a single beat's noise is judged in this many bands
_MODELLED_BEATS = 4000  # more would improve no shift
_PART_CURVES = 500  # beats times leads, for one thread
_OWN_PASSES, _OWN_TOLERANCE = 6, 0.02  # for one beat against a finished model; in samples
_NOISE_FLOOR = 1e-8  # of a lead's strongest bin: keeps noise-free curves from dividing by zero
_LEAST_SHRINKAGE = 0.02  # of the covariance towards its diagonal: limb leads depend on each other
_BAND_EDGE = 3.0  # the template's power over its noise, where the beat's band ends
_TEMPLATE_NOISE = 2.0  # in units of N/count; 1 is too little, since aligning noise adds to it


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The template (leads, bins), the noise covariance (bins, leads, leads) and its inverse, and
    for each bin the ratio of signal to noise power in a single beat; all from `count` beats."""

    template: Spectra
    covariance: Spectra
    inverse: Spectra
    signal_to_noise: Floats
    count: int

    def gain(self, count: float) -> Floats:
        """The Wiener gain for an average of `count` beats."""
        return self.signal_to_noise / (self.signal_to_noise + 1 / count)

    def matched(
        self, band: Band, spectra: Spectra, shifts: Floats, members: Mask
    ) -> tuple[Floats, Floats]:
        """Each beat's best shift when its noise is judged at `shifts`, and its standard error.

        The `members` are in the template, and are taken out of it for their own match.
        """
        shares = members / max(self.count - 1, 1)
        width, gain = max(len(band.omega) // _OWN_BANDS, 9), self.gain(self.count - 1)
        spectra, model = np.ascontiguousarray(spectra), (*self._rows, gain, width)

        def match(part: slice) -> Floats:
            own = spectra[part], shifts[part], band.omega, shares[part]
            cross, errors = matched_filter(*own, *model)
            return np.array([band.peaks(cross), errors])

        found = np.hstack(in_parts(match, len(spectra), _PART_CURVES // spectra.shape[1] + 1))
        return found[0], found[1]

    @cached_property
    def _rows(self) -> tuple[Floats, Floats, Floats]:
        """The template, the same whitened, and the inverse covariance, with the bins last."""
        inverse = self.inverse.transpose(1, 2, 0)
        whitened = np.einsum("ijk,jk->ik", inverse, self.template)
        return split(self.template), split(whitened), split(inverse)


def fit_noise(band: Band, spectra: Spectra, shifts: Floats) -> NoiseModel:
    """Model the noise from the residuals of the aligned spectra (beats, leads, bins)."""
    count, leads, _ = spectra.shape
    template = band.template(spectra, shifts)
    whole, angles, mean = np.ascontiguousarray(spectra), shifts * band.omega[0], split(template)

    def products(part: slice) -> Floats:
        return scatter(whole[part], angles[part], mean, np.zeros((leads, *mean.shape)))

    sums = np.sum(in_parts(products, count), axis=0)
    covariance = (sums[:, :, 0] + 1j * sums[:, :, 1]).transpose(2, 0, 1) / (count - 1)
    covariance = uniform_filter1d(covariance, _NOISE_BINS, axis=0, mode="nearest")
    covariance += np.tril(covariance, -1).conj().mT
    shrinkage = max(_LEAST_SHRINKAGE, leads / (leads + count))
    own = np.arange(leads)
    power = np.abs(covariance[:, own, own])
    strongest = (np.abs(template.T) ** 2 + power).max(axis=0)
    covariance *= 1 - shrinkage
    covariance[:, own, own] = power + _NOISE_FLOOR * np.where(strongest > 0, strongest, 1)
    inverse = np.linalg.inv(covariance)
    ratio = _signal_to_noise(template, inverse, count)
    return NoiseModel(template, covariance, inverse, ratio, count)


def _signal_to_noise(template: Spectra, inverse: Spectra, count: int) -> Floats:
    whitened = np.einsum("kij,jk->ki", inverse, template)
    ratio = (template.T.conj() * whitened).real.mean(axis=1) * count
    ratio = uniform_filter1d(ratio, _GAIN_BINS, mode="nearest")
    # Above the beat's own band, a chance peak would draw the beats to it and grow with each pass.
    top = int(np.argmax(ratio))
    last = top + int(np.argmax(np.cumsum(np.log(np.maximum(ratio[top:], 1e-3) / _BAND_EDGE))))
    ratio[last + 1 :] = 0
    return np.maximum(ratio - _TEMPLATE_NOISE, 1e-3) / count


def _learn(band: Band, spectra: Spectra) -> tuple[Estimate, NoiseModel]:
    """Alternate between the noise model and the shifts."""
    count = len(spectra)
    shifts, members = band.first_shifts(spectra), np.ones(count, dtype=bool)
    for done in steps(range(MAX_PASSES)):
        model, previous = fit_noise(band, spectra, shifts), shifts
        shifts, errors = model.matched(band, spectra, previous, members)
        # All beats move at once towards the others, so each takes only its share of the way.
        shifts += (previous - shifts) / count
        shifts -= shifts.mean()
        if settled(shifts, previous):
            return Estimate(shifts, done + 1, shift_errors=errors), model
    return replace(out_of_passes(shifts, previous), shift_errors=errors), model


def iterate(
    band: Band, count: int, spectra_of: Callable[[Indices | slice], Spectra]
) -> tuple[Estimate, NoiseModel]:
    """The shifts of `count` beats, whose spectra (beats, leads, bins) are asked for by row.

    Of many beats, a sample is iterated on. Its model times a larger sample, whose model times all.
    """
    first, modelled = subsample(count, MANY_BEATS), subsample(count, _MODELLED_BEATS)
    if len(first) == count:
        return _learn(band, spectra_of(ALL))
    held = spectra_of(modelled)
    with stage(0, 0.9):
        found, model = _learn(band, held[np.searchsorted(modelled, first)])
    shifts, errors, members = np.zeros(count), np.empty(count), np.zeros(count, dtype=bool)

    def match(rows: Indices, spectra: Spectra, passes: int) -> None:
        for _ in range(passes):
            previous = shifts[rows]
            shifts[rows], errors[rows] = model.matched(band, spectra, previous, members[rows])
            moving = np.abs(shifts[rows] - previous) > np.fmax(errors[rows], _OWN_TOLERANCE)
            rows, spectra = rows[moving], spectra[moving]
            if len(rows) == 0:
                break

    shifts[first], members[first] = found.shifts, True
    in_parts(lambda part: match(modelled[part], held[part], 1), len(modelled))
    model, members[modelled] = fit_noise(band, held, shifts[modelled]), True
    in_parts(lambda part: match(modelled[part], held[part], _OWN_PASSES), len(modelled))
    rest = np.flatnonzero(~members)
    in_parts(lambda part: match(rest[part], spectra_of(rest[part]), _OWN_PASSES), len(rest))
    return replace(found, shifts=shifts - shifts.mean(), shift_errors=errors), model


def estimate(curves: Floats, max_shift: float) -> Estimate:
    band = Band.of(curves, max_shift)
    rises = band.rises(curves)
    return iterate(band, len(curves), lambda rows: band.spectra(curves[rows], rises[rows]))[0]


WHITENED = Method(
    "whitened",
    "Whitened",
    "Correlates on all leads, trusting each frequency as far as its noise allows.",
    "",
    estimate,
    (replace(WEIGHTED, default=True),),
    all_leads=True,
)

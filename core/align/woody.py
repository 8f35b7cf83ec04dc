"""Woody's iterated cross-correlation (1967), and its improvement by Cabasson et al. (2006)."""

from dataclasses import replace

from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.spectral import CHUNK_BEATS, MAX_PASSES, Band, out_of_passes, settled
from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.progress import report, steps


def iterate(band: Band, spectra: Spectra) -> Estimate:
    """Correlate every beat with the mean of all, realign, and repeat."""
    shifts = band.first_shifts(spectra)
    for done in steps(range(MAX_PASSES)):
        previous, shifts = shifts, band.match(spectra, band.template(spectra, shifts))
        shifts -= shifts.mean()
        if settled(shifts, previous):
            return Estimate(shifts, done + 1)
    return out_of_passes(shifts, previous)


def iterate_leaving_out(band: Band, spectra: Spectra) -> Estimate:
    """Correlate each beat with the sum of the others, which is updated after every beat.

    Each step minimises the variance of the aligned beats exactly, in one shift.
    """
    shifts = band.first_shifts(spectra)
    for done in range(MAX_PASSES):
        previous = shifts.copy()
        total = band.template(spectra, shifts) * len(spectra)
        for beat in range(len(spectra)):
            if beat % CHUNK_BEATS == 0:
                report((done + beat / len(spectra)) / MAX_PASSES)
            own = slice(beat, beat + 1)
            others = total - band.undo(spectra[own], shifts[own])
            shifts[own] = band.peaks(spectra[own] * others.conj())
            total = others + band.undo(spectra[own], shifts[own])
        shifts -= shifts.mean()
        if settled(shifts, previous):
            return Estimate(shifts, done + 1)
    return out_of_passes(shifts, previous)


def estimate(curves: Floats, max_shift: float) -> Estimate:
    band = Band.of(curves, max_shift)
    spectra = band.spectra(curves)
    return replace(iterate(band, spectra), spectra=spectra)


def estimate_improved(curves: Floats, max_shift: float) -> Estimate:
    band = Band.of(curves, max_shift)
    spectra = band.spectra(curves)
    return replace(iterate_leaving_out(band, spectra), spectra=spectra)


WOODY = Method(
    "woody",
    "Woody",
    "Slides each beat to its best correlation with the average, and repeats.",
    "Woody 1967",
    estimate,
    fits_a_mean=True,
)
WOODY_IMPROVED = Method(
    "woody-improved",
    "Woody, improved",
    "Woody's method with each beat left out of its own template.",
    "Cabasson et al. 2006",
    estimate_improved,
    fits_a_mean=True,
)

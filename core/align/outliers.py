"""Beats that lie beyond the largest shift, for which any shift within it would be arbitrary."""

from dataclasses import replace

import numpy as np

from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.align.spectral import Band
from beatalign.core.base.arrays import Floats, Spectra, median_row
from beatalign.core.base.threads import in_parts

_PILOT_BEATS = 200
_SEARCH = 4  # times the limit
_ODD = 1.5  # times the usual misfit
_BETTER = 0.5  # of a beat's misfit: what a place beyond the limit must bring it down to


def bounded(curves: Floats, found: Estimate, limit: float) -> Estimate:
    """The shifts centred and bounded. A beat that fits far better beyond the limit stops at it."""
    shifts, length = centred_within(found.shifts, limit), curves.shape[1]
    if limit > 0 and len(curves) > 2:
        band = Band.of(curves, min(max(_SEARCH * limit, length / 8), length / 2 - 1))
        places = _better_places(curves, found.spectra, shifts, band)
        outliers = np.abs(places) > limit
        if outliers.any():
            # Far enough out for them to stay at the limit while the others are centred.
            shifts = centred_within(np.where(outliers, 4 * limit * np.sign(places), shifts), limit)
    beyond = (np.abs(shifts) > 0.999 * limit) & (limit > 0)
    errors = None if found.shift_errors is None else np.where(beyond, np.nan, found.shift_errors)
    return replace(found, shifts=shifts, shift_errors=errors, beyond_limit=beyond, spectra=None)


def _better_places(curves: Floats, known: Spectra | None, shifts: Floats, band: Band) -> Floats:
    """Where each beat fits much better than at its shift, or else 0."""
    pilot = slice(None, None, len(curves) // _PILOT_BEATS + 1)
    rises = band.rises(curves) if known is None else np.empty(0)

    def spectra_of(rows: slice) -> Spectra:
        return band.spectra(curves[rows], rises[rows]) if known is None else known[rows]

    aligned = band.undo(spectra_of(pilot), shifts[pilot])
    template = median_row(aligned.real) + 1j * median_row(aligned.imag)
    scatter = median_row(np.abs(aligned - template) ** 2)
    weights = 1 / (scatter + 1e-3 * np.max(np.abs(template) ** 2) + 1e-30)

    def misfits(spectra: Spectra, at: Floats) -> Floats:
        apart = (band.undo(spectra, at) - template).view(float)
        return np.square(apart, out=apart) @ np.repeat(weights, 2)

    usual, places = np.median(misfits(aligned, np.zeros(len(aligned)))), np.zeros(len(curves))

    def search(part: slice) -> None:
        spectra = spectra_of(part)
        here = misfits(spectra, shifts[part])
        odd = np.flatnonzero(here > _ODD * usual)
        if len(odd):
            best = band.peaks(spectra[odd] * (template.conj() * weights))
            better = misfits(spectra[odd], best) < _BETTER * here[odd]
            places[part.start + odd[better]] = best[better]

    in_parts(search, len(curves))
    return places

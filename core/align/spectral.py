"""Shifts in the Fourier domain: what the correlation methods share.

Spectra hold the bins strictly between DC and the Nyquist frequency on their last axis. A shift
turns their phases and changes nothing else.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from beatalign.core.align.method import Estimate, centred_within
from beatalign.core.align.turning import climb, turned, vertices
from beatalign.core.base.arrays import Floats, Indices, Spectra, median_row
from beatalign.core.base.threads import in_parts

CHUNK_BEATS = 2048
MANY_BEATS = 400  # enough to show what the usual beat and its noise are like
MAX_PASSES = 30
TOLERANCE = 1e-3
"""Iteration ends when the shifts move by less than this many samples, RMS."""

_PART_VALUES = 120_000  # so many stay in the processor's cache while they are transformed
_FEWEST_TO_POOL = 8
_PILOT_BEATS, _SEEDS = 64, 3
_CLEARLY = 1.05
_FEW_LAGS = 200  # up to so many, summing the series at each is quicker than a transform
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

    @classmethod
    def of(cls, curves: Floats, max_shift: float) -> "Band":
        """Of many curves the last few samples are left off, if their transform is then quicker."""
        length = curves.shape[-1]
        quick = int(fft.prev_fast_len(length)) if len(curves) > MANY_BEATS else length
        return cls(quick if quick > 0.96 * length else length, max_shift)

    @cached_property
    def omega(self) -> Floats:
        """Radians a sample, for each bin."""
        return 2 * np.pi * np.arange(1, (self.length + 1) // 2) / self.length

    def rises(self, curves: Floats) -> Floats:
        return _likely_rises(curves[..., : self.length])

    def spectra(self, curves: Floats, rises: Floats | None = None) -> Spectra:
        """The spectra of levelled curves. Those of a larger set come with their `rises`."""
        curves, bins = curves[..., : self.length], len(self.omega)
        ramps = self.rises(curves) if rises is None else rises
        out = np.empty((*curves.shape[:-1], bins), dtype=np.result_type(curves, np.complex64))

        def transform(part: slice) -> None:
            out[part] = fft.rfft(level(curves[part], ramps[part]))[..., 1 : bins + 1]

        in_parts(transform, len(curves), _PART_VALUES // prod(curves.shape[1:]) + 1)
        return out

    def _turned(self, spectra: Spectra, shifts: Floats, summed: bool) -> Spectra:
        leads = np.ascontiguousarray(spectra if spectra.ndim == 3 else spectra[:, None])
        found = np.zeros((1 if summed else len(leads), *leads.shape[1:]), complex)
        turned(leads, np.asarray(shifts, dtype=float) * self.omega[0], found)
        return found if spectra.ndim == 3 else found[:, 0]

    def undo(self, spectra: Spectra, shifts: Floats) -> Spectra:
        """The spectra of beats moved earlier by their shifts."""
        return self._turned(spectra, shifts, summed=False)

    def template(self, spectra: Spectra, shifts: Floats) -> Spectra:
        """The mean spectrum of the aligned beats."""
        return self._turned(spectra, shifts, summed=True)[0] / len(spectra)

    @cached_property
    def _size(self) -> int:
        return int(fft.next_fast_len(self.length * _LAGS_PER_SAMPLE, real=True))

    @cached_property
    def _grid(self) -> Indices:
        """The lags from zero up that are tried, in steps of `length / _size`, with either sign."""
        reach = min(self.max_shift * self._size / self.length, (self._size - 1) / 2)
        return np.arange(int(reach) + 1)

    def peaks(self, cross: Spectra) -> Floats:
        """The fractional lag at which each cross-spectrum's correlation is highest.

        The higher bins may be left off.
        """
        cross = np.ascontiguousarray(cross, dtype=complex)
        if len(self._grid) <= _FEW_LAGS:
            parts = cross[..., None].view(float).transpose(2, 0, 1).astype(np.float32, order="C")
            sums = parts @ _waves(self)[:, : cross.shape[1]]
        else:
            whole = fft.irfft(np.pad(cross, ((0, 0), (1, 0))), self._size)
            late, early = whole[:, self._grid], whole[:, -self._grid]
            sums = np.array([early + late, early - late], np.float32, order="C")
        lags = vertices(sums, self.length / self._size)
        return climb(cross, lags, self.omega[0], float(self.max_shift))

    def match(self, spectra: Spectra, template: Spectra) -> Floats:
        """The shift of each beat against one template."""
        lags = in_parts(lambda part: self.peaks(spectra[part] * template.conj()), len(spectra))
        return np.concatenate(lags)

    def salience(self, power: Floats) -> Floats:
        """Weights for a first correlation, from the beats' usual power alone: (..., bins)."""
        # By slopes, which wander hardly has, and only where the beats stand above their floor.
        floor = np.median(power, axis=-1, keepdims=True) + 1e-30
        weights = self.omega * (power / (power + 10 * floor)) ** 2
        # A beat's power falls with frequency. Where it rises again there is a tone, such as mains.
        falling = np.minimum.accumulate(maximum_filter1d(power, 5), axis=-1)
        return weights * np.minimum(falling / (power + 1e-30), 1) ** 2

    def first_shifts(self, spectra: Spectra) -> Floats:
        """Where an iteration should start, for spectra of (beats, bins) or (beats, leads, bins).

        Beats in two groups have a mean with two peaks, in which each group finds its own. So zero
        shifts are kept only if matching to a single beat does not line up clearly more power.
        """
        leads = spectra if spectra.ndim == 3 else spectra[:, None]
        pilot = leads[:: len(leads) // _PILOT_BEATS + 1]
        power = median_row(np.abs(pilot) ** 2)
        weights = self.salience(power)
        wide = Band(self.length, min(2 * self.max_shift, self.length / 2 - 1))

        def matched(beats: Spectra, template: Spectra) -> Floats:
            return wide.peaks(np.einsum("blk,lk->bk", beats, template.conj() * weights))

        def refined(template: Spectra) -> Spectra:
            lags = matched(pilot, template)
            return self.template(pilot, lags - np.median(lags))

        seeds = [pilot.mean(axis=0), *pilot[:: len(pilot) // _SEEDS + 1]]
        templates = [refined(seed) for seed in seeds]
        powers = np.array([np.sum(np.abs(template) ** 2 * weights) for template in templates])
        plain = np.sum(np.abs(seeds[0]) ** 2 * weights)
        if powers.max() <= _CLEARLY * plain:
            return np.zeros(len(leads))
        best = templates[np.argmax(powers) if powers.max() > _CLEARLY * powers[0] else 0]
        lags = np.concatenate(in_parts(lambda part: matched(leads[part], best), len(leads)))
        lags -= np.median(lags)
        return centred_within(lags, self.max_shift)


@lru_cache(maxsize=8)
def _waves(band: Band) -> Floats:
    """The cosines and the sines at the lags of the grid: (2, bins, lags)."""
    lags = band._grid * band.length / band._size
    angles = np.outer(band.omega, lags).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)])


def settled(shifts: Floats, previous: Floats, tolerance: float = TOLERANCE) -> bool:
    """Whether another pass is no longer worth its time."""
    return bool(np.std(shifts - previous) < tolerance)


def out_of_passes(shifts: Floats, previous: Floats) -> Estimate:
    """The answer after the last pass. Shifts that only creep by then count as converged."""
    return Estimate(shifts, MAX_PASSES, converged=settled(shifts, previous, 20 * TOLERANCE))

"""The compiled loops of `whitened`. Complex arrays come `split` into real and imaginary rows."""

import numpy as np

from beatalign.core.align.turning import turn_beat
from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.kernels import kernel, uint64

_PLAIN, _CONJUGATE = 1.0, -1.0
_OWN_NOISE_PRIOR = 1.0  # a single beat's noise is drawn halfway towards that of all beats


def split(values: Spectra) -> Floats:
    """(..., bins) as (..., 2, bins)."""
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-2))


@kernel()
def _add_product(one: Floats, other: Floats, sign: float, total: Floats) -> None:
    """total += one · other, or with a `sign` of -1, one · conj(other)."""
    for k in range(uint64(total.shape[1])):
        a, b, c, d = one[0, k], one[1, k], other[0, k], sign * other[1, k]
        total[0, k] += a * c - b * d
        total[1, k] += a * d + b * c


@kernel()
def _combine(one: Floats, factor: float, other: Floats, out: Floats) -> None:
    """out = one + factor · other."""
    for lead in range(len(out)):
        for part in range(2):
            for k in range(out.shape[2]):
                out[lead, part, k] = one[lead, part, k] + factor * other[lead, part, k]


@kernel()
def scatter(spectra: Spectra, angles: Floats, template: Floats, sums: Floats) -> Floats:
    """Adds the products of the aligned beats' residuals to `sums`: (leads, leads, 2, bins).

    Only the lower triangle is filled, since the rest is its conjugate.
    """
    count, leads, bins = spectra.shape
    turns = np.empty((2, bins))
    beat, residual = np.empty((leads, 2, bins)), np.empty((leads, 2, bins))
    for row in range(count):
        turn_beat(spectra[row], angles[row], turns, beat)
        _combine(beat, -1.0, template, residual)
        for one in range(leads):
            for other in range(one + 1):
                _add_product(residual[one], residual[other], _CONJUGATE, sums[one, other])
    return sums


@kernel()
def _trust(loudness: Floats, scale: float, width: int, gain: Floats, trust: Floats) -> None:
    """Muscle noise comes in bursts, so a band where this beat is unusually loud counts less."""
    bins, total = len(loudness), 0.0
    for k in range(-width, bins):
        total += loudness[_mirrored(k + (width - 1) // 2, bins)]
        if k >= 0:
            total -= loudness[_mirrored(k - width // 2 - 1, bins)]
            trust[k] = total
    for k in range(bins):
        trust[k] = gain[k] / (max(trust[k], 0.0) * (scale / width) + _OWN_NOISE_PRIOR)


@kernel(inline="always")
def _mirrored(index: int, count: int) -> int:
    index = -index - 1 if index < 0 else index
    return index if index < count else max(2 * count - 1 - index, 0)


@kernel()
def matched_filter(
    spectra: Spectra,
    shifts: Floats,
    omega: Floats,
    shares: Floats,
    template: Floats,
    whitened: Floats,
    inverse: Floats,
    gain: Floats,
    width: int,
) -> tuple[Spectra, Floats]:
    """Each beat's cross-spectrum with its own filter, and its shift's standard error.

    That error is the noise in the peak's slope over the peak's curvature. The noise comes from the
    beat's own residual, so a noisy beat gets a large error.
    """
    count, leads, bins = spectra.shape
    cross, errors = np.empty((count, bins), np.complex128), np.empty(count)
    beat, residual = np.empty((leads, 2, bins)), np.empty((leads, 2, bins))
    own, sums = np.empty((leads, 2, bins)), np.empty((leads + 3, 2, bins))
    heard, loudness, signal, noise = sums, sums[leads], sums[leads + 1], sums[leads + 2]
    turns, trust = np.empty((2, bins)), np.empty(bins)
    for row in range(count):
        turn_beat(spectra[row], shifts[row] * omega[0], turns, beat)
        _combine(beat, -1.0, template, residual)
        sums.fill(0)
        for lead in range(leads):
            for other in range(leads):
                _add_product(inverse[lead, other], residual[other], _PLAIN, heard[lead])
            _add_product(heard[lead], residual[lead], _CONJUGATE, loudness)
        _combine(whitened, -shares[row], heard, own)  # the template of the others, whitened
        for lead in range(leads):
            _add_product(beat[lead], own[lead], _CONJUGATE, signal)
            _add_product(residual[lead], own[lead], _CONJUGATE, noise)
        apart = 1 + shares[row]  # a beat lies so much further from the others than from all
        _trust(loudness[0], apart**2 / leads, width, gain, trust)
        curvature, variance, target = 0.0, 0.0, cross[row]
        for k in range(bins):
            real, imaginary = signal[0, k] * trust[k], signal[1, k] * trust[k]
            curvature += real * omega[k] ** 2
            variance += (noise[0, k] ** 2 + noise[1, k] ** 2) * (trust[k] * omega[k]) ** 2
            target[k] = complex(
                real * turns[0, k] + imaginary * turns[1, k],
                imaginary * turns[0, k] - real * turns[1, k],
            )
        errors[row] = apart * np.sqrt(variance / 2) / curvature if curvature > 0 else np.nan
    return cross, errors

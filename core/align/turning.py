"""The compiled loops that turn spectra's phases. Real and imaginary parts are kept in rows of
their own, so that a loop over the bins runs several at a time."""

import numpy as np

from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.kernels import kernel

_NEWTON_STEPS = 3
_ARRIVED = 3e-3  # samples; after so short a Newton step, the next would be under its square


@kernel()
def fill_turns(angle: float, turns: Floats) -> None:
    """The cosines and sines of 1, 2, 3... times the angle, by doubling what is already known."""
    cosines, sines, known = turns[0], turns[1], 1
    cosines[0], sines[0] = np.cos(angle), np.sin(angle)
    while known < len(cosines):
        cosine, sine, more = cosines[known - 1], sines[known - 1], min(known, len(cosines) - known)
        next_cosines, next_sines = cosines[known:], sines[known:]
        for k in range(more):
            next_cosines[k] = cosines[k] * cosine - sines[k] * sine
            next_sines[k] = cosines[k] * sine + sines[k] * cosine
        known += more


@kernel()
def turn_beat(spectra: Spectra, angle: float, turns: Floats, out: Floats) -> None:
    """One beat's (leads, bins), turned, into `out`: (leads, 2, bins)."""
    fill_turns(angle, turns)
    for lead in range(len(spectra)):
        own, real, imaginary = spectra[lead], out[lead, 0], out[lead, 1]
        for k in range(len(own)):
            real[k] = own[k].real * turns[0, k] - own[k].imag * turns[1, k]
            imaginary[k] = own[k].real * turns[1, k] + own[k].imag * turns[0, k]


@kernel()
def turned(spectra: Spectra, angles: Floats, out: Spectra) -> Spectra:
    """Adds each beat's (leads, bins), turned by its angle a bin, to its own or the only row."""
    count, leads, bins = spectra.shape
    turns, beat = np.empty((2, bins)), np.empty((leads, 2, bins))
    for row in range(count):
        turn_beat(spectra[row], angles[row], turns, beat)
        for lead in range(leads):
            target = out[row if len(out) > 1 else 0, lead]
            for k in range(bins):
                target[k] += complex(beat[lead, 0, k], beat[lead, 1, k])
    return out


@kernel()
def vertices(sums: Floats, spacing: float) -> Floats:
    """Where each correlation peaks, by a parabola. Of equal peaks, the one at zero wins.

    `sums` are its cosine and sine series at lags `spacing` apart from zero up: (2, beats, lags).
    """
    reach = sums.shape[2] - 1
    lags, heights = np.empty(sums.shape[1]), np.empty(2 * reach + 1)
    for beat in range(len(lags)):
        for k in range(reach + 1):
            heights[reach - k] = sums[0, beat, k] + sums[1, beat, k]
            heights[reach + k] = sums[0, beat, k] - sums[1, beat, k]
        top, highest = reach, heights[reach]
        for k in range(len(heights)):
            if heights[k] > highest:
                top, highest = k, heights[k]
        lags[beat] = (top - reach) * spacing
        if 0 < top < 2 * reach:
            before, after = heights[top - 1], heights[top + 1]
            curvature = 2 * highest - before - after
            lags[beat] += spacing * (after - before) / (2 * curvature) if curvature > 0 else 0.0
    return lags


@kernel()
def climb(cross: Spectra, lags: Floats, step: float, limit: float) -> Floats:
    """Newton steps on each correlation's Fourier series, in place. `step` is the first bin."""
    turns, orders = np.empty((2, cross.shape[1])), np.empty(cross.shape[1])
    for k in range(len(orders)):
        orders[k] = k + 1
    for beat in range(len(cross)):
        own = cross[beat]
        for _ in range(_NEWTON_STEPS):
            fill_turns(step * lags[beat], turns)
            slope, curvature = 0.0, 0.0
            for k in range(len(own)):
                slope -= orders[k] * (own[k].real * turns[1, k] + own[k].imag * turns[0, k])
                real = own[k].real * turns[0, k] - own[k].imag * turns[1, k]
                curvature += orders[k] * orders[k] * real
            if not curvature > 0:
                break
            move = min(max(slope / (curvature * step), -0.25), 0.25)
            lags[beat] += move
            if abs(move) < _ARRIVED:
                break
        lags[beat] = min(max(lags[beat], -limit), limit)
    return lags

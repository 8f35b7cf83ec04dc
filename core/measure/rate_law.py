"""How a record's T waves follow its rate: where they end, and how wide they are."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from beatalign.core.base.arrays import Floats, Indices, Mask

_WAVE_SHARE = 0.65  # of the time from the QRS to T's end is the T wave itself
_POINTS = 32
_POWERS = (-0.2, 0.8)
_FIRST_TRIES = np.linspace(0, 0.6, 7)
SLOW_SHARE = 0.25
"""Of the beats: the slowest, which show where T ends."""


@dataclass(frozen=True, eq=False)
class RateLaw:
    """T's end and T's width each go as a power of the RR interval.

    `ratios` are each beat's RR over that of the beat which ends its QRS and T at these times.
    """

    ratios: Floats
    qrs_offset_ms: float
    t_offset_ms: float
    end_power: float = 0.0
    width_power: float = 0.0

    def times_ms(self, usual_ms: Floats, beats: Indices) -> Floats:
        """(beats, times): where these beats have what the usual one has at `usual_ms`."""
        ratios, junction, end = self.ratios[beats, None], self.qrs_offset_ms, self.t_offset_ms
        own_end, start = end * ratios**self.end_power, end - _WAVE_SHARE * (end - junction)
        own_start = np.maximum(own_end - (end - start) * ratios**self.width_power, junction)
        in_st = junction + (usual_ms - junction) * (own_start - junction) / (start - junction)
        in_t = own_start + (usual_ms - start) * (own_end - own_start) / (end - start)
        return np.where(usual_ms < junction, usual_ms, np.where(usual_ms < start, in_st, in_t))

    def fitted(self, leads: Floats, times_ms: Floats, beats: Indices, room_ms: Floats) -> "RateLaw":
        """With the powers under which these beats' T waves are most like the slowest ones'.

        `leads` are (leads, beats, `times_ms`). Beyond its `room_ms` a beat holds the next P wave.
        """
        span = self.t_offset_ms - self.qrs_offset_ms
        usual_ms = self.t_offset_ms + span * np.linspace(-0.8, 0.1, _POINTS)
        step_ms, rows = times_ms[1] - times_ms[0], np.arange(len(beats))[:, None]
        smooth = gaussian_filter1d(leads, span / _POINTS / step_ms, mode="nearest")
        slow = self.ratios[beats] >= np.quantile(self.ratios[beats], 1 - SLOW_SHARE)

        def misfit(powers: Floats) -> float:
            law = replace(self, end_power=powers[0], width_power=powers[1])
            own_ms = law.times_ms(usual_ms, beats)
            places = np.clip((own_ms - times_ms[0]) / step_ms, 0, len(times_ms) - 1.001)
            below = places.astype(int)
            left, right = smooth[:, rows, below], smooth[:, rows, below + 1]
            waves, seen = left + (places - below) * (right - left), own_ms < room_ms[:, None]
            usual = waves[:, slow].mean(axis=1, keepdims=True)
            return float(np.mean(_correlation_distances(waves, usual, seen)))

        first = min((np.array([power, power]) for power in _FIRST_TRIES), key=misfit)
        simplex = first + np.array([[0, 0], [0.05, 0.05], [0, -0.15]])
        limits = {"initial_simplex": simplex, "xatol": 0.003, "fatol": 1e-4}
        found = minimize(misfit, first, method="Nelder-Mead", bounds=[_POWERS] * 2, options=limits)
        return replace(self, end_power=float(found.x[0]), width_power=float(found.x[1]))


def _correlation_distances(waves: Floats, usual: Floats, seen: Mask) -> Floats:
    """For each beat, the root of one less the correlation over the samples that are `seen`."""

    def centred(values: Floats) -> Floats:
        level = (
            np.sum(values * seen, axis=2, keepdims=True) / np.maximum(seen.sum(axis=1), 1)[:, None]
        )
        return (values - level) * seen

    own, other = centred(waves), centred(usual)
    sizes = np.sqrt(np.sum(own**2, axis=(0, 2)) * np.sum(other**2, axis=(0, 2))) + 1e-30
    return np.sqrt(np.maximum(1 - np.sum(own * other, axis=(0, 2)) / sizes, 0))

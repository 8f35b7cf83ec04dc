"""Runs the trained networks on an average beat, and sums up their distributions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logsumexp, softmax

from beatalign.core.base.arrays import Floats
from beatalign.core.measure.delineator import network
from beatalign.core.measure.delineator.network import STARTS, STEP_MS, STOPS, TIMES_MS

WEIGHTS = Path(__file__).with_name("weights.npz")
FEW_LEADS = 3
_BLUR_MS = 1.5
_RANGE = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class Reading:
    """What the networks make of one beat. The first axis is the convention: typical, then global.

    Attributes
    ----------
    times_ms
        (2, boundaries), from the fiducial point.
    absent
        For each boundary, the chance that there is none to see.
    margins_ms
        (2, intervals, 2): how far the 90% range of each of `ENDS` reaches below and above it.
    spreads_ms
        (2, boundaries, 2): where each boundary's 5% and 95% points lie, counted from it.
    """

    times_ms: Floats
    absent: Floats
    margins_ms: Floats
    spreads_ms: Floats


@dataclass(frozen=True, eq=False)
class Delineator:
    """A few networks, and the factors that make their 90% ranges cover that share.

    `scales` are (2, conventions, intervals): for up to `FEW_LEADS`, and for more.
    """

    members: Sequence[Mapping[str, Floats]]
    scales: Floats

    def read(self, means: Floats, times_ms: Floats, rr_ms: float | None) -> Reading:
        """`means` are (leads, `times_ms`), and cover at least the fiducial point."""
        known = (times_ms[0] <= TIMES_MS) & (times_ms[-1] >= TIMES_MS)
        seen = network.inputs(resampled(means, times_ms, TIMES_MS), known, rr_ms)[None]
        logits = np.array([network.logits(np, own, seen)[0] for own in self.members], dtype=float)
        places = softmax(logits[..., :-1], axis=-1)
        absent = _absent(logits).mean(axis=(0, 1))
        points = TIMES_MS[0] + _quantiles(places.mean(axis=0), _RANGE)
        times, spreads = points[..., 1], points[..., ::2] - points[..., 1:2]
        spectra = fft.rfft(places, 2 * len(TIMES_MS))
        spans = fft.irfft(spectra[:, :, STOPS] * spectra[:, :, STARTS].conj())
        low, middle, high = np.moveaxis(_quantiles(spans[..., : len(TIMES_MS)], _RANGE), -1, 0)
        margins = np.stack([middle - low, high - middle], axis=-1).mean(axis=0)
        # A range also takes in every member's own answer, since each can be sure and wrong.
        apart = middle - network.durations(times)
        furthest = np.stack([-apart.min(axis=0), apart.max(axis=0)], axis=-1)
        scales = self.scales[int(len(means) > FEW_LEADS), ..., None]
        return Reading(times, absent, np.maximum(margins * scales, furthest), spreads)

    def p_absent(self, means: Floats, rr_ms: Sequence[float], quick: bool) -> Floats:
        """The chance that there is no P wave, in each of many beats: (beats, leads, `TIMES_MS`).

        If `quick`, only one of the networks is asked.
        """
        known = np.ones(len(TIMES_MS), bool)
        seen = np.array([network.inputs(*own) for own in zip(means, repeat(known), rr_ms)])
        logits = [network.logits(np, own, seen) for own in self.members[: 1 if quick else None]]
        return _absent(np.array(logits, dtype=float)[..., network.P_ONSET, :]).mean(axis=(0, 2))

    def save(self, path: Path) -> None:
        layers: dict[str, Any] = {
            name: np.array([own[name] for own in self.members], np.float16)
            for name in network.shapes()
        }
        with path.open("wb") as file:
            np.savez(file, scales=self.scales, **layers)

    @classmethod
    def load(cls, path: Path) -> "Delineator":
        with np.load(path) as stored:
            layers = {name: stored[name].astype(np.float32) for name in network.shapes()}
            members = zip(*layers.values(), strict=True)
            return cls([dict(zip(layers, own, strict=True)) for own in members], stored["scales"])


@cache
def trained() -> Delineator:
    return Delineator.load(WEIGHTS)


def resampled(means: Floats, times_ms: Floats, wanted_ms: Floats) -> Floats:
    """At other times, with the end values held. A slight blur keeps noise from folding down."""
    blurred = gaussian_filter1d(means, _BLUR_MS / (times_ms[1] - times_ms[0]), mode="nearest")
    return CubicSpline(times_ms, blurred, axis=1)(np.clip(wanted_ms, *times_ms[[0, -1]]))


def _absent(logits: Floats) -> Floats:
    return expit(logits[..., -1] - logsumexp(logits[..., :-1], axis=-1))


def _quantiles(chances: Floats, shares: Sequence[float]) -> Floats:
    """In ms from the first of the last axis's steps, each of which is spread over its width."""
    totals = np.cumsum(np.maximum(chances, 0) + 1e-12, axis=-1)
    edges = STEP_MS * (np.arange(totals.shape[-1] + 1) - 0.5)
    rows = totals.reshape(-1, totals.shape[-1])
    found = [np.interp(shares, np.r_[0, row / row[-1]], edges) for row in rows]
    return np.reshape(found, (*totals.shape[:-1], -1))

"""Cuts QRS shapes out of raw leads, and compares them with templates over a range of lags."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.sparse import csr_array

from beatalign.core.base.arrays import TINY, Floats, Indices, subsample
from beatalign.core.base.kernels import kernel
from beatalign.core.beats.classify.parameters import CLASSIFY

WIDTH, LAGS = 2 * CLASSIFY.half_width + 1, 2 * CLASSIFY.max_lag + 1
SPAN = WIDTH + LAGS - 1


@dataclass(frozen=True)
class Shapes:
    """Beats ready for comparison. A lead that is flat or has a gap in a beat is zero there."""

    values: Floats  # (beats, leads, SPAN)
    present: Floats  # (beats, leads): 1 or 0
    norms: Floats  # (beats, LAGS): over all leads, of the detrended window at each lag

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, beats: Indices) -> "Shapes":
        return Shapes(self.values[beats], self.present[beats], self.norms[beats])

    def whole(self) -> "Shapes":
        """The beats that at least one lead shows without a gap."""
        return self[np.flatnonzero(self.present.any(axis=1))]

    def windows(self, lags: Indices | int = 0) -> Floats:
        """Each beat's (leads, WIDTH) window at its lag, in steps."""
        views = np.lib.stride_tricks.sliding_window_view(self.values, WIDTH, axis=2)
        return views[np.arange(len(self)), :, lags + CLASSIFY.max_lag]


def cut_shapes(leads: list[Floats], fs: float, samples: Indices, gains: Floats) -> Shapes:
    """The beats at `samples`, with each lead multiplied by its gain."""
    values = np.empty((len(samples), len(leads), SPAN))
    for row, lead in enumerate(leads):
        np.multiply(smoothed(lead, fs, samples), gains[row], out=values[:, row])
    return as_shapes(values)


def as_shapes(values: Floats) -> Shapes:
    """Wrap values of shape (beats, leads, SPAN)."""
    flat = values.reshape(-1, SPAN)
    trends = (flat @ _sliding_trends()).reshape(*values.shape[:2], 2, LAGS)
    energy = np.einsum("bls,bls->bs", values, values) @ _sliding_box()
    energy -= np.einsum("bltk,bltk->bk", trends, trends)
    return Shapes(values, values.any(axis=2).astype(float), np.sqrt(np.maximum(energy, TINY)))


def lead_gains(leads: list[Floats], fs: float, samples: Indices) -> Floats:
    """Factors that give the leads equal say, less so where beats barely stand out of the rest."""
    probes = subsample(len(samples), CLASSIFY.probe_beats)
    between = samples + np.clip(np.diff(samples, append=samples[-1] + fs) / 2, 0.1 * fs, 0.5 * fs)
    gains = np.zeros(len(leads))
    for row, lead in enumerate(leads):
        beats = smoothed(lead, fs, samples[probes])[:, CLASSIFY.max_lag : -CLASSIFY.max_lag]
        rests = smoothed(lead, fs, between[probes].astype(np.int64))[
            :, CLASSIFY.max_lag : -CLASSIFY.max_lag
        ]
        live = beats.any(axis=1)
        if live.any():
            size = np.quantile(np.linalg.norm(detrend(beats[live]), axis=1), CLASSIFY.size_quantile)
            beat, rest = (np.median(np.diff(part[live]).var(axis=1)) for part in (beats, rests))
            gains[row] = max(1 - rest / (beat + TINY), CLASSIFY.min_prominence) ** 2 / (size + TINY)
    return gains


def compare(shapes: Shapes, templates: Floats) -> Floats:
    """Correlations of shape (beats, templates, LAGS), over the leads that each beat has."""
    templates = detrend(templates)
    shifted = np.zeros((len(templates), LAGS, *shapes.values.shape[1:]))
    for lag in range(LAGS):
        shifted[:, lag, :, lag : lag + WIDTH] = templates
    size = shifted[0, 0].size
    products = shapes.values.reshape(-1, size) @ shifted.reshape(-1, size).T
    products = products.reshape(len(shapes), len(templates), LAGS)
    products /= np.sqrt(shapes.present @ np.sum(templates**2, axis=2).T + TINY)[:, :, None]
    products /= shapes.norms[:, None, :]
    return products


def detrend(windows: Floats) -> Floats:
    """Windows of `WIDTH` steps less their straight lines, which is what wander leaves in them."""
    rows = windows.reshape(-1, WIDTH)
    return (rows - rows @ _trends() @ _trends().T).reshape(windows.shape)


@cache
def _trends() -> Floats:
    return np.linalg.qr(np.vander(np.arange(WIDTH, dtype=float), 2))[0]


def _slide(window: Floats) -> Floats:
    return np.column_stack([np.pad(window, (lag, LAGS - 1 - lag)) for lag in range(LAGS)])


@cache
def _sliding_trends() -> Floats:
    return np.hstack([_slide(trend) for trend in _trends().T])


@cache
def _sliding_box() -> Floats:
    return _slide(np.ones(WIDTH))


def smoothed(lead: Floats, fs: float, samples: Indices) -> Floats:
    """The lead around each sample, low-passed and resampled to (samples, SPAN)."""
    weights = _resampler(fs)
    excerpts = np.empty((len(samples), weights.shape[1]))
    _excerpts(lead, samples, round(CLASSIFY.whole_s * fs), excerpts)
    return np.ascontiguousarray((weights @ excerpts.T).T)


@lru_cache(maxsize=8)
def _resampler(fs: float) -> csr_array:
    centres = (np.arange(SPAN) - SPAN // 2) * CLASSIFY.step_s * fs
    reach = int(np.ceil(centres[-1] + CLASSIFY.smoothing_s * fs))
    distances = np.abs(np.arange(-reach, reach + 1)[:, None] - centres) / (
        CLASSIFY.smoothing_s * fs
    )
    weights = np.maximum(1 - distances, 0)
    return csr_array((weights / weights.sum(axis=0)).T)


@kernel()
def _copied_whole(source: Floats, level: float, row: Floats) -> bool:
    """Fill `row` from `source` less a level, in a loop that vectorises. False if it met a gap."""
    gaps = 0
    for k in range(len(row)):
        row[k] = source[k] - level
        gaps += np.isnan(source[k])
    return gaps == 0


@kernel()
def _excerpts(lead: Floats, samples: Indices, core: int, result: Floats) -> None:
    """Raw spans less their middle value.

    A span with a gap within `core` samples of its middle is all zero. Further out, and
    beyond the ends of the record, the last value is held.
    """
    reach = result.shape[1] // 2
    for beat in range(len(samples)):
        centre, row = min(max(samples[beat], 0), len(lead) - 1), result[beat]
        middle, broken = np.float64(lead[centre]), False
        if reach <= centre < len(lead) - reach and _copied_whole(
            lead[centre - reach :], middle, row
        ):
            continue
        row[reach] = 0.0
        for side in range(-1, 2, 2):
            held = 0.0
            for k in range(1, reach + 1):
                value = lead[min(max(centre + side * k, 0), len(lead) - 1)] - middle
                if not np.isnan(value):
                    held = value
                elif k <= core:
                    broken = True
                row[reach + side * k] = held
        if broken:
            for k in range(len(row)):
                row[k] = 0.0

"""Cuts QRS shapes out of raw leads, and compares them with templates over a range of lags."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from beatalign.core.base.arrays import TINY, Floats, Indices, subsample
from beatalign.core.base.kernels import kernel, uint64
from beatalign.core.beats.classify.parameters import CLASSIFY

WIDTH, LAGS = 2 * CLASSIFY.half_width + 1, 2 * CLASSIFY.max_lag + 1
SPAN = WIDTH + LAGS - 1
_MOMENT = WIDTH * (WIDTH**2 - 1) / 12  # the sum of the steps' squared distances from the middle
_SIDE_BY_SIDE = 32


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
    present, energies = np.zeros(values.shape[:2]), np.zeros((len(values), LAGS))
    _detrended_energies(values, present, energies)
    return Shapes(values, present, np.sqrt(np.maximum(energies, TINY)))


@kernel()
def _detrended_energies(values: Floats, present: Floats, energies: Floats) -> None:
    """By running sums of the values, of their moments about the middle, and of their squares."""
    half = WIDTH // 2
    for beat in range(len(values)):
        for lead in range(values.shape[1]):
            own, level, moment, power = values[beat, lead], 0.0, 0.0, 0.0
            for k in range(WIDTH):
                level, moment = level + own[k], moment + (k - half) * own[k]
                power += own[k] * own[k]
            power *= 1 + 1e-13  # or rounding could leave none once a large value has left the sum
            for lag in range(LAGS):
                if lag:
                    leaving, entering = own[lag - 1], own[lag + WIDTH - 1]
                    level += entering - leaving
                    moment += half * leaving + (half + 1) * entering - level
                    power += entering * entering - leaving * leaving
                energies[beat, lag] += power - level * level / WIDTH - moment * moment / _MOMENT
                if power > 0:
                    present[beat, lead] = 1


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


def smoothed(lead: Floats, fs: float, samples: Indices) -> Floats:
    """The lead around each sample, low-passed and resampled to (samples, SPAN)."""
    firsts, taps = _resampler(fs)
    found = np.empty((len(samples), SPAN))
    _smooth(lead, samples, round(CLASSIFY.whole_s * fs), firsts, taps, found)
    return found


@lru_cache(maxsize=8)
def _resampler(fs: float) -> tuple[Indices, Floats]:
    """For each step, its first sample from the fiducial point, and its taps from there on."""
    centres = (np.arange(SPAN) - SPAN // 2) * CLASSIFY.step_s * fs
    half_base = CLASSIFY.smoothing_s * fs
    firsts = np.ceil(centres - half_base).astype(np.int64)
    places = firsts[:, None] + np.arange(int(2 * half_base) + 1)
    taps = np.maximum(1 - np.abs(places - centres[:, None]) / half_base, 0)
    return firsts, taps / taps.sum(axis=1, keepdims=True)


@kernel()
def _smooth(
    lead: Floats, samples: Indices, core: int, firsts: Indices, taps: Floats, found: Floats
) -> None:
    """Several beats lie side by side, so that each tap is applied to all of them at once."""
    reach = firsts[-1] + taps.shape[1]
    spans, sums = np.empty((2 * reach + 1, _SIDE_BY_SIDE)), np.empty(_SIDE_BY_SIDE)
    for start in range(0, len(samples), _SIDE_BY_SIDE):
        count = uint64(min(_SIDE_BY_SIDE, len(samples) - start))
        for beat in range(count):
            _excerpt(lead, samples[start + beat], core, spans[:, beat])
        for step in range(uint64(SPAN)):
            for beat in range(count):
                sums[beat] = 0
            for k in range(taps.shape[1]):
                tap, values = taps[step, k], spans[reach + firsts[step] + k]
                for beat in range(count):
                    sums[beat] += tap * values[beat]
            for beat in range(count):
                found[uint64(start) + beat, step] = sums[beat]


@kernel()
def _excerpt(lead: Floats, sample: int, core: int, row: Floats) -> None:
    """A raw span less its middle value.

    With a gap within `core` samples of its middle it is all zero. Further out, and beyond the ends
    of the record, the last value is held.
    """
    reach, centre = len(row) // 2, min(max(sample, 0), len(lead) - 1)
    middle, broken = np.float64(lead[centre]), False
    if reach <= centre < len(lead) - reach:
        source, total = lead[centre - reach :], 0.0
        for k in range(uint64(len(row))):
            row[k] = source[k] - middle
            total += source[k]
        if not np.isnan(total):
            return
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

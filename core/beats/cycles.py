"""Elastic segmentation of any cyclic signal (Kurtek et al. 2013, section 2.5).

A template slides along the signal. d_ψ is how much warping it takes to match the window under it,
which does not depend on the window's size, and its minima are the cycles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from beatalign.core.align import lattice, srvf
from beatalign.core.align.alignment import MIN_SAMPLES, align
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import Value
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import chunks, map_threads, one_blas_thread

NO_MATCH = np.pi / 2
_POINTS = 48
_BLUR = 0.12  # cycles; the SRVF would follow a ripple, such as the pulse on a breath
_STEPS_PER_CYCLE = 40
_SEARCH = srvf.Search(cells=1, penalty=0.3, spacings=(0.25,))
_NEAREST = 0.3  # cycles: minima are at least this far apart
_END_MOVES = (0.05, 0.025, 0.0125)  # cycles: how far the ends may go in each round
_LEAST_CORRELATION = 0.6
_MOST_PHASE = 0.6  # radians
_LEAST_SIZE = 0.06  # of the usual cycle's height
_MOST_OVERLAP = 0.35  # of the shorter of two cycles
_JOINED = 0.45  # cycles
_MAX_WINDOWS = 4_000_000


@dataclass(frozen=True, eq=False)
class Segmentation(Value):
    """`cycles` is (cycles, 2). `distances` is d_ψ for the windows centred at `centres`.

    `minima` indexes `centres`, and `phases` is d_ψ with the ends refined, for each cycle.
    """

    cycles: Indices
    phases: Floats
    minima: Indices
    centres: Floats
    distances: Floats
    template_s: tuple[float, float] = (np.nan, np.nan)
    """Where the template begins and ends, if it was taken from a record."""


@dataclass(frozen=True, eq=False)
class _Matcher:
    """Compares spans of a signal with the template, both smoothed and on the same few points."""

    signal: Floats
    target: Floats

    def _srvfs(self, spans: Floats) -> tuple[Floats, Floats]:
        positions = np.linspace(spans[:, 0], spans[:, 1], _POINTS, axis=1)
        below = np.clip(positions.astype(int), 0, len(self.signal) - 2)
        values = self.signal[below] + (positions - below) * (
            self.signal[below + 1] - self.signal[below]
        )
        values = gaussian_filter1d(values, _BLUR * _POINTS, mode="nearest")
        roots = srvf.signed_root(np.diff(values))
        sizes = np.linalg.norm(roots, axis=1, keepdims=True)
        return roots / np.where(sizes > 0, sizes, 1), np.ptp(values, axis=1)

    def _match(self, spans: Floats) -> Floats:
        roots, heights = self._srvfs(spans)
        warps = _SEARCH.warps(self.target, roots)
        correlation = lattice.act(roots, warps) @ self.target
        # A flat window needs no warp either, and is no cycle for that.
        phases = np.where(correlation > 0.1, srvf.phase_distances(warps), NO_MATCH)
        return np.column_stack([phases, correlation, heights])

    def match(self, spans: Floats) -> Floats:
        """For each span: d_ψ, the correlation of the aligned SRVFs, and the span's height."""
        found = map_threads(lambda part: self._match(spans[part]), chunks(len(spans), 1024))
        return np.concatenate([np.empty((0, 3)), *found]).T

    def costs(self, spans: Floats) -> Floats:
        """The angles between the phases and between the amplitudes, taken together."""
        phases, correlation, _ = self.match(spans)
        return np.hypot(phases, np.arccos(np.clip(correlation, -1, 1)))


def _smoothed(signal: Floats, length: int) -> Floats:
    return gaussian_filter1d(signal.astype(float), 0.7 * length / _POINTS, mode="nearest")


def _refined(matcher: _Matcher, spans: Floats, length: int) -> Floats:
    """Let each end take in or give up its neighbourhood, in ever smaller moves."""
    ways = np.array([[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1], [-1, 1], [1, -1]])
    for move in _END_MOVES:
        trials = np.clip(spans[:, None] + move * length * ways, 0, len(matcher.signal) - 1)
        costs = matcher.costs(trials.reshape(-1, 2)).reshape(len(spans), len(ways))
        spans = trials[np.arange(len(spans)), costs.argmin(axis=1)]
    return spans


def _best_apart(spans: Floats, worths: Floats) -> Indices:
    """The cycles of most worth in all, among those that overlap only a little."""
    order = np.argsort(spans.mean(axis=1))
    (starts, stops), worths = spans[order].T, worths[order]
    totals, links = worths.copy(), np.full(len(order), -1)
    for later in range(len(order)):
        earlier = np.arange(max(later - 12, 0), later)
        shorter = np.minimum(stops[earlier] - starts[earlier], stops[later] - starts[later])
        allowed = earlier[stops[earlier] - starts[later] <= _MOST_OVERLAP * shorter]
        if len(allowed):
            links[later] = allowed[np.argmax(totals[allowed])]
            totals[later] += totals[links[later]]
    chosen, last = [], int(np.argmax(totals)) if len(order) else -1
    while last >= 0:
        chosen.append(last)
        last = links[last]
    return order[chosen[::-1]]


def _joined(cycles: Indices, length: int) -> Indices:
    """Neighbours that overlap, or nearly meet, share their border."""
    meet = np.flatnonzero(cycles[1:, 0] - cycles[:-1, 1] < _JOINED * length)
    joined = cycles.copy()
    joined[meet, 1] = joined[meet + 1, 0] = (cycles[meet, 1] + cycles[meet + 1, 0]) // 2
    return joined


def _smoothness(cycle: Floats) -> float:
    """The share of a span's spread that the blur leaves: little, if it is noise."""
    coarse = cycle[:: len(cycle) // 400 + 1]
    return float(gaussian_filter1d(coarse, _BLUR * len(coarse) / 2).std() / (coarse.std() or 1))


def segment(signal: Floats, template: Floats) -> Segmentation:
    length = len(template)
    if length < MIN_SAMPLES or length > len(signal) or not np.ptp(template) > 0:
        raise InputError(
            f"The template must be one cycle of at least {MIN_SAMPLES} samples, no longer than the "
            "signal, and neither flat nor broken by a gap. Choose another."
        )
    if len(signal) / length * _STEPS_PER_CYCLE > _MAX_WINDOWS:
        raise InputError("The signal holds over 100,000 such cycles. Shorten the segment.")
    whole = np.array([[0.0, length - 1]])
    target = _Matcher(_smoothed(template, length), template)._srvfs(whole)[0][0]
    matcher = _Matcher(_smoothed(bridge_gaps(signal), length), target)
    step = max(length / _STEPS_PER_CYCLE, 1)
    spans = np.arange(0, len(signal) - length + 0.5, step)[:, None] + whole
    with stage(0, 0.5):
        distances = matcher.match(spans)[0]
    minima = (
        find_peaks(
            np.pad(-distances, 1, constant_values=-NO_MATCH),
            distance=max(_NEAREST * length / step, 1),
        )[0]
        - 1
    )
    with stage(0.5, 1):
        refined = _refined(matcher, spans[minima], length)
        phases, correlation, heights = matcher.match(refined)
    cycles = np.rint(refined).astype(np.int64) + np.array([0, 1])
    gaps = np.r_[0, np.cumsum(np.isnan(signal))]
    good = (
        (correlation >= _LEAST_CORRELATION)
        & (phases <= _MOST_PHASE)
        & (gaps[cycles[:, 1]] == gaps[cycles[:, 0]])
    )
    usual = float(np.median(heights[good])) if good.any() else 0.0
    good &= heights >= _LEAST_SIZE * min(usual, float(np.ptp(template)))
    good &= np.array([_smoothness(signal[a:b]) for a, b in cycles]) >= 0.4 * _smoothness(template)
    kept = np.flatnonzero(good)[
        _best_apart(refined[good], (correlation - _LEAST_CORRELATION)[good] * np.cos(phases[good]))
    ]
    return Segmentation(
        _joined(cycles[kept], length), phases[kept], minima[kept], spans.mean(axis=1), distances
    )


@one_blas_thread
def segment_cycles(signal: ArrayLike, template: ArrayLike) -> Indices:
    """Cut a signal into cycles that look like the template, whatever their size and length.

    Parameters
    ----------
    signal : 1-D array
        Any cyclic signal, such as breathing or gait, in any unit. Gaps are NaN.
    template : 1-D array
        One typical cycle, at the same sampling rate.

    Returns
    -------
    array of int, of shape (cycles, 2)
        Each cycle's first sample, and the one after its last. Neighbours share a border, unless
        something that is no cycle lies between them.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> speeding_up = -np.cos(2 * np.pi * 12 * np.linspace(0, 1, 1500) ** 1.2)
    >>> core.segment_cycles(speeding_up, -np.cos(2 * np.pi * np.arange(120) / 120)).shape
    (12, 2)
    """
    try:
        values, shape = (np.asarray(given, dtype=float) for given in (signal, template))
    except (TypeError, ValueError):
        raise InputError("The signal and the template must be arrays of numbers.") from None
    if values.ndim != 1 or shape.ndim != 1:
        raise InputError("The signal and the template must be 1-D arrays.")
    return segment(np.where(np.isfinite(values), values, np.nan), shape).cycles


def _period(signal: Floats) -> int:
    """The first high peak of the autocorrelation, at the scale where that is strongest."""
    found = []
    for scale in (2**power for power in range(1, max(int(np.log2(len(signal) / 24)), 2))):
        blurred = gaussian_filter1d(signal, scale / 4)[:: max(scale // 4, 1)]
        detail = (blurred - gaussian_filter1d(blurred, 4 * min(scale, 4)))[:20_000]
        lags = fft.irfft(np.abs(fft.rfft(detail, 2 * len(detail))) ** 2)[
            : min(len(detail) // 2, 300)
        ]
        peaks = find_peaks(lags)[0]
        peaks = peaks[peaks > np.argmax(lags < 0)]
        if len(peaks) and lags[peaks].max() > 0:
            first = peaks[np.argmax(lags[peaks] > 0.6 * lags[peaks].max())]
            found.append((lags[first] / len(detail), first * max(scale // 4, 1)))
    if not found or max(found)[1] < MIN_SAMPLES:
        raise InputError(
            "This signal shows no cycle to propose. Give the template's start and end."
        )
    return int(max(found)[1])


def propose_template(signal: Floats) -> slice:
    """The most typical of the spans, one period long, that are centred on a main peak."""
    signal = bridge_gaps(signal[:200_000]).astype(float)
    period = _period(signal)
    detail = _smoothed(signal, period) - gaussian_filter1d(signal, period / 2)
    spiky = np.mean(detail**3) / (np.std(detail) ** 3 or 1)
    peaks = find_peaks(-detail if spiky < -1 else detail, distance=0.7 * period)[0]
    starts = (peaks - period // 2)[
        (peaks >= period // 2) & (peaks + period <= len(signal) + period // 2)
    ]
    if len(starts) == 0:
        return slice(0, period)
    spans = detail[starts[:, None] + np.arange(period)]
    best = int(starts[np.argmin(np.linalg.norm(spans - np.median(spans, axis=0), axis=1))])
    return slice(best, best + period)


def mean_template(signal: Floats, found: Segmentation, count: int) -> Floats:
    """The Karcher mean of the cycles that took least warping."""
    spans = found.cycles[np.argsort(found.phases)[:count]]
    length = max(int(np.median(np.diff(spans))), MIN_SAMPLES)
    cycles = [srvf.stretched(signal[start:stop], length) for start, stop in spans]
    return align(cycles, "elastic", follow_noise=False).mean

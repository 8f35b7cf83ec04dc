"""Random variations of the examples, with what the network should make of each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.measure.delineator import network
from beatalign.core.measure.delineator.network import (
    P_OFFSET,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
)
from beatalign.core.training.examples import TIMES_MS, Example
from beatalign.core.training.rebuilt import drawn, read, rebuilt, waves_of

SHAPES = {1: (24, 0.2), 2: (20, 0.25), 4: (16, 0.2), 8: (12, 0.35)}
"""By the number of leads: the examples in a batch, and the share of such batches."""
_SOURCES = {"chapman": 0.47, "ludb": 0.3, "qtdb": 0.12, "drawn": 0.11}
_REBUILT_SHARE = 0.4  # of the examples whose waves can be told apart
_WIDE_QRS_MS = 110
_MARGIN_MS = 16  # of line must lie beyond a boundary for it to be seen


class Batch(NamedTuple):
    """NaN stands for what is not known.

    Attributes
    ----------
    places
        (examples, conventions, boundaries) in ms.
    absent
        (examples, boundaries): 1 where there is no such boundary to see, and 0 where there is.
    durations
        (examples, 3, 2): the least and the most that the global PR, QRS and QT can be.
    from_qtdb
        Whose annotators have a convention of their own, and scatter more.
    """

    inputs: Floats
    places: Floats
    absent: Floats
    durations: Floats
    from_qtdb: Floats


def _some_leads(means: Floats, count: int, rng: np.random.Generator) -> Floats:
    chosen = means[np.resize(rng.permutation(len(means)), count)]
    mixed = rng.random((count, 1)) < 0.3
    return (
        chosen
        + mixed * rng.normal(0, 0.5, (count, 1)) * means[rng.integers(len(means), size=count)]
    )


def _stretched(example: Example, rng: np.random.Generator) -> Example:
    """The parts before, in and after the QRS each get a size and a pace of their own."""
    whole = rng.lognormal(0, 0.07)
    paces = whole * rng.lognormal(0, [0.09, 0.08, 0.09])
    knots = np.array([-3000.0, -90, 110, 3000])
    moved = np.cumsum([0, *np.diff(knots) * paces])
    moved += rng.normal(0, rng.choice([10, 10, 10, 24])) - np.interp(0, knots, moved)
    sources = np.interp(TIMES_MS, moved, knots)
    means = read(example.means, sources)
    level = read(example.means, np.array([-110.0, -90, -70])).mean(axis=1, keepdims=True)
    sizes = rng.lognormal(0, 0.3, (len(means), 2)) * rng.lognormal(0, 0.2, 2)
    outside = np.clip([(-sources - 70) / 50, (sources - 90) / 80], 0, 1)
    means = level + (means - level) * (1 + (sizes - 1) @ outside)
    # A machine gives no places, but a QRS lies about evenly round its fiducial point.
    (qrs_ms, qt_ms), onset = example.machine_ms, -example.machine_ms[0] / 2

    def lasting(start: float, spans: Sequence[float]) -> tuple[float, float]:
        first, *ends = np.interp(start + np.r_[0, spans], knots, moved)
        return abs(ends[0] - first), abs(ends[1] - first)

    rr_ms = example.rr_ms and float(np.ptp(np.interp([-example.rr_ms, 0], knots, moved)))
    return replace(
        example,
        means=means,
        rr_ms=rr_ms,
        typical=np.interp(example.typical, knots, moved),
        global_=np.interp(example.global_, knots, moved),
        machine_ms=lasting(onset, [qrs_ms, qt_ms]),
        pr_range_ms=lasting(onset, [-span for span in example.pr_range_ms]),
    )


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Of unit size, and anything from white to slow wander."""
    blur = rng.choice([0.3, 0.8, 3, 12, 40])
    noise = gaussian_filter1d(rng.standard_normal(shape), blur, truncate=2.5)
    if blur < 1 and rng.random() < 0.3:
        noise, blur = noise.cumsum(axis=-1), 5
    return noise / (noise.std() * (1 + blur / 10))


def _spoilt(example: Example, rng: np.random.Generator) -> Floats:
    """On the network's times, as a poorer recorder might give them."""
    means = read(example.means, network.TIMES_MS)
    if rng.random() < 0.2:
        means = gaussian_filter1d(means, rng.uniform(0.4, 1.2))
    sizes, column = np.ptp(means, axis=1, keepdims=True), (len(means), 1)
    level = rng.lognormal(np.log(0.004), 1.0) * (rng.random() < 0.8)
    means += sizes * level * rng.lognormal(0, 0.5, column) * _noise(means.shape, rng)
    means += sizes * rng.normal(0, 0.03 * rng.random(), column) * network.TIMES_MS / 500
    if rng.random() < 0.04:
        hum = np.sin(2 * np.pi * (rng.choice([0.05, 0.06]) * network.TIMES_MS + rng.random()))
        means += sizes * rng.normal(0, 0.015, column) * hum
    onset = example.typical[QRS_ONSET]
    if np.isfinite(onset) and rng.random() < 0.06:  # a pacing spike, or what is left of one
        away = (network.TIMES_MS - onset + rng.uniform(4, 50)) / rng.uniform(2, 5)
        means += sizes * rng.normal(0, rng.choice([0.05, 0.5]), column) * np.exp(-0.5 * away**2)
    if len(means) > 1 and rng.random() < 0.12:  # a loose electrode
        means[0] = _noise(means[0].shape, rng)
    return means


def _window(example: Example, rng: np.random.Generator) -> tuple[float, float]:
    """The span that is shown. It cuts into a wave only if the wave's place is known."""
    if rng.random() < 0.7:
        return -np.inf, np.inf
    if example.source == "chapman":
        least_before = np.nan_to_num(example.pr_range_ms[1], nan=150) + 80
        return -rng.uniform(least_before, least_before + 150), example.machine_ms[1] + rng.uniform(
            20, 250
        )
    if rng.random() < 0.15:
        return -rng.uniform(10, 350), rng.uniform(10, 500)
    return -rng.uniform(200, 450), rng.uniform(300, 700)


def _lesson(example: Example, rng: np.random.Generator) -> list[Floats]:
    means, (first, last) = _spoilt(example, rng), _window(example, rng)
    known: Mask = (first <= network.TIMES_MS) & (last >= network.TIMES_MS)
    first, last = network.TIMES_MS[known][[0, -1]]
    places = np.array([example.typical, example.global_])
    spans = [example.pr_range_ms, *([span, span] for span in example.machine_ms)]
    durations = np.array(spans)
    absent = (example.typical < first + _MARGIN_MS) | (example.typical > last - _MARGIN_MS)
    absent[[P_ONSET, P_OFFSET]] = absent[P_ONSET] or not example.has_p_wave
    absent[T_OFFSET] |= example.source == "drawn" and np.isnan(example.typical[T_OFFSET])
    if rng.random() < 0.03:  # no heart at all
        means, absent[QRS_ONSET] = _noise(means.shape, rng), True
    if absent[QRS_ONSET] or absent[QRS_OFFSET]:
        absent[:], durations[:] = True, np.nan
    places[:, absent] = np.nan
    rr_ms = example.rr_ms and example.rr_ms * rng.lognormal(0, 0.03)
    seen = network.inputs(means, known, rr_ms if rng.random() < 0.95 else None)
    return [
        seen,
        places,
        absent.astype(float),
        durations,
        np.array(example.source == "qtdb", float),
    ]


class Batches:
    """Draws batches from some examples. Wide complexes are rare, and so come twice as often."""

    def __init__(self, examples: Sequence[Example], rng: np.random.Generator) -> None:
        wide = [example for example in examples if example.machine_ms[0] > _WIDE_QRS_MS]
        self._by_source = {
            source: [example for example in (*examples, *wide) if example.source == source]
            for source in _SOURCES
        }
        self._rng = rng

    def _example(self, leads: int) -> Example:
        rng = self._rng
        source = rng.choice(list(_SOURCES), p=list(_SOURCES.values()))
        if source == "drawn":
            return _stretched(drawn(leads, rng), rng)
        own = self._by_source[source]
        example = own[rng.integers(len(own))]
        means = _some_leads(example.means, leads, rng)
        if np.isfinite(example.typical[T_OFFSET]) and rng.random() < _REBUILT_SHARE:
            return _stretched(rebuilt(waves_of(example, means), source, rng), rng)
        return _stretched(replace(example, means=means), rng)

    def draw(self) -> Batch:
        leads = self._rng.choice(list(SHAPES), p=[share for _, share in SHAPES.values()])
        lessons = [_lesson(self._example(leads), self._rng) for _ in range(SHAPES[leads][0])]
        return Batch(*(np.array(part, np.float32) for part in zip(*lessons, strict=True)))

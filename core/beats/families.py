"""Groups beats by the shape of their QRS complex.

Templates are learnt from a sample of the beats, the commonest shape first. Every beat then joins
the nearest template, if it lies within that template's radius. A distance is one minus the
correlation at the best lag.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.base.threads import in_parts
from beatalign.core.beats.shapes import (
    MAX_LAG,
    STEP_S,
    TINY,
    WHOLE_S,
    Shapes,
    as_shapes,
    compare,
    cut_shapes,
    detrend,
    lead_gains,
)

UNMATCHED = -1
MAX_FAMILIES = 8
MAX_TEMPLATES = 12
LEARNING_BEATS = 1200
VOTING_BEATS = 150
SEEDS = 12
SEED_RADIUS = 0.1  # the beats this near a seed are averaged into its template
MIN_RADIUS = 0.04
WIDE_RADIUS = 0.15
RADIUS_PER_SPREAD = 6.0  # between those two, a radius is so many times its median distance
NOISY_RADIUS_PER_SPREAD = 2.5  # and beyond them, so many times
MAX_RADIUS = 0.25
MERGE_DISTANCE = 0.06  # a template this near an earlier one is a variant in the same family
VARIANT_BEATS = 24  # of a template's, are read again to look for its shape further away
VARIANT_OFFSETS = np.array([-2, 0, 2]) * MAX_LAG  # with the lags, these reach 150 ms
MIN_SHARE = 0.002  # so many of the beats, and at least two, make a family
STEADY_SHARE = 0.4  # below a half, so that bigeminy does not make a lead look unsteady
STEADY_DISTANCE = 0.02  # steadier leads than this count about alike


@dataclass(frozen=True)
class Template:
    """The mean of similar beats, and the distance up to which a beat belongs to it."""

    shape: Floats  # (leads, WIDTH)
    radius: float
    family: int  # the index of its family's first template
    lag: float  # in steps, against that first template


@dataclass(frozen=True)
class Matches:
    """For each beat: its nearest template, and its distance and lag in steps from it."""

    templates: list[Template]
    nearest: Indices
    distances: Floats
    lags: Floats


def group_beats(signals: Sequence[Floats] | Floats, fs: float, samples: Indices) -> Indices:
    """Label each beat with its family of QRS shapes.

    Parameters
    ----------
    signals
        Raw ECG leads of one length. They may wander, be flat or have NaN gaps.
    fs
        Sampling rate in Hz.
    samples
        Beat positions, on the QRS complex. They may lie on different deflections of it.

    Returns
    -------
    0 for the largest family, 1 for the next and so on. -1 marks a beat that resembles no family,
    lies within 100 ms of an end of the record, or has a gap in every lead.
    """
    leads = list(np.atleast_2d(signals) if isinstance(signals, np.ndarray) else signals)
    samples = np.asarray(samples, np.int64)
    labels = np.full(len(samples), UNMATCHED, np.int64)
    margin = WHOLE_S * fs
    inside = (samples >= margin) & (samples < len(leads[0]) - margin)
    matches = match_templates(leads, fs, samples[inside])
    if matches is not None:
        radii = np.array([template.radius for template in matches.templates])
        families = np.array([template.family for template in matches.templates])
        close = matches.distances <= radii[matches.nearest]
        labels[inside] = np.where(close, families[matches.nearest], UNMATCHED)
    return _by_size(labels)


def match_templates(leads: list[Floats], fs: float, samples: Indices) -> Matches | None:
    """Learn the beats' templates and match each beat to one. None if no beat has a shape."""
    if len(samples) == 0:
        return None
    gains = lead_gains(leads, fs, samples)
    if not gains.any():
        return None
    probes = cut_shapes(leads, fs, subsample(samples, VOTING_BEATS), gains)
    gains *= _steadiness(probes)
    templates = _learn(leads, fs, subsample(samples, LEARNING_BEATS), gains)
    if not templates:
        return None
    stack = np.array([template.shape for template in templates])
    parts = in_parts(
        lambda part: _nearest(cut_shapes(leads, fs, samples[part], gains), stack), len(samples)
    )
    return Matches(templates, *(np.concatenate(column) for column in zip(*parts, strict=True)))


def vertex(curves: Floats) -> Floats:
    """Where each row peaks, between samples, by a parabola through its top three."""
    top = curves.argmax(axis=1)
    inner = np.clip(top, 1, curves.shape[1] - 2)
    left, middle, right = (curves[np.arange(len(curves)), inner + k] for k in (-1, 0, 1))
    bend = 2 * (2 * middle - left - right)
    return top + np.divide(
        right - left, bend, np.zeros(len(top)), where=(bend > 0) & (top == inner)
    )


def _nearest(shapes: Shapes, templates: Floats) -> tuple[Indices, Floats, Floats]:
    correlations = compare(shapes, templates)
    nearest = correlations.reshape(len(shapes), -1).argmax(axis=1) // correlations.shape[2]
    curves = correlations[np.arange(len(shapes)), nearest]
    return nearest, 1 - curves.max(axis=1), vertex(curves) - MAX_LAG


def _steadiness(shapes: Shapes) -> Floats:
    """Factors that quieten the leads in which even the commonest beat keeps changing shape."""
    shapes = shapes.whole()
    if len(shapes) == 0:
        return np.ones(shapes.present.shape[1])
    template = _commonest_shape(shapes)
    lags = _nearest(shapes, template[None])[2]
    windows, template = detrend(shapes.windows(np.rint(lags).astype(np.int64))), detrend(template)
    norms = np.linalg.norm(windows, axis=2) * np.linalg.norm(template, axis=1)
    distances = 1 - np.vecdot(windows, template) / (norms + TINY)
    typical = [
        np.quantile(lead[present > 0], STEADY_SHARE) if present.any() else 1.0
        for lead, present in zip(distances.T, shapes.present.T, strict=True)
    ]
    return 1 / np.sqrt(np.array(typical) + STEADY_DISTANCE)


def _learn(leads: list[Floats], fs: float, samples: Indices, gains: Floats) -> list[Template]:
    """Peel off the commonest shape among the beats left, until none repeats."""
    fewest = max(2, MIN_SHARE * len(samples))
    left = cut_shapes(leads, fs, samples, gains)
    left, samples = left.whole(), samples[left.present.any(axis=1)]
    templates: list[Template] = []
    while len(left) and len(templates) < MAX_TEMPLATES:
        shape = _commonest_shape(left[subsample(len(left), VOTING_BEATS)])
        _, distances, lags = _nearest(left, shape[None])
        radius = _radius(distances)
        members, others = np.flatnonzero(distances <= radius), np.flatnonzero(distances > radius)
        if not templates:
            templates.append(Template(shape, radius, 0, 0.0))
        elif len(members) >= fewest:
            members = subsample(members, VARIANT_BEATS)
            views = _views(leads, fs, lags[members] * STEP_S * fs + samples[members], gains)
            templates.append(_adopt(shape, radius, views, templates))
        else:
            break
        left, samples = left[others], samples[others]
    return templates


def _views(leads: list[Floats], fs: float, positions: Floats, gains: Floats) -> Shapes:
    """The mean of the beats at `positions`, seen from each of `VARIANT_OFFSETS`."""
    samples = np.rint(positions + VARIANT_OFFSETS[:, None] * STEP_S * fs).astype(np.int64)
    values = cut_shapes(leads, fs, samples.ravel(), gains).values
    return as_shapes(values.reshape(*samples.shape, *values.shape[1:]).mean(axis=1))


def _commonest_shape(shapes: Shapes) -> Floats:
    """The mean of the beats around the seed that has most beats near it."""
    seeds = shapes[subsample(len(shapes), SEEDS)].windows()
    distances = 1 - compare(shapes, seeds).max(axis=2)
    votes = np.maximum(1 - distances / MAX_RADIUS, 0).sum(axis=0)
    # Two beats vote for each other alike, so rounding alone would choose between them.
    shape = seeds[votes.round(6).argmax()]
    for _ in range(2):
        _, distances, lags = _nearest(shapes, shape[None])
        near = np.flatnonzero(distances <= max(SEED_RADIUS, _radius(distances), distances.min()))
        centred = np.clip(np.rint(lags[near] - np.median(lags[near]).round()), -MAX_LAG, MAX_LAG)
        members = shapes[near]
        counts = np.maximum(members.present.sum(axis=0), 1)
        shape = members.windows(centred.astype(np.int64)).sum(axis=0) / counts[:, None]
    return shape


def _radius(distances: Floats) -> float:
    """Tight around a clean family, so that fusion beats stay out, and wide around a noisy one."""
    radius, ranked = WIDE_RADIUS, np.sort(distances)
    for _ in range(3):
        if within := np.searchsorted(ranked, radius, "right"):
            typical = float(ranked[(within - 1) // 2] + ranked[within // 2]) / 2
            radius = min(max(RADIUS_PER_SPREAD * typical, MIN_RADIUS), WIDE_RADIUS)
            radius = min(max(NOISY_RADIUS_PER_SPREAD * typical, radius), MAX_RADIUS)
    return radius


def _adopt(shape: Floats, radius: float, views: Shapes, earlier: list[Template]) -> Template:
    """A new template, in the family of an earlier one if it is only a variant of that.

    It may be the very same beat, marked on another of its deflections.
    """
    roots = [template for index, template in enumerate(earlier) if template.family == index]
    nearest, distances, lags = _nearest(views, np.array([root.shape for root in roots]))
    view = distances.argmin()
    if distances[view] >= MERGE_DISTANCE:
        return Template(shape, radius, len(earlier), 0.0)
    root, lag = roots[nearest[view]], VARIANT_OFFSETS[view] + lags[view]
    # With a wider radius than its family's, a variant would let fusion beats in.
    return Template(shape, min(radius, root.radius), root.family, lag)


def _by_size(labels: Indices) -> Indices:
    sizes = np.bincount(labels[labels != UNMATCHED], minlength=1)
    order = np.argsort(-sizes, kind="stable")[:MAX_FAMILIES]
    ranks = np.full(len(sizes) + 1, UNMATCHED, np.int64)  # the last entry serves UNMATCHED
    ranks[order] = np.arange(len(order))
    return ranks[labels]

"""Sorts beats into classes by the shape of their QRS complex.

Templates are learnt from a sample of the beats, the commonest shape first. Every beat then joins
the nearest template, if it lies within that template's radius. A distance is one minus the
correlation at the best lag.
"""

from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import TINY, Floats, Indices, subsample
from beatalign.core.base.threads import in_parts
from beatalign.core.beats.classify.parameters import CLASSIFY
from beatalign.core.beats.classify.shapes import (
    Shapes,
    as_shapes,
    compare,
    cut_shapes,
    detrend,
    lead_gains,
)

_OFFSETS = np.array([-1, 0, 1]) * CLASSIFY.variant_offset


class Template(NamedTuple):
    """The mean of similar beats, and the distance up to which a beat belongs to it."""

    shape: Floats  # (leads, WIDTH)
    radius: float
    root: int  # the index of its class's first template
    lag: float  # in steps, against that first template


def classify(leads: list[Floats], fs: float, samples: Indices) -> tuple[Indices, Indices]:
    """Each beat's fiducial point and class, from samples that lie anywhere in its QRS.

    The leads may wander, be flat or have gaps. The fiducial point is where the main deflection of
    the beat's class falls, so it does not jump between an R and an S wave of about one size. The
    class is 0 for a beat that resembles none, lies at an end, or has a gap in every lead.
    """
    gains = lead_weights(leads, fs, samples)
    templates = _learn(leads, fs, subsample(samples, CLASSIFY.learning_beats), gains)
    if not templates:
        return samples, np.zeros_like(samples)
    shapes, radii, roots, offsets = map(np.array, zip(*templates, strict=True))
    parts = in_parts(
        lambda part: _nearest(cut_shapes(leads, fs, samples[part], gains), shapes), len(samples)
    )
    nearest, distances, lags = map(np.concatenate, zip(*parts, strict=True))
    moves = lags + (_main_deflections(shapes)[roots] + offsets)[nearest]
    moves[distances >= CLASSIFY.max_timing_distance] = 0
    placed = samples + np.rint(moves * CLASSIFY.step_s * fs).astype(np.int64)
    margin = CLASSIFY.whole_s * fs
    inside = (placed >= margin) & (placed < len(leads[0]) - margin)
    return placed, np.where(inside & (distances <= radii[nearest]), roots[nearest] + 1, 0)


def lead_weights(leads: list[Floats], fs: float, samples: Indices) -> Floats:
    """The factor for each lead, with which shapes are compared."""
    gains = lead_gains(leads, fs, samples) if len(samples) else np.zeros(len(leads))
    voters = subsample(samples, CLASSIFY.voting_beats)
    return gains * _steadiness(cut_shapes(leads, fs, voters, gains))


def by_size(classes: Indices) -> Indices:
    """The classes numbered from 1 for the largest."""
    sizes = np.bincount(classes, minlength=1)
    order = 1 + np.argsort(-sizes[1:], kind="stable")
    ranks = np.zeros(len(sizes), np.int64)
    ranks[order] = 1 + np.arange(len(order))
    return ranks[classes]


def _main_deflections(shapes: Floats) -> Floats:
    """Where each template is furthest from its level over all leads, in steps from its middle."""
    power = np.sum((shapes - np.median(shapes, axis=2, keepdims=True)) ** 2, axis=1)
    middle, reach = CLASSIFY.half_width, CLASSIFY.max_deflection
    return _vertex(power[:, middle - reach : middle + reach + 1]) - reach


def _vertex(curves: Floats) -> Floats:
    """Where each row peaks, between samples, by a parabola through its top three."""
    top = curves.argmax(axis=1)
    inner = np.clip(top, 1, curves.shape[1] - 2)
    left, middle, right = (curves[np.arange(len(curves)), inner + k] for k in (-1, 0, 1))
    curvature = 2 * (2 * middle - left - right)
    return top + np.divide(
        right - left, curvature, np.zeros(len(top)), where=(curvature > 0) & (top == inner)
    )


def _nearest(shapes: Shapes, templates: Floats) -> tuple[Indices, Floats, Floats]:
    correlations = compare(shapes, templates)
    nearest = correlations.reshape(len(shapes), -1).argmax(axis=1) // correlations.shape[2]
    curves = correlations[np.arange(len(shapes)), nearest]
    return nearest, 1 - curves.max(axis=1), _vertex(curves) - CLASSIFY.max_lag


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
        np.quantile(lead[present > 0], CLASSIFY.steady_share) if present.any() else 1.0
        for lead, present in zip(distances.T, shapes.present.T, strict=True)
    ]
    return 1 / np.sqrt(np.array(typical) + CLASSIFY.steady_distance)


def _learn(leads: list[Floats], fs: float, samples: Indices, gains: Floats) -> list[Template]:
    """Peel off the commonest shape among the beats left, until none repeats."""
    fewest = max(2, CLASSIFY.min_share * len(samples))
    left = cut_shapes(leads, fs, samples, gains)
    left, samples = left.whole(), samples[left.present.any(axis=1)]
    templates: list[Template] = []
    while len(left) and len(templates) < CLASSIFY.max_templates:
        shape = _commonest_shape(left[subsample(len(left), CLASSIFY.voting_beats)])
        _, distances, lags = _nearest(left, shape[None])
        radius = _radius(distances)
        members, others = np.flatnonzero(distances <= radius), np.flatnonzero(distances > radius)
        if not templates:
            templates.append(Template(shape, radius, 0, 0.0))
        elif len(members) >= fewest:
            members = subsample(members, CLASSIFY.variant_beats)
            positions = lags[members] * CLASSIFY.step_s * fs + samples[members].astype(float)
            templates.append(_adopt(shape, radius, _views(leads, fs, positions, gains), templates))
        else:
            break
        left, samples = left[others], samples[others]
    return templates


def _views(leads: list[Floats], fs: float, positions: Floats, gains: Floats) -> Shapes:
    """The mean of the beats at `positions`, seen from each of `_OFFSETS`."""
    samples = np.rint(positions + _OFFSETS[:, None] * CLASSIFY.step_s * fs).astype(np.int64)
    values = cut_shapes(leads, fs, samples.ravel(), gains).values
    return as_shapes(values.reshape(*samples.shape, *values.shape[1:]).mean(axis=1))


def _commonest_shape(shapes: Shapes) -> Floats:
    """The mean of the beats around the seed that has most beats near it."""
    seeds = shapes[subsample(len(shapes), CLASSIFY.seeds)].windows()
    distances = 1 - compare(shapes, seeds).max(axis=2)
    votes = np.maximum(1 - distances / CLASSIFY.max_radius, 0).sum(axis=0)
    # Two beats vote for each other alike, so rounding alone would choose between them.
    shape = seeds[votes.round(6).argmax()]
    for _ in range(2):
        _, distances, lags = _nearest(shapes, shape[None])
        radius = max(CLASSIFY.seed_radius, _radius(distances), distances.min())
        near, most = np.flatnonzero(distances <= radius), CLASSIFY.max_lag
        centred = np.clip(np.rint(lags[near] - np.median(lags[near]).round()), -most, most)
        members = shapes[near]
        counts = np.maximum(members.present.sum(axis=0), 1)
        shape = members.windows(centred.astype(np.int64)).sum(axis=0) / counts[:, None]
    return shape


def _radius(distances: Floats) -> float:
    """Tight around a clean class, so that fusion beats stay out, and wide around a noisy one."""
    radius, ranked = CLASSIFY.wide_radius, np.sort(distances)
    for _ in range(3):
        if within := np.searchsorted(ranked, radius, "right"):
            typical = float(ranked[(within - 1) // 2] + ranked[within // 2]) / 2
            tight = max(CLASSIFY.radius_per_spread * typical, CLASSIFY.min_radius)
            noisy = min(CLASSIFY.noisy_radius_per_spread * typical, CLASSIFY.max_radius)
            radius = max(min(tight, CLASSIFY.wide_radius), noisy)
    return radius


def _adopt(shape: Floats, radius: float, views: Shapes, earlier: list[Template]) -> Template:
    """A new template, in the class of an earlier one if it is only a variant of that.

    It may be the very same beat, detected on another of its deflections.
    """
    roots = [template for index, template in enumerate(earlier) if template.root == index]
    nearest, distances, lags = _nearest(views, np.array([root.shape for root in roots]))
    view = distances.argmin()
    if distances[view] >= CLASSIFY.merge_distance:
        return Template(shape, radius, len(earlier), 0.0)
    root, lag = roots[nearest[view]], _OFFSETS[view] + lags[view]
    # With a wider radius than its class's, a variant would let fusion beats in.
    return Template(shape, min(radius, root.radius), root.root, lag)

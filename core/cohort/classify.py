"""The two classifiers of Kurtek et al. 2013. Nothing about a subject helps to classify it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.cohort.metrics import Metric, gaps

BEST_LEADS = 3
MEAN_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Predictions:
    """Each member's predicted group, by lead (leads, members) and combined.

    `chosen` is (members, 3): the leads that each member's fold combined. `best` are those that
    did best on the whole cohort, which serve pictures and new records, and never a score.
    """

    by_lead: Indices
    combined: Indices
    chosen: Indices
    best: Indices


def _best_leads(right: Mask) -> Indices:
    """From (leads, members) of right answers. The earlier lead wins a tie."""
    return np.argsort(-right.sum(axis=1), kind="stable")[:BEST_LEADS]


def _two_nearest(distances: Floats, subjects: Indices) -> tuple[Indices, Indices]:
    """Each member's nearest of another subject, and its nearest once that subject is gone too."""
    others = np.where(subjects[:, None] == subjects, np.inf, distances)
    first = others.argmin(axis=1)
    others[subjects[first][:, None] == subjects] = np.inf
    return first, others.argmin(axis=1)


def nearest_neighbour(distances: Floats, groups: Indices, subjects: Indices) -> Predictions:
    """Leave one subject out, from distances of shape (leads, members, members)."""
    first, second = np.stack([_two_nearest(lead, subjects) for lead in distances], axis=1)
    combined = np.empty_like(groups)
    chosen = np.empty((len(groups), min(BEST_LEADS, len(distances))), dtype=int)
    for subject in np.unique(subjects):
        out = subjects == subject
        inner = groups[np.where(out[first], second, first)]
        chosen[out] = leads = _best_leads((inner == groups)[:, ~out])
        summed = distances[np.ix_(leads, out, ~out)].sum(axis=0)
        combined[out] = groups[~out][summed.argmin(axis=1)]
    return Predictions(groups[first], combined, chosen, _best_leads(groups[first] == groups))


def deal_folds(groups: Indices, subjects: Indices, names: Sequence[str]) -> Indices:
    """Each member's fold. Whole subjects are dealt out in turn, by group and then by name."""
    order = dict.fromkeys(
        subject for *_, subject in sorted(zip(groups, names, subjects, strict=True))
    )
    turns = np.argsort(list(order))[subjects]
    folds = turns % MEAN_FOLDS
    # Subjects with two labels can put all of a group into one fold, and leave it no mean.
    spread = all(np.ptp(folds[groups == group]) for group in np.unique(groups))
    return folds if spread else turns


@dataclass(frozen=True, eq=False)
class GroupMeans:
    """One lead's means, as `points` of the metric and as `curves`, with a row for each group.

    `distances` is (folds, members, groups), to the means of the members outside each fold.
    """

    points: Floats
    curves: Floats
    distances: Floats


def _to_mean(metric: Metric, curves: Floats, inside: Mask, subjects: Indices) -> Floats:
    """Every member's distance to the mean of those `inside`, less its own subject's share."""
    points = metric.points(curves)
    aligned = metric.aligned(metric.mean(curves[inside])[0], points)
    sums = np.zeros((subjects.max() + 1, points.shape[1]))
    np.add.at(sums, subjects[inside], aligned[inside])
    counts = inside.sum() - np.bincount(subjects, inside)[subjects]
    means = (sums.sum(axis=0) - sums[subjects]) / np.maximum(counts, 1)[:, None]
    return np.where(counts > 0, gaps(means, points, aligned), np.inf)


def group_means(
    metric: Metric, curves: Floats, groups: Indices, subjects: Indices, folds: Indices
) -> GroupMeans:
    """Each fold's means are made afresh: a member would otherwise live on in the others' warps."""
    masks = [groups == group for group in np.unique(groups)]
    points, drawn = zip(*(metric.mean(curves[mask]) for mask in masks), strict=True)
    distances = [
        np.column_stack([_to_mean(metric, curves, m & (folds != fold), subjects) for m in masks])
        for fold in range(folds.max() + 1)
    ]
    return GroupMeans(np.array(points), np.array(drawn), np.array(distances))


def nearest_mean(distances: Floats, groups: Indices, folds: Indices) -> tuple[Predictions, Floats]:
    """From (leads, folds, members, groups). Also each member's distances in its own fold."""
    everyone = np.arange(len(groups))
    right = distances.argmin(axis=3) == groups
    leads = [_best_leads(right[:, fold, folds != fold]) for fold in range(distances.shape[1])]
    chosen, held_out = np.array(leads)[folds], distances[:, folds, everyone]
    combined = held_out[chosen.T, everyone].mean(axis=0).argmin(axis=1)
    by_lead = held_out.argmin(axis=2)
    return Predictions(by_lead, combined, chosen, _best_leads(by_lead == groups)), held_out

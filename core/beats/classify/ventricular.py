"""Tells ventricular beats from those that are conducted normally.

The normal class is the one that is common, narrow and on time. Another counts as normal too if it
takes over the rhythm, as after an electrode is moved or in bundle branch block. Every other beat,
and every early one, is then compared with those classes, and its evidence is added up.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from beatalign.core.base.arrays import TINY, Floats, Indices, Mask, subsample
from beatalign.core.base.running import local_median
from beatalign.core.base.threads import in_parts
from beatalign.core.beats.classify.parameters import CLASSIFY, LABEL
from beatalign.core.beats.classify.shapes import WIDTH, compare, cut_shapes, detrend
from beatalign.core.beats.classify.templates import lead_weights
from beatalign.core.beats.labels import Label


class _Timing(NamedTuple):
    """Logarithms of each beat's intervals in seconds: before it, after it, and their mean."""

    before: Floats
    after: Floats
    around: Floats

    @classmethod
    def of(cls, samples: Indices, fs: float) -> "_Timing":
        rr = np.log(np.maximum(np.diff(samples), 1) / fs)
        return cls(np.r_[np.nan, rr], np.r_[rr, np.nan], np.log(np.gradient(samples / fs) + TINY))

    def usual(self, beats: Mask) -> Floats:
        """An early beat and its pause leave this as it is, so it holds in bigeminy too."""
        return local_median(self.around, beats, LABEL.rhythm_beats)

    def against(self, beats: Mask) -> tuple[Floats, Floats]:
        """How early each beat comes, and how long the pause after it is, in those beats' rhythm."""
        usual = self.usual(beats)
        return np.nan_to_num(usual - self.before), np.nan_to_num(self.after - usual)


def label_by_shape(
    leads: list[Floats], fs: float, samples: Indices, classes: Indices, paced: Mask
) -> tuple[Indices, Indices]:
    """Each beat's `Label`, though none as early yet, and its class.

    Ventricular beats that lay in a normal class are taken out of it.
    """
    labels = np.where(paced, Label.PACED, Label.NORMAL)
    if len(samples) < LABEL.fewest_beats or not classes.any():
        return labels, classes
    timing, gains = _Timing.of(samples, fs), lead_weights(leads, fs, samples)
    earliness = timing.against(np.ones(len(samples), bool))[0]
    class_earliness = _medians(earliness, classes)
    templates = np.zeros((classes.max() + 1, len(leads), WIDTH))
    for number in np.unique(classes[classes > 0]):
        on_time = (classes == number) & (earliness <= max(class_earliness[number], 0))
        chosen = subsample(samples[on_time], LABEL.template_beats)
        templates[number] = cut_shapes(leads, fs, chosen, gains).windows().mean(axis=0)
    normal_classes = _normal_classes(classes, timing, class_earliness, _sharpness(templates), paced)
    normal = np.isin(classes, normal_classes)
    earliness, pauses = timing.against(normal)
    judged = ~paced & (~normal | (earliness > LABEL.on_time))
    if not judged.any():
        return labels, classes

    near = maximum_filter1d(judged, LABEL.neighbours)
    distances, bluntness = np.zeros((2, len(samples)))
    distances[near], bluntness[near] = _compared(
        leads, fs, samples[near], gains, templates[normal_classes]
    )
    noise = local_median(
        distances, near & (normal | (classes == 0)) & (earliness <= LABEL.on_time), LABEL.neighbours
    )
    contrast = np.log((distances + LABEL.least_distance) / (noise + LABEL.least_distance))
    by_shape = (
        LABEL.contrast_weight * np.clip(contrast, 0, LABEL.most_contrast)
        + LABEL.bluntness_weight * np.clip(bluntness, -LABEL.most_bluntness, LABEL.most_bluntness)
        - LABEL.run_weight * np.log(np.minimum(_run_lengths(classes), LABEL.longest_run))
    )
    evidence = (
        np.where(normal | (classes == 0), by_shape, _medians(by_shape, classes)[classes])
        + LABEL.earliness_weight * np.clip(earliness, 0, LABEL.most_earliness)
        + LABEL.pause_weight * np.clip(pauses, 0, LABEL.most_pause)
    )
    unlike = judged & (distances > CLASSIFY.min_radius)
    labels[unlike & (evidence > LABEL.enough_evidence)] = Label.VENTRICULAR
    extra = np.exp(-earliness) + np.exp(pauses) < LABEL.split_interval
    labels[unlike & (classes == 0) & extra & (noise > LABEL.noisy)] = Label.ARTEFACT
    return labels, _split(classes, normal & (labels == Label.VENTRICULAR))


def _normal_classes(
    classes: Indices, timing: _Timing, earliness: Floats, sharpness: Floats, paced: Mask
) -> list[int]:
    """Those with which other beats are compared. `earliness` and `sharpness` are by class."""
    merits = LABEL.sharpness_merit * sharpness - LABEL.earliness_demerit * np.maximum(earliness, 0)

    def leader(among: Indices) -> int:
        sizes = np.bincount(among[among > 0], minlength=len(merits))
        common = sizes >= max(LABEL.rival_share * sizes.max(), 1)
        return int(np.argmax(np.where(common, np.log(sizes + TINY) + merits, -np.inf)))

    first, sizes = leader(classes), np.bincount(classes)
    narrower = (sharpness > sharpness[first] + LABEL.clearly_narrower) & (
        sizes >= LABEL.fewest_beats
    )
    of_a_pacemaker = np.bincount(classes, paced) > sizes / 2
    found = {first, *np.flatnonzero(narrower | of_a_pacemaker).tolist()} - {0}
    normal = np.isin(classes, list(found))
    usual, (early, _) = timing.usual(normal), timing.against(normal)
    bounds = np.r_[-1, np.flatnonzero(normal), len(classes)]
    shortest = np.clip(len(classes) / 4, *LABEL.lasting_beats)
    for gap in np.flatnonzero(np.diff(bounds) > shortest):
        span = slice(bounds[gap] + 1, bounds[gap + 1])
        own, around = leader(classes[span]), timing.around[span]
        entries = early[1:][normal[:-1] & (classes[1:] == own)]
        premature = earliness[own] > LABEL.on_time or (
            len(entries) >= LABEL.fewest_beats and np.median(entries) > LABEL.on_time
        )
        tachycardia = (
            np.median(around) < np.log(LABEL.tachycardia_rr_s)
            and np.median(usual[span] - around) > LABEL.faster
        )
        if own and not premature and not tachycardia:
            found.add(own)
    return sorted(found)


def _compared(
    leads: list[Floats], fs: float, samples: Indices, gains: Floats, templates: Floats
) -> Floats:
    """Each beat's distance from the nearest template, and how much blunter than that it is."""

    def of(part: slice) -> Floats:
        shapes = cut_shapes(leads, fs, samples[part], gains)
        correlations = compare(shapes, templates)
        nearest = correlations.max(axis=2).argmax(axis=1)
        own = correlations[np.arange(len(shapes)), nearest]
        windows = shapes.windows(own.argmax(axis=1) - CLASSIFY.max_lag)
        found = [1 - own.max(axis=1), _sharpness(templates)[nearest] - _sharpness(windows)]
        return np.array(found) * shapes.present.any(axis=1)

    return np.hstack(in_parts(of, len(samples)))


def _sharpness(windows: Floats) -> Floats:
    """The logarithm of each shape's RMS slope over its RMS. A wide QRS has less of it."""
    shapes = detrend(windows)
    slope, size = (np.sum(part**2, axis=(1, 2)) + TINY for part in (np.diff(shapes), shapes))
    return np.log(slope / size) / 2


def _medians(values: Floats, classes: Indices) -> Floats:
    """By class."""
    members = (values[classes == number] for number in range(classes.max() + 1))
    return np.array([np.median(own) if len(own) else 0.0 for own in members])


def _run_lengths(classes: Indices) -> Indices:
    runs = np.cumsum(np.diff(classes, prepend=-1) != 0)
    return np.bincount(runs)[runs]


def _split(classes: Indices, strangers: Mask) -> Indices:
    """The strangers in each class get one of their own, or none if they are few."""
    classes = classes.copy()
    for number in np.unique(classes[strangers]):
        own = strangers & (classes == number)
        many = own.sum() >= max(2, LABEL.split_share * np.sum(classes == number))
        classes[own] = classes.max() + 1 if many else 0
    return classes

"""Section 3 of Bigot (2011): Euclidean and Fréchet means of a normal and an arrhythmic minute.

The paper judges by eye whether a mean QRS looks low-pass filtered. Here its slope is held against
the single beats', and what warps gain is held against what they gain from noise alone.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.align.smoothing import smooth
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import share, stage
from beatalign.core.base.record import Record
from beatalign.core.base.resample import read_at
from beatalign.core.io import examples
from beatalign.core.io.read import read_record
from beatalign.core.lab.papers import real_ecg
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns
from beatalign.core.lab.papers.figure import Panel, bundle_panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.simulate.noises import noise

_SEED = 2011
_MINUTE_S, _SMALL_S, _SEARCHED_S = 60.0, 30.0, 300.0
_SHARP_PERCENT, _CLEAR_GAIN, _SIMILAR_PERCENT = 90.0, 5.0, 10.0

_EUCLIDEAN, _SHIFTED, _WARPED = "Euclidean", "Translations", "Non-rigid"
_FRECHET = {"method": "frechet", "smoother": "wavelet", "follow_noise": False}
_METHODS: dict[str, dict[str, Any]] = {
    _EUCLIDEAN: {"method": "none"},
    _SHIFTED: _FRECHET | {"operator": "translation"},
    _WARPED: _FRECHET | {"operator": "diffeomorphic"},
}


@dataclass(frozen=True)
class _Scores:
    """By method: the mean, its sharpness three ways, and the error on planted displacements."""

    means: dict[str, Floats]
    sharpness: dict[str, float]
    unseen: dict[str, float]
    copies: dict[str, float]
    error_ms: dict[str, float]
    panels: list[Panel]

    def aligned(self, *names: str) -> bool:
        errors = np.array([self.error_ms[name] for name in names])
        return bool(aligns(errors, self.error_ms[_EUCLIDEAN]).all())

    def remark(self, *names: str) -> str:
        return "" if self.aligned(*names) else " Planted displacements do not come back."


def _most_ectopic(record: Record, length_s: float) -> Analysis:
    """The minute in which most beats are unlike the record's commonest shape."""
    found = analyse(record, method="none", stop_s=_SEARCHED_S).beats.found
    minutes = found.samples // round(length_s * record.fs)
    start_s = length_s * int(np.bincount(minutes, found.classes != 1).argmax())
    return real_ecg.cut_on_maxima(record, start_s=start_s, stop_s=start_s + length_s)


def _minutes(data: Path | None, small: bool) -> dict[str, Analysis]:
    """The example has no normal minute, so its commonest shape stands in for one."""
    length_s = _SMALL_S if small else _MINUTE_S
    if data is None:
        mixed = read_record(examples.DEFAULT)
        normal = real_ecg.cut_on_maxima(mixed, family=1, stop_s=length_s)
    else:
        mixed = real_ecg.required(data, "208")
        normal = real_ecg.cut_on_maxima(real_ecg.required(data, "100"), stop_s=length_s)
    return {"Normal": normal, "Arrhythmic": _most_ectopic(mixed, length_s)}


def _noisy_copies(epochs: Epochs, rng: np.random.Generator) -> Floats:
    """One beat over and over, in muscle noise as strong as what the smoother takes off."""
    curves = epochs.curves.astype(float)
    level = np.std(curves - smooth(curves, "wavelet"))
    return curves.mean(axis=0) + level * noise(
        "muscle", len(curves), curves.shape[1], epochs.beats.fs, rng
    )


def _measure(found: Analysis) -> _Scores:
    beats, rng, epochs = found.beats, np.random.default_rng(_SEED), found.epochs
    signal = epochs.lead.signal.astype(float)
    ms = 1000 / beats.fs
    times = np.arange(beats.window.length)
    starts, fiducial = epochs.starts.astype(float), beats.window.before
    planted, copies = real_ecg.displacements(len(starts), beats.fs, rng), _noisy_copies(epochs, rng)
    curves, displaced = read_at(signal, starts, times), read_at(signal, starts + planted, times)

    def warps_of(shown: Floats, how: dict[str, Any]) -> Floats:
        return times + align(shown, max_shift=real_ecg.MAX_SHIFT_MS / ms, **how).displacements

    scores = _Scores({}, {}, {}, {}, {}, [])
    for name, how in _METHODS.items():
        warps = warps_of(curves, how)
        moved = read_at(signal, starts, warps)
        scores.means[name] = moved.mean(axis=0)
        title = f"{found.record.name}: {name}"
        scores.panels.append(bundle_panel(title, beats.times_ms, moved, "ms", found.unit))
        scores.sharpness[name] = real_ecg.sharpness(moved, curves, beats)
        for row in epochs.aligned_rows[1:2]:
            other = read_at(epochs.leads[row].signal, starts, warps)
            scores.unseen[name] = real_ecg.sharpness(other, epochs.cut(row), beats)
        fitted = read_at(copies, np.zeros(len(copies)), warps_of(copies, how))
        scores.copies[name] = real_ecg.sharpness(fitted, copies, beats)
        errors = planted + warps_of(displaced, how)[:, fiducial] - warps[:, fiducial]
        scores.error_ms[name] = float(np.std(errors) * ms)
    return scores


def _gain(sharpness: dict[str, float]) -> float:
    return sharpness[_WARPED] - sharpness[_SHIFTED]


def _sharp(statement: str, scores: _Scores, name: str, expected: bool) -> Claim:
    """A mean that was sharp before any alignment is no credit to the method."""
    figure = scores.sharpness[name]
    if expected:
        holds = figure >= _SHARP_PERCENT and figure > scores.sharpness[_EUCLIDEAN]
    else:
        holds = figure < _SHARP_PERCENT
    return Claim(
        statement,
        scores.aligned(name) and holds,
        f"Its sharpness is {figure:.1f}%, and the Euclidean mean's "
        f"{scores.sharpness[_EUCLIDEAN]:.1f}%. Under {_SHARP_PERCENT:g}% is blurred, and a sharp "
        "mean must also pass the Euclidean one." + scores.remark(name),
    )


def _warps_improve(scores: _Scores) -> Claim:
    gain, by_noise = _gain(scores.sharpness), max(_gain(scores.copies), 0)
    holds = scores.aligned(_WARPED) and gain - by_noise >= _CLEAR_GAIN
    evidence = (
        f"Sharpness changes by {gain:+.1f} points, where noise alone gives {by_noise:.1f}; "
        f"{_CLEAR_GAIN:g} more count as clear."
    )
    if scores.unseen:
        holds = holds and _gain(scores.unseen) > 0
        evidence += f" On the unseen lead it changes by {_gain(scores.unseen):+.1f}."
    statement = "Paper: in arrhythmia, non-rigid operators clearly improve on translations."
    return Claim(statement, holds, evidence + scores.remark(_WARPED))


def _claims(normal: _Scores, mixed: _Scores) -> list[Claim]:
    shifted = normal.means[_SHIFTED]
    gap = 100 * np.std(normal.means[_WARPED] - shifted) / np.std(shifted)
    return [
        _sharp("Paper: with translations, the normal mean is sharp.", normal, _SHIFTED, True),
        Claim(
            "Paper: non-rigid operators give much the same normal mean.",
            normal.aligned(_SHIFTED, _WARPED) and gap <= _SIMILAR_PERCENT,
            f"The two differ by {gap:.1f}% of its RMS; {_SIMILAR_PERCENT:g}% counts as the same."
            + normal.remark(_SHIFTED, _WARPED),
        ),
        _sharp("Paper: translations leave the arrhythmic mean blurred.", mixed, _SHIFTED, False),
        _warps_improve(mixed),
        _sharp("Paper: the non-rigid arrhythmic mean is not blurred.", mixed, _WARPED, True),
    ]


def run(small: bool, data: Path | None) -> Findings:
    with stage(0, 0, "Finding beats"):
        minutes = _minutes(data, small)
    scores, sharp, errors = [], [], []
    for index, (label, found) in enumerate(minutes.items()):
        with share(index, len(minutes), label), stage(0, 0):
            each = _measure(found)
        scores.append(each)
        views = {"": each.sharpness, ", unseen lead": each.unseen, ", noisy copies": each.copies}
        sharp += [Row(label + view, list(by.values())) for view, by in views.items() if by]
        errors.append(Row(label, list(each.error_ms.values())))
    tables = [
        Table("Sharpness of the mean QRS, %", "Beats", list(_METHODS), sharp, 1),
        Table("SD of the error on planted displacements, ms", "Beats", list(_METHODS), errors, 2),
    ]
    notes = [
        f"{label}: {len(found.beats.kept)} beats of {found.record.name}, lead {found.lead}, "
        f"from {found.settings.selection.start_s:g} s, "
        + ("of its commonest shape." if found.settings.selection.family else "of any shape.")
        for label, found in minutes.items()
    ]
    notes += [
        "Beats are cut on their maxima, and smoothed by wavelets for the estimate. The paper shows "
        "pictures of unnamed records, so the records and measures are ours.",
        real_ecg.SHARPNESS_NOTE,
        "Noisy copies are of one beat, so all that is gained on them is fitted noise. An unseen "
        "lead, where there is one, is moved as the first lead says.",
        f"Displacements have an SD of {real_ecg.DISPLACEMENT_MS:g} ms. Each method is held, at "
        "the fiducial point, to its own answer on the untouched beats.",
        ALIGNED_NOTE,
    ]
    return Findings(notes, tables, _claims(*scores), [each.panels for each in scores])

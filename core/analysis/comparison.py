"""Several methods on the same beats, scored alike."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatalign.core.align.alignment import estimate, move, summarise
from beatalign.core.align.average import weighted_mean
from beatalign.core.align.method import Estimate
from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import stage
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.measure import scores
from beatalign.core.measure.scores import Scores

ADDED_NOISE = 0.05
"""The SD of the white noise behind `Scores.drift`, as a share of the mean beat's height."""
STEADY = 1.5
"""A method is steady if its drift is at most this many times that of no alignment."""
_SHOWN_BEATS = 40
_LEVEL = 0.005  # shares closer than this are called a draw


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one entry gave. `qrs` holds the QRS of a sample of the aligned beats."""

    mean: Floats
    shifts_ms: Floats
    qrs: Floats
    scores: Scores


@dataclass(frozen=True, eq=False)
class Run:
    entry: Entry
    outcome: Outcome | None = None
    error: str | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    stretch: Stretch

    @cached_property
    def qrs(self) -> slice:
        beats = self.stretch.beats
        reach = max(round(self.stretch.centre_ms * beats.fs / 1000), 1)
        return slice(max(beats.window.before - reach, 0), beats.window.before + reach + 1)

    @property
    def unseen_row(self) -> int | None:
        """The other ECG lead that shares the least noise with the analysed one."""
        return self.stretch.memo(("unseen", self.stretch.selection), self._choose_unseen)

    def _choose_unseen(self) -> int | None:
        stretch, likeness = self.stretch, {}
        for row in stretch.record.ecg_indices:
            whole = stretch.whole(row)
            if row != stretch.row and whole.sum() > 1 and not stretch.is_flat(row):
                others = self._windows(self._still, row)
                likeness[row] = scores.residual_likeness(stretch.beats.curves[whole], others)
        return min(likeness, key=likeness.__getitem__, default=None)

    @property
    def _still(self) -> Estimate:
        return Estimate(np.zeros(len(self.stretch.beats.kept)))

    def _windows(self, found: Estimate, row: int) -> Floats:
        stretch = self.stretch
        return stretch.beats.zeroed(stretch.moved(found, row)[stretch.whole(row)])

    def run(self, entry: Entry) -> Run:
        """The entry's outcome, or why it has none."""

        def attempt() -> Run:
            try:
                return Run(entry, self._outcome(entry))
            except InputError as error:
                return Run(entry, error=str(error))
            except (ArithmeticError, MemoryError, ValueError) as error:
                return Run(
                    entry, error=f"The method broke down on these beats ({type(error).__name__})."
                )

        return self.stretch.memo(("compared", self.stretch.selection, entry), attempt)

    def _from_one_lead(self, entry: Entry, curves: Floats) -> Estimate:
        method = METHODS[entry.method]
        given = curves[:, None] if method.all_leads else curves
        return estimate(given, method, self.stretch.max_shift, dict(entry.options))

    @one_blas_thread
    def _outcome(self, entry: Entry) -> Outcome:
        """Every method sees the analysed lead alone, so that all have the same evidence."""
        beats, unseen = self.stretch.beats, self.unseen_row
        with stage(0, 0.5):
            start = time.perf_counter()
            found = self._from_one_lead(entry, beats.curves)
            aligned = self._windows(found, self.stretch.row)
            seconds = time.perf_counter() - start
        with stage(0.5, 1):
            drift = self._drift(entry, found)
        mean, single = summarise(aligned, found).mean, beats.curves[:, self.qrs]
        unseen_left = None
        if unseen is not None:
            moved, still = self._windows(found, unseen), self._windows(self._still, unseen)
            unseen_left = scores.variance_left(moved, still)
        measured = Scores(
            scores.variance_left(aligned, beats.curves),
            scores.amplitude_kept(mean[self.qrs], single),
            scores.slope_kept(mean[self.qrs], single),
            unseen_left,
            drift,
            seconds,
        )
        shown = aligned[:: len(aligned) // _SHOWN_BEATS + 1, self.qrs].copy()
        return Outcome(mean, found.shifts * 1000 / beats.fs, shown, measured)

    def _drift(self, entry: Entry, found: Estimate) -> float:
        """How far the average moves, RMS, when the same seeded noise is added for every method."""
        curves = self.stretch.beats.curves
        size = ADDED_NOISE * np.ptp(curves.mean(axis=0))
        noisy = curves + size * np.random.default_rng(0).standard_normal(curves.shape, np.float32)
        origins, length = np.zeros(len(curves)), curves.shape[1]
        plain = summarise(move(found, curves, origins, length), found)
        disturbed = move(self._from_one_lead(entry, noisy), noisy, origins, length)
        return float(np.std(weighted_mean(disturbed, plain.weights) - plain.mean))

    def verdict(self, runs: Sequence[Run]) -> str:
        """One sentence on which did best here, and by what measure."""
        done = [(run.entry.label, run.outcome.scores) for run in runs if run.outcome]
        if len(done) < 2 or done[0][1].variance_left is None:
            return "A comparison needs two finished methods, and beats that differ."
        if self.unseen_row is not None:
            ranked = [(found.unseen_left, label) for label, found in done]
            lead = self.stretch.record.leads[self.unseen_row]
            measure = f"of the variance on lead {lead}, which no method saw"
        else:
            limit = STEADY * self._drift(PRESETS["none"], self._still)
            ranked = [(found.variance_left, label) for label, found in done if found.drift <= limit]
            measure = (
                "of the variance, the least among the methods whose average held steady under "
                "added noise (there is no second lead to test on)"
            )
        ordered = sorted((share, label) for share, label in ranked if share is not None)
        if not ordered:
            return "No method did best here: every average drifted under added noise."
        (best, winner), *rest = ordered
        level = [label for share, label in rest if share - best < _LEVEL]
        draw = f", level with {' and '.join(level) if len(level) < 3 else f'{len(level)} others'}"
        return f"{winner} did best here{draw * bool(level)}: it left {best:.1%} {measure}."

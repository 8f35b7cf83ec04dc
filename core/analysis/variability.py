"""How the beats of an analysis differ: in rhythm, in conduction, and in shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatalign.core.align import elastic
from beatalign.core.align.alignment import align
from beatalign.core.align.srvf import ElasticMatch, elastic_match
from beatalign.core.analysis.conduction import PRSeries, pr_series
from beatalign.core.analysis.pipeline import run
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.twin import twin_of
from beatalign.core.base.arrays import Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.measure.modes import Modes, principal_modes
from beatalign.core.measure.rhythm import Rhythm, rhythm

_MOST_WARPED = 1000


@dataclass(frozen=True, eq=False)
class Variability:
    given: Analysis

    @cached_property
    def analysis(self) -> Analysis:
        """The given analysis if it has shifts to time the beats by, or else that of `whitened`."""
        given = self.given
        if not given.alignment.warped and given.settings.method.name != "none":
            return given
        return run(given.record, given.settings.with_method("whitened"), given.stretch.memo)

    @cached_property
    def rhythm(self) -> Rhythm:
        beats = self.analysis.beats
        return rhythm(beats.found.samples, beats.kept, self.analysis.alignment.shifts, beats.fs)

    @one_blas_thread
    def conduction(self, degree: int) -> PRSeries:
        if not self.given.stretch.heartbeats:
            raise InputError("PR needs an ECG, cut by the detector or by its annotations.")
        analysis, intervals = self.analysis, self.analysis.intervals
        return analysis.stretch.memo(
            ("conduction", analysis.settings.alignment_key, degree),
            lambda: pr_series(analysis, intervals.pr_ms, intervals.qrs_onset_ms, degree),
        )

    @property
    def warped_rows(self) -> Indices:
        """The averaged beats behind `modes`: all, or an even sample of very many."""
        count = len(self.given.beats.kept)
        return np.arange(0, count, -(-count // _MOST_WARPED))

    @property
    @one_blas_thread
    def modes(self) -> Modes:
        stretch, curves = self.given.stretch, self.given.beats.curves[self.warped_rows]
        return stretch.memo(
            ("modes", stretch.selection),
            lambda: principal_modes(align(curves, "elastic", max_shift=stretch.max_shift)),
        )

    @property
    @one_blas_thread
    def phase_floor(self) -> float:
        """The phase share that these beats would get if their P and T waves never moved."""
        stretch = self.given.stretch

        def measure() -> float:
            curves = twin_of(stretch).rigid().draw(0).curves[:, 0]
            curves -= curves.mean(axis=1, keepdims=True)  # as the record's own beats are
            found = align(curves, "elastic", max_shift=stretch.max_shift)
            return principal_modes(found).phase_share

        return stretch.memo(("phase floor", stretch.selection), measure)

    def match(self, first: int, second: int) -> ElasticMatch:
        """Between two averaged beats, smoothed as for the Karcher mean."""
        pool = self.given.beats.curves[np.r_[first, second, self.warped_rows[::10]]].astype(float)
        return elastic_match(*elastic.smoothed(pool, elastic.smoothing_sd(pool))[:2])

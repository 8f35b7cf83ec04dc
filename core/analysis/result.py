"""The result of the pipeline, and the numbers read from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.average import Average, weighted_mean
from beatalign.core.align.method import Estimate
from beatalign.core.analysis import remarks
from beatalign.core.analysis.alignment import (
    alignment_of,
    qrs_shifts,
    shift_noise,
    target_columns,
)
from beatalign.core.analysis.all_leads import AllLeads
from beatalign.core.analysis.intervals import adjusted, intervals_of, mean_rr_ms, rhythm_of
from beatalign.core.analysis.quality import NO_HEART, implausible_size
from beatalign.core.analysis.saecg import (
    FOR_ADULTS,
    Saecg,
    average_leads,
    not_measured,
    unmeasurable,
)
from beatalign.core.analysis.settings import Settings
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.analysis.variability import Variability
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.record import Record
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.beats.selection import Beats
from beatalign.core.measure.density import Density, kernel_density
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.scores import steepening

_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms", "rr_ms")


@dataclass(frozen=True, eq=False)
class Analysis:
    """One lead of one record, aligned and averaged.

    `averages` holds the average beat of every channel that has one, by name. They share the
    analysed lead's beats and shifts.
    """

    record: Record
    settings: Settings
    lead: str
    beats: Beats
    alignment: Alignment
    averages: Mapping[str, Average]
    stretch: Stretch = field(repr=False)

    @property
    def average(self) -> Average:
        return self.averages[self.lead]

    @property
    def unit(self) -> str:
        return self.record.units[self.record.leads.index(self.lead)]

    @property
    def shifts_ms(self) -> Floats:
        return self.alignment.shifts * 1000 / self.record.fs

    @property
    def unaligned(self) -> Floats:
        """The beats before the method moved them: on their marks, or for P and T on their QRS."""
        if not self.settings.against_qrs:
            return self.beats.curves
        stretch = self.stretch
        return stretch.memo(
            ("on the qrs", stretch.selection),
            lambda: stretch.summarised(Estimate(qrs_shifts(stretch))).aligned,
        )

    @property
    def wave_columns(self) -> slice:
        """The wave that is aligned on; the QRS, where that is the whole beat."""
        if self.settings.align_on in ("beat", "qrs"):
            return self.stretch.centre_columns
        return target_columns(self.stretch, self.settings)

    @property
    @one_blas_thread
    def shift_floor_ms(self) -> float | None:
        """The SD of the shifts that noise and the marks' rounding to a sample would give alone."""
        noise = shift_noise(self.stretch, self.settings)
        rounding = 0 if self.settings.against_qrs or not self.stretch.heartbeats else 1 / 12
        return (
            None if noise is None else float(np.sqrt(noise**2 + rounding) * 1000 / self.record.fs)
        )

    @property
    @one_blas_thread
    def steepening(self) -> float | None:
        """By what share the alignment made its wave steeper; 0 where noise could have done that."""
        noise, alignment = shift_noise(self.stretch, self.settings), self.alignment
        if noise is None or self.settings.method.name == "none":
            return None
        if not alignment.warped and np.var(alignment.shifts) < 2 * noise**2:
            return 0.0
        before = weighted_mean(self.unaligned[:, self.wave_columns], alignment.weights)
        return max(steepening(alignment.mean[self.wave_columns], before), 0.0)

    @property
    def added(self) -> str | None:
        """What a stress test has added to the record, as a sentence."""
        return self.settings.selection.stress.added

    @property
    @one_blas_thread
    def shift_error_ms(self) -> float | None:
        """In a stress test, the SD of the shifts about `whitened`'s on the record as it is."""
        if not self.added or len(self.beats.kept) < 2:
            return None
        plain = self.stretch.untouched
        settings = replace(self.settings.with_method("whitened"), selection=plain.selection)
        same = np.isin(plain.beats.kept, self.beats.kept)
        errors = self.alignment.shifts - alignment_of(plain, settings).shifts[same]
        if not settings.against_qrs:
            errors += self.beats.samples - plain.beats.samples[same]
        return float(np.std(errors, ddof=1) * 1000 / self.record.fs)

    @cached_property
    def variability(self) -> Variability:
        """RR, PR and QT beat by beat. They do not depend on the chosen method."""
        return Variability(self.stretch)

    @property
    def displacement_column(self) -> int:
        """The sample of the window nearest to the setting `displacement_at_ms`."""
        return int(np.argmin(np.abs(self.beats.times_ms - self.settings.displacement_at_ms)))

    @property
    def displacements_ms(self) -> Floats:
        """How far each beat was moved: its shift, or its warp's displacement at the chosen time."""
        if not self.alignment.warped or self.settings.align_on != "beat":
            return self.shifts_ms
        return self.alignment.displacements[:, self.displacement_column] * 1000 / self.record.fs

    @property
    def density(self) -> Density | None:
        """The kernel density of `displacements_ms`."""
        settings = self.settings
        smoothing = (settings.bandwidth_rule, settings.bandwidth_ms)
        key = ("density", settings.alignment_key, smoothing, self.displacement_column)
        return self.stretch.memo(key, partial(kernel_density, self.displacements_ms, *smoothing))

    @property
    def intervals(self) -> Intervals:
        return adjusted(intervals_of(self.stretch), self.settings.boundaries)

    @property
    def all_leads(self) -> AllLeads:
        return AllLeads.of(self.stretch, self.intervals)

    @property
    def saecg(self) -> Saecg:
        """The late-potential measures, which do not depend on the chosen method."""
        if self.stretch.heartless:
            raise InputError(NO_HEART)
        if self.stretch.scale != 1:
            raise InputError(FOR_ADULTS)
        if wrong_unit := implausible_size(self.stretch):
            raise InputError(wrong_unit)
        settings, intervals = self.settings.saecg, self.intervals
        automatic = replace(settings, onset_ms=None, offset_ms=None, rule="two-of-three")
        compute = partial(average_leads, self.stretch, automatic, intervals_of(self.stretch))
        averaged = self.stretch.memo(("saecg", self.settings.selection, automatic), compute)
        withheld = (f"{self.added} Turn it off for a verdict.",) if self.added else ()
        return Saecg(averaged, settings, intervals, withheld)

    @property
    def no_late_potentials(self) -> list[str]:
        """Why late potentials have no numbers, if they have none."""
        if reasons := unmeasurable(self.stretch, self.settings.saecg):
            return reasons
        try:
            return [] if self.saecg.measurable else self.saecg.reasons
        except InputError as error:
            return [str(error)]

    def _late_potentials(self) -> dict[str, Any]:
        reasons = self.no_late_potentials
        return not_measured(*reasons) if reasons else self.saecg.to_dict()

    @property
    def shift_sd_ms(self) -> float | None:
        """None where no shift was estimated."""
        measured = len(self.shifts_ms) > 1 and self.settings.method.name != "none"
        return float(np.std(self.shifts_ms, ddof=1)) if measured else None

    @property
    def noise_uv(self) -> float | None:
        """The noise left in the average; None for one beat or an uncalibrated lead."""
        noise = self.average.noise
        return None if noise is None or self.unit != MILLIVOLT else noise * 1000

    @property
    def heart_rate_bpm(self) -> float | None:
        """None where the cycles are not the heart's."""
        return self.cycles_per_minute if self.stretch.noun == "beat" else None

    @property
    def cycles_per_minute(self) -> float | None:
        rr_ms = mean_rr_ms(self.stretch)
        return None if rr_ms is None else 60_000 / rr_ms

    @property
    def rhythm(self) -> str | None:
        return rhythm_of(self.stretch)

    @property
    def notes(self) -> list[str]:
        """How the file was read, and what was done to its signal unasked."""
        return remarks.notes(self.stretch)

    @property
    def record_warnings(self) -> list[str]:
        """Those of `warnings` that hold whatever the method."""
        return remarks.record_warnings(self.stretch)

    @property
    def warnings(self) -> list[str]:
        """What should be known before the numbers are trusted."""
        own = remarks.alignment_warnings(self.stretch, self.settings, self.alignment)
        return [*self.record_warnings, *own]

    @one_blas_thread
    def to_dict(self) -> dict[str, Any]:
        """The summary that `beatalign analyse --json` prints. What is not measured is None."""
        return {
            "record": self.record.name,
            "fs": self.record.fs,
            "leads": list(self.record.leads),
            "lead": self.lead,
            "method": self.settings.method.name,
            "shift_sd_ms": self.shift_sd_ms,
            "align_on": self.settings.align_on,
            "added": self.added,
            "shift_error_ms": self.shift_error_ms,
            "noise_uv": self.noise_uv,
            "heart_rate_bpm": self.heart_rate_bpm,
            "rhythm": self.rhythm,
            "cycles_per_minute": self.cycles_per_minute,
            "beats": {
                "found": len(self.beats.reasons),
                "averaged": len(self.beats.kept),
                "averaged_samples": self.beats.samples.tolist(),
                "rejected": self.beats.rejected,
            },
            "intervals": {name: getattr(self.intervals, name) for name in _INTERVALS},
            "withheld": dict(self.intervals.withheld),
            "boundaries_adjusted": bool(self.settings.boundaries.given),
            "late_potentials": self._late_potentials(),
            "notes": self.notes,
            "warnings": self.warnings,
        }

"""The result of the pipeline, and the numbers read from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.average import Average, weighted_mean
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis import messages
from beatalign.core.analysis.alignment import (
    align_epochs,
    aligned_on_qrs,
    shift_noise,
    target_columns,
)
from beatalign.core.analysis.clinical.all_leads import AllLeads, axes_of
from beatalign.core.analysis.clinical.intervals import adjusted, intervals_of, mean_rr_ms, rhythm_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.saecg.verdict import Saecg, not_measured, unmeasurable
from beatalign.core.analysis.settings import AlignmentSettings, Settings
from beatalign.core.analysis.tables import (
    beat_columns,
    episode_columns,
    episode_summary,
    label_summary,
)
from beatalign.core.analysis.variability.summary import Variability
from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import compute_in
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.record import Record
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.base.words import counted
from beatalign.core.beats.selection import Beats
from beatalign.core.measure.density import Density, kernel_density
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.scores import steepening

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results of `analyse`. A measure is computed when it is first asked for.

    What cannot be measured is None. In a notebook, an Analysis shows itself as a summary.

    Attributes
    ----------
    average : Average
        The analysed lead's average beat in mV, with `mean`, `standard_error` and `half_band`.
        Its time axis is `beats.times_ms`.
    averages : dict of str to Average
        The same for every channel, by name. All share the analysed lead's beats and shifts.
    shifts_ms : array
        How late each averaged beat came, in ms. `beats.samples` says where they lie in the record.
    alignment : Alignment
        The aligned beats themselves.
    beat_table, episodes, lead_table : pandas.DataFrame
        Every beat with its label; the episodes of each rhythm; each lead's amplitudes in mV.
    variability : Variability
        RR, PR and QT of each beat in its `table`, and their statistics in its `to_dict()`.
    warnings : list of str
        What should be known before the numbers are trusted.

    Examples
    --------
    >>> from beatalign import core
    >>> analysis = core.analyse(core.read_record("example:mitdb-208"), stop_s=30)
    >>> 60 < analysis.to_dict()["intervals"]["qrs_ms"] < 120
    True
    """

    settings: Settings
    epochs: Epochs = field(repr=False)
    alignment: Alignment
    averages: Mapping[str, Average]

    def __repr__(self) -> str:
        beats, count = self.beats, len(self.warnings)
        return (
            f"<Analysis of {self.record.name}, {self.lead}, by {self.settings.method.name}: "
            f"{len(beats.kept):,} of {len(beats.reasons):,} {self.epochs.noun}s averaged"
            + (f", {counted(count, 'warning')}>" if count else ">")
        )

    def _repr_html_(self) -> str:
        from beatalign.core.report.notebook import as_html

        return as_html(self)

    @property
    def record(self) -> Record:
        """The record that was analysed."""
        return self.epochs.record

    @property
    def lead(self) -> str:
        """The name of the lead on which the beats were aligned."""
        return self.epochs.lead.name

    @property
    def unit(self) -> str:
        """That lead's unit, which is "mV" for any voltage."""
        return self.epochs.lead.unit

    @property
    def beats(self) -> Beats:
        """The averaged beats' `samples` in the record, and their time axis `times_ms`."""
        return self.epochs.beats

    @property
    def average(self) -> Average:
        """The analysed lead's average beat, with its standard error and 95% bands."""
        return self.averages[self.lead]

    @property
    def shifts_ms(self) -> Floats:
        """How late each averaged beat came, in ms."""
        return self.alignment.shifts * 1000 / self.record.fs

    @property
    def unaligned(self) -> Floats:
        """The beats before the method moved them: as cut, or for P and T aligned on their QRS."""
        against_qrs = self.settings.target.against_qrs
        return aligned_on_qrs(self.epochs).aligned if against_qrs else self.epochs.curves

    @property
    def wave_columns(self) -> slice:
        """The wave that is aligned on; the QRS, where that is the whole beat."""
        if self.settings.align_on in ("beat", "qrs"):
            return self.epochs.qrs_columns
        return target_columns(self.epochs, self.settings.target)

    @property
    def _shift_noise(self) -> float | None:
        return shift_noise(self.epochs, self.settings.alignment)

    @property
    def shift_floor_ms(self) -> float | None:
        """The SD of the shifts that noise, and the rounding of R peaks to a sample, give alone."""
        if (noise := self._shift_noise) is None:
            return None
        rounded = self.epochs.heart.ecg_rows and not self.settings.target.against_qrs
        return float(np.sqrt(noise**2 + (1 / 12 if rounded else 0)) * 1000 / self.record.fs)

    @property
    @one_blas_thread
    def steepening(self) -> float | None:
        """By what share the alignment made its wave steeper; 0 where noise could have done that."""
        noise, alignment = self._shift_noise, self.alignment
        if noise is None or self.settings.method.name == "none":
            return None
        timed = self.settings.target.against_qrs or not alignment.warped
        if timed and np.var(alignment.shifts) < 2 * noise**2:
            return 0.0
        before = weighted_mean(self.unaligned[:, self.wave_columns], alignment.weights)
        return max(steepening(alignment.mean[self.wave_columns], before), 0.0)

    @property
    def added(self) -> str | None:
        """What a stress test has added to the record, as a sentence."""
        return self.epochs.added

    @property
    def shift_error_ms(self) -> float | None:
        """In a stress test, the SD of the shifts about `whitened`'s on the record as it is."""
        plain, target = self.epochs.unstressed, self.settings.target
        if plain is None or len(self.beats.kept) < 2:
            return None
        truth = align_epochs(plain, AlignmentSettings(METHODS["whitened"], target=target))
        same = np.isin(plain.beats.kept, self.beats.kept)
        errors = self.alignment.shifts - truth.shifts[same]
        if not target.against_qrs:
            errors += self.beats.samples - plain.beats.samples[same]
        return float(np.std(errors, ddof=1) * 1000 / self.record.fs)

    @cached_property
    def variability(self) -> Variability:
        """RR, PR and QT beat by beat. They do not depend on the chosen method."""
        return Variability(self.epochs)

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
        smoothing = (self.settings.bandwidth_rule, self.settings.bandwidth_ms)
        return compute_in(self.epochs.cache, kernel_density, self.displacements_ms, *smoothing)

    @property
    def intervals(self) -> Intervals:
        """PR, QRS and QT of the average beat, in ms, with any boundaries set by hand."""
        return adjusted(intervals_of(self.epochs), self.settings.boundaries)

    @property
    def all_leads(self) -> AllLeads:
        """Every ECG lead's average, with its amplitudes."""
        return AllLeads.of(self.epochs, self.intervals)

    @property
    def lead_table(self) -> "pd.DataFrame":
        """A row for each ECG lead, with its P, Q, R, S and T amplitudes and its ST level."""
        import pandas as pd  # which is slow to import

        table = pd.DataFrame(self.all_leads.columns)
        return table.astype(dict.fromkeys(table.columns[2:], float))

    @property
    def beat_table(self) -> "pd.DataFrame":
        """A row for each beat found, with its label, its family and its part in the average."""
        import pandas as pd

        return pd.DataFrame(beat_columns(self.epochs, self.alignment)).astype({"family": "Int64"})

    @property
    def episodes(self) -> "pd.DataFrame":
        """A row for each span of one kind of rhythm. Only an ECG has any."""
        import pandas as pd

        return pd.DataFrame(episode_columns(self.epochs))

    @property
    def saecg(self) -> Saecg:
        """The late-potential measures, which do not depend on the chosen method."""
        return Saecg.of(self.epochs, self.settings.saecg, self.intervals)

    @property
    def no_late_potentials(self) -> list[str]:
        """Why late potentials have no numbers, if they have none."""
        if reasons := unmeasurable(self.epochs, self.settings.saecg):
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
        """The SD of the shifts; None where no shift was estimated."""
        measured = len(self.shifts_ms) > 1 and self.settings.method.name != "none"
        return float(np.std(self.shifts_ms, ddof=1)) if measured else None

    @property
    def noise_uv(self) -> float | None:
        """The noise left in the average; None for one beat or an uncalibrated lead."""
        noise = self.average.noise
        return None if noise is None or self.unit != MILLIVOLT else noise * 1000

    @property
    def heart_rate_bpm(self) -> float | None:
        """In beats a minute; None where the cycles are not the heart's."""
        return self.cycles_per_minute if self.epochs.noun == "beat" else None

    @property
    def cycles_per_minute(self) -> float | None:
        """The rate of the beats, or of the breaths or strides."""
        rr_ms = mean_rr_ms(self.epochs)
        return None if rr_ms is None else 60_000 / rr_ms

    @property
    def rhythm(self) -> str | None:
        """For an ECG, one of "regular", "irregular" and "paced"."""
        return rhythm_of(self.epochs)

    @property
    def notes(self) -> list[str]:
        """How the file was read, and what was done to its signal unasked."""
        return messages.notes(self.epochs)

    @property
    def record_warnings(self) -> list[str]:
        """Those of `warnings` that hold whatever the method."""
        return messages.record_warnings(self.epochs)

    @property
    def warnings(self) -> list[str]:
        """What should be known before the numbers are trusted."""
        own = messages.alignment_warnings(self.epochs, self.settings.alignment, self.alignment)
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
                **label_summary(self.epochs),
            },
            "episodes_percent": episode_summary(self.epochs),
            "intervals": self.intervals.to_dict(),
            "global_intervals": (self.intervals.global_ or Intervals()).to_dict(),
            "needs_review": list(self.intervals.doubts),
            "axes": axes_of(self.epochs, self.intervals),
            "withheld": dict(self.intervals.withheld),
            "boundaries_adjusted": bool(self.settings.boundaries.given),
            "late_potentials": self._late_potentials(),
            "notes": self.notes,
            "warnings": self.warnings,
        }

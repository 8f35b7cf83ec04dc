"""The result of the pipeline, and the numbers read from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.average import Average
from beatalign.core.analysis.saecg import Saecg, average_leads, not_measured
from beatalign.core.analysis.settings import Settings
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.record import Record
from beatalign.core.base.words import reworded
from beatalign.core.beats.selection import Beats
from beatalign.core.measure.density import Density, kernel_density
from beatalign.core.measure.intervals import Intervals

_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms")
_FEW_BEATS = 8
_LONGEST_INTERVAL = 2.5  # times the median; a longer one spans a gap or a stretch without marks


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
    def displacement_column(self) -> int:
        """The sample of the window nearest to the setting `displacement_at_ms`."""
        return int(np.argmin(np.abs(self.beats.times_ms - self.settings.displacement_at_ms)))

    @property
    def displacements_ms(self) -> Floats:
        """How far each beat was moved: its shift, or its warp's displacement at the chosen time."""
        if not self.alignment.warped:
            return self.shifts_ms
        column = self.displacement_column
        return (self.alignment.warps[:, column] - column) * 1000 / self.record.fs

    @property
    def density(self) -> Density | None:
        """The kernel density of `displacements_ms`."""
        settings = self.settings
        smoothing = (settings.bandwidth_rule, settings.bandwidth_ms)
        key = ("density", settings.alignment_key, smoothing, self.displacement_column)
        return self.stretch.memo(key, partial(kernel_density, self.displacements_ms, *smoothing))

    @property
    def intervals(self) -> Intervals:
        return self.stretch.intervals

    @property
    def saecg(self) -> Saecg:
        """The late-potential measures, which do not depend on the chosen method."""
        settings, intervals = self.settings.saecg, self.intervals
        automatic = replace(settings, onset_ms=None, offset_ms=None, rule="two-of-three")
        compute = partial(average_leads, self.stretch, automatic, intervals)
        averaged = self.stretch.memo(("saecg", self.settings.selection, automatic), compute)
        return Saecg(averaged, settings, intervals)

    def _late_potentials(self) -> dict[str, Any]:
        try:
            return self.saecg.to_dict()
        except InputError as error:
            return not_measured(str(error))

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
        gaps = np.diff(self.beats.found.samples)
        if len(gaps) == 0 or self.record.curve_length:
            return None
        return float(60 * self.record.fs / gaps[gaps < _LONGEST_INTERVAL * np.median(gaps)].mean())

    @property
    def notes(self) -> list[str]:
        """How the file was read, and what was done to its signal unasked."""
        tones = self.stretch.tones(self.stretch.row)
        if not tones:
            return list(self.record.notes)
        scale, unit = (1000, "µV") if self.unit == MILLIVOLT else (1, self.unit)
        named = ", ".join(
            f"{'mains' if tone.is_mains else 'a tone'} at {tone.hertz:.1f} Hz "
            f"({float(f'{tone.rms * scale:.2g}'):g} {unit} RMS)"
            for tone in tones
        )
        return [*self.record.notes, f"Interference was taken out: {named}."]

    @property
    def warnings(self) -> list[str]:
        """What should be known before the numbers are trusted."""
        count, settings, found = len(self.beats.kept), self.settings, []
        if count == 1:
            return ["Only one beat: there is nothing to align, and its noise cannot be measured."]
        if count < _FEW_BEATS:
            found.append(f"Only {count} beats: the band and the histogram are rough.")
        if dict(settings.options).get("block_size", 0) > count:
            found.append(f"K is more than the {count} beats, so they form one block.")
        if self.alignment.warped:
            found.append(
                "Warping can line up noise, so the band and noise figure may be too small."
            )
        if stopped := int(self.alignment.beyond_limit.sum()):
            found.append(
                f"{stopped} of the shifts reached the limit of {self.stretch.max_shift_ms:g} ms: "
                "those beats lie further out, and are not lined up."
            )
        if not self.alignment.converged:
            found.append(f"The method was still moving beats after {self.alignment.passes} passes.")
        if settings.reference_sample is not None and self.alignment.reference is not None:
            wanted = self.beats.found.nearest(settings.reference_sample, self.record.fs)
            if wanted != self.beats.kept[self.alignment.reference]:
                found.append(
                    "The chosen reference is not averaged, so the most typical beat serves."
                )
        return [reworded(warning, self.stretch.noun) for warning in found]

    def to_dict(self) -> dict[str, Any]:
        """The summary that `beatalign analyse --json` prints. What is not measured is None."""
        return {
            "record": self.record.name,
            "fs": self.record.fs,
            "leads": list(self.record.leads),
            "lead": self.lead,
            "method": self.settings.method.name,
            "shift_sd_ms": self.shift_sd_ms,
            "noise_uv": self.noise_uv,
            "heart_rate_bpm": self.heart_rate_bpm,
            "cycles_per_minute": self.cycles_per_minute,
            "beats": {
                "found": len(self.beats.reasons),
                "averaged": len(self.beats.kept),
                "averaged_samples": self.beats.samples.tolist(),
                "rejected": self.beats.rejected,
            },
            "intervals": {name: getattr(self.intervals, name) for name in _INTERVALS},
            "late_potentials": self._late_potentials(),
            "notes": self.notes,
            "warnings": self.warnings,
        }

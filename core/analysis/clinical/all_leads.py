"""Every lead's average beat, with what is read off the leads together, and a second beside it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beatalign.core.analysis.clinical.intervals import intervals_of, lead_means
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT, lead_key
from beatalign.core.base.resample import read_at
from beatalign.core.measure import axes
from beatalign.core.measure.amplitudes import WAVES, amplitudes
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.orthogonal import OTHER, orthogonal_leads
from beatalign.core.measure.st_level import st_level

MOST_BEATS = 10_000  # from all over a longer segment; their average is as clean as can be drawn
AXES = ("p_deg", "qrs_deg", "t_deg", "qrs_t_angle_deg")
STANDARD = {
    **{"i": "I", "ii": "II", "iii": "III", "avr": "aVR", "avl": "aVL", "avf": "aVF"},
    **{f"v{number}": f"V{number}" for number in range(1, 7)},
}
"""The twelve leads in their usual order, by key."""


@dataclass(frozen=True, eq=False)
class AllLeads:
    """`means` are by name, the standard leads first. `derived` are those that the file lacks."""

    times_ms: Floats
    means: dict[str, Floats]
    derived: tuple[str, ...]
    unit: str
    intervals: Intervals
    scale: float

    @classmethod
    def of(cls, epochs: Epochs, intervals: Intervals, margin: float = 0.5) -> "AllLeads":
        """They reach beyond the boundaries that were found by `margin` QRS half-widths."""
        epochs.heart.require("Showing all leads")
        best = epochs.best_lead or epochs
        offsets, window = _offsets(best, margin), best.beats.window
        isoelectric = (
            np.arange(window.length)[best.zero_span or slice(0)] - window.before - offsets[0]
        )
        means = {
            row: mean - (mean[isoelectric].mean() if len(isoelectric) else 0)
            for row, mean in lead_means(best, offsets, MOST_BEATS).items()
        }
        return cls(
            offsets * 1000 / epochs.record.fs,
            *_in_standard_order(epochs, means),
            epochs.lead.unit,
            intervals,
            epochs.heart.time_scale,
        )

    @property
    def st_levels(self) -> dict[str, float | None]:
        return {
            name: st_level(mean, self.times_ms, self.intervals, self.scale)
            for name, mean in self.means.items()
        }

    @property
    def columns(self) -> dict[str, list[Any]]:
        """A table with a row for each lead. Its heights are in the `unit`, which names them."""
        heights = [amplitudes(mean, self.times_ms, self.intervals) for mean in self.means.values()]
        return {
            "lead": list(self.means),
            "derived": [name in self.derived for name in self.means],
            **{f"{wave}_{self.unit}": [own[wave] for own in heights] for wave in WAVES},
            f"st_{self.unit}": list(self.st_levels.values()),
        }

    @property
    def axes_degrees(self) -> dict[str, float | None]:
        """Of P, QRS and T in the frontal plane. A wave without boundaries or leads is left out."""
        frontal = axes.frontal_plane({lead_key(name): mean for name, mean in self.means.items()})
        if frontal is None or self.unit != MILLIVOLT:
            return {}
        loops = axes.wave_loops(frontal, self.times_ms, self.intervals.leading)
        return {name: axes.axis_degrees(loop) for name, loop in loops.items()}

    @property
    def xyz(self) -> tuple[str, Floats] | None:
        """Whether X, Y and Z are recorded or derived, and the three of them."""
        leads = orthogonal_leads(list(self.means), list(range(len(self.means))), False)
        if leads.source == OTHER or self.unit != MILLIVOLT:
            return None
        return leads.source, leads.matrix @ np.array(list(self.means.values()))[list(leads.rows)]

    @property
    def loops(self) -> dict[str, Floats]:
        """Each wave's path in X, Y and Z."""
        xyz, found = self.xyz, self.intervals.leading
        return axes.wave_loops(xyz[1], self.times_ms, found) if xyz else {}

    @property
    def qrs_t_angle(self) -> float | None:
        """In space, between the mean vectors of QRS and T, in degrees."""
        loops = self.loops
        return axes.angle_degrees(loops["QRS"], loops["T"]) if {"QRS", "T"} <= set(loops) else None

    def laid_over(self, other: "AllLeads", reach_ms: float) -> "AllLeads":
        """The leads that `other` shares with these, on these times, where the QRS matches best."""
        names = [name for name in self.means if name in other.means]
        if not names or other.unit != self.unit:
            raise InputError(
                "The two have no lead of the same name and unit. Choose another record."
            )
        step_ms = float(other.times_ms[1] - other.times_ms[0])

        def read(name: str, lags_ms: Floats, times_ms: Floats) -> Floats:
            return read_at(
                other.means[name], lags_ms / step_ms, (times_ms - other.times_ms[0]) / step_ms
            )

        near = np.abs(self.times_ms) < 1.5 * reach_ms
        lags_ms = np.linspace(-reach_ms, reach_ms, 481)
        misfits = sum(
            np.var(read(name, lags_ms, self.times_ms[near]) - self.means[name][near], axis=1)
            for name in names
        )
        lag_ms = lags_ms[np.argmin(misfits), None]
        outside = (self.times_ms + lag_ms < other.times_ms[0]) | (
            self.times_ms + lag_ms > other.times_ms[-1]
        )
        means = {
            name: np.where(outside, np.nan, read(name, lag_ms, self.times_ms)[0]) for name in names
        }
        return replace(self, means=means, derived=other.derived, intervals=Intervals())


def standard_name(name: str) -> str:
    return STANDARD.get(lead_key(name), name)


def _in_standard_order(
    epochs: Epochs, curves: dict[int, Floats]
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """From curves by row to curves by name, and the limb leads that were derived from I and II."""
    record, recorded = epochs.record, {}
    for row, curve in curves.items():
        name, usual = record.leads[row], standard_name(record.leads[row])
        if record.units[row] == epochs.lead.unit and not epochs.segment.is_flat(row):
            recorded[name if usual in recorded else usual] = curve
    if not recorded:
        raise InputError(f"{epochs.lead.name} is not one of the ECG leads. Choose one of those.")
    keyed = {lead_key(name): curve for name, curve in recorded.items()}
    frontal = axes.frontal_plane(keyed) if epochs.lead.unit == MILLIVOLT else None
    derived = {}
    if frontal is not None and "i" in keyed and "ii" in keyed:
        missing = [key for key in axes.LIMB_LEADS if key not in keyed]
        derived = {STANDARD[key]: axes.limb_lead(frontal, key) for key in missing}
    every = recorded | derived
    order = [*(name for name in STANDARD.values() if name in every), *every]
    return {name: every[name] for name in order}, tuple(derived)


def recorded_leads(
    epochs: Epochs, start: int, stop: int
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Some samples of the segment in every ECG lead: filtered, but with any pacing spikes."""
    rows = epochs.heart.ecg_rows
    leads = (replace(epochs.leads[row], spikes=np.empty(0, int), held=False) for row in rows)
    return _in_standard_order(epochs, {lead.row: lead.part(start, stop) for lead in leads})


def _offsets(epochs: Epochs, margin: float) -> Indices:
    """The beats' window, lengthened where P begins before it or T ends after it."""
    window, per_ms = epochs.beats.window, epochs.beats.fs / 1000
    found, margin_ms = intervals_of(epochs).leading, margin * epochs.qrs_half_width_ms
    before = max(window.before, round((margin_ms - (found.p_onset_ms or 0)) * per_ms))
    return np.arange(
        -before, max(window.after, round((margin_ms + (found.t_offset_ms or 0)) * per_ms))
    )


def axes_of(epochs: Epochs, intervals: Intervals) -> dict[str, float | None]:
    """The frontal axes and the spatial QRS-T angle. Only suitable leads are averaged."""
    keys = {lead_key(epochs.leads[row].name) for row in epochs.heart.ecg_rows}
    found: dict[str, float | None] = dict.fromkeys(AXES)
    placed = len(keys & set(axes.LIMB_LEADS)) > 1 or keys >= set("xyz")
    if placed and intervals.qrs_ms is not None and epochs.row in epochs.heart.ecg_rows:
        leads = AllLeads.of(epochs, intervals)
        found |= {f"{wave.lower()}_deg": angle for wave, angle in leads.axes_degrees.items()}
        found["qrs_t_angle_deg"] = leads.qrs_t_angle
    return found

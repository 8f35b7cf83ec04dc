"""The clinical signal-averaged ECG: its measures, how sure they are, and the verdict."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beatalign.core.analysis.clinical.plausibility import NO_HEART, implausible_size
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.saecg.average import (
    MIN_BEATS,
    Averaged,
    average_leads,
    chosen_leads,
    is_calibrated,
)
from beatalign.core.analysis.settings import SaecgSettings
from beatalign.core.base.errors import InputError
from beatalign.core.measure import late_potentials as simson
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.late_potentials import LIMITS, Filtered, Limits
from beatalign.core.measure.orthogonal import DERIVED, OTHER, Leads

VERDICT_RATE_HZ = 1000
_SLOWEST_FOR_VERDICT_HZ = 0.99 * VERDICT_RATE_HZ
_MEASURING_RATE_HZ = 500
_WIDE_QRS_MS = {"two-of-three": 120, "arvc": 110}
_RANGES = {
    "fqrs_ms": "fqrs_interval_ms",
    "rms40_uv": "rms40_interval_uv",
    "las40_ms": "las40_interval_ms",
}


@dataclass(frozen=True)
class _Recording:
    """What is known of an average without looking at it."""

    fs: float
    leads: Leads
    calibrated: bool
    offered: int
    passed: int

    @property
    def measurable(self) -> bool:
        # On routine 10 s ECGs at 500 Hz, the ends that are found often lie far outside the QRS.
        slowest = _MEASURING_RATE_HZ if self.passed >= MIN_BEATS else _SLOWEST_FOR_VERDICT_HZ
        return self.calibrated and self.leads.source != OTHER and self.fs >= slowest

    @property
    def reasons(self) -> list[str]:
        found = []
        if self.fs < _SLOWEST_FOR_VERDICT_HZ:
            found.append(
                f"The sampling rate is {self.fs:g} Hz. Record at {VERDICT_RATE_HZ} Hz or more."
            )
        if self.leads.source == OTHER:
            found.append("The leads are not X, Y and Z. Record those, or I, II and V1 to V6.")
        if not self.calibrated:
            found.append("The leads are not calibrated. Use a file that states its gain and unit.")
        if self.passed < MIN_BEATS:
            cure = "Record for longer"
            if self.offered >= MIN_BEATS:
                cure += ", or lower the minimum correlation"
            found.append(
                f"Only {self.passed} beats can be averaged, and {MIN_BEATS} are needed. {cure}."
            )
        return found


def _unsuitable(epochs: Epochs) -> str | None:
    if not epochs.heart.ecg_rows:
        return (
            "Late potentials need an ECG whose beats come from the detector or from its "
            "annotations."
        )
    if epochs.heart.absent:
        return NO_HEART
    if epochs.heart.time_scale != 1:
        return "The filter and the limits for late potentials are meant for adult people only."
    return None


def unmeasurable(epochs: Epochs, settings: SaecgSettings) -> list[str]:
    """Why averaging would give no numbers; empty if it may. Nothing is aligned or filtered."""
    if reason := _unsuitable(epochs):
        return [reason]
    leads, count = chosen_leads(epochs, settings), len(epochs.beats.kept)
    at_best = _Recording(epochs.record.fs, leads, is_calibrated(epochs, leads), count, count)
    return [] if at_best.measurable else at_best.reasons


def _measures(qrs: Filtered) -> dict[str, float | None]:
    return {
        "fqrs_ms": qrs.duration_ms,
        "rms40_uv": qrs.terminal_rms_uv(),
        "las40_ms": qrs.low_amplitude_ms,
    }


@dataclass(frozen=True, eq=False)
class Saecg:
    """An average with its ends as found or as adjusted, and what may be said about it."""

    averaged: Averaged
    settings: SaecgSettings
    intervals: Intervals
    withheld: tuple[str, ...] = ()
    """Reasons for no verdict that lie outside the average."""

    @classmethod
    def of(cls, epochs: Epochs, settings: SaecgSettings, intervals: Intervals) -> "Saecg":
        if reason := _unsuitable(epochs) or implausible_size(epochs):
            raise InputError(reason)
        automatic = replace(settings, onset_ms=None, offset_ms=None, rule=SaecgSettings.rule)
        cures = {epochs.added: "Turn it off", epochs.beats.ectopic: "Choose the normal family"}
        withheld = tuple(f"{cause} {cure} for a verdict." for cause, cure in cures.items() if cause)
        return cls(average_leads(epochs, automatic), settings, intervals, withheld)

    def __post_init__(self) -> None:
        if self.qrs.offset is not None and self.qrs.offset <= (self.qrs.onset or 0):
            raise InputError("The QRS's offset must come after its onset. Move one of them back.")

    @property
    def limits(self) -> Limits:
        return LIMITS[self.settings.high_pass_hz]

    @property
    def adjusted(self) -> bool:
        return (self.settings.onset_ms, self.settings.offset_ms) != (None, None)

    @property
    def estimated(self) -> bool:
        return self.averaged.leads.source == DERIVED

    def _as_adjusted(self, found: Filtered) -> Filtered:
        times = self.averaged.times_ms
        onset, offset = (
            automatic if given is None else int(np.argmin(np.abs(times - given)))
            for automatic, given in (
                (found.onset, self.settings.onset_ms),
                (found.offset, self.settings.offset_ms),
            )
        )
        return replace(found, onset=onset, offset=offset)

    @cached_property
    def qrs(self) -> Filtered:
        return self._as_adjusted(self.averaged.qrs)

    @cached_property
    def _variants(self) -> list[Filtered]:
        """An end that was set by hand stays where it is in all of them."""
        return [self._as_adjusted(variant) for variant in self.averaged.variants]

    @property
    def _recording(self) -> _Recording:
        found = self.averaged
        return _Recording(found.qrs.fs, found.leads, found.calibrated, found.offered, found.passed)

    @property
    def measurable(self) -> bool:
        """Whether the numbers mean what their names say. If not, only the picture is shown."""
        return self._recording.measurable

    def _criteria(self, qrs: Filtered) -> list[bool] | None:
        return simson.abnormal(qrs, self.limits, self.settings.rule == "arvc")

    @property
    def abnormal(self) -> list[bool] | None:
        return self._criteria(self.qrs) if self.measurable else None

    @property
    def reasons(self) -> list[str]:
        """Why there is no verdict, each with its cure."""
        found = [*self.withheld, *self._recording.reasons]
        return found + (self._signal_reasons() if self.measurable else [])

    def _signal_reasons(self) -> list[str]:
        found, noise, target = [], self.qrs.noise_uv, self.limits.noise_uv
        if noise is not None and round(noise, 2) > target:
            needed = max(np.ceil(self.averaged.count * (noise / target) ** 2 / 10) * 10, MIN_BEATS)
            cure = f"Average about {needed:,.0f} beats, or record with the patient relaxed."
            if self.averaged.count < self.averaged.passed:
                cure = "Set a lower noise goal."
            found.append(
                f"The filtered ST noise is {noise:.2f} µV, over the target of {target:g}. {cure}"
            )
        if noise is None:
            found.append("The window holds no ST segment to measure noise in. Lengthen it.")
        elif self.qrs.duration_ms is None:
            found.append(
                "The filtered QRS does not stand out from the noise. Set its ends by hand."
            )
        width, widest = self.intervals.leading.qrs_ms, _WIDE_QRS_MS[self.settings.rule]
        if width is None:
            found.append(
                "The standard QRS width is unknown, so bundle branch block is not ruled out."
            )
        elif round(width) >= widest:
            found.append(
                f"The standard QRS is {width:.0f} ms wide; the rule holds only under {widest}."
            )
        if self.settings.rule == "arvc" and self.settings.high_pass_hz != 40:
            found.append("The ARVC rule is defined for the 40 Hz filter. Choose that filter.")
        return found

    def _by_the_rule(self, qrs: Filtered) -> str | None:
        criteria = self._criteria(qrs)
        if criteria is None:
            return None
        needed = 1 if self.settings.rule == "arvc" else 2
        return "present" if sum(criteria) >= needed else "absent"

    @property
    def verdict(self) -> str | None:
        return None if self.reasons else self._by_the_rule(self.qrs)

    @property
    def borderline(self) -> bool | None:
        """Whether other beats, or another level of noise, would fail to give the verdict."""
        verdict = self.verdict
        if verdict is None:
            return None
        return any(self._by_the_rule(variant) != verdict for variant in self._variants)

    def _ranges(self) -> dict[str, list[float] | None]:
        """Each measure's least and greatest value, over the average and its variants."""
        own, others = _measures(self.qrs), [_measures(variant) for variant in self._variants]
        ranges: dict[str, list[float] | None] = dict.fromkeys(_RANGES.values())
        for name, key in _RANGES.items():
            values = [value for other in others if (value := other[name]) is not None]
            # Halves of a few beats are mostly noise, and bound nothing.
            if (value := own[name]) is not None and self.averaged.count >= MIN_BEATS:
                ranges[key] = [min([value, *values]), max([value, *values])]
        return ranges

    def to_dict(self) -> dict[str, Any]:
        found = not_measured(*self.reasons)
        found |= {"beats": self.averaged.count, "estimate": self.estimated}
        found["adjusted"] = self.adjusted
        if not self.measurable:
            return found
        if p_wave := self.averaged.p_wave:
            found["p_duration_ms"] = p_wave.filtered.duration_ms
            found["p_rms20_uv"] = p_wave.filtered.terminal_rms_uv(20)
        return {
            **found,
            **_measures(self.qrs),
            **self._ranges(),
            "noise_uv": self.qrs.noise_uv,
            "verdict": self.verdict,
            "borderline": self.borderline,
        }


def not_measured(*reasons: str) -> dict[str, Any]:
    """What stands for `Saecg.to_dict` where there is no average to measure."""
    numbers = (*_RANGES, "noise_uv", "p_duration_ms", "p_rms20_uv", *_RANGES.values())
    return {
        **dict.fromkeys(numbers),
        "verdict": None,
        "borderline": None,
        "reasons": list(reasons),
        "beats": 0,
        "estimate": False,
        "adjusted": False,
    }

"""The clinical numbers and their caveats in words, for the page and the PDF alike."""

from dataclasses import dataclass

from beatalign.core.analysis.saecg.average import MAX_BEATS
from beatalign.core.analysis.saecg.verdict import Saecg
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.orthogonal import DERIVED, OTHER
from beatalign.core.report.leads import interval_rows

RULES = {"two-of-three": "two of three criteria", "arvc": "ARVC 2010: any one criterion"}
NOISE = "ST noise, filtered"


@dataclass(frozen=True)
class Line:
    name: str
    value: str
    limit: str = ""
    beyond: bool = False
    help: str = ""
    interval: str = ""
    """Where other beats or other noise would put the value, with its unit."""


def _amount(value: float | None, unit: str, digits: int = 0) -> str:
    return "not measured" if value is None else f"{value:.{digits}f} {unit}"


def _range(ends: list[float] | None, unit: str, digits: int = 0) -> str:
    return "" if ends is None else f"{ends[0]:.{digits}f}–{ends[1]:.{digits}f} {unit}"


def measures(saecg: Saecg) -> list[Line]:
    """Each number beside its limit. Without a verdict, no measure is marked as abnormal."""
    found, limits = saecg.to_dict(), saecg.limits
    over, under = "≥≤" if saecg.settings.rule == "arvc" else "><"
    long, faint, low = saecg.abnormal if saecg.verdict and saecg.abnormal else [False] * 3
    noisy = round(found["noise_uv"] or 0, 2) > limits.noise_uv
    return [
        Line(
            "fQRSd",
            _amount(found["fqrs_ms"], "ms"),
            f"{over} {limits.fqrs_ms} ms",
            long,
            "The duration of the filtered QRS.",
            _range(found["fqrs_interval_ms"], "ms"),
        ),
        Line(
            "RMS40",
            _amount(found["rms40_uv"], "µV", 1),
            f"{under} {limits.rms40_uv} µV",
            faint,
            "The RMS voltage of the last 40 ms of the filtered QRS.",
            _range(found["rms40_interval_uv"], "µV", 1),
        ),
        Line(
            "LAS40",
            _amount(found["las40_ms"], "ms"),
            f"{over} {limits.las40_ms} ms",
            low,
            "How long the end of the filtered QRS stays under 40 µV.",
            _range(found["las40_interval_ms"], "ms"),
        ),
        Line(
            NOISE,
            _amount(found["noise_uv"], "µV", 2),
            f"needs ≤ {limits.noise_uv:g} µV",
            noisy,
            "The RMS of the filtered magnitude over 40 ms of the ST segment.",
        ),
    ]


def p_wave_measures(saecg: Saecg) -> list[Line]:
    found = saecg.to_dict()
    return [
        Line("Filtered P duration", _amount(found["p_duration_ms"], "ms")),
        Line("P RMS20", _amount(found["p_rms20_uv"], "µV", 1)),
    ]


def interval_measures(intervals: Intervals) -> list[Line]:
    """PR, QRS, QT and Bazett's QTc."""
    return [
        Line(row.name, _amount(row.value, "ms") + " (check by eye)" * bool(row.doubt and row.value))
        for row in interval_rows(intervals)[1:5]
    ]


def boundaries_ms(found: Intervals) -> dict[str, float]:
    """The wave boundaries that were found, by their labels."""
    times = {
        option.label: getattr(found.leading, name) for name, option in BOUNDARY_OPTIONS.items()
    }
    return {label: time for label, time in times.items() if time is not None}


def _healthy_share(saecg: Saecg) -> str:
    """The rate is known for two of three at 40 Hz, and whoever meets two criteria meets one."""
    if saecg.settings.high_pass_hz != 40:
        return "some"
    return "at least 1 in 5" if saecg.settings.rule == "arvc" else "about 1 in 5"


def verdict(saecg: Saecg) -> str:
    """The headline. The rule is not specific, so "present" never stands alone."""
    marks = {
        "borderline": saecg.borderline,
        "estimate from derived leads": saecg.estimated,
        "ends adjusted": saecg.adjusted,
    }
    words = f"Late potentials {saecg.verdict}" if saecg.verdict else "No verdict"
    if held := [mark for mark, holds in marks.items() if holds]:
        words += f" ({', '.join(held)})"
    if saecg.verdict == "present":
        words += f", as in {_healthy_share(saecg)} healthy people"
    return words


def beats_used(saecg: Saecg) -> str:
    averaged, settings = saecg.averaged, saecg.settings
    first = "the first " if averaged.offered == MAX_BEATS else ""
    counts = f"{averaged.passed:,} of {first}{averaged.offered:,} beats"
    words = f"{counts} correlate with the median beat by {settings.min_correlation:g} or more."
    target, noise = settings.noise_target_uv, saecg.qrs.noise_uv
    if target is None or noise is None or not saecg.measurable:
        return words
    if noise > target:
        return f"{words} All are averaged, and do not reach {target:g} µV."
    return f"{words} The first {averaged.count:,} are averaged, and reach {target:g} µV."


def caveats(saecg: Saecg) -> list[str]:
    source = saecg.averaged.leads.source
    if source == OTHER:
        return ["The picture shows the leads that there are, filtered alike. It measures nothing."]
    found = []
    if saecg.borderline:
        found.append("Borderline: other beats of this record, or other noise, turn the verdict.")
    if source == DERIVED:
        found.append("Deriving X, Y and Z from the 12-lead ECG can move LAS40 by about 10 ms.")
    return [
        *found,
        "Each range holds the values that half of the beats, or another level of noise, would "
        "give. Less noise lengthens fQRSd.",
        "The limits were set on bipolar leads. P-wave limits vary by study, so P gets no verdict.",
    ]

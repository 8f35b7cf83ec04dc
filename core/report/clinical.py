"""The clinical numbers and their caveats in words, for the page and the PDF alike."""

from dataclasses import dataclass

from beatalign.core.analysis.saecg import MAX_BEATS, Saecg
from beatalign.core.measure.intervals import Intervals
from beatalign.core.measure.orthogonal import DERIVED, OTHER

RULES = {"two-of-three": "two of three criteria", "arvc": "ARVC 2010: any one criterion"}


@dataclass(frozen=True)
class Line:
    name: str
    value: str
    limit: str = ""
    beyond: bool = False
    help: str = ""


def _amount(value: float | None, unit: str, digits: int = 0) -> str:
    return "not measured" if value is None else f"{value:.{digits}f} {unit}"


def measures(saecg: Saecg) -> list[Line]:
    """Each number beside the limit past which it is abnormal."""
    found, limits = saecg.to_dict(), saecg.limits
    over, under = "≥≤" if saecg.settings.rule == "arvc" else "><"
    long, faint, low = saecg.abnormal or [False] * 3
    noisy = round(found["noise_uv"] or 0, 2) > limits.noise_uv
    return [
        Line(
            "fQRSd",
            _amount(found["fqrs_ms"], "ms"),
            f"{over} {limits.fqrs_ms} ms",
            long,
            "Duration of the filtered QRS.",
        ),
        Line(
            "RMS40",
            _amount(found["rms40_uv"], "µV", 1),
            f"{under} {limits.rms40_uv} µV",
            faint,
            "RMS of its last 40 ms.",
        ),
        Line(
            "LAS40",
            _amount(found["las40_ms"], "ms"),
            f"{over} {limits.las40_ms} ms",
            low,
            "How long its end stays under 40 µV.",
        ),
        Line(
            "Noise",
            _amount(found["noise_uv"], "µV", 2),
            f"> {limits.noise_uv:g} µV",
            noisy,
            "RMS over 40 ms of the ST segment.",
        ),
    ]


def p_wave_measures(saecg: Saecg) -> list[Line]:
    found = saecg.to_dict()
    return [
        Line("Filtered P duration", _amount(found["p_duration_ms"], "ms")),
        Line("P RMS20", _amount(found["p_rms20_uv"], "µV", 1)),
    ]


def interval_measures(intervals: Intervals) -> list[Line]:
    return [
        Line("PR", _amount(intervals.pr_ms, "ms")),
        Line("QRS", _amount(intervals.qrs_ms, "ms")),
        Line("QT", _amount(intervals.qt_ms, "ms")),
        Line("QTc, Bazett", _amount(intervals.qtc_bazett_ms, "ms")),
        Line("QTc, Fridericia", _amount(intervals.qtc_fridericia_ms, "ms")),
    ]


def boundaries_ms(found: Intervals) -> dict[str, float]:
    """The wave boundaries that were found, by name."""
    named = {
        "P on": found.p_onset_ms,
        "P off": found.p_offset_ms,
        "QRS on": found.qrs_onset_ms,
        "QRS off": found.qrs_offset_ms,
        "T off": found.t_offset_ms,
    }
    return {name: time for name, time in named.items() if time is not None}


def verdict(saecg: Saecg) -> str:
    marks = ["estimate from derived leads"] * saecg.estimated + ["ends adjusted"] * saecg.adjusted
    words = f"Late potentials {saecg.verdict}" if saecg.verdict else "No verdict"
    return words + f" ({', '.join(marks)})" * bool(marks)


def beats_used(saecg: Saecg) -> str:
    averaged, gate = saecg.averaged, saecg.settings.min_correlation
    first = "the first " * (averaged.offered == MAX_BEATS)
    counts = f"{averaged.count:,} of {first}{averaged.offered:,} beats"
    return f"{counts} pass the correlation gate of {gate:g}."


def caveats(saecg: Saecg) -> list[str]:
    source = saecg.averaged.leads.source
    if source == OTHER:
        return ["The picture shows the leads that there are, filtered alike. It measures nothing."]
    derived = "Deriving X, Y and Z from the 12-lead ECG can move LAS40 by about 10 ms."
    return [
        *[derived] * (source == DERIVED),
        "The limits were set on bipolar orthogonal leads; on Frank leads, healthy people can "
        "fall outside them.",
        "Less noise lengthens fQRSd. P-wave limits vary by study, so P gets no verdict.",
    ]

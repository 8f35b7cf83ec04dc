"""Beat-to-beat variability in words, for the page and the terminal alike."""

import numpy as np

from beatalign.core.analysis.variability.summary import Series, Variability
from beatalign.core.base.errors import InputError
from beatalign.core.base.words import percent
from beatalign.core.measure.rr_spectrum import HF_HZ, LF_HZ, MOST_MISSING, SHORTEST_S
from beatalign.core.report.leads import Measure
from beatalign.core.report.summary import figure

NO_SPECTRUM = (
    f"No LF or HF: they need {SHORTEST_S} s of an adult's regular rhythm, in which at least "
    f"{1 - MOST_MISSING:.0%} of the intervals are normal."
)
_CLEAR = 1.4  # times the floor, which is itself an estimate
_ONLY_SINUS = (
    "too few normal beats follow one another in a regular rhythm. Ectopic and paced beats, and "
    "those in fibrillation, do not count."
)


def _cover(share_percent: float) -> str:
    return f"which fill {percent(share_percent / 100)} of the segment"


def rhythm_source(variability: Variability) -> str:
    found = variability.rhythm_summary()
    if found["sdnn_ms"] is None:
        return f"There is no SDNN or spectrum: {_ONLY_SINUS}"
    return (
        f"Heart rate variability is taken from {found['nn_count']:,} normal intervals, "
        f"{_cover(found['nn_percent'])}."
    )


def hrv_rows(variability: Variability) -> dict[str, list[Measure]]:
    """By their domain."""
    found, rhythm, spectrum = variability.rhythm_summary(), variability.rhythm, variability.spectrum
    mean_ms = float(rhythm.rr_ms[rhythm.normal].mean()) if found["sdnn_ms"] is not None else None
    low, high, ratio = found["lf_ms2"], found["hf_ms2"], found["lf_hf"]
    rate = " bpm" if variability.epochs.noun == "beat" else " a minute"

    def row(name: str, value: float | None, unit: str) -> Measure:
        size = abs(value or 0)
        return Measure(name, value, unit, digits=2 if size < 1 or not unit else int(size < 100))

    return {
        "Time domain": [
            row("Mean RR", mean_ms, " ms"),
            row("Mean rate", mean_ms and 60_000 / mean_ms, rate),
            row("SDNN", found["sdnn_ms"], " ms"),
            row("RMSSD", found["rmssd_ms"], " ms"),
            row("pNN50", found["pnn50_percent"], " %"),
        ],
        "Frequency domain": [
            row("LF power", low, " ms²"),
            row("HF power", high, " ms²"),
            row("LF, normalised", ratio and 100 * low / (low + high), " n.u."),
            row("HF, normalised", ratio and 100 * high / (low + high), " n.u."),
            row("LF/HF", ratio, ""),
            row("LF peak", spectrum.peak_hz(LF_HZ) if spectrum else None, " Hz"),
            row("HF peak", spectrum.peak_hz(HF_HZ) if spectrum else None, " Hz"),
        ],
        "Poincaré plot": [row("SD1", found["sd1_ms"], " ms"), row("SD2", found["sd2_ms"], " ms")],
    }


def rhythm_text(variability: Variability) -> str:
    lines = [rhythm_source(variability)]
    for domain, rows in hrv_rows(variability).items():
        if known := [f"{r.name} {r.spelled(r.value)}" for r in rows if r.value is not None]:
            lines.append(f"  {domain}: {'; '.join(known)}")
    return "\n".join(lines)


def _spread(name: str, series: Series) -> str:
    if np.isnan(series.values_ms).all():
        raise InputError(
            f"{name} could not be followed from beat to beat: its wave is too small or noisy. "
            "Try another segment."
        )
    if series.sd_ms is None:
        return f"There is no SD{name}: {_ONLY_SINUS}"
    text = (
        f"{name} varies by {figure(series.sd_ms, 'ms')} (SD{name}) over {series.counted.sum():,} "
        "beats"
    )
    if series.floor_ms is None:
        return f"{text}, which includes the fit's own error."
    text += f"; noise alone would give {figure(series.floor_ms, 'ms')}"
    return (
        f"{text}."
        if series.sd_ms > _CLEAR * series.floor_ms
        else f"{text}, so it may all be noise."
    )


def qt_text(variability: Variability) -> str:
    found, parts = variability.qt_summary(), [_spread("QT", variability.qt)]
    if found["stv_qt_ms"] is not None:
        parts.append(f"Its short-term variability is {figure(found['stv_qt_ms'], 'ms')}.")
    if found["qtvi"] is not None:
        parts.append(f"QTVi is {found['qtvi']:.2f}, from beats {_cover(found['qt_percent'])}.")
    return " ".join(parts)


def pr_text(series: Series) -> str:
    return _spread("PR", series)


def as_text(variability: Variability) -> str:
    lines = []
    for text in (rhythm_text, qt_text, lambda found: pr_text(found.pr())):
        try:
            lines.append(text(variability))
        except InputError as error:
            lines.append(str(error))
    return "\n".join(lines)

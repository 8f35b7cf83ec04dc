"""Beat-to-beat variability in words, for the page and the terminal alike."""

import numpy as np

from beatalign.core.analysis.variability.summary import Series, Variability
from beatalign.core.base.errors import InputError
from beatalign.core.base.words import percent
from beatalign.core.report.summary import figure

_CLEAR = 1.4  # times the floor, which is itself an estimate
_ONLY_SINUS = (
    "too few normal beats follow one another in a regular rhythm. Ectopic and paced beats, and "
    "those in fibrillation, do not count."
)


def _cover(share_percent: float) -> str:
    return f"which fill {percent(share_percent / 100)} of the segment"


def rhythm_text(variability: Variability) -> str:
    found = variability.rhythm_summary()
    if found["sdnn_ms"] is None:
        return f"There is no SDNN or spectrum: {_ONLY_SINUS}"
    named = {
        "SDNN": ("sdnn_ms", "ms"),
        "RMSSD": ("rmssd_ms", "ms"),
        "pNN50": ("pnn50_percent", "%"),
        "SD1": ("sd1_ms", "ms"),
        "SD2": ("sd2_ms", "ms"),
        "LF": ("lf_ms2", "ms²"),
        "HF": ("hf_ms2", "ms²"),
    }
    parts = [
        f"{name} {figure(found[key], unit)}"
        for name, (key, unit) in named.items()
        if found[key] is not None
    ]
    source = f"{found['nn_count']:,} normal intervals, {_cover(found['nn_percent'])}"
    return f"{', '.join(parts)}, from {source}."


def _spread(name: str, series: Series) -> str:
    if np.isnan(series.values_ms).all():
        raise InputError(
            f"{name} could not be followed from beat to beat: its wave is too small or noisy. "
            "Try another segment."
        )
    if series.sd_ms is None:
        return f"There is no SD{name}: {_ONLY_SINUS}"
    text = f"SD{name} {figure(series.sd_ms, 'ms')} in {series.counted.sum():,} beats"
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
        parts.append(f"Short-term variability {figure(found['stv_qt_ms'], 'ms')}.")
    if found["qtvi"] is not None:
        parts.append(f"QTVi {found['qtvi']:.2f}, from beats {_cover(found['qt_percent'])}.")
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

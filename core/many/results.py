"""All the results of one record as a row, which the batch table and the page's export share."""

from itertools import product
from typing import Any

from beatalign.core.analysis.clinical.all_leads import AXES, STANDARD, standard_name
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability.summary import COVERAGE, SUMMARY
from beatalign.core.base.spreadsheet import plain
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.measure.amplitudes import WAVES
from beatalign.core.measure.intervals import MEASURES

_TOP_LEVEL = (
    "fs",
    "lead",
    "method",
    "shift_sd_ms",
    "noise_uv",
    "heart_rate_bpm",
    "cycles_per_minute",
    "rhythm",
)
_PARTS = {  # a column's name, and where `Analysis.to_dict` holds its value
    **{f"beats_{name}": ("beats", name) for name in ("found", "averaged")},
    **{name: ("intervals", name) for name in MEASURES},
    **{
        name: ("late_potentials", name)
        for name in ("fqrs_ms", "rms40_uv", "las40_ms", "p_duration_ms", "p_rms20_uv")
    },
    **{
        f"late_potentials_{name}": ("late_potentials", name)
        for name in (
            "noise_uv",
            "beats",
            "estimate",
            "adjusted",
            "verdict",
            "reasons",
            "borderline",
        )
    },
}
_LAST = ("warnings", "notes", "rhythm", "rr_ms", "late_potentials_borderline")  # none may move
COLUMNS = (
    "record",
    "name",
    "error",
    *(n for n in (*_TOP_LEVEL, *_PARTS) if n not in _LAST),
    *_LAST,
)
_ENDS = ("low90", "high90")
_RANGES = ("pr_ci_ms", "qrs_ci_ms", "qt_ci_ms")
_PREFIXES = {"intervals": "", "global_intervals": "global_"}
_GLOBAL = tuple(name for name in MEASURES if name != "rr_ms")
# These came after the first release, and so follow its last two.
_LATER = (
    *("settings_id", "format_version", "needs_review"),
    *(f"global_{name}" for name in _GLOBAL),
    *(p + n.replace("ci", end) for p in _PREFIXES.values() for n in _RANGES for end in _ENDS),
    *(f"axis_{name}" for name in AXES),
    *("averaged_beats", *(f"beats_{label.text}" for label in Label)),
    *(f"{kind.text}_percent" for kind in Kind),
)
_AMPLITUDES = tuple(
    f"{lead}_{wave}_mV" for lead in ("lead", *STANDARD.values()) for wave in (*WAVES, "st")
)


def result_columns(variability: bool, amplitudes: bool) -> tuple[str, ...]:
    later = (*_LATER, *COVERAGE * variability, *_AMPLITUDES * amplitudes)
    return (*COLUMNS, *SUMMARY * variability, *later)


def result_row(analysis: Analysis, variability: bool, amplitudes: bool) -> dict[str, Any]:
    """By column. Those that have no value may be missing."""
    found, more = analysis.to_dict(), analysis.variability.to_dict() if variability else {}
    more |= _amplitudes(analysis) if amplitudes and found["intervals"]["qrs_ms"] else {}
    row = {name: found[name] for name in (*_TOP_LEVEL, "warnings", "notes", "needs_review")}
    row |= {f"global_{name}": found["global_intervals"][name] for name in _GLOBAL}
    row |= {f"axis_{name}": angle for name, angle in found["axes"].items()}
    for (part, prefix), name in product(_PREFIXES.items(), _RANGES):
        ends = zip(_ENDS, found[part][name] or (), strict=False)
        row |= {prefix + name.replace("ci", end): value for end, value in ends}
    row |= {column: found[part][name] for column, (part, name) in _PARTS.items()}
    row["averaged_beats"] = found["beats"]["label"]
    row |= {f"beats_{name}": count for name, count in (found["beats"]["labels"] or {}).items()}
    row |= {f"{name}_percent": share for name, share in (found["episodes_percent"] or {}).items()}
    joined = {name: plain(" ".join(row[name])) for name in row if isinstance(row[name], list)}
    return {"name": found["record"], **row, **joined, **more}


def _amplitudes(analysis: Analysis) -> dict[str, Any]:
    """Of the standard leads, and under `lead` of the analysed one, whatever its name."""
    if analysis.epochs.row not in analysis.epochs.heart.ecg_rows:
        return {}
    columns, own = analysis.all_leads.columns, standard_name(analysis.lead)
    return {
        f"{prefix}_{name}": values[row]
        for row, lead in enumerate(columns["lead"])
        for prefix in (lead, *["lead"] * (lead == own))
        for name, values in columns.items()
        if f"{prefix}_{name}" in _AMPLITUDES
    }

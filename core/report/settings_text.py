"""An analysis's settings in words."""

from beatalign.core.analysis.result import Analysis
from beatalign.core.beats.edits import parse_edits

_SOURCES = {
    "detector": "found by the detector",
    "annotations": "taken from the record's annotations",
    "maxima": "marked on their plain maxima",
    "cycles": "cut by elastic matching",
}
_TARGETS = {
    "beat": "as a whole",
    "p": "on P",
    "qrs": "on the QRS",
    "t": "on T",
    "span": "on a span",
}


def _method(analysis: Analysis) -> str:
    method, given = analysis.settings.method, dict(analysis.settings.options)
    words = {True: "yes", False: "no"}
    options = [
        f"{option.label.split(',')[0]}: {words[value] if isinstance(value, bool) else value}"
        for option in method.options
        if (value := given[option.name]) is not None
    ]
    return f"{method.label} ({'; '.join(options)})" if options else method.label


def settings_text(analysis: Analysis) -> str:
    epochs, selection, times = analysis.epochs, analysis.settings.selection, analysis.beats.times_ms
    family = f"family {epochs.beats.family}" if epochs.beats.family else "all families"
    baseline = epochs.lead.baseline_hz
    parts = [
        f"{epochs.noun.capitalize()}s were {_SOURCES[epochs.source]}. Those of {family} were cut "
        f"from {times[0]:.0f} to {times[-1]:.0f} ms, and aligned "
        f"{_TARGETS[analysis.settings.align_on]} on lead {analysis.lead} by {_method(analysis)}, "
        f"by at most {epochs.max_shift_ms:.3g} ms.",
        f"Wander under {baseline:g} Hz was removed." if baseline else "No wander was removed.",
    ]
    if selection.notch_hz:
        parts.append(f"A notch at {selection.notch_hz} Hz was applied.")
    edits = len(selection.dropped) + len(selection.restored) + len(parse_edits(selection.edits))
    if edits:
        parts.append(f"Edits by hand: {edits}.")
    return " ".join(parts)

"""An analysis in a few plain phrases, for the page and the terminal alike."""

from beatalign.core.analysis.clinical.overlay import Overlay
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.words import reworded
from beatalign.core.report import clinical
from beatalign.core.report.leads import range_text
from beatalign.core.report.rhythm import findings_text

NOTICE = "For research and teaching. Not a medical device."
LEAST_GAIN = 0.02


def figure(value: float | None, unit: str) -> str:
    """A value to two or three digits with its unit."""
    if value is None:
        return "not measured"
    return f"{value:.{2 if abs(value) < 1 else 1 if abs(value) < 100 else 0}f} {unit}"


def provenance(epochs: Epochs) -> str:
    """Whose beats these are, and what was done to them on purpose, for a figure that is saved."""
    beats, (start_s, stop_s) = epochs.beats, epochs.segment.span_s
    text = f"{epochs.record.name}, {epochs.lead.name}, {start_s:.6g} to {stop_s:.6g} s"
    kind = f"{beats.label.text} " * bool(beats.ectopic)
    text += f", {len(beats.kept):,} {kind}{epochs.noun}s."
    return f"{text} {epochs.added}" if epochs.added else text


def overlay_text(overlay: Overlay) -> str:
    what = "In orange, less the first:" if overlay.as_difference else "In orange:"
    return (
        f"{what} {provenance(overlay.second.epochs)} A change is no test of significance: even two "
        "halves of one healthy record differ."
    )


def subject(analysis: Analysis) -> str:
    """What was analysed, and how."""
    return f"{analysis.record.name}, {analysis.lead}, {analysis.settings.method.label}"


def wave_name(analysis: Analysis) -> str:
    """What the beats are aligned on; for the whole beat, its part of most interest."""
    names = {"p": "P wave", "t": "T wave", "span": "Span"}
    return names.get(analysis.settings.align_on, reworded("QRS", analysis.epochs.noun))


def gain(analysis: Analysis) -> str | None:
    share = analysis.steepening
    if share is None:
        return None
    return (
        f"{wave_name(analysis)} {share:.0%} steeper"
        if share >= LEAST_GAIN
        else "alignment gained nothing"
    )


def noise_text(analysis: Analysis) -> str:
    if analysis.noise_uv is None and analysis.average.noise is not None:
        return f"{analysis.average.noise:.2g} {analysis.unit}"
    return figure(analysis.noise_uv, "µV")


def headline(analysis: Analysis) -> list[str]:
    """The main numbers."""
    beats, noun = analysis.beats, analysis.epochs.noun
    count = f"{len(beats.kept):,} of {len(beats.reasons):,} {noun}s"
    moved = {"p": "PR", "t": "QT"}.get(analysis.settings.align_on, "shift")
    found = [
        count + f", {beats.label.text}" * bool(beats.ectopic),
        f"{moved} SD {figure(analysis.shift_sd_ms, 'ms')}",
        f"noise {noise_text(analysis)}",
        gain(analysis),
        rate_text(analysis) if analysis.cycles_per_minute else None,
    ]
    return [text for text in found if text]


def rate_text(analysis: Analysis) -> str:
    rate, kind = analysis.cycles_per_minute, analysis.rhythm
    if rate is None:
        return "No rate"
    text = f"{rate:.0f} {'bpm' if analysis.epochs.noun == 'beat' else 'a minute'}"
    return text if kind in (None, "regular") else f"{text}, {kind}"


def interval_text(analysis: Analysis) -> str:
    """The intervals, with their 90% ranges, and for each that is withheld the reason."""
    found = analysis.intervals.leading
    if found.qrs_ms is None and found.pr_ms is None and found.qt_ms is None:
        return f"No intervals: {found.withheld['qrs_ms']}"
    named = {"PR": "pr_ms", "QRS": "qrs_ms", "QT": "qt_ms", "QTc (Bazett)": "qtc_bazett_ms"}
    values = {name: getattr(found, key) for name, key in named.items()}
    ends = {name: found.ranges.get(key) for name, key in named.items()}
    given = [
        f"{name} {value:.0f}" + (f" ({range_text(ends[name])})" if ends[name] else "")
        for name, value in values.items()
        if value is not None
    ]
    text = f"{', '.join(given)} ms"
    if analysis.beats.ectopic:
        text = f"{analysis.beats.label.text.capitalize()} beats: {text}"
    if values["QTc (Bazett)"] is not None:
        text += f" at RR {found.rr_ms:.0f}"
    if analysis.settings.boundaries.given:
        text += " (adjusted)"
    missing = [
        f"no {name}: {found.withheld[key]}" for name, key in named.items() if key in found.withheld
    ]
    return "; ".join([text, *missing])


def _late_potential_lines(analysis: Analysis) -> list[str]:
    if reasons := analysis.no_late_potentials:
        return ["Late potentials not measured:", *(f"  {reason}" for reason in reasons)]
    saecg = analysis.saecg
    numbers = ", ".join(f"{line.name} {line.value}" for line in clinical.measures(saecg))
    return [f"{clinical.verdict(saecg)}: {numbers}", *(f"  {reason}" for reason in saecg.reasons)]


def left_out(analysis: Analysis) -> str:
    counts = [f"{count:,} ({reason})" for reason, count in analysis.beats.rejected.items()]
    nouns = f"{analysis.epochs.noun.capitalize()}s"
    if not counts:
        return f"No {analysis.epochs.noun} was left out of the average."
    return f"{nouns} left out of the average: {', '.join(counts)}."


def as_text(analysis: Analysis) -> str:
    lines = [subject(analysis), " | ".join(headline(analysis)), left_out(analysis)]
    if analysis.shift_error_ms is not None:
        lines.append(f"Shift error: {figure(analysis.shift_error_ms, 'ms')} (SD).")
    if analysis.epochs.heart.ecg_rows:
        lines += [findings_text(analysis.epochs), interval_text(analysis)]
        lines += _late_potential_lines(analysis)
    return "\n".join([*lines, *analysis.warnings, *analysis.notes, NOTICE])

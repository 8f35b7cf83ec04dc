"""An analysis in a few plain phrases, for the page and the terminal alike."""

from beatalign.core.analysis import Analysis

NOTICE = "For research and teaching. Not a medical device."


def figure(value: float | None, unit: str) -> str:
    """A value to two or three digits with its unit."""
    if value is None:
        return "not measured"
    return f"{value:.{2 if abs(value) < 1 else 1 if abs(value) < 100 else 0}f} {unit}"


def subject(analysis: Analysis) -> str:
    """What was analysed, and how."""
    return f"{analysis.record.name}, {analysis.lead}, {analysis.settings.method.label}"


def headline(analysis: Analysis) -> dict[str, str]:
    """The main numbers, each with a sentence that says what it is."""
    beats, rate = analysis.beats, analysis.heart_rate_bpm
    return {
        f"{len(beats.kept):,} of {len(beats.reasons):,} beats": "Beats averaged, of those found.",
        f"shift SD {figure(analysis.shift_sd_ms, 'ms')}": "How far the beats were moved.",
        f"noise {figure(analysis.noise_uv, 'µV')}": "RMS standard error of the average.",
        "rate not measured" if rate is None else f"{rate:.0f} bpm": "Mean rate of all beats found.",
    }


def left_out(analysis: Analysis) -> str:
    counts = [f"{count:,} {reason}" for reason, count in analysis.beats.rejected.items()]
    return f"Left out: {', '.join(counts)}." if counts else "No beat was left out."


def as_text(analysis: Analysis) -> str:
    lines = [subject(analysis), " | ".join(headline(analysis)), left_out(analysis)]
    return "\n".join([*lines, *analysis.warnings, *analysis.record.notes, NOTICE])

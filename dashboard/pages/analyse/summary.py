"""The first thing on the page: what the tool does, what is shown, and the main numbers."""

from typing import Any

from dash import html

from beatalign.core.analysis.result import Analysis
from beatalign.core.base.words import reworded
from beatalign.core.report import summary
from beatalign.dashboard.parts import answer

_PURPOSE = "beatalign lines up the beats of a recording and averages them."
_PARTS = {"p": "P waves of the ", "t": "T waves of the ", "span": "chosen span of the "}


def _shown(analysis: Analysis) -> str:
    epochs, method = analysis.epochs, analysis.settings.method
    kind = (
        f"{analysis.beats.label.text} " if epochs.heart.ecg_rows and analysis.beats.family else ""
    )
    what = f"{kind}{epochs.noun}s of {analysis.record.name}, {analysis.lead}"
    if analysis.shift_sd_ms is None:
        return f"Here the {what} are averaged where they were found."
    part = _PARTS.get(analysis.settings.align_on, "")
    text = f"Here the method {method.label} lines up the {part}{what}"
    if analysis.steepening is None:
        return f"{text}."
    if analysis.steepening < summary.LEAST_GAIN:
        return f"{text}. They were in line already, so the average is no sharper."
    wave = reworded(summary.wave_name(analysis), epochs.noun).replace("Centre", "centre")
    return f"{text}. That makes the {wave} of the average {analysis.steepening:.0%} steeper."


def words(analysis: Analysis) -> list[Any]:
    noun = analysis.epochs.noun
    notes = [summary.left_out(analysis), *answer.withheld(analysis), *analysis.notes]
    return [
        html.P(
            [html.Strong(reworded(_PURPOSE, noun)), f" {_shown(analysis)}"], className="lead-in"
        ),
        *answer.remarks(analysis, analysis.warnings, notes),
    ]


def numbers(analysis: Analysis) -> list[html.Div]:
    beats, noun = analysis.beats, analysis.epochs.noun
    averaged = answer.tile(
        "Averaged",
        f"{len(beats.kept):,}",
        f"of {len(beats.reasons):,} {noun}s",
        f"noise left: {summary.noise_text(analysis)}",
        "The noise that is left is the RMS standard error of the average.",
    )
    return [averaged, answer.rate_tile(analysis), *answer.interval_tiles(analysis)]

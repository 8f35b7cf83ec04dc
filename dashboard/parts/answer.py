"""The answer at the top of a tab: a sentence, a few large numbers, warnings, and folded notes."""

from collections.abc import Sequence
from typing import Any

from dash import html

from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import for_the_page
from beatalign.core.base.words import counted, intervals_by_reason, listed
from beatalign.core.report.leads import CONVENTION, interval_rows, range_text

_MAIN = ("PR", "QRS", "QT", "QTc (Bazett)")


def layout(words: str, numbers: str) -> html.Section:
    """By the ids of its two parts."""
    parts = [html.Div(id=words, role="status"), html.Div(id=numbers, className="tiles")]
    return html.Section(parts, className="panel answer")


def tile(
    name: str, value: str | None, unit: str, small: str, help: str, flagged: bool = False
) -> html.Div:
    number: Any = [html.Strong(value), f" {unit}"] if value else html.Strong("–")
    parts = [html.Span(name), html.Span(number), html.Small(small)]
    return html.Div(parts, className="tile beyond" if flagged else "tile", title=help)


def rate_tile(analysis: Analysis) -> html.Div:
    rate, is_heart = analysis.cycles_per_minute, analysis.epochs.noun == "beat"
    name, unit = ("Heart rate", "bpm") if is_heart else ("Rate", "a minute")
    help = "The mean rate over the whole segment, with any pauses."
    return tile(name, None if rate is None else f"{rate:.0f}", unit, analysis.rhythm or "", help)


def interval_tiles(analysis: Analysis) -> list[html.Div]:
    """Each has its 90% range under it, or says that it needs review or was set by hand."""
    if not analysis.epochs.heart.ecg_rows:
        return []
    found, tiles = analysis.intervals, []
    for row in interval_rows(found):
        if row.name not in _MAIN:
            continue
        small, help = range_text(row.range), f"{CONVENTION} Its 90% range stands under it."
        if row.value is None:
            small, help = "not measured", f"There is no {row.name}: {row.why}."
        elif row.name.startswith("QTc"):
            small, help = f"at RR {found.rr_ms:.0f}", "QT, corrected for the heart rate."
        elif not small:
            small, help = "set by hand", "You have moved one of its boundaries."
        if doubtful := bool(row.doubt and row.value):
            help = f"Check it by eye: {row.doubt}."
        value = None if row.value is None else f"{row.value:.0f}"
        tiles.append(tile(row.name, value, "ms", small, help, doubtful))
    return tiles


def withheld(analysis: Analysis) -> list[str]:
    """Why each interval that has no value has none."""
    by_reason = intervals_by_reason(analysis.intervals.withheld)
    found = [f"There is no {listed(names, 'or')}: {why}." for why, names in by_reason.items()]
    return found if analysis.epochs.heart.ecg_rows else []


def remarks(analysis: Analysis, warnings: Sequence[str], notes: Sequence[str]) -> list[Any]:
    """The warnings stay in view, but for a stress test's, which the header shows."""
    shown = [
        html.Strong(f"{for_the_page(text)} ")
        for text in warnings
        if text and text != analysis.added
    ]
    folded = [
        html.Summary(counted(len(notes), "note")),
        html.Ul([html.Li(for_the_page(n)) for n in notes]),
    ]
    return [html.P(shown, className="warnings"), html.Details(folded, hidden=not notes)]

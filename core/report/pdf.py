"""The one-page report."""

import io
import textwrap
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.analysis.clinical.overlay import Overlay
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability.summary import Variability
from beatalign.core.base.errors import InputError
from beatalign.core.report import clinical, pdf_plots, summary
from beatalign.core.report.clinical import Line
from beatalign.core.report.fonts import families_for, printable
from beatalign.core.report.leads import lead_rows, range_text, st_text
from beatalign.core.report.pdf_plots import BLUE, INK, MUTED, ORANGE
from beatalign.core.report.rhythm import findings_text
from beatalign.core.report.settings_text import settings_text
from beatalign.core.report.variability import hrv_rows, rhythm_source

VERSION = 3
_A4_INCHES = (8.27, 11.69)
_LEFT, _RIGHT, _LINE = 0.06, 0.95, 0.0118  # as shares of the page
_LEADS_HEIGHT = 0.29
_LETTERS = 142  # to a line
_STYLE: Any = {
    "font.size": 7,
    "text.parse_math": False,  # a dollar sign in a name is no formula
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 7.5,
    "axes.prop_cycle": f"cycler(color={[BLUE, '#aa4499', '#117733']})",
    "legend.frameon": False,
    "lines.linewidth": 0.9,
}
_lock = threading.Lock()  # matplotlib's settings are global


def _paragraphs(
    page: Figure,
    top: float,
    texts: Sequence[str],
    colour: str = INK,
    left: float = _LEFT,
    most: int = 5,
    right: float = _RIGHT,
) -> float:
    """Write from `top` down, and return where the text ends."""
    width = int(_LETTERS * (right - left) / (_RIGHT - _LEFT))
    for text in texts:
        for line in textwrap.wrap(printable(text), width, max_lines=most, placeholder=" …"):
            page.text(left, top, line, color=colour, va="top")
            top -= _LINE
    return top


def _intervals(
    page: Figure, left: float, top: float, leads: AllLeads, second: AllLeads | None
) -> None:
    """Beside each value stands the second's and the change, or else a typical lead's."""
    rows, others = lead_rows(leads), lead_rows(second) if second else {}
    rights, is_global = (left + 0.155, left + 0.255, left + 0.315), bool(leads.intervals.global_)
    beside = ("second", "change") if second else ("", "typical lead" * is_global)
    for right, heading in zip(rights, ("global" * is_global, *beside), strict=True):
        page.text(right, top, heading, ha="right", color=MUTED, size=6)
    page.text(rights[0] + 0.006, top, "90% range", color=MUTED, size=5)
    for number, row in enumerate(rows.values(), 1):
        height, colour = top - _LINE * number, ORANGE if row.doubt and row.value else INK
        page.text(left, height, row.name + " *" * (colour == ORANGE), color=colour)
        if row.value is None:
            why = textwrap.shorten(f"none: {row.why}", 44, placeholder=" …")
            page.text(left + 0.11, height, why, color=MUTED, size=5.5)
            continue
        texts = [
            row.spelled(row.value),
            "",
            "" if row.typical is None else row.spelled(row.typical),
        ]
        if other := others.get(row.name):
            texts[1:] = row.spelled(other.value), row.spelled(row.change_to(other), "+")
        for right, text, ink in zip(rights, texts, (colour, MUTED, MUTED), strict=True):
            page.text(right, height, text, ha="right", color=ink)
        page.text(rights[0] + 0.006, height, range_text(row.range), color=MUTED, size=5.5)
    if any(row.doubt for row in rows.values()):
        page.text(left, top - _LINE * (len(rows) + 1), "* needs review", color=ORANGE, size=5.5)


def _st_levels(leads: AllLeads) -> str:
    levels = {name: st_text(level, leads.unit) for name, level in leads.st_levels.items()}
    listed = ", ".join(
        f"{name[:14]}\N{NO-BREAK SPACE}{text}" for name, text in list(levels.items())[:16] if text
    )
    return listed and f"ST levels, mV: {listed}."


def _variability(page: Figure, top: float, variability: Variability) -> float:
    page.text(_LEFT, top, "Heart rate variability", size=10, weight="bold", va="top", color=INK)
    top = _paragraphs(page, top - 0.015, [rhythm_source(variability)], MUTED)
    if variability.rhythm.sdnn_ms is None:
        return top - 0.006
    rows = [row for own in hrv_rows(variability).values() for row in own]
    for number, row in enumerate(rows):
        left, height = _LEFT + 0.17 * (number // 7), top - _LINE * (number % 7 + 1)
        page.text(left, height, row.name, color=INK)
        page.text(left + 0.155, height, row.spelled(row.value), ha="right", color=INK)
    pdf_plots.variability(page, (0.47, top - 0.08, _RIGHT - 0.47, 0.065), variability)
    return top - 0.11


def _measures(page: Figure, top: float, lines: Sequence[Line]) -> float:
    for line in lines:
        spread = f"({line.interval})  " if line.interval else ""
        limit = f"limit {line.limit}" if line.limit[:1] in tuple("<>≤≥") else line.limit
        style: Any = {"color": ORANGE, "weight": "bold"} if line.beyond else {"color": INK}
        page.text(_LEFT, top, f"{line.name} {line.value}", va="top", **style)
        page.text(
            _LEFT + 0.21,
            top,
            f"{spread}{limit}",
            va="top",
            color=MUTED,
        )
        top -= _LINE
    return top


def _heading(page: Figure, analysis: Analysis) -> float:
    page.text(_LEFT, 0.962, "Signal-averaged ECG", size=15, weight="bold", color=INK)
    page.text(_RIGHT, 0.972, summary.NOTICE, ha="right", color=ORANGE, weight="bold")
    page.text(_RIGHT, 0.96, f"Report made on {date.today().isoformat()}", ha="right", color=MUTED)
    record, (start_s, stop_s) = analysis.record, analysis.epochs.segment.span_s
    numbers = ", ".join(summary.headline(analysis)).replace(
        "noise ", "standard error of the average "
    )
    about = (
        f"Record {record.name[:60]}, {record.fs:g} Hz, {start_s:.6g} to {stop_s:.6g} s. {numbers}."
    )
    if analysis.epochs.heart.ecg_rows:
        about += f" {findings_text(analysis.epochs)}"
    top = _paragraphs(page, 0.95, [f"{about} {summary.left_out(analysis)}"], most=4)
    return _paragraphs(page, top, [" ".join(analysis.warnings)], ORANGE)


def _late_potentials(page: Figure, top: float, analysis: Analysis) -> float:
    """The verdict with its reasons beside it, and the pictures if there is something to measure."""
    if reasons := analysis.no_late_potentials:
        page.text(_LEFT, top, "Late potentials were not measured", size=10, weight="bold", va="top")
        return _paragraphs(page, top - 0.016, reasons, ORANGE)
    saecg = analysis.saecg
    for line in textwrap.wrap(clinical.verdict(saecg), 92):
        page.text(_LEFT, top, line, size=10, weight="bold", va="top", color=INK)
        top -= 0.016
    top = _paragraphs(page, top, saecg.reasons, ORANGE, most=2)
    bottom = _measures(
        page, top - 0.003, [*clinical.measures(saecg), *clinical.p_wave_measures(saecg)]
    )
    small = [
        f"Rule: {clinical.RULES[saecg.settings.rule]}.",
        clinical.beats_used(saecg),
        *clinical.caveats(saecg),
    ]
    top = min(bottom, _paragraphs(page, top - 0.003, [" ".join(small)], MUTED, 0.55, most=9))
    pdf_plots.late_potentials(page, (_LEFT + 0.04, top - 0.1, _RIGHT - _LEFT - 0.04, 0.08), saecg)
    return top - 0.13


def _draw(page: Figure, analysis: Analysis, overlay: Overlay | None) -> None:
    top = _heading(page, analysis)
    top = _paragraphs(page, top, [summary.overlay_text(overlay)] if overlay else [], ORANGE) - 0.018
    pdf_plots.strip(page, (_LEFT, top - 0.06, _RIGHT - _LEFT, 0.06), analysis)
    top -= 0.082
    with suppress(InputError):  # a signal that is no ECG has its average alone
        leads = analysis.all_leads
        place = (_LEFT, top - _LEADS_HEIGHT + 0.02, 0.57, _LEADS_HEIGHT - 0.02)
        pdf_plots.all_leads(page, place, leads, overlay.drawn if overlay else None)
        _paragraphs(page, top - _LEADS_HEIGHT + 0.016, [_st_levels(leads)], MUTED, right=0.63)
        title = "Intervals and axes" + " (adjusted by hand)" * bool(
            analysis.settings.boundaries.given
        )
        title += f", {analysis.beats.label.text} beats" * bool(analysis.beats.ectopic)
        page.text(0.65, top + 0.005, title, weight="bold", size=7.5)
        _intervals(page, 0.65, top + 0.005 - _LINE, leads, overlay.leads if overlay else None)
    pdf_plots.average(
        page, (0.71, top - _LEADS_HEIGHT + 0.02, _RIGHT - 0.71, _LEADS_HEIGHT - 0.18), analysis
    )
    top -= _LEADS_HEIGHT + 0.016
    if analysis.epochs.heart.ecg_rows:
        top = _variability(page, top, analysis.variability)
    top = _late_potentials(page, top, analysis)
    _paragraphs(
        page, top - 0.004, [settings_text(analysis), " ".join(analysis.notes)], MUTED, most=4
    )
    page.text(
        _LEFT, 0.014, f"beatalign {version('beatalign')}, report format {VERSION}", color=MUTED
    )


def report_pdf(analysis: Analysis, overlay: Overlay | None = None) -> bytes:
    buffer = io.BytesIO()
    record, second = analysis.record, overlay.second.record.name if overlay else ""
    fonts = {
        "font.family": families_for(
            "".join([record.name, second, *record.leads, *record.units, *record.notes])
        )
    }
    with _lock, rc_context(_STYLE | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")
        page = Figure(_A4_INCHES)
        _draw(page, analysis, overlay)
        page.savefig(
            buffer, format="pdf", metadata={"Title": "Signal-averaged ECG", "CreationDate": None}
        )
    return buffer.getvalue()

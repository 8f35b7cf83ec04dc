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

from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import InputError
from beatalign.core.report import clinical, pdf_plots, summary
from beatalign.core.report.clinical import Line
from beatalign.core.report.fonts import families_for, printable
from beatalign.core.report.leads import Measure, direction_rows, interval_rows, range_text
from beatalign.core.report.pdf_plots import BLUE, INK, MUTED, ORANGE
from beatalign.core.report.rhythm import findings_text
from beatalign.core.report.settings_text import settings_text

VERSION = 3
_A4_INCHES = (8.27, 11.69)
_LEFT, _RIGHT, _LINE = 0.06, 0.95, 0.0118  # as shares of the page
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
) -> float:
    """Write from `top` down, and return where the text ends."""
    width = int(_LETTERS * (_RIGHT - left) / (_RIGHT - _LEFT))
    for text in texts:
        for line in textwrap.wrap(printable(text), width, max_lines=most, placeholder=" …"):
            page.text(left, top, line, color=colour, va="top")
            top -= _LINE
    return top


def _intervals(page: Figure, left: float, top: float, rows: Sequence[Measure], title: str) -> None:
    page.text(left, top, title, weight="bold", size=7.5)
    rights = (left + 0.155, left + 0.255)
    for right, heading in zip(rights, ("typical lead", "global"), strict=True):
        page.text(right, top - _LINE, heading, ha="right", color=MUTED)
        page.text(right + 0.006, top - _LINE, "90% range", color=MUTED, size=5)
    for number, row in enumerate(rows, 2):
        height, colour = top - _LINE * number, ORANGE if row.doubt and row.value else INK
        page.text(left, height, row.name + " *" * (colour == ORANGE), color=colour)
        if row.value is None:
            why = textwrap.shorten(f"none: {row.why}", 44, placeholder=" …")
            page.text(left + 0.11, height, why, color=MUTED, size=5.5)
        for right, value, ends in zip(
            rights, (row.value, row.global_value), row.ranges, strict=True
        ):
            if value is not None:
                page.text(right, height, row.spelled(value), ha="right", color=colour)
                page.text(right + 0.006, height, range_text(ends), color=MUTED, size=5.5)
    if any(row.doubt for row in rows):
        page.text(left, top - _LINE * (len(rows) + 2), "* needs review", color=ORANGE, size=5.5)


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
    pdf_plots.late_potentials(page, (_LEFT + 0.04, top - 0.11, _RIGHT - _LEFT - 0.04, 0.09), saecg)
    return top - 0.14


def _draw(page: Figure, analysis: Analysis) -> None:
    top = _heading(page, analysis) - 0.018
    pdf_plots.strip(page, (_LEFT, top - 0.07, _RIGHT - _LEFT, 0.07), analysis)
    top -= 0.092
    rows, adjusted = interval_rows(analysis.intervals), bool(analysis.settings.boundaries.given)
    with suppress(InputError):  # a signal that is no ECG has its average alone
        leads = analysis.all_leads
        pdf_plots.all_leads(page, (_LEFT, top - 0.345, 0.57, 0.345), leads)
        title = "Intervals and axes" + " (adjusted by hand)" * adjusted
        title += f", {analysis.beats.label.text} beats" * bool(analysis.beats.ectopic)
        _intervals(page, 0.65, top + 0.005, rows + direction_rows(leads), title)
    pdf_plots.average(page, (0.71, top - 0.31, _RIGHT - 0.71, 0.14), analysis)
    top = _late_potentials(page, top - 0.365, analysis)
    _paragraphs(
        page, top - 0.004, [settings_text(analysis), " ".join(analysis.notes)], MUTED, most=4
    )
    page.text(
        _LEFT, 0.014, f"beatalign {version('beatalign')}, report format {VERSION}", color=MUTED
    )


def report_pdf(analysis: Analysis) -> bytes:
    buffer = io.BytesIO()
    record = analysis.record
    fonts = {
        "font.family": families_for(
            "".join([record.name, *record.leads, *record.units, *record.notes])
        )
    }
    with _lock, rc_context(_STYLE | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")
        page = Figure(_A4_INCHES)
        _draw(page, analysis)
        page.savefig(
            buffer, format="pdf", metadata={"Title": "Signal-averaged ECG", "CreationDate": None}
        )
    return buffer.getvalue()

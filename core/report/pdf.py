"""The one-page report."""

import io
import textwrap
import threading
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.saecg import Saecg
from beatalign.core.base.errors import InputError
from beatalign.core.measure.late_potentials import (
    LOW_AMPLITUDE_UV,
    LOW_PASS_HZ,
    TERMINAL_MS,
    Filtered,
)
from beatalign.core.report import clinical, summary
from beatalign.core.report.clinical import Line

VERSION = 1
_A4_INCHES = (8.27, 11.69)
_LEFT, _RIGHT, _LINE = 0.075, 0.94, 0.0128  # as shares of the page
_INK, _MUTED, _BLUE, _ORANGE = "#1c2733", "#55626f", "#0b66a8", "#a84600"
_STYLE: Any = {
    "font.size": 7.5,
    "text.parse_math": False,  # a dollar sign in a name is no formula
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _MUTED,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 8.5,
    "axes.prop_cycle": f"cycler(color={[_BLUE, '#aa4499', '#117733']})",
    "legend.frameon": False,
    "lines.linewidth": 0.9,
}
_lock = threading.Lock()  # matplotlib's settings are global


def _paragraphs(
    page: Figure, top: float, texts: Sequence[str], colour: str = _INK, most: int = 3
) -> float:
    """Write from `top` down, and return where the text ends."""
    for text in texts:
        for line in textwrap.wrap(text, 128, max_lines=most, placeholder=" …"):
            page.text(_LEFT, top, line, color=colour, va="top")
            top -= _LINE
    return top


def _table(page: Figure, left: float, top: float, title: str, lines: Sequence[Line]) -> None:
    page.text(left, top, title, weight="bold", size=8.5)
    if lines[0].limit:
        page.text(left + 0.29, top, "abnormal if", color=_MUTED, ha="right")
    for row, line in enumerate(lines, 1):
        height, colour = top - 0.0165 * row, _ORANGE if line.beyond else _INK
        page.text(left, height, line.name, size=8.5)
        edge = left + (0.18 if line.limit else 0.25)
        page.text(
            edge,
            height,
            line.value,
            size=8.5,
            ha="right",
            color=colour,
            weight="bold" if line.beyond else "normal",
        )
        page.text(left + 0.29, height, line.limit, color=_MUTED, ha="right")


def _ends(axes: Axes, times: np.ndarray, wave: Filtered, shaded_ms: float) -> None:
    for end in (wave.onset, wave.offset):
        if end is not None:
            axes.axvline(times[end], color=_INK, linestyle=":", linewidth=0.8)
    if wave.offset is not None:
        last = slice(np.searchsorted(times, times[wave.offset] - shaded_ms), wave.offset + 1)
        axes.fill_between(
            times[last], wave.magnitude_uv[last], color=_ORANGE, alpha=0.45, linewidth=0
        )


def _saecg_plots(page: Figure, saecg: Saecg) -> None:
    averaged, times = saecg.averaged, saecg.averaged.times_ms
    small, large = ("µV", "mV") if averaged.calibrated else ("a.u. / 1000", "a.u.")
    grid = page.add_gridspec(
        2,
        2,
        left=_LEFT + 0.02,
        right=_RIGHT,
        top=0.745,
        bottom=0.395,
        hspace=0.42,
        wspace=0.22,
        height_ratios=[1.7, 1],
    )
    magnitude, leads, noise, atrial = (page.add_subplot(grid[place]) for place in range(4))
    magnitude.plot(times, saecg.qrs.magnitude_uv, color=_INK)
    band = f"{saecg.settings.high_pass_hz}–{min(LOW_PASS_HZ, saecg.qrs.fs / 2):g} Hz"
    magnitude.set(
        title=f"Filtered vector magnitude, {band}",
        xlabel="ms",
        ylabel=small,
        xlim=(-130, 220),
        ylim=(0, None),
    )
    leads.plot(times, averaged.averages.T, label=[name[:20] for name in averaged.leads.names])
    leads.set(title="Averaged leads", xlabel="ms", ylabel=large, xlim=times[[0, -1]])
    leads.legend(loc="upper right")
    noise.loglog(*averaged.noise_by_count)
    noise.set(title="Noise against beats averaged", xlabel="beats", ylabel=small)
    for axis in (noise.xaxis, noise.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    atrial.set(title="Filtered P wave, aligned on P", xlabel="ms", ylabel=small)
    if averaged.p_wave:
        filtered = averaged.p_wave.filtered
        atrial.plot(times[: len(filtered.magnitude_uv)], filtered.magnitude_uv, color=_INK)
        atrial.set_ylim(0)
    else:
        atrial.text(0.5, 0.5, "No P wave was found.", ha="center", transform=atrial.transAxes)
    if saecg.measurable:
        _ends(magnitude, times, saecg.qrs, TERMINAL_MS)
        magnitude.axhline(LOW_AMPLITUDE_UV, color=_MUTED, linestyle="--", linewidth=0.6)
        noise.axhline(
            saecg.limits.noise_uv, color=_ORANGE, linestyle="--", linewidth=0.8, label="target"
        )
        noise.legend(loc="upper right")
        if averaged.p_wave:
            _ends(atrial, times, averaged.p_wave.filtered, 20)


def _average_plot(page: Figure, analysis: Analysis) -> None:
    axes, times, average = (
        page.add_axes((_LEFT + 0.02, 0.215, 0.5, 0.115)),
        analysis.beats.times_ms,
        analysis.average,
    )
    axes.plot(times, average.mean)
    if average.half_band is not None:
        axes.fill_between(
            times,
            average.mean - average.half_band,
            average.mean + average.half_band,
            alpha=0.3,
            linewidth=0,
        )
    for time in clinical.boundaries_ms(analysis.intervals).values():
        axes.axvline(time, color=_MUTED, linestyle=":", linewidth=0.7)
    title = f"{analysis.lead[:20]}: average, pointwise 95% band and wave boundaries"
    axes.set(title=title, xlabel="ms", ylabel=analysis.unit[:12], xlim=times[[0, -1]])


def _settings_text(analysis: Analysis) -> str:
    def shown(value: object) -> object:
        return f"{len(value)} beats" if isinstance(value, tuple) else value

    given = analysis.settings.to_dict().items()
    return "Settings: " + ", ".join(
        f"{name}={shown(value)}" for name, value in given if value not in (None, ())
    )


def _draw(page: Figure, analysis: Analysis) -> None:
    record, beats = analysis.record, analysis.beats
    page.text(_LEFT, 0.955, "Signal-averaged ECG", size=16, weight="bold", color=_INK)
    page.text(_RIGHT, 0.957, summary.NOTICE, ha="right", color=_ORANGE, weight="bold")
    if analysis.added:
        page.text(_RIGHT, 0.973, analysis.added, ha="right", color=_ORANGE, weight="bold", size=10)
    stretch = (
        f"{beats.first / beats.fs:.6g} to {(beats.first + len(beats.signal)) / beats.fs:.6g} s"
    )
    numbers = ", ".join(summary.headline(analysis))
    about = f"Record {record.name[:60]}, {record.fs:g} Hz, {stretch}. {numbers}."
    top = _paragraphs(page, 0.942, [about, summary.left_out(analysis)], most=2)
    try:
        saecg = analysis.saecg
    except InputError as error:
        remarks = [str(error)]
        page.text(_LEFT, 0.87, "Late potentials were not measured", size=12, weight="bold")
    else:
        _paragraphs(page, top, [clinical.beats_used(saecg)])
        page.text(_LEFT, 0.872, clinical.verdict(saecg), size=12, weight="bold", color=_INK)
        _table(page, _LEFT, 0.848, "Late potentials", clinical.measures(saecg))
        _table(page, 0.42, 0.848, "P wave", clinical.p_wave_measures(saecg))
        page.text(0.42, 0.782, f"Rule: {clinical.RULES[saecg.settings.rule]}", color=_MUTED)
        _saecg_plots(page, saecg)
        remarks = [*saecg.reasons, " ".join(clinical.caveats(saecg))]
    _average_plot(page, analysis)
    _table(page, 0.68, 0.332, "Intervals", clinical.interval_measures(analysis.intervals))
    top = _paragraphs(page, 0.172, remarks, most=3)
    _paragraphs(
        page,
        top - 0.003,
        [" ".join([*analysis.warnings, *analysis.notes]), _settings_text(analysis)],
        _MUTED,
    )
    page.text(
        _LEFT, 0.018, f"beatalign {version('beatalign')}, report format {VERSION}", color=_MUTED
    )


def report_pdf(analysis: Analysis) -> bytes:
    buffer = io.BytesIO()
    with _lock, rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive values")
        page = Figure(_A4_INCHES)
        _draw(page, analysis)
        page.savefig(
            buffer, format="pdf", metadata={"Title": "Signal-averaged ECG", "CreationDate": None}
        )
    return buffer.getvalue()

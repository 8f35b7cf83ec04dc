"""The report's pictures. Places are (left, bottom, width, height), as shares of the page."""

import textwrap
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MultipleLocator

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.saecg.verdict import Saecg
from beatalign.core.analysis.variability.summary import Variability
from beatalign.core.base.arrays import Floats, subsample
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.measure.late_potentials import (
    LOW_AMPLITUDE_UV,
    LOW_PASS_HZ,
    TERMINAL_MS,
    Filtered,
)
from beatalign.core.measure.rr_spectrum import HF_HZ, LF_HZ
from beatalign.core.report import clinical
from beatalign.core.report.fonts import printable
from beatalign.core.report.leads import SQUARE_MS, Paper
from beatalign.core.report.variability import NO_SPECTRUM

Place: TypeAlias = tuple[float, float, float, float]
INK, MUTED, BLUE, ORANGE = "#1c2733", "#55626f", "#0b66a8", "#a84600"
_OVERLAY = "#e66100"
_MOST_DOTS = 3000
_STRIP_S = 10
_MOST_LEADS = 16


def _ruled(axes: Axes, calibrated: bool, square_mv: float = 0.5) -> None:
    """ECG paper, for times in ms. Its squares are square, at whatever size the place allows."""
    axes.tick_params(which="both", length=0, labelbottom=False, labelleft=False)
    axes.spines[:].set_visible(False)
    if calibrated and 0.1 < np.ptp(axes.get_ylim()) < 20:
        axes.set_aspect(SQUARE_MS / square_mv, anchor="NW")
        axes.set_axisbelow(True)
        for axis, large in ((axes.xaxis, SQUARE_MS), (axes.yaxis, square_mv)):
            axis.set_major_locator(MultipleLocator(large))
        axes.grid(color="#f3bcbc", linewidth=0.4)


def strip(page: Figure, place: Place, analysis: Analysis) -> None:
    """The ten seconds from the first averaged beat on, with the averaged ones marked."""
    beats, epochs, axes = analysis.beats, analysis.epochs, page.add_axes(place)
    length = max(round(_STRIP_S * beats.fs / epochs.heart.time_scale), 6 * beats.window.length)
    first = int(max(min(epochs.starts[0], len(epochs.lead.signal) - length), 0))
    values = epochs.lead.signal[first : first + length]
    axes.plot(np.arange(len(values)) * 1000 / beats.fs, values, color=INK, linewidth=0.5)
    fiducials = beats.samples - epochs.segment.first - first
    fiducials = fiducials[(fiducials >= 0) & (fiducials < len(values))]
    top = np.nanmax(values) + 0.1 * (np.nanmax(values) - np.nanmin(values))
    axes.plot(
        fiducials * 1000 / beats.fs, np.full(len(fiducials), top), ".", color=BLUE, markersize=3
    )
    start_s = (first + epochs.segment.first) / beats.fs
    span = f"{start_s:.1f} to {start_s + len(values) / beats.fs:.1f} s"
    title = f"{analysis.lead[:20]} from {span}; dots mark averaged {epochs.noun}s"
    axes.set(title=printable(title), xlim=(0, len(values) * 1000 / beats.fs))
    _ruled(axes, analysis.unit == MILLIVOLT and bool(epochs.heart.ecg_rows))


def all_leads(page: Figure, place: Place, leads: AllLeads, second: AllLeads | None) -> None:
    leads = replace(leads, means=dict(list(leads.means.items())[:_MOST_LEADS]))
    axes, paper = page.add_axes(place), Paper.of(leads)
    for name, (left, level) in paper.origins.items():
        times = leads.times_ms + left
        axes.plot(times, leads.means[name] + level, color=INK, linewidth=0.7)
        if second and name in second.means:
            axes.plot(times, second.means[name] + level, color=_OVERLAY, linewidth=0.6)
        label = printable(name[:14]) + "*" * (name in leads.derived)
        axes.text(times[0], level + 0.3 * paper.size, label, size=6.5, weight="bold")
    axes.margins(0.01, 0.03)
    title = "Average beats"
    title += f"; squares are {SQUARE_MS} ms by {paper.square_mv:g} mV" * (
        leads.unit == MILLIVOLT and leads.scale == 1
    )
    axes.set_title(title + "; * derived from I and II" * bool(leads.derived))
    _ruled(axes, leads.unit == MILLIVOLT and leads.scale == 1, paper.square_mv)


def average(page: Figure, place: Place, analysis: Analysis) -> None:
    axes, times, found = page.add_axes(place), analysis.beats.times_ms, analysis.average
    axes.plot(times, found.mean)
    if found.half_band is not None:
        low, high = found.mean - found.half_band, found.mean + found.half_band
        axes.fill_between(times, low, high, alpha=0.3, linewidth=0)
    for time in clinical.boundaries_ms(analysis.intervals).values():
        axes.axvline(time, color=MUTED, linestyle=":", linewidth=0.7)
    title = printable(f"{analysis.lead[:12]}: average, pointwise 95% band")
    axes.set(title=title, xlabel="ms", ylabel=printable(analysis.unit[:12]), xlim=times[[0, -1]])


def _side_by_side(page: Figure, place: Place, widths: list[float], gap: float) -> list[Axes]:
    left, bottom, width, height = place
    edges = {"left": left, "right": left + width, "bottom": bottom, "top": bottom + height}
    grid = page.add_gridspec(1, len(widths), wspace=gap, width_ratios=widths, **edges)
    return [page.add_subplot(grid[column]) for column in range(len(widths))]


def variability(page: Figure, place: Place, found: Variability) -> None:
    """The tachogram, the spectrum and the Poincaré plot of the normal intervals."""
    tachogram, spectrum, poincare = _side_by_side(page, place, [1.7, 1.3, 1], 0.45)
    rhythm = found.rhythm
    normal = subsample(np.flatnonzero(rhythm.normal), _MOST_DOTS)
    tachogram.plot(found.times_s[rhythm.rows[normal]], rhythm.rr_ms[normal], ".", markersize=1.5)
    tachogram.set(title="Tachogram", xlabel="s", ylabel="RR, ms")
    later = subsample(rhythm.following(rhythm.normal), _MOST_DOTS)
    poincare.plot(rhythm.rr_ms[later - 1], rhythm.rr_ms[later], ".", markersize=1.5)
    poincare.set(title="Poincaré plot", xlabel="RR, ms")
    if found.spectrum is None:
        spectrum.set_axis_off()
        spectrum.text(0, 1, textwrap.fill(NO_SPECTRUM, 24), va="top", color=MUTED, size=6)
        return
    hertz, density = found.spectrum.hertz, found.spectrum.density
    spectrum.plot(hertz, density, color=INK)
    for band, colour in ((LF_HZ, BLUE), (HF_HZ, "#aa4499")):
        spectrum.axvspan(*band, color=colour, alpha=0.15, linewidth=0)
    top = 1.2 * density[hertz >= LF_HZ[0]].max() or 1
    spectrum.set(title="LF and HF, ms²/Hz", xlabel="Hz", xlim=(0, 0.5), ylim=(0, top))
    spectrum.yaxis.set_major_formatter(EngFormatter(sep=""))


def _ends(axes: Axes, times: Floats, wave: Filtered, shaded_ms: float) -> None:
    for end in (wave.onset, wave.offset):
        if end is not None:
            axes.axvline(times[end], color=INK, linestyle=":", linewidth=0.8)
    if wave.offset is not None:
        last = slice(np.searchsorted(times, times[wave.offset] - shaded_ms), wave.offset + 1)
        axes.fill_between(
            times[last], wave.magnitude_uv[last], color=ORANGE, alpha=0.45, linewidth=0
        )


def late_potentials(page: Figure, place: Place, saecg: Saecg) -> None:
    averaged, times = saecg.averaged, saecg.averaged.times_ms
    magnitude, noise, atrial = _side_by_side(page, place, [1.5, 1, 1], 0.3)
    magnitude.plot(times, saecg.qrs.magnitude_uv, color=INK)
    band = f"{saecg.settings.high_pass_hz}–{min(LOW_PASS_HZ, saecg.qrs.fs / 2):g} Hz"
    title = f"Filtered vector magnitude, {band}"
    magnitude.set(title=title, xlabel="ms", ylabel="µV", xlim=(-130, 220), ylim=(0, None))
    magnitude.axhline(LOW_AMPLITUDE_UV, color=MUTED, linestyle="--", linewidth=0.6)
    _ends(magnitude, times, saecg.qrs, TERMINAL_MS)
    noise.loglog(*averaged.noise_by_count)
    noise.set(title="ST noise, filtered", xlabel="beats averaged", ylabel="µV")
    for axis in (noise.xaxis, noise.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    noise.axhline(
        saecg.limits.noise_uv, color=ORANGE, linestyle="--", linewidth=0.8, label="target"
    )
    noise.legend(loc="upper right")
    atrial.set(title="Filtered P, aligned on P", xlabel="ms", ylabel="µV")
    if averaged.p_wave:
        filtered = averaged.p_wave.filtered
        atrial.plot(times[: len(filtered.magnitude_uv)], filtered.magnitude_uv, color=INK)
        atrial.set_ylim(0)
        _ends(atrial, times, filtered, 20)
    else:
        atrial.text(0.5, 0.5, "No P wave was found.", ha="center", transform=atrial.transAxes)

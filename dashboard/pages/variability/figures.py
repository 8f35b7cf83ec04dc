"""How beats differ in rhythm and in conduction. Every dot is a beat that can be clicked."""

from typing import Any

import numpy as np

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability.conduction import PRSeries
from beatalign.core.analysis.variability.summary import Series
from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.measure.density import kernel_density
from beatalign.core.measure.rhythm import Rhythm
from beatalign.core.measure.rr_spectrum import HF_HZ, LF_HZ, Spectrum
from beatalign.core.report.variability import NO_SPECTRUM
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis
from beatalign.dashboard.parts.histogram import bars, bin_edges, floor_curve
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Trace

_MAX_DOTS = 2500
_PAUSE = 2  # times the longest normal interval
_BLUE, _PURPLE = theme.FAMILY_COLOURS[:2]


def beat_dots(
    analysis: Analysis,
    picked: Picked,
    rows: Indices,
    x: Floats,
    y: Floats,
    name: str,
    colour: str,
    averaged: bool = True,
    **more: Any,
) -> list[Trace]:
    """A dot for each of the `rows` of the `averaged` beats, or of all. Picked ones are ringed."""
    found = analysis.beats.kept[rows] if averaged else rows
    samples = analysis.beats.found.samples[found]

    def trace(which: Indices, label: str, ink: str, size: float, **extra: Any) -> Trace:
        which = subsample(which, _MAX_DOTS)
        meta = {"samples": samples[which].tolist(), "stride": 1}
        hover = "%{x:.1f}, %{y:.2f}<extra></extra>"
        return theme.dots(
            x[which], y[which], label, ink, size, meta=meta, hovertemplate=hover, **(more | extra)
        )

    ring = {"symbol": "circle-open", "line": {"width": 2}}
    lit = np.flatnonzero(np.isin(found, picked.found))
    return [
        trace(np.arange(len(rows)), name, theme.faded(colour, 0.6), 4),
        trace(
            lit,
            "picked",
            theme.HIGHLIGHT,
            13 if len(lit) == 1 else 6,
            marker=ring,
            showlegend=False,
        ),
    ]


def _times_s(analysis: Analysis) -> Floats:
    return analysis.beats.samples / analysis.beats.fs


def rr_over_time(analysis: Analysis, picked: Picked, rhythm: Rhythm) -> Figure:
    traces = []
    for which, name, colour in (
        (rhythm.normal, "normal", _BLUE),
        (~rhythm.normal, "not counted", theme.MUTED),
    ):
        rows = rhythm.rows[which]
        times_s = analysis.variability.times_s[rows]
        traces += beat_dots(
            analysis, picked, rows, times_s, rhythm.rr_ms[which], name, colour, False
        )
    # One pause would flatten all the rest.
    counted = rhythm.rr_ms[rhythm.shown]
    pauses = rhythm.rr_ms > _PAUSE * counted.max(initial=0)
    remark = f"{pauses.sum()} off the scale, up to {rhythm.rr_ms.max(initial=0):,.0f} ms"
    return theme.figure(
        traces,
        xaxis=theme.axis("time, s"),
        yaxis=theme.axis("RR, ms", range=theme.padded(rhythm.rr_ms[~pauses], share=0.2)),
        annotations=[theme.caption(remark)] if pauses.any() else [],
        **theme.LEGEND_ON_TOP | {"showlegend": not rhythm.normal.all()},
    )


def rr_density(rhythm: Rhythm, picked: Picked) -> Figure:
    values = rhythm.rr_ms[rhythm.shown]
    if len(values) == 0:
        return theme.blank("No interval between two beats is known.")
    density, edges = kernel_density(values), bin_edges(values)
    traces = [bars(values, edges, "intervals", theme.faded(_BLUE, 0.45))]
    del traces[0]["meta"]  # a bar here is no range of shifts to pick
    if density is not None:
        counts = density.values * len(values) * (edges[1] - edges[0])
        traces.append(theme.line(density.grid, counts, "density", _BLUE, hoverinfo="skip"))
    own: Any = rhythm.rr_ms[np.isin(rhythm.rows, picked.found)] if picked.single is not None else []
    marks = [theme.rule(float(value), theme.HIGHLIGHT) for value in own]
    return theme.figure(
        traces,
        xaxis=theme.axis("RR, ms"),
        yaxis=theme.axis("intervals"),
        shapes=marks,
        showlegend=False,
    )


def poincare(analysis: Analysis, picked: Picked, rhythm: Rhythm) -> Figure:
    later = rhythm.following(rhythm.shown)
    x, y = rhythm.rr_ms[later - 1], rhythm.rr_ms[later]
    reach = theme.padded(x, y)
    traces = [theme.line(reach, reach, "equal", theme.GREY, 1, hoverinfo="skip")]
    traces += beat_dots(analysis, picked, rhythm.rows[later], x, y, "pairs", _BLUE, False)
    return theme.figure(
        traces,
        xaxis=theme.axis("RR, ms", range=reach, constrain="domain"),
        yaxis=theme.axis("next RR, ms", range=reach, scaleanchor="x", constrain="domain"),
        showlegend=False,
    )


def shift_and_size(analysis: Analysis, picked: Picked) -> Figure:
    rows, times = np.arange(len(analysis.beats.kept)), _times_s(analysis)
    found = analysis.variability
    sizes, shifts_ms = 100 * found.sizes, found.shifts * 1000 / analysis.beats.fs
    return theme.figure(
        beat_dots(analysis, picked, rows, times, sizes, "amplitude", _PURPLE)
        + beat_dots(analysis, picked, rows, times, shifts_ms, "shift", _BLUE, yaxis="y2"),
        xaxis=theme.axis("time, s"),
        yaxis=theme.axis("size, %", domain=[0, 0.47]),
        yaxis2=theme.axis("shift, ms", domain=[0.53, 1]),
        showlegend=False,
    )


def spectrum(found: Spectrum | None) -> Figure:
    if found is None:
        return theme.blank(NO_SPECTRUM)
    shown = (found.hertz > 0) & (found.hertz < 0.5)
    bands = {"LF": (LF_HZ, _BLUE), "HF": (HF_HZ, _PURPLE)}
    top = found.density[shown & (found.hertz >= LF_HZ[0])].max()
    return theme.figure(
        [theme.line(found.hertz[shown], found.density[shown], "density", theme.INK, 1.4)],
        xaxis=theme.axis("frequency, Hz"),
        yaxis=theme.axis("power, ms²/Hz", range=[0, 1.3 * top]),
        shapes=[theme.shade(*band, colour) for band, colour in bands.values()],
        annotations=[theme.caption(n, sum(band) / 2, xref="x") for n, (band, _) in bands.items()],
        showlegend=False,
    )


def _interval_axis(series: Series, name: str) -> str:
    return f"{name}, ms" if series.absolute else f"change in {name}, ms"


def interval_series(analysis: Analysis, picked: Picked, series: Series, name: str) -> list[Figure]:
    """Over time, and against the interval before."""
    recovering, has_effort = analysis.variability.effort
    groups = [(series.counted, name, _BLUE, "circle")]
    if has_effort:
        groups = [
            (series.counted & ~recovering, "exercise", _BLUE, "circle"),
            (series.counted & recovering, "recovery", _PURPLE, "diamond"),
        ]
    beside = np.isfinite(series.values_ms) & ~series.counted
    if beside.any():
        groups.append((beside, "not counted", theme.GREY, "circle"))

    def against(x: Floats, title: str) -> Figure:
        traces = []
        for which, label, colour, symbol in groups:
            rows, marker = np.flatnonzero(which), {"symbol": symbol}
            traces += beat_dots(
                analysis,
                picked,
                rows,
                x[rows],
                series.values_ms[rows],
                label,
                colour,
                marker=marker,
            )
        layout = theme.LEGEND_ON_TOP | {"showlegend": len(groups) > 1}
        return theme.figure(
            traces,
            xaxis=theme.axis(title),
            yaxis=theme.axis(_interval_axis(series, name)),
            **layout,
        )

    rr_ms = analysis.variability.rr_ms[analysis.beats.kept]
    return [against(_times_s(analysis), "time, s"), against(rr_ms, "preceding RR, ms")]


def interval_spread(series: Series, name: str) -> Figure:
    values = series.values_ms[series.counted]
    if series.sd_ms is None:
        return theme.blank("Too few beats are counted.")
    edges = bin_edges(values)
    traces = [bars(values, edges, "beats", theme.faded(_BLUE, 0.45))]
    del traces[0]["meta"]  # a bar here is no range of shifts to pick
    if series.floor_ms:
        traces.append(floor_curve(values, edges, series.floor_ms, "noise alone"))
    top = 1.5 * traces[0]["y"].max()
    return theme.figure(
        traces,
        xaxis=theme.axis(_interval_axis(series, name)),
        yaxis=theme.axis("beats", range=[0, top]),
        showlegend=True,
    )


def pr_fit(analysis: Analysis, picked: Picked, series: PRSeries) -> Figure:
    """The picked beat, or else one after a short interval, where T is nearest to P."""
    chosen: Any = (
        np.flatnonzero(np.isin(series.rows, picked.rows)) if picked.single is not None else []
    )
    if picked.single is not None and not len(chosen):
        return theme.blank("The P wave of the picked beat could not be followed.")
    position = int(chosen[0] if len(chosen) else np.argsort(series.rr_ms)[len(series.rows) // 50])
    fit, number = series.fit(position), analysis.beats.kept[series.rows[position]] + 1
    traces = [
        theme.line(fit.times_ms, fit.observed, f"beat {number}", theme.GREY, 3),
        theme.line(fit.times_ms, fit.p_wave + fit.polynomial, "fit", theme.INK, 1.2),
        theme.line(fit.times_ms, fit.p_wave, "P wave", _BLUE),
        theme.line(fit.times_ms, fit.polynomial, "polynomial (T wave)", _PURPLE, dash="dash"),
    ]
    span = (float(fit.times_ms[0]), float(fit.times_ms[-1]))
    return theme.figure(traces, xaxis=time_axis(span), yaxis=theme.axis(analysis.unit))

"""How beats differ in rhythm and in conduction. Every dot is a beat that can be clicked."""

from typing import Any

import numpy as np

from beatalign.core.analysis.conduction import PRSeries
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.measure.density import kernel_density
from beatalign.core.measure.rhythm import Rhythm, relative_sizes
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis
from beatalign.dashboard.parts.histogram import bars, bin_edges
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
    **more: Any,
) -> list[Trace]:
    """A dot for each of the averaged beats `rows`, and the picked ones ringed."""
    samples = analysis.beats.samples[rows]

    def trace(which: Indices, label: str, ink: str, size: float, **extra: Any) -> Trace:
        which = theme.spaced(which, _MAX_DOTS)
        meta = {"samples": samples[which].tolist(), "stride": 1}
        hover = "%{x:.1f}, %{y:.2f}<extra></extra>"
        return theme.dots(
            x[which], y[which], label, ink, size, meta=meta, hovertemplate=hover, **(more | extra)
        )

    ring = {"symbol": "circle-open", "line": {"width": 2}}
    lit = np.flatnonzero(np.isin(rows, picked.rows))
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
        (~rhythm.normal, "irregular, not counted", theme.MUTED),
    ):
        rows = rhythm.rows[which]
        traces += beat_dots(
            analysis, picked, rows, _times_s(analysis)[rows], rhythm.rr_ms[which], name, colour
        )
    # One pause would flatten all the rest.
    counted = rhythm.rr_ms[rhythm.normal] if rhythm.normal.any() else rhythm.rr_ms
    pauses = rhythm.rr_ms > _PAUSE * counted.max(initial=0)
    remark = f"{pauses.sum()} off the scale, up to {rhythm.rr_ms.max(initial=0):,.0f} ms"
    return theme.figure(
        traces,
        xaxis=theme.axis("time, s"),
        yaxis=theme.axis("RR, ms", range=theme.padded(rhythm.rr_ms[~pauses], share=0.2)),
        annotations=[theme.caption(remark)] if pauses.any() else [],
        showlegend=not rhythm.normal.all(),
    )


def rr_density(rhythm: Rhythm, picked: Picked) -> Figure:
    values = rhythm.rr_ms[rhythm.normal]
    density, edges = kernel_density(values), bin_edges(values)
    traces = [bars(values, edges, "intervals", theme.faded(_BLUE, 0.45))]
    del traces[0]["meta"]  # a bar here is no range of shifts to pick
    if density is not None:
        counts = density.values * len(values) * (edges[1] - edges[0])
        traces.append(theme.line(density.grid, counts, "density", _BLUE, hoverinfo="skip"))
    own: Any = rhythm.rr_ms[np.isin(rhythm.rows, picked.rows)] if picked.single is not None else []
    marks = [theme.rule(float(value), theme.HIGHLIGHT) for value in own]
    return theme.figure(
        traces,
        xaxis=theme.axis("RR, ms"),
        yaxis=theme.axis("intervals"),
        shapes=marks,
        showlegend=False,
    )


def poincare(analysis: Analysis, picked: Picked, rhythm: Rhythm) -> Figure:
    later = rhythm.successive
    x, y = rhythm.rr_ms[later - 1], rhythm.rr_ms[later]
    reach = theme.padded(x, y)
    traces = [theme.line(reach, reach, "equal", theme.GREY, 1, hoverinfo="skip")]
    traces += beat_dots(analysis, picked, rhythm.rows[later], x, y, "pairs", _BLUE)
    return theme.figure(
        traces,
        xaxis=theme.axis("RR, ms", range=reach, constrain="domain"),
        yaxis=theme.axis("next RR, ms", range=reach, scaleanchor="x", constrain="domain"),
        showlegend=False,
    )


def shift_and_size(analysis: Analysis, picked: Picked) -> Figure:
    rows, times = np.arange(len(analysis.beats.kept)), _times_s(analysis)
    sizes = 100 * relative_sizes(analysis.alignment.aligned, analysis.alignment.mean)
    return theme.figure(
        beat_dots(analysis, picked, rows, times, sizes, "amplitude", _PURPLE)
        + beat_dots(analysis, picked, rows, times, analysis.shifts_ms, "shift", _BLUE, yaxis="y2"),
        xaxis=theme.axis("time, s"),
        yaxis=theme.axis("size, %", domain=[0, 0.47]),
        yaxis2=theme.axis("shift, ms", domain=[0.53, 1]),
        showlegend=False,
    )


def pr_against(
    analysis: Analysis, picked: Picked, series: PRSeries, x: Floats, title: str
) -> Figure:
    groups = [(np.ones(len(x), dtype=bool), "PR", _BLUE)]
    if series.has_effort:
        groups = [(~series.recovering, "exercise", _BLUE), (series.recovering, "recovery", _PURPLE)]
    traces = []
    for which, name, colour in groups:
        symbol = {"symbol": "diamond" if name == "recovery" else "circle"}
        traces += beat_dots(
            analysis,
            picked,
            series.rows[which],
            x[which],
            series.pr_ms[which],
            name,
            colour,
            marker=symbol,
        )
    return theme.figure(
        traces,
        xaxis=theme.axis(title),
        yaxis=theme.axis("PR, ms" if series.absolute else "change in PR, ms"),
        showlegend=series.has_effort,
        legend={"itemsizing": "constant", "y": 0, "yanchor": "bottom"},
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

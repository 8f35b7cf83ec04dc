"""The signal-averaged ECG."""

import numpy as np

from beatalign.core.align.average import weighted_mean
from beatalign.core.analysis.alignment import target_columns
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.report.clinical import boundaries_ms
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import boundary_marks, time_axis, whole_span
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Span, Trace

EXTRAS = EACH_POINT, WHOLE, CHANGE = "each point", "whole curve", "change"
_SPAN = ["span_start_ms", "span_stop_ms"]


def band(times: Floats, mean: Floats, half: Floats, name: str, colour: str) -> Trace:
    outline = np.r_[times, times[::-1]], np.r_[mean + half, (mean - half)[::-1]]
    fill = {"fill": "toself", "fillcolor": theme.faded(colour, 0.28), "hoverinfo": "skip"}
    return theme.line(*outline, name, colour, 0, **fill)


def _picked_line(analysis: Analysis, picked: Picked) -> list[Trace]:
    epochs, alignment = analysis.epochs, analysis.alignment
    if len(picked.rows):
        weights = alignment.weights[picked.rows]
        curves = weighted_mean(alignment.aligned[picked.rows], weights / weights.sum())[None]
    else:
        curves = epochs.curves[:0] if picked.single is None else epochs.window_of(picked.single)
    name = f"mean of {len(picked.rows):,} picked" if picked.span else "picked beat"
    return [
        theme.line(epochs.beats.times_ms, curve, name, theme.HIGHLIGHT, 1.5, showlegend=False)
        for curve in curves
    ]


def _height(traces: list[Trace], low: float, high: float) -> list[float]:
    return theme.padded(*(t["y"][(t["x"] >= low) & (t["x"] <= high)] for t in traces))


def average_beat(
    analysis: Analysis, picked: Picked, zoom: Span | None, extra: str = EACH_POINT
) -> Figure:
    """`extra` is one of `EXTRAS`."""
    times, average = analysis.beats.times_ms, analysis.average
    colour = theme.method_colour(analysis.settings.method.name)
    plain = analysis.unaligned.mean(axis=0, dtype=float)
    traces = [theme.line(times, plain, "unaligned mean", theme.faded(theme.GREY, 0.7), 3.5)]
    half = average.half_band_whole if extra == WHOLE else average.half_band
    if half is not None:
        name = "95% band, whole curve" if extra == WHOLE else "95% band, each point"
        traces.append(band(times, average.mean, half, name, colour))
    traces.append(theme.line(times, average.mean, "aligned average", colour, 1.6))
    traces += _picked_line(analysis, picked)
    span = zoom or whole_span(analysis.beats)
    low, high = times[theme.within(times, span)][[0, -1]]
    drawn = theme.figure(
        traces,
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span, hoverformat=".1f"),
        yaxis=theme.axis(
            analysis.unit, range=_height(traces, low, high), fixedrange=True, hoverformat=".4f"
        ),
        hovermode="x unified",
        **theme.LEGEND_ON_TOP,
        **boundary_marks(boundaries_ms(analysis.intervals), span),
    )
    layout = drawn["layout"]
    if extra == CHANGE:
        scale, unit = (1000, "µV") if analysis.unit == MILLIVOLT else (1, analysis.unit)
        change = theme.line(
            times,
            scale * (average.mean - plain),
            "difference",
            theme.INK,
            1.2,
            yaxis="y2",
            showlegend=False,
        )
        drawn["data"] = [*traces, change]
        layout["yaxis"]["domain"], layout["xaxis"]["anchor"] = [0.45, 1], "y2"
        layout["yaxis2"] = theme.axis(
            unit,
            domain=[0, 0.4],
            range=_height([change], low, high),
            fixedrange=True,
            zeroline=True,
        )
    if analysis.settings.align_on != "beat":
        aligned_on = times[target_columns(analysis.epochs, analysis.settings.target)]
        layout["shapes"].append(theme.shade(aligned_on[0], aligned_on[-1], colour, 0.08))
    if analysis.settings.align_on == "span":
        layout |= {"dragmode": "select", "selectdirection": "h", "meta": {"drag": _SPAN}}
        layout["annotations"].append(theme.caption("Drag to choose the span", 0.99, 0.9))
    return drawn

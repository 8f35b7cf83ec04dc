"""The signal-averaged ECG."""

import numpy as np

from beatalign.core.align.average import weighted_mean
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats
from beatalign.core.report.clinical import boundaries_ms
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import boundary_marks, time_axis, whole_span
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Span, Trace


def band(times: Floats, mean: Floats, half: Floats, name: str, colour: str) -> Trace:
    outline = np.r_[times, times[::-1]], np.r_[mean + half, (mean - half)[::-1]]
    fill = {"fill": "toself", "fillcolor": theme.faded(colour, 0.28), "hoverinfo": "skip"}
    return theme.line(*outline, name, colour, 0, **fill)


def _picked_line(analysis: Analysis, picked: Picked) -> list[Trace]:
    beats, alignment = analysis.beats, analysis.alignment
    if len(picked.rows):
        weights = alignment.weights[picked.rows]
        curves = weighted_mean(alignment.aligned[picked.rows], weights / weights.sum())[None]
    else:
        curves = beats.curves[:0] if picked.single is None else beats.left_out_curve(picked.single)
    name = f"mean of {len(picked.rows):,} picked" if picked.span else "picked beat"
    return [theme.line(beats.times_ms, curve, name, theme.HIGHLIGHT, 1.5) for curve in curves]


def average_beat(
    analysis: Analysis, picked: Picked, zoom: Span | None, whole: bool = False
) -> Figure:
    times, average = analysis.beats.times_ms, analysis.average
    colour = theme.method_colour(analysis.settings.method.name)
    plain = analysis.beats.curves.mean(axis=0, dtype=float)
    traces = [theme.line(times, plain, "unaligned mean", theme.faded(theme.GREY, 0.7), 3.5)]
    half = average.half_band_whole if whole else average.half_band
    if half is not None:
        name = "95% band, whole curve" if whole else "95% band, each point"
        traces.append(band(times, average.mean, half, name, colour))
    traces.append(theme.line(times, average.mean, "aligned average", colour, 1.6))
    traces += _picked_line(analysis, picked)
    span = zoom or whole_span(analysis.beats)
    low, high = times[theme.within(times, span)][[0, -1]]
    height = theme.padded(*(t["y"][(t["x"] >= low) & (t["x"] <= high)] for t in traces))
    return theme.figure(
        traces,
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span, hoverformat=".1f"),
        yaxis=theme.axis(analysis.unit, range=height, fixedrange=True, hoverformat=".4f"),
        hovermode="x unified",
        **theme.LEGEND_ON_TOP,
        **boundary_marks(boundaries_ms(analysis.intervals), span),
    )

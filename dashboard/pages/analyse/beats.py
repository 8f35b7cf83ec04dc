"""The beats laid over each other: whole, as lines or a heat map, and zoomed on the QRS."""

from typing import Any

import numpy as np

from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats, subsample
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import MAX_LINES, sample_rows, time_axis, whole_span
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Span, Trace

_MAX_HEAT_ROWS = 400
_HOVER = "%{x:.1f} ms, %{y:.3f}<extra></extra>"


def shown_caption(shown: int, count: int) -> list[dict[str, Any]]:
    return (
        [theme.caption(f"{shown} of {count:,} beats drawn", 0.99, bgcolor="white")]
        if shown < count
        else []
    )


def overlay(
    analysis: Analysis, curves: Floats, picked: Picked, columns: slice, colour: str, **more: Any
) -> list[Trace]:
    """A sample of the beats, and the picked ones on top."""
    beats, times = analysis.beats, analysis.beats.times_ms[columns]
    rows = sample_rows(np.arange(len(curves)), curves.shape[1])
    lit = sample_rows(picked.rows, curves.shape[1])
    opacity = float(np.clip(2.2 / np.sqrt(len(rows)), 0.2, 0.9)) * (0.6 if len(picked.found) else 1)
    lit_curves, lit_samples = curves[lit], beats.samples[lit]
    if picked.single is not None and not len(lit):
        lit_curves = analysis.epochs.window_of(picked.single)
        lit_samples = beats.found.samples[picked.found]
    one = len(lit_curves) == 1
    lit_colour = theme.faded(theme.HIGHLIGHT, 1 if one else 0.5)
    styles = (
        (curves[rows], beats.samples[rows], "beats", theme.faded(colour, opacity), 1),
        (lit_curves, lit_samples[: len(lit_curves)], "picked", lit_colour, 2.2 if one else 1),
    )
    return [
        theme.bundle(
            times, values[:, columns], samples, name, ink, width, hovertemplate=_HOVER, **more
        )
        for values, samples, name, ink, width in styles
    ]


def _lines(analysis: Analysis, curves: Floats, picked: Picked, span: Span, colour: str) -> Figure:
    traces = overlay(analysis, curves, picked, theme.within(analysis.beats.times_ms, span), colour)
    height = theme.padded(*(trace["y"] for trace in traces))
    return theme.figure(
        traces,
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span),
        yaxis=theme.axis(analysis.unit, range=height, fixedrange=True),
        annotations=shown_caption(len(traces[0]["meta"]["samples"]), len(curves)),
    )


def _heat_map(analysis: Analysis, curves: Floats, picked: Picked, span: Span) -> Figure:
    beats, columns = analysis.beats, theme.within(analysis.beats.times_ms, span)
    rows = subsample(len(curves), _MAX_HEAT_ROWS)
    rows = np.union1d(rows, subsample(picked.rows, MAX_LINES))
    values = curves[rows, columns]
    reach = float(np.quantile(np.abs(values), 0.995))
    heat = {
        "type": "heatmap",
        "name": "beats",
        "x": beats.times_ms[columns],
        "z": theme.compact(values),
        "zmin": -reach,
        "zmax": reach,
        "colorscale": theme.DIVERGING,
        "colorbar": {"thickness": 10, "title": {"text": theme.literal(analysis.unit)}},
        "hovertemplate": "%{x:.1f} ms, %{z:.3f}<extra></extra>",
        "meta": {"samples": beats.samples[rows].tolist()},
    }
    lit = np.flatnonzero(np.isin(rows, picked.rows))
    levels = np.column_stack([lit, lit]).astype(float)
    ends = np.array(span if len(lit) == 1 else (span[0], span[0] + 0.04 * (span[1] - span[0])))
    marks = theme.bundle(ends, levels, beats.samples[rows[lit]], "picked", theme.HIGHLIGHT, 2)
    ticks = np.unique(np.linspace(0, len(rows) - 1, 6).astype(int))
    numbers = {"tickvals": ticks, "ticktext": (beats.kept[rows[ticks]] + 1).tolist()}
    return theme.figure(
        [heat, marks | {"hoverinfo": "skip"}],
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span),
        yaxis=theme.axis("beat", range=[len(rows) - 0.5, -0.5], fixedrange=True, **numbers),
        annotations=shown_caption(len(rows), len(curves)),
    )


def aligned_beats(
    analysis: Analysis, picked: Picked, zoom: Span | None, aligned: bool, heat: bool
) -> Figure:
    curves = analysis.alignment.aligned if aligned else analysis.unaligned
    span = zoom or whole_span(analysis.beats)
    if heat:
        return _heat_map(analysis, curves, picked, span)
    colour = theme.method_colour(analysis.settings.method.name) if aligned else theme.MUTED
    return _lines(analysis, curves, picked, span, colour)


def wave_zoom(analysis: Analysis, picked: Picked, zoom: Span | None) -> Figure:
    """Before beside after, on the same axes."""
    wave = analysis.beats.times_ms[analysis.wave_columns]
    span = zoom or (float(wave[0]), float(wave[-1]))
    columns = theme.within(analysis.beats.times_ms, span)
    colour = theme.method_colour(analysis.settings.method.name)
    traces = [
        *overlay(analysis, analysis.unaligned, picked, columns, theme.MUTED),
        *overlay(analysis, analysis.alignment.aligned, picked, columns, colour, xaxis="x2"),
    ]
    height = theme.padded(*(trace["y"] for trace in traces))
    bold: dict[str, Any] = {"font": {"color": theme.INK, "size": 12}, "xanchor": "left"}
    return theme.figure(
        traces,
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span, domain=[0, 0.48]),
        xaxis2=time_axis(span, domain=[0.52, 1], anchor="y"),
        yaxis=theme.axis(analysis.unit, range=height, fixedrange=True),
        annotations=[theme.caption("Before", **bold), theme.caption("After", 0.53, **bold)],
    )

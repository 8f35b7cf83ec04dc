"""The clinical signal-averaged ECG."""

from typing import Any

import numpy as np

from beatalign.core.analysis.saecg.average import Averaged
from beatalign.core.analysis.saecg.verdict import Saecg
from beatalign.core.base.arrays import Floats
from beatalign.core.measure.late_potentials import (
    LOW_AMPLITUDE_UV,
    TERMINAL_MS,
    Filtered,
    samples,
    threshold,
)
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import boundary_marks, time_axis
from beatalign.dashboard.parts.theme import Figure, Trace

_QRS_VIEW_MS = (-140.0, 240.0)


def _small_unit(averaged: Averaged) -> str:
    return "µV" if averaged.calibrated else "a.u. / 1000"


def _terminal(times: Floats, wave: Filtered, span_ms: float) -> list[Trace]:
    if wave.offset is None:
        return []
    last = slice(max(wave.offset - samples(span_ms, wave.fs), 0), wave.offset + 1)
    fill = {"fill": "tozeroy", "fillcolor": theme.faded(theme.HIGHLIGHT, 0.4), "hoverinfo": "skip"}
    name = f"last {span_ms} ms"
    return [theme.line(times[last], wave.magnitude_uv[last], name, theme.HIGHLIGHT, 0, **fill)]


def _level(x: Any, value: float, name: str, colour: str) -> Trace:
    return theme.line(x, [value, value], name, colour, 1, dash="dash", hoverinfo="skip")


def _magnitude_axis(saecg: Saecg, logarithmic: bool) -> dict[str, Any]:
    unit, qrs = _small_unit(saecg.averaged), saecg.qrs
    if not logarithmic:
        return theme.axis(unit, rangemode="tozero", hoverformat=".1f")
    top = 1.5 * max(float(qrs.magnitude_uv.max()), LOW_AMPLITUDE_UV)
    bottom = max((qrs.noise_uv or 0) / 4, top / 1e4)
    return theme.axis(unit, range=np.log10([bottom, top]).tolist(), **theme.LOG_AXIS)


def vector_magnitude(saecg: Saecg, logarithmic: bool = False) -> Figure:
    """An end that was not found still has a handle, so that it can be set by hand."""
    times, qrs = saecg.averaged.times_ms, saecg.qrs
    traces = [theme.line(times, qrs.magnitude_uv, "magnitude", theme.INK, 1.4, showlegend=False)]
    shapes, labels = [], []
    if saecg.measurable:
        traces += _terminal(times, qrs, TERMINAL_MS)
        traces.append(_level(times[[0, -1]], LOW_AMPLITUDE_UV, "40 µV", theme.MUTED))
        for name, end, spare in (("onset", qrs.onset, -100), ("offset", qrs.offset, 100)):
            time = spare if end is None else float(times[end])
            shapes.append(theme.handle(time))
            text, side = f" {name}{'?' * (end is None)} ", "right" if name == "onset" else "left"
            labels.append(theme.caption(text, time, 1, xref="x", xanchor=side, yanchor="top"))
        if qrs.noise_span:
            first, last = times[qrs.noise_span][[0, -1]].tolist()
            shapes.append(theme.shade(first, last, theme.GREY, 0.18))
            labels.append(theme.caption("ST noise", (first + last) / 2, 0.5, xref="x"))
            if logarithmic:
                level = threshold(qrs.magnitude_uv[qrs.noise_span])
                traces.append(_level(times[[0, -1]], level, "end threshold", theme.PALETTE[0]))
    span = (
        max(_QRS_VIEW_MS[0], times[0]),
        min(max(_QRS_VIEW_MS[1], *(s["x1"] + 10 for s in shapes), 0), times[-1]),
    )
    return theme.figure(
        traces,
        xaxis=time_axis(span, hoverformat=".0f"),
        yaxis=_magnitude_axis(saecg, logarithmic),
        shapes=shapes,
        annotations=labels,
        meta={"handles": ["onset_ms", "offset_ms"] * saecg.measurable},
    )


def averaged_leads(saecg: Saecg, boundaries: dict[str, float]) -> Figure:
    averaged = saecg.averaged
    styles = zip(averaged.leads.names, averaged.averages, theme.FAMILY_COLOURS, strict=False)
    traces = [
        theme.line(averaged.times_ms, mean, theme.literal(name), ink, 1.6)
        for name, mean, ink in styles
    ]
    span = (float(averaged.times_ms[0]), float(averaged.times_ms[-1]))
    return theme.figure(
        traces,
        xaxis=time_axis(span, hoverformat=".0f"),
        yaxis=theme.axis("mV" if averaged.calibrated else "a.u.", hoverformat=".3f"),
        hovermode="x unified",
        **theme.LEGEND_ON_TOP,
        **boundary_marks(boundaries, span),
    )


def noise_falling(saecg: Saecg) -> Figure:
    counts, noise = saecg.averaged.noise_by_count
    if saecg.qrs.noise_span is None or not noise.all():
        return theme.blank("No noise could be measured.")
    traces = [theme.line(counts, noise, "noise", theme.PALETTE[0])]
    if saecg.measurable:
        target = saecg.limits.noise_uv
        traces.append(
            _level([1, max(counts[-1], 2)], target, f"limit, {target:g} µV", theme.HIGHLIGHT)
        )
    return theme.figure(
        traces,
        xaxis=theme.axis("beats averaged", **theme.LOG_AXIS),
        yaxis=theme.axis(_small_unit(saecg.averaged), **theme.LOG_AXIS),
        showlegend=True,
    )


def p_wave(saecg: Saecg) -> Figure:
    found = saecg.averaged.p_wave
    if found is None:
        return theme.blank("No P wave was found to align on.")
    filtered, times = found.filtered, saecg.averaged.times_ms[: found.averages.shape[1]]
    styles = zip(saecg.averaged.leads.names, found.averages, theme.FAMILY_COLOURS, strict=False)
    traces = [
        theme.line(
            times,
            mean - mean[-1],
            theme.literal(name),
            theme.faded(ink, 0.55),
            1.2,
            yaxis="y2",
            showlegend=False,
        )
        for name, mean, ink in styles
    ]
    traces.append(theme.line(times, filtered.magnitude_uv, "filtered", theme.INK, 1.4))
    ends = [
        end for end in (filtered.onset, filtered.offset) if end is not None and saecg.measurable
    ]
    return theme.figure(
        traces + (_terminal(times, filtered, 20) if saecg.measurable else []),
        xaxis=time_axis((float(times[0]), float(times[-1]))),
        yaxis=theme.axis(f"filtered, {_small_unit(saecg.averaged)}", rangemode="tozero"),
        yaxis2=theme.axis(
            "leads, " + ("mV" if saecg.averaged.calibrated else "a.u."),
            overlaying="y",
            side="right",
            showgrid=False,
            tickmode="auto",
        ),
        shapes=[theme.rule(float(times[end])) for end in ends],
        annotations=[theme.caption(f"{found.count:,} beats")],
        showlegend=False,
    )

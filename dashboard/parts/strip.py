"""The ECG strip on its paper, with every beat marked."""

from typing import Any

import numpy as np

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.preprocessing import Segment
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.beats.cycles import Segmentation
from beatalign.core.beats.labels import Label
from beatalign.core.beats.selection import Beats, Reason
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Span, Trace

DEFAULT_WIDTH_S = 10.0
_MIN_WIDTH_S = 0.5
_COLUMNS = 3600  # over three widths: the visible one, and one on each side to drag into view
_MAX_MARKS = 900
_PAPER_UP_TO_S = 16
LETTERS = {Label.EARLY: "S", Label.VENTRICULAR: "V", Label.PACED: "P"}


def fit_span(epochs: Epochs, wanted: Span | None) -> Span:
    """The wanted span, moved and narrowed to lie in the segment."""
    (first, last), beats, scale = epochs.segment.span_s, epochs.beats, epochs.heart.time_scale
    usual_s = max(DEFAULT_WIDTH_S / scale, 8 * beats.window.length / beats.fs)
    start, stop = wanted or (first, first + usual_s)
    width = min(max(stop - start, _MIN_WIDTH_S / scale), last - first)
    start = min(max(start, first), last - width)
    return start, start + width


def thinned(signal: Floats, columns: int) -> tuple[Floats, Floats]:
    """Positions and values: the samples, or each column's extremes, so that no peak is lost."""
    step = len(signal) // columns
    if step < 3:
        return np.arange(len(signal), dtype=float), signal
    starts = np.arange(0, len(signal), step)
    extremes = [reduce.reduceat(signal, starts) for reduce in (np.fmin, np.fmax)]
    return np.add.outer(starts, [0, step / 2]).ravel(), np.column_stack(extremes).ravel()


def _marks(beats: Beats, indices: Indices, name: str, marker: dict[str, Any]) -> Trace:
    samples = beats.found.samples[indices]
    labels = beats.found.labels[indices]
    texts = [f"Beat {index + 1}, {name}: {Reason(beats.reasons[index]).text}" for index in indices]
    return {
        "type": "scatter",
        "mode": "markers+text",
        "name": name,
        "x": samples / beats.fs,
        "y": np.full(len(indices), 0.91),
        "yaxis": "y2",
        "marker": {"size": 9, **marker},
        "text": [LETTERS.get(label, "") for label in labels],
        "textposition": "middle right",
        "hovertext": texts,
        "unselected": {"marker": {"opacity": 1}},
        "hovertemplate": "%{hovertext}<extra></extra>",
        "meta": {"samples": samples.tolist(), "stride": 1},
    }


def _family_marks(beats: Beats, visible: Indices) -> list[Trace]:
    families, traces = beats.found.classes[visible], []
    rejected = beats.reasons[visible] > Reason.OTHER_FAMILY
    for family in np.unique(families[~rejected]).tolist():
        style = (family - 1) % len(theme.FAMILY_COLOURS)
        indices = visible[(families == family) & ~rejected]
        hollow = np.where(beats.reasons[indices] == Reason.AVERAGED, "", "-open")
        symbols = [theme.FAMILY_SYMBOLS[style] + suffix for suffix in hollow]
        colour = theme.FAMILY_COLOURS[style]
        marker = {"color": colour, "symbol": symbols, "line": {"width": 1.5, "color": colour}}
        name = f"family {family}" if family else "of no family"
        traces.append(_marks(beats, indices, name, marker))
    if rejected.any():
        traces.append(
            _marks(beats, visible[rejected], "left out", {"color": theme.GREY, "symbol": "x"})
        )
    return traces


def strip(analysis: Analysis, picked: Picked, wanted: Span | None) -> Figure:
    beats, epochs = analysis.beats, analysis.epochs
    start, stop = fit_span(epochs, wanted)
    ends = np.array([2 * start - stop, 2 * stop - start]) * beats.fs
    first, last = np.clip(ends.astype(int) - epochs.segment.first, 0, len(epochs.lead.signal))
    positions, values = thinned(epochs.lead.signal[first:last], _COLUMNS)
    times = (positions + first + epochs.segment.first) / beats.fs
    low, high = theme.padded(values[theme.within(times, (start, stop))])
    nearby = np.arange(*np.searchsorted(beats.found.samples, ends))
    traces = [
        theme.line(times, values, "signal", theme.INK, 1.1, hoverinfo="skip", showlegend=False)
    ]
    traces += _family_marks(beats, subsample(nearby, _MAX_MARKS))
    spikes = epochs.lead.spikes
    spikes = (
        subsample(spikes[(spikes >= first) & (spikes < last)], _MAX_MARKS) + epochs.segment.first
    )
    flags: dict[str, Any] = {
        "yaxis": "y2",
        "hoverinfo": "skip",
        "marker": {"symbol": "triangle-up"},
    }
    traces.append(
        theme.dots(
            spikes / beats.fs,
            np.full(len(spikes), 0.04),
            "pacing spikes",
            theme.PALETTE[3],
            8,
            **flags,
        )
    )
    lit = subsample(np.intersect1d(picked.found, nearby), _MAX_MARKS)
    ring = {"color": theme.HIGHLIGHT, "symbol": "circle-open", "size": 17, "line": {"width": 2.5}}
    traces.append(_marks(beats, lit, "picked", ring) | {"showlegend": False, "mode": "markers"})
    paper = stop - start <= _PAPER_UP_TO_S and epochs.noun == "beat"
    plain = {"gridcolor": theme.PAPER_LINE if epochs.noun == "beat" else theme.GRID}
    calibrated = paper and analysis.unit == MILLIVOLT and high - low < 8
    across = theme.paper(0.2, 5) | {"tick0": np.ceil(start)} if paper else plain
    up = theme.paper(0.5, 1 if high - low < 2.5 else 2) if calibrated else plain
    figure = theme.figure(
        traces,
        xaxis={"range": [start, stop], "ticksuffix": " s", **across},
        yaxis=theme.axis(
            f"{analysis.lead}, {analysis.unit}",
            range=[low, high + 0.17 * (high - low)],
            fixedrange=True,
            **up,
        ),
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        shapes=[_window_shade(beats, index) for index in lit[:40]] if paper else [],
        showlegend=False,
        margin={"t": 2, "b": 22},
        dragmode="pan",
        hovermode="x",
        hoverdistance=30,
        meta={
            "fs": beats.fs,
            "width": float(np.ptp(fit_span(epochs, None))),
            "zoom": "moveStrip",
            "calipers": {"ms": 1000, "unit": analysis.unit},
        },
    )
    if epochs.segmentation:
        _add_matching(figure, epochs.segmentation, epochs.segment, (times[0], times[-1]))
    return figure


def _add_matching(figure: Figure, found: Segmentation, segment: Segment, span: Span) -> None:
    """Put d_ψ under the signal, mark the template and the borders, and make a drag choose."""
    layout, fs = figure["layout"], segment.record.fs
    times = (found.centres + segment.first) / fs
    near = theme.within(times, span)
    positions, values = thinned(found.distances[near], _COLUMNS)
    minima = subsample(
        found.minima[(found.minima >= near.start) & (found.minima < near.stop)], _MAX_MARKS
    )
    below: dict[str, Any] = {"yaxis": "y3", "hoverinfo": "skip"}
    steady = {"unselected": {"marker": {"opacity": 1}}}
    curve = np.interp(positions, np.arange(len(times[near])), times[near])
    figure["data"] += [
        theme.line(curve, values, "d<sub>ψ</sub>", theme.MUTED, 1.2, **below),
        theme.dots(
            times[minima],
            found.distances[minima],
            "its minima",
            theme.HIGHLIGHT,
            6,
            **below,
            **steady,
        ),
    ]
    borders = np.unique(found.cycles + segment.first) / fs
    borders = borders[(borders > span[0]) & (borders < span[1])]
    label = {"label": {"text": "template", "textposition": "bottom center", "font": {"size": 11}}}
    layout["shapes"].append(theme.shade(*found.template_s, theme.PALETTE[0]) | label)
    layout["shapes"] += [theme.rule(time) for time in borders.tolist()] if len(borders) < 80 else []
    layout["yaxis"]["domain"] = [0.36, 1]
    layout["yaxis3"] = theme.axis(
        "rad", domain=[0, 0.3], fixedrange=True, rangemode="tozero", nticks=3
    )
    layout["xaxis"]["anchor"] = "y3"
    layout["meta"]["drag"] = ["template_start_s", "template_stop_s"]
    layout |= {"dragmode": "select", "selectdirection": "h"}
    layout["yaxis3"]["title"]["text"] = "d<sub>ψ</sub>, rad"


def _window_shade(beats: Beats, index: int) -> dict[str, Any]:
    sample, window = int(beats.found.samples[index]), beats.window
    return theme.shade((sample - window.before) / beats.fs, (sample + window.after) / beats.fs)

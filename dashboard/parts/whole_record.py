"""The whole segment at a glance: its rate, episodes, ectopic beats and pauses."""

from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Indices, subsample, true_runs
from beatalign.core.beats.labels import Kind, Label
from beatalign.core.report.rhythm import EPISODE_NAMES, pauses
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure, Span

_COLUMNS = 600
_EPISODE_COLOURS = {Kind.FIBRILLATION: "#ddaa33", Kind.PACED: "#44aa99", Kind.UNUSABLE: theme.MUTED}
_LABEL_COLOURS = {Label.EARLY: "#117733", Label.VENTRICULAR: "#aa4499", Label.ARTEFACT: theme.GREY}
_NAMED_FROM = 0.12  # of the width, an episode has room for its name


def _gaps(epochs: Epochs) -> list[Span]:
    signal, segment = epochs.lead.signal, epochs.segment
    step = len(signal) // _COLUMNS + 1
    holed = np.isnan(np.maximum.reduceat(signal, np.arange(0, len(signal), step)))
    edges_s = (true_runs(holed) * step + segment.first) / segment.record.fs
    return list(map(tuple, edges_s.tolist()))


def _episodes(epochs: Epochs) -> list[dict[str, Any]]:
    episodes, shades = epochs.beats.found.episodes, []
    edges_s = episodes.edges / epochs.beats.fs
    shown = np.flatnonzero(episodes.kinds != Kind.REGULAR)
    for number in shown[np.argsort(-np.diff(edges_s)[shown])[:_COLUMNS]]:
        kind, (start, stop) = episodes.kinds[number], edges_s[number : number + 2].tolist()
        shades.append(theme.shade(start, stop, _EPISODE_COLOURS[kind], 0.3))
        if stop - start > _NAMED_FROM * np.ptp(edges_s):
            words = {"text": EPISODE_NAMES[kind], "textposition": "top left", "font": {"size": 10}}
            shades[-1]["label"] = words
    return shades


def whole_record(epochs: Epochs) -> Figure:
    span, beats = epochs.segment.span_s, epochs.beats
    times_s = beats.found.samples / beats.fs
    known = np.flatnonzero(np.isfinite(epochs.rr_ms))
    rates = median_filter(60_000 / epochs.rr_ms[known], 5, mode="mirror")
    drawn = subsample(len(known), _COLUMNS)
    hover = "%{x:.0f} s: %{y:.0f} a minute<extra></extra>"
    traces = [
        theme.line(times_s[known][drawn], rates[drawn], "rate", theme.MUTED, 1, hovertemplate=hover)
    ]

    def ticks(which: Indices, name: str, colour: str, symbol: str, level: float) -> None:
        columns = (times_s[which] - span[0]) / (span[1] - span[0]) * _COLUMNS
        times = times_s[which][np.unique(columns.astype(int), return_index=True)[1]]
        style: dict[str, Any] = {"marker": {"symbol": symbol}, "yaxis": "y2", "hoverinfo": "name"}
        traces.append(theme.dots(times, np.full(len(times), level), name, colour, 7, **style))

    for label, colour in _LABEL_COLOURS.items():
        ticks(np.flatnonzero(beats.found.labels == label), label.text, colour, "line-ns-open", 0.12)
    ticks(pauses(epochs), "pause", theme.HIGHLIGHT, "triangle-down", 0.88)
    low, high = np.quantile(rates, [0, 1]).round() if len(rates) else (0, 0)
    room = max(high - low, 10)
    return theme.figure(
        traces,
        xaxis={"range": span, "visible": False, "fixedrange": True},
        yaxis={
            "range": [low - 0.5 * room, high + 0.25 * room],
            "fixedrange": True,
            "showgrid": False,
            "tickvals": [(low + high) / 2],
            "ticktext": [f"{low:.0f}–{high:.0f}<br>a min."],
            "ticks": "",
            "tickfont": {"size": 10},
            "automargin": False,
        },
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        shapes=[
            *(theme.shade(*gap, theme.INK, 0.3) for gap in _gaps(epochs)),
            *_episodes(epochs),
        ],
        margin={"t": 1, "b": 1, "l": 54, "r": 14},
        plot_bgcolor="#f7f9fb",
        showlegend=False,
        dragmode=False,
    )

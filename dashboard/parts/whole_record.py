"""The whole stretch at a glance: its rate, families, pauses and gaps. A click goes there."""

from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from beatalign.core.base.arrays import Indices
from beatalign.core.beats.selection import Beats
from beatalign.core.measure.rhythm import local_ratios, premature
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure, Span

_COLUMNS = 600
_PAUSE = 1.8  # times the neighbouring intervals, which is more than follows an ectopic beat
_MOST_LISTED = 20_000


def ectopic_beats(beats: Beats) -> Indices:
    """Those of another family than the largest, and early ones."""
    families = beats.found.families
    return np.flatnonzero((families != np.bincount(families).argmax()) | premature(beats.rr_ms))


def pauses(beats: Beats) -> Indices:
    """The beats that end one."""
    return np.flatnonzero(local_ratios(beats.rr_ms) > _PAUSE)


def _gaps(beats: Beats) -> list[Span]:
    step = len(beats.signal) // _COLUMNS + 1
    holed = np.isnan(np.maximum.reduceat(beats.signal, np.arange(0, len(beats.signal), step)))
    edges = np.flatnonzero(np.diff(np.r_[False, holed, False])).reshape(-1, 2)
    return [(start, stop) for start, stop in ((edges * step + beats.first) / beats.fs).tolist()]


def whole_record(beats: Beats, view: Span) -> Figure:
    """The first shape is the strip's own place."""
    span = (beats.first / beats.fs, (beats.first + len(beats.signal)) / beats.fs)
    times_s, families = beats.found.samples / beats.fs, beats.found.families
    known = np.flatnonzero(np.isfinite(beats.rr_ms))
    rates = median_filter(60_000 / beats.rr_ms[known], 5, mode="mirror")
    drawn = theme.spaced(np.arange(len(known)), _COLUMNS)
    hover = "%{x:.0f} s: %{y:.0f} a minute<extra></extra>"
    traces = [
        theme.line(times_s[known][drawn], rates[drawn], "rate", theme.MUTED, 1, hovertemplate=hover)
    ]

    def ticks(which: Indices, name: str, colour: str, symbol: str, level: float) -> None:
        columns = (times_s[which] - span[0]) / (span[1] - span[0]) * _COLUMNS
        times = times_s[which][np.unique(columns.astype(int), return_index=True)[1]]
        style: dict[str, Any] = {"marker": {"symbol": symbol}, "yaxis": "y2", "hoverinfo": "name"}
        traces.append(theme.dots(times, np.full(len(times), level), name, colour, 7, **style))

    largest = np.bincount(families).argmax()
    for family in np.unique(families[families != largest]).tolist():
        name = f"family {family}" if family else "unusual shape"
        ticks(
            np.flatnonzero(families == family),
            name,
            theme.family_colour(family),
            "line-ns-open",
            0.12,
        )
    ticks(pauses(beats), "pause", theme.HIGHLIGHT, "triangle-down", 0.88)
    low, high = np.quantile(rates, [0, 1]).round() if len(rates) else (0, 0)
    room = max(high - low, 10)
    stops = {"ectopic": ectopic_beats(beats), "pause": pauses(beats)}
    return theme.figure(
        traces,
        xaxis={"range": span, "visible": False, "fixedrange": True},
        yaxis={
            **{
                "range": [low - 0.5 * room, high + 0.25 * room],
                "fixedrange": True,
                "showgrid": False,
            },
            **{
                "tickvals": [(low + high) / 2],
                "ticktext": [f"{low:.0f}–{high:.0f}<br>/min"],
                "ticks": "",
            },
            **{"tickfont": {"size": 10}, "automargin": False},
        },
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        shapes=[
            theme.shade(*view, theme.PALETTE[0], 0.25)
            | {"line": {"width": 1, "color": theme.PALETTE[0]}},
            *(theme.shade(*gap, theme.INK, 0.3) for gap in _gaps(beats)),
        ],
        meta={
            name: beats.found.samples[theme.spaced(which, _MOST_LISTED)].tolist()
            for name, which in stops.items()
        },
        margin={"t": 1, "b": 1},
        plot_bgcolor="#f7f9fb",
        showlegend=False,
        dragmode=False,
    )

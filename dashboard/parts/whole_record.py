"""The whole segment at a glance: its rate, families, pauses and gaps. A click goes there."""

from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Indices, subsample
from beatalign.core.measure.rhythm import local_ratios, premature
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure, Span

_COLUMNS = 600
_PAUSE = 1.8  # times the neighbouring intervals, which is more than follows an ectopic beat
_MOST_LISTED = 20_000


def ectopic_beats(epochs: Epochs) -> Indices:
    """Those of another family than the largest, and early ones."""
    families = epochs.beats.found.classes
    return np.flatnonzero((families != np.bincount(families).argmax()) | premature(epochs.rr_ms))


def pauses(epochs: Epochs) -> Indices:
    """The beats that end one."""
    return np.flatnonzero(local_ratios(epochs.rr_ms) > _PAUSE)


def _gaps(epochs: Epochs) -> list[Span]:
    signal, segment = epochs.lead.signal, epochs.segment
    step = len(signal) // _COLUMNS + 1
    holed = np.isnan(np.maximum.reduceat(signal, np.arange(0, len(signal), step)))
    edges = np.flatnonzero(np.diff(np.r_[False, holed, False])).reshape(-1, 2)
    return list(map(tuple, ((edges * step + segment.first) / segment.record.fs).tolist()))


def whole_record(epochs: Epochs, view: Span) -> Figure:
    """The first shape is the strip's own place."""
    span, beats = epochs.segment.span_s, epochs.beats
    times_s, families = beats.found.samples / beats.fs, beats.found.classes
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
    ticks(pauses(epochs), "pause", theme.HIGHLIGHT, "triangle-down", 0.88)
    low, high = np.quantile(rates, [0, 1]).round() if len(rates) else (0, 0)
    room = max(high - low, 10)
    stops = {"ectopic": ectopic_beats(epochs), "pause": pauses(epochs)}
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
            *(theme.shade(*gap, theme.INK, 0.3) for gap in _gaps(epochs)),
        ],
        meta={
            name: beats.found.samples[subsample(which, _MOST_LISTED)].tolist()
            for name, which in stops.items()
        },
        margin={"t": 1, "b": 1},
        plot_bgcolor="#f7f9fb",
        showlegend=False,
        dragmode=False,
    )

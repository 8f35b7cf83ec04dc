"""Amplitude against phase: the principal modes, and the path between two beats."""

from typing import Any

import numpy as np

from beatalign.core.align.srvf import ElasticMatch
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Indices
from beatalign.core.measure.modes import Modes
from beatalign.dashboard.pages.variability.figures import beat_dots
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis, whole_span
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure

_SDS = np.linspace(-3, 3, 13)
_AT_ONCE = {
    "mode": "immediate",
    "frame": {"duration": 70, "redraw": False},
    "transition": {"duration": 0},
}
_BLUE, _PURPLE = theme.FAMILY_COLOURS[:2]


def _player() -> dict[str, Any]:
    names = [f"{sds:+g}" for sds in _SDS]
    steps = [{"method": "animate", "label": name, "args": [[name], _AT_ONCE]} for name in names]
    there_and_back = (names[::-1] + names) * 2
    play = {"label": "▶ Play", "method": "animate", "args": [there_and_back, _AT_ONCE]}
    below = {"y": 0, "yanchor": "top", "pad": {"t": 40}}
    slider = {"steps": steps, "active": len(names) - 1, "x": 0.16, "len": 0.84, **below}
    return {
        "sliders": [
            slider
            | {"currentvalue": {"visible": False}, "ticklen": 3, "transition": {"duration": 0}}
        ],
        "updatemenus": [
            {
                "type": "buttons",
                "buttons": [play],
                "showactive": False,
                "x": 0,
                "xanchor": "left",
                **below,
            }
        ],
        "annotations": [theme.caption("SDs", 0.15, 0, xanchor="right", yanchor="top", yshift=-44)],
    }


def mode_player(analysis: Analysis, modes: Modes, number: int) -> Figure:
    """The mean beat moved along one mode of each kind. The slider runs in the browser."""
    times, span = analysis.beats.times_ms, whole_span(analysis.beats)
    number = min(number, len(modes.amplitude.sds) - 1)
    moved = np.array([[modes.amplitude_mode(number, s), modes.phase_mode(number, s)] for s in _SDS])
    traces = [
        theme.line(times, modes.mean, "mean", theme.GREY, 1.5, xaxis=axis) for axis in ("x", "x2")
    ]
    traces.append(theme.line(times, moved[-1, 0], "amplitude", _PURPLE))
    traces.append(theme.line(times, moved[-1, 1], "phase", _BLUE, xaxis="x2"))
    player = _player()
    for left, name, kind in ((0.01, "Amplitude", modes.amplitude), (0.53, "Phase", modes.phase)):
        text = f"{name} mode {number + 1}: {kind.shares[number]:.0%} of its variance"
        player["annotations"].append(theme.caption(text, left, 1, xanchor="left", yanchor="bottom"))
    figure = theme.figure(
        traces,
        xaxis=time_axis(span, domain=[0, 0.48]),
        xaxis2=time_axis(span, domain=[0.52, 1], anchor="y"),
        yaxis=theme.axis(analysis.unit, range=theme.padded(moved)),
        margin={"t": 20},
        showlegend=False,
        **player,
    )
    figure["frames"] = [
        {"name": f"{sds:+g}", "traces": [2, 3], "data": [{"y": theme.compact(y)} for y in pair]}
        for sds, pair in zip(_SDS, moved, strict=True)
    ]
    return figure


def mode_scores(
    analysis: Analysis, picked: Picked, rows: Indices, modes: Modes, number: int
) -> Figure:
    number = min(number, len(modes.amplitude.sds) - 1)
    x, y = (
        kind.scores[:, number] / (kind.sds[number] or 1) for kind in (modes.amplitude, modes.phase)
    )
    return theme.figure(
        beat_dots(analysis, picked, rows, x, y, "beats", _BLUE),
        xaxis=theme.axis(f"amplitude mode {number + 1}, SDs"),
        yaxis=theme.axis(f"phase mode {number + 1}, SDs"),
        showlegend=False,
    )


def geodesic(analysis: Analysis, rows: tuple[int, int], match: ElasticMatch) -> Figure:
    times, path = analysis.beats.times_ms, match.geodesic(7)
    first, second = analysis.beats.kept[list(rows)] + 1
    between = [
        theme.line(times, curve, "between", theme.GREY, 1, showlegend=not step)
        for step, curve in enumerate(path[1:-1])
    ]
    ends = [
        theme.line(times, path[0], f"beat {first}", _BLUE),
        theme.line(times, path[-1], f"beat {second}, aligned", theme.HIGHLIGHT),
    ]
    remark = f"amplitude distance {match.distance:.2f}, phase {match.phase_distance:.2f} rad"
    return theme.figure(
        between + ends,
        xaxis=time_axis(whole_span(analysis.beats)),
        yaxis=theme.axis(analysis.unit),
        annotations=[theme.caption(remark, 0, 1, yanchor="bottom")],
        margin={"t": 20},
    )

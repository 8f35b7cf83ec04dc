"""Every lead's average on square ECG paper, the boundary editor, and the vector loops."""

from typing import Any

import numpy as np

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.analysis.clinical.overlay import Overlay
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.report.leads import SQUARE_MS, Paper, st_text
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure, Trace

_WAVE_COLOURS = {"P": theme.PALETTE[2], "QRS": theme.PALETTE[0], "T": theme.PALETTE[8]}
_PLANES = {"Frontal": (1, "feet"), "Horizontal": (2, "front")}
_LARGEST_MV = 40  # beyond this the paper's squares would be a smear
_USUAL_MS = (-200, -100, -45, 45, 370)
"""Where the handle of a boundary that was not found waits, in an adult's beat."""


def _lead_colour(number: int) -> str:
    return theme.PALETTE[number % len(theme.PALETTE)]


def boundary_editor(leads: AllLeads, magnified: bool) -> Figure:
    """`assets/boundaries.js` lays the handles of `layout.meta` over it, inside its margins."""
    found, times, means = leads.intervals.leading, leads.times_ms, list(leads.means.values())
    traces = [
        theme.line(times, mean, theme.literal(name), _lead_colour(number), 1.3, hoverinfo="name")
        for number, (name, mean) in enumerate(leads.means.items())
    ]
    handles = [
        {
            "name": name,
            "label": option.label,
            "found": getattr(found, name),
            "usual": float(np.clip(usual / leads.scale, times[0], times[-1])),
            "spread": found.spreads.get(name),
        }
        for (name, option), usual in zip(BOUNDARY_OPTIONS.items(), _USUAL_MS, strict=True)
    ]
    height = theme.padded(*means)
    if magnified:
        reach = (height[1] - height[0]) / 8
        height = [-reach, reach]
    return theme.figure(
        traces,
        xaxis=theme.axis(
            "ms from the fiducial point", range=times[[0, -1]].tolist(), fixedrange=True
        ),
        yaxis=theme.axis(leads.unit, range=height, fixedrange=True, automargin=False),
        shapes=[theme.shade(*ends, theme.PALETTE[0]) for ends in found.spreads.values()],
        meta={"boundaries": handles},
        margin={"l": 60, "r": 14, "t": 52, "b": 44},
        legend={"font": {"size": 11}, "orientation": "h", "y": 0, "yanchor": "bottom"},
        dragmode=False,
    )


def on_paper(leads: AllLeads, overlay: Overlay | None, superimposed: bool) -> Figure:
    paper, times, levels = Paper.of(leads), leads.times_ms, leads.st_levels
    origins = dict.fromkeys(leads.means, (0.0, 0.0)) if superimposed else paper.origins
    traces: list[Trace] = []
    labels = []
    for number, (name, (left, level)) in enumerate(origins.items()):
        title, x = name + " (derived)" * (name in leads.derived), times + left
        colour = _lead_colour(number) if superimposed else theme.INK
        style: dict[str, Any] = {"hoverinfo": "name", "showlegend": superimposed}
        traces.append(
            theme.line(x, leads.means[name] + level, theme.literal(title), colour, 1.3, **style)
        )
        if overlay and name in overlay.drawn.means:
            label = f"{name}, {'second less first' if overlay.as_difference else 'second'}"
            y, style = overlay.drawn.means[name] + level, style | {"showlegend": False}
            traces.append(theme.line(x, y, theme.literal(label), theme.HIGHLIGHT, 1.1, **style))
        if not superimposed:
            labels.append(theme.lead_label(title, x[0], level + 0.3 * paper.size))
            if st := st_text(levels[name], leads.unit):
                under = {"yanchor": "top", "font": {"color": theme.MUTED, "size": 11}}
                labels.append(theme.lead_label(st, x[0], level - 0.15 * paper.size) | under)
    height = theme.padded(*(trace["y"] for trace in traces), share=0.05)
    square_ms = SQUARE_MS / leads.scale
    ruled = leads.unit == MILLIVOLT and 0.1 < height[1] - height[0] < _LARGEST_MV
    bare = {"showticklabels": superimposed, "ticks": "", "fixedrange": True}
    width = theme.padded(*(trace["x"] for trace in traces), share=0.01)
    up = (
        theme.paper(paper.square_mv)
        | {"scaleanchor": "x", "scaleratio": square_ms / paper.square_mv}
        if ruled
        else {}
    )
    scale = (
        f"Large squares: {square_ms:.3g} ms by {paper.square_mv:g} mV."
        + " Under each lead's name is its ST level in mV." * (not superimposed)
        if ruled
        else f"In ms and {leads.unit}"
    )
    return theme.figure(
        traces,
        xaxis=theme.axis(scale, range=width, **theme.paper(square_ms), **bare),
        yaxis={"range": height, **up, **bare},
        annotations=labels,
        meta={"calipers": {"ms": 1, "unit": leads.unit}},
        margin={"l": 40 if superimposed else 8, "r": 8, "t": 2, "b": 24},
        legend={"font": {"size": 11}},
        showlegend=superimposed,
        dragmode=False,
    )


def vector_loops(leads: AllLeads) -> Figure:
    xyz, loops = leads.xyz, leads.loops
    if xyz is None or not loops:
        return theme.blank("The loops need X, Y and Z, or the 12 leads.")
    reach = 1.1 * max(float(np.abs(loop).max()) for loop in loops.values())
    traces, axes, titles = [], {}, []
    for index, (plane, (row, towards)) in enumerate(_PLANES.items()):
        number, left = str(index + 1) if index else "", 0.55 * index
        for wave, loop in loops.items():
            # Z points backwards and Y to the feet, so that both planes read as they usually do.
            up = loop[row] if index else -loop[row]
            place: dict[str, Any] = {
                "xaxis": f"x{number}",
                "yaxis": f"y{number}",
                "showlegend": not index,
            }
            traces.append(
                theme.line(loop[0], up, wave, _WAVE_COLOURS[wave], 1.4, hoverinfo="name", **place)
            )
        common = {
            "range": [-reach, reach],
            "zeroline": True,
            "constrain": "domain",
            "fixedrange": True,
            "nticks": 5,
        }
        axes[f"xaxis{number}"] = theme.axis(
            "to the left, mV", domain=[left, left + 0.45], anchor=f"y{number}", **common
        )
        axes[f"yaxis{number}"] = {
            "scaleanchor": f"x{number}",
            "anchor": f"x{number}",
            "showticklabels": False,
            "ticks": "",
            **common,
        }
        titles.append(
            theme.caption(
                f"{plane}: {towards} down", left + 0.225, 1, xanchor="center", yanchor="bottom"
            )
        )
    source = theme.caption(f"X, Y and Z as {xyz[0]}", 0, 1, yanchor="bottom", yshift=20)
    layout = theme.LEGEND_ON_TOP | {"margin": {"l": 8, "r": 8, "t": 40}}
    return theme.figure(traces, annotations=[*titles, source], **layout, **axes)

"""Every lead's average on square ECG paper, and the vector loops."""

from typing import Any

import numpy as np

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.report.leads import MS_PER_MV, Paper, st_text
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure, Trace

_WAVE_COLOURS = {"P": theme.PALETTE[2], "QRS": theme.PALETTE[0], "T": theme.PALETTE[8]}
_PLANES = {"Frontal": (1, "feet"), "Horizontal": (2, "front")}
_LARGEST_MV = 40  # beyond this the paper's squares would be a smear


def _handles(leads: AllLeads, columns_ms: list[float]) -> tuple[list[Any], list[Any]]:
    """The boundaries in each column, and for each its setting and that column's offset."""
    shapes, settings = [], []
    for name in BOUNDARY_OPTIONS:
        if (time := getattr(leads.intervals, name)) is not None:
            shapes += [
                theme.rule(time + offset, theme.faded(theme.PALETTE[0], 0.55))
                for offset in columns_ms
            ]
            settings += [{"name": name, "offset": offset} for offset in columns_ms]
    return shapes, settings


def on_paper(leads: AllLeads, second: AllLeads | None, superimposed: bool, apart: bool) -> Figure:
    """With `apart`, the second is drawn as its difference from the first."""
    paper, times, levels = Paper.of(leads), leads.times_ms, leads.st_levels
    origins = dict.fromkeys(leads.means, (0.0, 0.0)) if superimposed else paper.origins
    traces: list[Trace] = []
    labels = []
    for number, (name, (left, level)) in enumerate(origins.items()):
        title, mean = name + " (derived)" * (name in leads.derived), leads.means[name]
        colour = theme.PALETTE[number % len(theme.PALETTE)] if superimposed else theme.INK
        style: dict[str, Any] = {"hoverinfo": "name", "showlegend": superimposed}
        traces.append(
            theme.line(times + left, mean + level, theme.literal(title), colour, 1.3, **style)
        )
        if second and name in second.means:
            other = second.means[name] - mean if apart else second.means[name]
            label = theme.literal(f"{name}, {'second less first' if apart else 'second'}")
            traces.append(
                theme.line(
                    times + left,
                    other + level,
                    label,
                    theme.HIGHLIGHT,
                    1.1,
                    hoverinfo="name",
                    showlegend=False,
                )
            )
        if not superimposed:
            place: dict[str, Any] = {
                "xref": "x",
                "yref": "y",
                "xanchor": "left",
                "bgcolor": "rgba(255,255,255,0.4)",
            }
            font = {"color": theme.INK, "size": 12}
            labels.append(
                theme.caption(
                    title,
                    times[0] + left,
                    level + 0.3 * paper.size,
                    yanchor="bottom",
                    font=font,
                    **place,
                )
            )
            st = st_text(levels[name], leads.unit)
            labels.append(
                theme.caption(
                    st, times[-1] / 3 + left, level - 0.25 * paper.size, yanchor="top", **place
                )
            )
    shapes, handles = _handles(leads, sorted({left for left, _ in origins.values()}))
    height = theme.padded(*(trace["y"] for trace in traces), share=0.05)
    ruled = leads.unit == MILLIVOLT and 0.1 < height[1] - height[0] < _LARGEST_MV
    bare = {"showticklabels": superimposed, "ticks": "", "fixedrange": True}
    width = theme.padded(*(trace["x"] for trace in traces), share=0.01)
    up = (
        theme.paper(0.5) | {"scaleanchor": "x", "scaleratio": MS_PER_MV / leads.scale}
        if ruled
        else {}
    )
    scale = (
        f"Large squares: {200 / leads.scale:.3g} ms by 0.5 mV"
        if ruled
        else f"In ms and {leads.unit}"
    )
    return theme.figure(
        traces,
        xaxis=theme.axis(scale, range=width, **theme.paper(200 / leads.scale), **bare),
        yaxis={"range": height, **up, **bare},
        shapes=shapes,
        annotations=[label for label in labels if label["text"]],
        meta={"handles": handles, "calipers": {"ms": 1, "unit": leads.unit}},
        margin={"l": 40 if superimposed else 8, "r": 8, "t": 2, "b": 24},
        legend={"font": {"size": 11}},
        showlegend=superimposed,
        dragmode=False,
    )


def vector_loops(leads: AllLeads) -> Figure:
    xyz, loops = leads.xyz, leads.loops
    if xyz is None or not loops:
        return theme.blank("Loops take X, Y and Z or the 12 leads, and a QRS.")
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

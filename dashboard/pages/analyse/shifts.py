"""How far the beats were moved: a histogram with its kernel density."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.measure.density import Density
from beatalign.core.report.summary import figure
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.histogram import bars, bin_edges, floor_curve
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Trace

_MAX_TICKS = 500


def _rug(values: Floats, samples: Indices, level: float, colour: str, size: int) -> Trace:
    """One tick a beat, so that a single beat can be seen and clicked."""
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "each beat",
        "x": values,
        "y": np.full(len(values), level),
        "marker": {
            "symbol": "line-ns-open",
            "color": colour,
            "size": size,
            "line": {"width": size / 8},
        },
        "unselected": {"marker": {"opacity": 1}},
        "hovertemplate": "%{x:.2f} ms<extra></extra>",
        "meta": {"samples": samples.tolist(), "stride": 1},
        "showlegend": False,
    }


def histogram(
    values: Floats,
    samples: Indices,
    density: Density | None,
    picked: Picked,
    colour: str,
    title: str,
    floor: tuple[float, str] | None = None,
) -> Figure:
    """`values` are in ms, one for each of the beats at `samples`. `floor` is an SD and its name."""
    edges = bin_edges(values)
    traces = [
        bars(values, edges, "beats", theme.faded(colour, 0.45)),
        bars(values[picked.rows], edges, "picked", theme.HIGHLIGHT) | {"hoverinfo": "skip"},
    ]
    del traces[1]["hovertemplate"]
    if density is not None:
        counts = density.values * len(values) * (edges[1] - edges[0])
        name = f"density, bandwidth {figure(density.bandwidth, 'ms')}"
        traces.append(theme.line(density.grid, counts, name, colour, hoverinfo="skip"))
    top = max(float(trace["y"].max()) for trace in traces)
    if floor:  # which may stand far higher, and is cut off there
        traces.append(floor_curve(values, edges, *floor))
    ticks = subsample(np.argsort(values), _MAX_TICKS)
    traces.append(_rug(values[ticks], samples[ticks], -0.06 * top, theme.faded(colour, 0.5), 8))
    if picked.single is not None:
        lit = _rug(values[picked.rows], samples[picked.rows], -0.06 * top, theme.HIGHLIGHT, 20)
        traces.append(lit | {"name": "picked beat"})
    spread = f"SD {figure(values.std(ddof=1), 'ms')}" if len(values) > 1 else ""
    return theme.figure(
        traces,
        xaxis=theme.axis(title, range=theme.padded(edges, share=0.08)),
        yaxis=theme.axis("beats", range=[-0.12 * top, 1.3 * top], fixedrange=True, nticks=4),
        shapes=[theme.shade(*picked.span)] if picked.span else [],
        annotations=[theme.caption(spread)] if spread else [],
        meta={"drag": "pick"},
        barmode="overlay",
        dragmode="select",
        selectdirection="h",
        **theme.LEGEND_ON_TOP,
    )

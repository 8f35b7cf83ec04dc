"""How far the beats were moved: a histogram with its kernel density."""

import numpy as np

from beatalign.core.arrays import Floats, Indices
from beatalign.core.measure.density import Density
from beatalign.dashboard.figures import theme
from beatalign.dashboard.figures.theme import Figure, Trace
from beatalign.dashboard.picking import Picked

_MAX_TICKS = 500


def bin_edges(values: Floats) -> Floats:
    """Freedman and Diaconis's bins, within what a panel can show."""
    reach = float(np.ptp(values))
    width = 2 * np.ptp(np.quantile(values, [0.25, 0.75])) / len(values) ** (1 / 3)
    count = int(np.clip(reach / width, 5, 90)) if width > 0 else 20
    return np.histogram_bin_edges(values, count if reach > 1e-9 else 1)


def bars(values: Floats, edges: Floats, name: str, colour: str) -> Trace:
    return {
        "type": "bar",
        "name": name,
        "x": (edges[:-1] + edges[1:]) / 2,
        "y": np.histogram(values, edges)[0],
        "width": float(edges[1] - edges[0]),
        "marker": {"color": colour, "line": {"color": "white", "width": 0.5}},
        "unselected": {"marker": {"opacity": 1}},
        "meta": {"bins": True},
        "hovertemplate": "%{y} beats near %{x:.2f} ms<extra></extra>",
        "showlegend": False,
    }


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
) -> Figure:
    """`values` are in ms, one for each of the beats at `samples`."""
    edges = bin_edges(values)
    traces = [
        bars(values, edges, "beats", theme.faded(colour, 0.45)),
        bars(values[picked.rows], edges, "picked", theme.HIGHLIGHT) | {"hoverinfo": "skip"},
    ]
    del traces[1]["hovertemplate"]
    if density is not None:
        counts = density.values * len(values) * (edges[1] - edges[0])
        name = f"density, bandwidth {density.bandwidth:.2g} ms"
        traces.append(theme.line(density.grid, counts, name, colour, hoverinfo="skip"))
    top = max(float(trace["y"].max()) for trace in traces)
    ticks = theme.spaced(np.argsort(values), _MAX_TICKS)
    traces.append(_rug(values[ticks], samples[ticks], -0.06 * top, theme.faded(colour, 0.5), 8))
    if picked.single is not None:
        lit = _rug(values[picked.rows], samples[picked.rows], -0.06 * top, theme.HIGHLIGHT, 20)
        traces.append(lit | {"name": "picked beat"})
    return theme.figure(
        traces,
        xaxis=theme.axis(title, range=theme.padded(edges, share=0.08)),
        yaxis=theme.axis("beats", range=[-0.12 * top, 1.25 * top], fixedrange=True),
        shapes=[theme.shade(*picked.span)] if picked.span else [],
        meta={"drag": "pick"},
        barmode="overlay",
        dragmode="select",
        selectdirection="h",
        showlegend=True,
    )

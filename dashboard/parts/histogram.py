"""The bars of a histogram."""

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.report.summary import figure
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Trace


def bin_edges(values: Floats) -> Floats:
    """Freedman and Diaconis's bins, within what a panel can show."""
    reach = float(np.ptp(values))
    width = 2 * np.ptp(np.quantile(values, [0.25, 0.75])) / len(values) ** (1 / 3)
    count = int(np.clip(reach / width, min(len(values) // 4 + 5, 12), 90)) if width > 0 else 20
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


def floor_curve(values: Floats, edges: Floats, sd: float, name: str) -> Trace:
    """The histogram that as many values would have if they were normal, with only this SD."""
    sds = np.linspace(-4, 4, 81)
    counts = len(values) * (edges[1] - edges[0]) / (sd * np.sqrt(2 * np.pi)) * np.exp(-(sds**2) / 2)
    label = f"{name}: SD {figure(sd, 'ms')}"
    return theme.line(
        values.mean() + sd * sds, counts, label, theme.INK, 1.2, dash="dash", hoverinfo="skip"
    )

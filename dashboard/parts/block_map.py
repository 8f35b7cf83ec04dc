"""Trigano A1's error over K and λ, as a map whose cells can be clicked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure

_LEAST_RANGE = 1.5  # from the lightest cell to the darkest, so that nothing looks like something
_GAP = 0.06


class ErrorMap(NamedTuple):
    """`errors` is (weights, sizes), and `name` says what they are."""

    errors: Floats
    unit: str
    name: str


def _cells(errors: Floats, unit: str) -> dict[str, Any]:
    logs = np.log10(np.maximum(errors, 1e-6))
    return {
        "type": "heatmap",
        "z": logs,
        "zmin": logs.min(),
        "zmax": max(logs.max(), logs.min() + np.log10(_LEAST_RANGE)),
        "text": [[f"{error:.{2 * int(error < 10)}f}" for error in row] for row in errors],
        "texttemplate": "%{text}",
        "hovertemplate": f"%{{text}} {theme.literal(unit)}; click to use in Analyse<extra></extra>",
        "colorscale": [[0, "#f3f8fc"], [1, "#6faedc"]],
        "textfont": {"color": theme.INK},
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }


def block_map(
    maps: Sequence[ErrorMap],
    sizes: Sequence[int],
    weights: Sequence[float],
    settings: Mapping[str, Any],
) -> Figure:
    """The maps side by side. A click opens Analyse with `settings` and the cell's K and λ."""
    chosen = {"tab": "analyse", "method": "trigano-a1", **settings}
    cells = [[chosen | {"block_size": k, "reference_weight": w} for k in sizes] for w in weights]

    def axis(name: str, values: Sequence[float], **place: Any) -> dict[str, Any]:
        ticks = {"tickvals": list(range(len(values))), "ticktext": [f"{v:g}" for v in values]}
        return theme.axis(name, fixedrange=True, showgrid=False, **ticks, **place)

    traces, axes = [], {}
    for index, (errors, unit, name) in enumerate(maps):
        x, y = (f"{letter}{index + 1 if index else ''}" for letter in "xy")
        place = {"name": name, "xaxis": x, "yaxis": y, "meta": {"settings": cells}}
        traces.append(_cells(errors, unit) | place)
        domain = [index / len(maps) + _GAP * (index > 0), (index + 1) / len(maps)]
        title = f"K (the cells give {name} in {unit})"
        axes[f"xaxis{x[1:]}"] = axis(title, sizes, domain=domain, anchor=y)
        axes[f"yaxis{y[1:]}"] = axis("λ", weights, anchor=x)
    return theme.figure(traces, **axes)

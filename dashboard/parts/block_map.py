"""Trigano A1's error over K and λ, as a map whose cells can be clicked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure

_LEAST_RANGE = 1.5  # from the lightest cell to the darkest, so that nothing looks like something


def block_map(
    errors: Floats,
    unit: str,
    sizes: Sequence[int],
    weights: Sequence[float],
    settings: Mapping[str, Any],
    title: str = "K",
) -> Figure:
    """`errors` is (weights, sizes). A click opens Analyse with `settings` and the cell's own."""
    chosen = {"tab": "analyse", "method": "trigano-a1", **settings}
    logs = np.log10(np.maximum(errors, 1e-6))
    heat = {
        "type": "heatmap",
        "name": "error",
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
        "meta": {
            "settings": [
                [chosen | {"block_size": size, "reference_weight": weight} for size in sizes]
                for weight in weights
            ]
        },
    }

    def axis(name: str, values: Sequence[float]) -> dict[str, Any]:
        ticks = {"tickvals": list(range(len(values))), "ticktext": [f"{v:g}" for v in values]}
        return theme.axis(name, fixedrange=True, showgrid=False, **ticks)

    return theme.figure([heat], xaxis=axis(title, sizes), yaxis=axis("λ", weights))

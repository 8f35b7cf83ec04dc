"""An experiment's figure: panels of curves, points and boxes, and their drawing as a PNG."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2733")
_PANEL_INCHES = (3.6, 2.7)
_MOST_CURVES = 40


class Layer(NamedTuple):
    """A `bundle` has one row of `y` for each faint curve, and a `box` one for each place in `x`."""

    kind: Literal["line", "bundle", "points", "marks", "box"]
    x: Floats
    y: Floats
    label: str = ""


@dataclass(frozen=True)
class Panel:
    """`ticks` name the places 0, 1, 2... across, where these are categories."""

    title: str
    across: str
    up: str
    layers: Sequence[Layer]
    ticks: Sequence[str] = ()


def bundle_panel(title: str, times: Floats, curves: Floats, across: str, up: str) -> Panel:
    """Some of the curves, under the mean of all."""
    some = curves[:: len(curves) // _MOST_CURVES + 1]
    layers = [Layer("bundle", times, some), Layer("line", times, curves.mean(axis=0))]
    return Panel(title, across, up, layers)


def _draw(axes: Any, panel: Panel) -> None:
    for (kind, x, y, label), colour in zip(panel.layers, _COLOURS, strict=False):
        if kind == "box":
            lines = {"color": colour}
            axes.boxplot(y.T, positions=x, widths=0.5, medianprops=lines, flierprops={"ms": 2})
        elif kind == "bundle":
            axes.plot(x, y.T, color=colour, alpha=0.25, linewidth=0.6)
        elif kind == "line":
            axes.plot(x, y, color=colour, linewidth=1.3, label=label)
        else:
            axes.plot(x, y, "o", color=colour, ms=1.5 if kind == "points" else 4, label=label)
    if panel.ticks:
        axes.set_xticks(np.arange(len(panel.ticks)), panel.ticks, rotation=30, ha="right")
    if any(layer.label for layer in panel.layers):
        axes.legend(fontsize=7, framealpha=0.6)
    axes.set_title(panel.title, fontsize=9)
    axes.set_xlabel(panel.across, fontsize=8)
    axes.set_ylabel(panel.up, fontsize=8)
    axes.tick_params(labelsize=7)
    axes.spines[["top", "right"]].set_visible(False)


def as_png(title: str, rows: Sequence[Sequence[Panel]]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across, (width, height) = max(map(len, rows)), _PANEL_INCHES
    page = Figure((width * max(across, 2), height * len(rows) + 0.3), layout="constrained")
    content = io.BytesIO()
    with rc_context({"text.parse_math": False}):  # a record's name stays text
        page.suptitle(title, fontsize=10)
        for row, panels in enumerate(rows):
            for column, panel in enumerate(panels):
                _draw(page.add_subplot(len(rows), across, row * across + column + 1), panel)
        page.savefig(content, format="png", dpi=100)
    return content.getvalue()

"""The one template, the palette, and small parts that every figure uses.

Figures are plain dictionaries: building them through plotly's classes takes ten times as long.
"""

import html
import textwrap
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from beatalign.core.align.registry import METHODS
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.words import reworded

Figure: TypeAlias = dict[str, Any]
Trace: TypeAlias = dict[str, Any]
Span: TypeAlias = tuple[float, float]

LEGEND_ON_TOP: dict[str, Any] = {
    "legend": {
        "orientation": "h",
        "yref": "container",
        "y": 1,
        "yanchor": "top",
        "font": {"size": 11},
    },
    "margin": {"t": 0},
    "showlegend": True,
}
LOG_AXIS = {
    "type": "log",
    "tickformat": "~g",
    "tickvals": np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel(),
}
LINKED_ZOOM = {"zoom": "zoomBeats"}
"""The `layout.meta` of a figure whose zoom in time its neighbours follow."""

INK, MUTED, GREY, GRID = "#1c2733", "#55626f", "#98a2ad", "#e9edf1"
HIGHLIGHT, PAPER_LINE = "#e66100", "#f3bcbc"
# Paul Tol's colour-blind-safe schemes, without the oranges, which mark a selection.
PALETTE = (
    *("#0b66a8", "#33a7d8", "#117733", "#882255", "#cc6677", "#332288"),
    *("#44aa99", "#999933", "#aa4499", "#6699cc", "#661100"),
)
FAMILY_COLOURS = ("#0b66a8", "#aa4499", "#117733", "#999933", "#332288", "#44aa99", "#882255")
DIVERGING = ((0, "#2166ac"), (0.5, "#f7f7f7"), (1, "#b2182b"))
FAMILY_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "triangle-down", "star", "cross")

_AXIS = {
    "gridcolor": GRID,
    "zeroline": False,
    "linecolor": GREY,
    "ticks": "outside",
    "ticklen": 3,
    "tickcolor": GREY,
    "automargin": True,
    "title": {"standoff": 6, "font": {"size": 12, "color": MUTED}},
}
TEMPLATE = {
    "layout": {
        "font": {
            "family": "'Segoe UI', Roboto, Helvetica, Arial, sans-serif",
            "size": 12,
            "color": INK,
        },
        "margin": {"l": 54, "r": 14, "t": 8, "b": 38},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "colorway": PALETTE,
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
        "legend": {"x": 1, "xanchor": "right", "y": 1, "bgcolor": "rgba(255,255,255,0.75)"},
    }
}


def method_colour(name: str) -> str:
    return MUTED if name == "none" else PALETTE[list(METHODS).index(name) % len(PALETTE)]


def family_colour(number: int) -> str:
    """0 is for the beats of no family."""
    return FAMILY_COLOURS[(number - 1) % len(FAMILY_COLOURS)] if number else GREY


def paper(bold: float, labelled_every: int = 1) -> dict[str, Any]:
    """An axis ruled as ECG paper."""
    fine = {"dtick": bold / 5, "showgrid": True, "gridcolor": "#fbe9e9"}
    return {"dtick": bold, "gridcolor": PAPER_LINE, "minor": fine, "ticklabelstep": labelled_every}


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:.3f})"


def literal(text: str) -> str:
    """Text from a file, made safe from Plotly's tags and hover templates."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def figure(traces: list[Trace], **layout: Any) -> Figure:
    return {"data": traces, "layout": {"template": TEMPLATE, **layout}}


def axis(title: str, **properties: Any) -> dict[str, Any]:
    return {"title": {"text": literal(title)}, **properties}


def caption(text: str, x: float = 0.01, y: float = 0.99, **properties: Any) -> dict[str, Any]:
    """A remark placed by its share of the plot's width and height."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "showarrow": False}
    return {"text": literal(text), "font": {"color": MUTED, "size": 11}, **place, **properties}


def lead_label(text: str, x: float, y: float) -> dict[str, Any]:
    """Its lower left corner is at a point on the axes."""
    place = {"xref": "x", "yref": "y", "xanchor": "left", "yanchor": "bottom"}
    return caption(
        text, x, y, font={"color": INK, "size": 12}, bgcolor=faded("#ffffff", 0.4), **place
    )


def blank(text: str = "") -> Figure:
    hidden = {"visible": False, "fixedrange": True}
    remark = caption(
        "\n".join(textwrap.wrap(text, 56)), 0.5, 0.5, font={"color": MUTED, "size": 13}
    )
    remark["text"] = remark["text"].replace("\n", "<br>")
    return figure([], xaxis=hidden, yaxis=hidden, annotations=[remark] if text else [])


def compact(values: ArrayLike) -> Floats:
    """Seven digits are plenty for a screen, and halve the transfer."""
    return np.ascontiguousarray(values, dtype=np.float32)


def line(
    x: ArrayLike, y: ArrayLike, name: str, colour: str, width: float = 2, **more: Any
) -> Trace:
    stroke = {"color": colour, "width": width, "dash": more.pop("dash", "solid"), "simplify": False}
    data = {"x": np.ascontiguousarray(x), "y": compact(y)}
    return {"type": "scatter", "mode": "lines", **data, "name": name, "line": stroke, **more}


def bundle(
    x: Floats, rows: Floats, samples: Indices, name: str, colour: str, width: float, **more: Any
) -> Trace:
    """Many beats as one gap-separated trace. `meta` tells the page which beat a point is on."""
    gapped = np.pad(rows, ((0, 0), (0, 1)), constant_values=np.nan)
    meta = {"samples": samples.tolist(), "stride": len(x) + 1}
    times = compact(np.tile(np.r_[x, np.nan], len(rows)))
    return line(times, gapped.ravel(), name, colour, width, meta=meta, showlegend=False, **more)


def padded(*values: Floats, share: float = 0.06) -> list[float]:
    """An axis range that holds all the values."""
    finite = np.concatenate([part[np.isfinite(part)].ravel() for part in values])
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    margin = share * (high - low) or 0.5
    return [low - margin, high + margin]


def within(times: Floats, span: Span) -> slice:
    """The samples in a span, and one more on each side so that lines reach the frame."""
    first, last = np.searchsorted(times, span)
    return slice(int(min(max(first - 1, 0), len(times) - 2)), int(max(last + 1, 2)))


def shade(
    start: float, stop: float, colour: str = HIGHLIGHT, opacity: float = 0.12
) -> dict[str, Any]:
    """A band over the plot's whole height."""
    place = {"type": "rect", "x0": start, "x1": stop, "y0": 0, "y1": 1, "yref": "paper"}
    return {**place, "fillcolor": faded(colour, opacity), "line": {"width": 0}, "layer": "below"}


def rule(x: float, colour: str = GREY, width: float = 1, xref: str = "x") -> dict[str, Any]:
    """A dotted line over the plot's whole height."""
    place = {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "xref": xref, "yref": "paper"}
    return {**place, "line": {"color": colour, "width": width, "dash": "dot"}}


def handle(x: float, xref: str = "x") -> dict[str, Any]:
    """A line to drag. `layout.meta.handles` names the setting of each of the first shapes."""
    return rule(x, INK, 2, xref)


def dots(x: ArrayLike, y: ArrayLike, name: str, colour: str, size: float, **more: Any) -> Trace:
    data = {"x": np.ascontiguousarray(x), "y": np.ascontiguousarray(y)}
    marker = {"color": colour, "size": size, **more.pop("marker", {})}
    return {"type": "scatter", "mode": "markers", **data, "name": name, "marker": marker, **more}


_WORDED = ("text", "name", "hovertemplate")


def in_words(part: Any, noun: str, key: str = "") -> Any:
    """A figure whose titles and labels speak of this kind of cycle."""
    if noun == "beat" or key in ("template", "meta"):
        return part
    if isinstance(part, dict):
        return {name: in_words(value, noun, name) for name, value in part.items()}
    if isinstance(part, list):
        return [in_words(item, noun, key) for item in part]
    return reworded(part, noun) if isinstance(part, str) and key in _WORDED else part


def enlarged(drawn: Figure) -> Figure:
    """The figure with type and lines that carry to the back of a classroom."""
    layout = drawn["layout"] | {"font": {"size": 18}, "margin": {"l": 80, "t": 10, "b": 60}}
    for name, part in drawn["layout"].items():
        if name[1:5] == "axis" and "title" in part:
            layout[name] = part | {"title": part["title"] | {"font": {"size": 19}, "standoff": 10}}
    layout["legend"] = layout.get("legend", {}) | {"font": {"size": 18}}
    layout["annotations"] = [
        note | {"font": {"size": 18}} for note in layout.get("annotations", ())
    ]
    thicker = [
        trace | {"line": trace["line"] | {"width": 1.6 * trace["line"]["width"]}}
        if "line" in trace
        else trace
        for trace in drawn["data"]
    ]
    return {"data": thicker, "layout": layout}

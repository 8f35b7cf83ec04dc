"""Several methods' results side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatalign.core.align.presets import Entry
from beatalign.core.analysis.comparison import Outcome
from beatalign.core.base.arrays import Floats
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis
from beatalign.dashboard.parts.theme import Figure, Span

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_MAX_POINTS = 1500
_PER_ROW = 8


@dataclass(frozen=True, eq=False)
class Finished:
    entry: Entry
    outcome: Outcome

    @property
    def colour(self) -> str:
        return theme.method_colour(self.entry.method)


def averages(times: Floats, runs: Sequence[Finished], unit: str, zoom: Span | None) -> Figure:
    """A method keeps its colour, so its several settings differ by their dashes."""
    span = zoom or (float(times[0]), float(times[-1]))
    columns, traces = theme.within(times, span), []
    for index, run in enumerate(runs):
        earlier = sum(other.entry.method == run.entry.method for other in runs[:index])
        dash, name = _DASHES[earlier % len(_DASHES)], theme.literal(run.entry.label)
        traces.append(
            theme.line(times[columns], run.outcome.mean[columns], name, run.colour, 1.5, dash=dash)
        )
    height = theme.padded(*(trace["y"] for trace in traces))
    return theme.figure(
        traces,
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span, hoverformat=".1f"),
        yaxis=theme.axis(unit, range=height, fixedrange=True, hoverformat=".4f"),
        hovermode="x unified",
        showlegend=True,
        legend={"x": 1.01, "xanchor": "left", "font": {"size": 11}},
    )


def qrs_row(times: Floats, runs: Sequence[Finished], unit: str) -> Figure:
    """One zoom for each run. All share their axes."""
    across = min(len(runs), _PER_ROW) if len(runs) <= _PER_ROW else -(-len(runs) // 2)
    down = -(-len(runs) // across)
    traces, titles = [], []
    axes: dict[str, Any] = {}
    height = theme.padded(*(run.outcome.qrs for run in runs))
    for index, run in enumerate(runs):
        (row, column), number = divmod(index, across), str(index + 1) if index else ""
        left, top = column / across, 1 - row / down
        place = {"xaxis": f"x{number}", "yaxis": f"y{number}", "hoverinfo": "skip"}
        beats, ink = run.outcome.qrs, theme.faded(run.colour, 0.35)
        traces.append(theme.bundle(times, beats, np.arange(len(beats)), "beats", ink, 1, **place))
        axes[f"xaxis{number}"] = {
            "domain": [left, left + 0.9 / across],
            "anchor": f"y{number}",
            "range": [float(times[0]), float(times[-1])],
            "showticklabels": row == down - 1,
            "title": {"text": "ms" * (row == down - 1), "standoff": 2},
            "nticks": 4,
            **({"matches": "x"} if index else {}),
        }
        axes[f"yaxis{number}"] = theme.axis(
            unit * (column == 0),
            domain=[top - 1 / down, top - 0.1],
            anchor=f"x{number}",
            range=height,
            showticklabels=column == 0,
            **({"matches": "y"} if index else {}),
        )
        font = {"color": theme.INK, "size": 11}
        title = theme.caption(run.entry.label, left, top, xanchor="left", yanchor="top", font=font)
        titles.append(title | {"text": title["text"].replace(", ", ",<br>", 1), "align": "left"})
    return theme.figure(traces, annotations=titles, margin={"t": 2, "b": 38}, **axes)


def shifts_against(across: Finished, up: Finished) -> Figure:
    x, y = across.outcome.shifts_ms, up.outcome.shifts_ms
    shown, reach = theme.spaced(np.arange(len(x)), _MAX_POINTS), theme.padded(x, y)
    points = theme.dots(x[shown], y[shown], "beats", theme.faded(up.colour, 0.5), 5)
    points["hovertemplate"] = "%{x:.2f} ms, %{y:.2f} ms<extra></extra>"
    remark = f"they differ by {np.std(x - y):.2f} ms (SD)"
    return theme.figure(
        [theme.line(reach, reach, "equal", theme.GREY, 1, hoverinfo="skip"), points],
        xaxis=theme.axis(f"{across.entry.label}: shift, ms", range=reach),
        yaxis=theme.axis(f"{up.entry.label}, ms", range=reach),
        annotations=[theme.caption(remark)],
        showlegend=False,
    )

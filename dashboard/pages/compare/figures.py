"""Several methods' results side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatalign.core.align.presets import Entry
from beatalign.core.analysis.comparison.expected_error import Expected
from beatalign.core.analysis.comparison.methods import Comparison, Outcome
from beatalign.core.base.arrays import Floats, subsample
from beatalign.core.base.options import Option
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis
from beatalign.dashboard.parts.theme import Figure, Span, Trace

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


def averages(
    comparison: Comparison, runs: Sequence[Finished], less: Finished, zoom: Span | None
) -> Figure:
    """A method keeps its colour, so its several settings differ by their dashes."""
    times = comparison.epochs.beats.times_ms
    span = zoom or (float(times[0]), float(times[-1]))
    columns, means, differences = theme.within(times, span), [], []
    for index, run in enumerate(runs):
        earlier = sum(other.entry.method == run.entry.method for other in runs[:index])
        name, dash = theme.literal(run.entry.label), _DASHES[earlier % len(_DASHES)]
        mean = run.outcome.mean[columns]
        style: dict[str, Any] = {"dash": dash, "legendgroup": name}
        apart = (mean - less.outcome.mean[columns]) * comparison.scale
        means.append(
            theme.line(
                times[columns], mean, name, run.colour, 1.5, yaxis="y2", hoverinfo="skip", **style
            )
        )
        differences.append(
            theme.line(
                times[columns],
                apart,
                f"{name}: difference",
                run.colour,
                1.2,
                showlegend=False,
                **style,
            )
        )

    # No alignment can differ a hundred times more than the methods do, and would flatten them.
    moved = [own for own, run in zip(differences, runs, strict=True) if run.entry.method != "none"]
    scaled = moved if len(moved) > 1 else differences
    reach, widest = (np.ptp(theme.padded(*(t["y"] for t in own))) for own in (scaled, differences))
    remark = theme.caption(
        "The unaligned mean runs off this scale.",
        1,
        0,
        xanchor="right",
        yanchor="bottom",
        bgcolor="white",
    )

    def height(title: str, traces: list[Trace], domain: list[float]) -> dict[str, Any]:
        reach = theme.padded(*(trace["y"] for trace in traces))
        return theme.axis(title, range=reach, domain=domain, fixedrange=True, hoverformat=".2f")

    return theme.figure(
        means + differences,
        meta=theme.LINKED_ZOOM,
        xaxis=time_axis(span, hoverformat=".1f"),
        yaxis=height(f"diff., {comparison.unit}", scaled, [0, 0.5]),
        yaxis2=height(comparison.epochs.lead.unit, means, [0.56, 1]),
        annotations=[remark] if widest > 1.2 * reach else [],
        showlegend=True,
        legend={"x": 1.01, "xanchor": "left", "font": {"size": 11}, "tracegroupgap": 0},
    )


def error_curve(
    comparison: Comparison, option: Option, found: Mapping[str, Expected], colour: str
) -> Figure:
    """The errors of the average and of the shifts, side by side, at each value of a setting."""
    values = list(found) if option.choices else sorted(found, key=float)
    places, per_sample = np.arange(len(values)), 1000 / comparison.epochs.record.fs
    errors = {
        f"average, {comparison.unit}": [found[v].error * comparison.scale for v in values],
        "shifts, ms": [found[v].shift_error * per_sample for v in values],
    }
    ticks = {"tickvals": places, "ticktext": list(map(theme.literal, values)), "fixedrange": True}
    traces, axes = [], {}
    for (name, heights), number, domain in zip(
        errors.items(), ("", "2"), ([0, 0.46], [0.54, 1]), strict=True
    ):
        place: dict[str, Any] = {
            "xaxis": f"x{number}",
            "yaxis": f"y{number}",
            "mode": "lines+markers",
        }
        traces.append(theme.line(places, heights, theme.literal(name), colour, **place))
        axes[f"xaxis{number}"] = theme.axis(
            option.label, domain=domain, anchor=f"y{number}", **ticks
        )
        reach = [0, 1.15 * max(heights)]
        axes[f"yaxis{number}"] = theme.axis(name, range=reach, anchor=f"x{number}", fixedrange=True)
    return theme.figure(traces, showlegend=False, **axes)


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
    shown, reach = subsample(len(x), _MAX_POINTS), theme.padded(x, y)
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

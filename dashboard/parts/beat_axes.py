"""What every figure of beats against time shares."""

from typing import Any

from beatalign.core.base.arrays import Indices, subsample
from beatalign.core.beats.selection import Beats
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Span

MAX_LINES = 80
_MAX_POINTS = 30_000
_LABEL_SHARE = 0.033  # of a figure's width, for a label on its side


def whole_span(beats: Beats) -> Span:
    return float(beats.times_ms[0]), float(beats.times_ms[-1])


def time_axis(span: Span, **properties: Any) -> dict[str, Any]:
    return theme.axis("ms from the fiducial point", range=list(span), **properties)


def sample_rows(rows: Indices, length: int) -> Indices:
    """As many of the rows as draw quickly."""
    return subsample(rows, min(MAX_LINES, max(_MAX_POINTS // length, 10)))


def boundary_marks(boundaries: dict[str, float], span: Span) -> dict[str, Any]:
    """The layout that marks the wave boundaries within a span."""
    inside = {name: time for name, time in boundaries.items() if span[0] < time < span[1]}
    labels, taken = [], span[0]
    width = _LABEL_SHARE * (span[1] - span[0])
    for name, time in inside.items():
        # A label stands before its line, but never on the QRS or on the label before it.
        after = name == "QRS offset" or time - width < taken
        place: dict[str, Any] = {"xref": "x", "yanchor": "top", "textangle": -90}
        if time >= taken:
            labels.append(
                theme.caption(name, time, 1, xanchor="left" if after else "right", **place)
            )
            taken = time + width if after else time
    return {"shapes": [theme.rule(time) for time in inside.values()], "annotations": labels}

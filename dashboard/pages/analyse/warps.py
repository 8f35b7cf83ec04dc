"""A warping method's displacements: over the beat, and their histogram at one time."""

import numpy as np

from beatalign.core.analysis.result import Analysis
from beatalign.dashboard.pages.analyse.beats import overlay
from beatalign.dashboard.pages.analyse.shifts import histogram
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis, whole_span
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Span


def movements(analysis: Analysis, picked: Picked, zoom: Span | None) -> Figure:
    """The histogram of how far the beats moved, and beside it the warps, if there are any."""
    beats, colour = analysis.beats, theme.method_colour(analysis.settings.method.name)
    values = (analysis.displacements_ms, beats.samples, analysis.density, picked, colour)
    if not analysis.alignment.warped:
        return histogram(*values, "shift, ms (late is positive)")
    time = float(beats.times_ms[analysis.displacement_column])
    figure = histogram(*values, f"displacement at {time:.0f} ms, in ms")
    span = zoom or whole_span(beats)
    moved = (analysis.alignment.warps - np.arange(beats.window.length)) * 1000 / beats.fs
    averaged = Picked(beats.kept[picked.rows], picked.rows, picked.span)
    columns = theme.within(beats.times_ms, span)
    curves = overlay(analysis, moved, averaged, columns, colour, xaxis="x2", yaxis="y2")
    figure["data"] += [trace | {"name": f"warps of {trace['name']}"} for trace in curves]
    layout = figure["layout"]
    layout["xaxis"]["domain"] = [0.6, 1]
    layout["xaxis2"] = time_axis(span, domain=[0, 0.49], anchor="y2")
    layout["yaxis2"] = theme.axis("displacement, ms", anchor="x2", fixedrange=True)
    layout["shapes"].insert(0, theme.handle(time, "x2"))
    layout["legend"] = {"font": {"size": 10}, "y": 1.04}
    layout["meta"]["handles"] = ["displacement_at_ms"]
    return figure

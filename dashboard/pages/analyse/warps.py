"""A warping method's displacements: over the beat, and their histogram at one time."""

from beatalign.core.analysis.result import Analysis
from beatalign.dashboard.pages.analyse.beats import overlay
from beatalign.dashboard.pages.analyse.shifts import histogram
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import time_axis, whole_span
from beatalign.dashboard.parts.picked_beats import Picked
from beatalign.dashboard.parts.theme import Figure, Span

_TITLES = {
    "p": "variation of PR, ms (P's delay against its QRS: late is a shorter PR)",
    "t": "variation of QT, ms (T's delay against its QRS: late is a longer QT)",
}


def movements(analysis: Analysis, picked: Picked, zoom: Span | None) -> Figure:
    """The histogram of how far the beats moved, and beside it the warps, if there are any."""
    beats, colour = analysis.beats, theme.method_colour(analysis.settings.method.name)
    values = (analysis.displacements_ms, beats.samples, analysis.density, picked, colour)
    target, sd = analysis.settings.align_on, analysis.shift_floor_ms
    cause = "expected from noise" if analysis.settings.target.against_qrs else "measurement error"
    floor = (sd, cause) if sd and analysis.settings.method.name != "none" else None
    title = _TITLES.get(target, "shift, ms (late is positive)")
    if not analysis.alignment.warped:
        return histogram(*values, title, floor)
    time = float(beats.times_ms[analysis.displacement_column])
    if target == "beat":
        figure = histogram(*values, f"displacement at {time:.0f} ms, in ms")
    else:
        figure = histogram(*values, title.partition(" (")[0], floor)
    span = zoom or whole_span(beats)
    moved = analysis.alignment.displacements * 1000 / beats.fs
    averaged = Picked(beats.kept[picked.rows], picked.rows, picked.span)
    columns = theme.within(beats.times_ms, span)
    curves = overlay(analysis, moved, averaged, columns, colour, xaxis="x2", yaxis="y2")
    figure["data"] += [trace | {"name": f"warps of {trace['name']}"} for trace in curves]
    layout = figure["layout"]
    layout["xaxis"]["domain"] = [0.6, 1]
    layout["xaxis2"] = time_axis(span, domain=[0, 0.49], anchor="y2")
    layout["yaxis2"] = theme.axis("displacement, ms", anchor="x2", fixedrange=True)
    if target == "beat":
        layout["shapes"].insert(0, theme.handle(time, "x2"))
        layout["meta"]["handles"] = ["displacement_at_ms"]
    return figure

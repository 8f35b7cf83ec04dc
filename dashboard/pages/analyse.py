"""The Analyse tab: the beats, their average, the QRS and the shifts, linked."""

from typing import Any

from dash import Dash, Input, Output, html

from beatalign.core.options import Option
from beatalign.core.settings import OPTIONS
from beatalign.dashboard import controls
from beatalign.dashboard.drawing import shown
from beatalign.dashboard.figures import theme
from beatalign.dashboard.figures.average import average_beat
from beatalign.dashboard.figures.beats import aligned_beats, qrs_zoom
from beatalign.dashboard.figures.shifts import histogram
from beatalign.dashboard.figures.theme import Figure
from beatalign.dashboard.ids import Id, control_id
from beatalign.dashboard.picking import as_span, pick
from beatalign.dashboard.workspace import Workspace

STAGE = Option(
    "stage",
    "Stage",
    str,
    "after",
    "The beats as found, or as aligned.",
    choices=("before", "after"),
)
STYLE = Option(
    "style", "Style", str, "lines", "One line a beat, or one row.", choices=("lines", "heat map")
)
VIEW_OPTIONS = (STAGE, STYLE)


def layout() -> html.Div:
    bandwidth = [controls.control(OPTIONS[name]) for name in ("bandwidth_rule", "bandwidth_ms")]
    panels = [
        controls.panel(
            Id.BEATS,
            "Aligned beats",
            "Click a beat to pick it, drag to zoom in time, and double-click to zoom out.",
            controls.toggle(STAGE),
            controls.toggle(STYLE),
        ),
        controls.panel(
            Id.AVERAGE,
            "Signal-averaged ECG",
            "The average with its pointwise 95% confidence band, which takes the beats as "
            "independent; the mean without alignment is grey.",
        ),
        controls.panel(
            Id.QRS,
            "QRS zoom",
            "The same beats before and after alignment: a tighter bundle means less jitter.",
        ),
        controls.panel(
            Id.SHIFTS,
            "Shifts",
            "How late each beat came, against its mark: drag over a range to pick those beats.",
            html.Div(bandwidth, className="inline-fields"),
        ),
    ]
    return html.Div(panels, className="quad")


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output(Id.BEATS, "figure"),
        Output(Id.AVERAGE, "figure"),
        Output(Id.QRS, "figure"),
        Output(Id.SHIFTS, "figure"),
        Input(Id.RESULT, "data"),
        Input(Id.SELECTION, "data"),
        Input(Id.BEAT_ZOOM, "data"),
        Input(control_id(STAGE.name), "value"),
        Input(control_id(STYLE.name), "value"),
    )
    def draw(result: Any, selection: Any, zoom: Any, stage: Any, style: Any) -> list[Figure]:
        analysis = shown(workspace, result)
        picked, span = pick(analysis, selection), as_span(zoom)
        colour = theme.method_colour(analysis.settings.method.name)
        shifts, samples = analysis.shifts_ms, analysis.beats.samples
        return [
            aligned_beats(analysis, picked, span, stage != "before", style == "heat map"),
            average_beat(analysis, picked, span),
            qrs_zoom(analysis, picked, span),
            histogram(
                shifts, samples, analysis.density, picked, colour, "shift, ms (late is positive)"
            ),
        ]

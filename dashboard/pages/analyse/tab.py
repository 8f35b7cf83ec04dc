"""The Analyse tab: the beats, their average, the QRS and the shifts, linked."""

from typing import Any

from dash import Dash, Input, Output, html

from beatalign.core.analysis.settings import OPTIONS
from beatalign.core.base.options import Option
from beatalign.core.report.summary import wave_name
from beatalign.dashboard.pages.analyse import views
from beatalign.dashboard.pages.analyse.average import EXTRAS, average_beat
from beatalign.dashboard.pages.analyse.beats import aligned_beats, wave_zoom
from beatalign.dashboard.pages.analyse.warps import movements
from beatalign.dashboard.parts import controls, overview
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import as_span, pick
from beatalign.dashboard.parts.theme import in_words
from beatalign.dashboard.server.workspace import Request, Workspace

_HISTOGRAM_SETTINGS = ("displacement_at_ms", "bandwidth_rule", "bandwidth_ms")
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
EXTRA = Option(
    "beside",
    "With",
    str,
    EXTRAS[0],
    "A band that holds the truth 95 times in 100, at any one point or along the whole curve at "
    "once; or what alignment changed, magnified.",
    choices=EXTRAS,
)


def layout() -> html.Div:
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
            "The average with its 95% confidence band, which takes the beats as independent; the "
            "mean without alignment is grey.",
            controls.inline(EXTRA),
        ),
        controls.panel(
            Id.QRS,
            html.Span(id="zoom-title"),
            "The same beats before and after alignment: a tighter bundle means less jitter.",
            html.Span("Align on", className="quiet small"),
            controls.toggle(OPTIONS["align_on"]),
        ),
        controls.panel(
            Id.SHIFTS,
            "Shifts",
            "How late each beat came: drag over the histogram to pick beats, and for a warp drag "
            "the dotted line to choose the time.",
            controls.inline(*(OPTIONS[name] for name in _HISTOGRAM_SETTINGS)),
            edits={"shapePosition": True},
        ),
    ]
    return controls.with_side(
        [], [views.layout(), *overview.layout(), html.Div(panels, className="quad")]
    )


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output(Id.BEATS, "figure"),
        Output(Id.AVERAGE, "figure"),
        Output(Id.QRS, "figure"),
        Output(Id.SHIFTS, "figure"),
        Output("zoom-title", "children"),
        Input(Id.RESULT, "data"),
        Input(Id.SELECTION, "data"),
        Input(Id.BEAT_ZOOM, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, selection: Any, zoom: Any, sent: Any) -> list[Any]:
        analysis, view = shown(workspace, result), Request.of("", sent)
        picked, span = pick(analysis, selection), as_span(zoom)
        aligned, heat = view.get(STAGE) == "after", view.get(STYLE) == "heat map"
        drawn = [
            aligned_beats(analysis, picked, span, aligned, heat),
            average_beat(analysis, picked, span, view.get(EXTRA)),
            wave_zoom(analysis, picked, span),
            movements(analysis, picked, span),
        ]
        return [*in_words(drawn, analysis.stretch.noun), f"{wave_name(analysis)} zoom"]


PAGE = Page("analyse", "Analyse", layout, register, ("record", "method"), (STAGE, STYLE, EXTRA))

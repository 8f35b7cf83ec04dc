"""The Analyse tab: the beats, their average, the QRS and the shifts, linked."""

import json
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, set_props

from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import OPTIONS
from beatalign.core.base.options import Option
from beatalign.core.report.summary import wave_name
from beatalign.dashboard.pages.analyse import views
from beatalign.dashboard.pages.analyse.average import EXTRAS, average_beat
from beatalign.dashboard.pages.analyse.beats import aligned_beats, wave_zoom
from beatalign.dashboard.pages.analyse.warps import movements
from beatalign.dashboard.parts import controls, overview
from beatalign.dashboard.parts.changes import as_change, prints_of
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import as_span, pick
from beatalign.dashboard.parts.theme import in_words
from beatalign.dashboard.server.workspace import Request, Workspace

_FIGURES = (Id.BEATS, Id.AVERAGE, Id.QRS, Id.SHIFTS)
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
            html.Div(controls.toggle(OPTIONS["align_on"]), id="targets"),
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
    stores = [dcc.Store(id=name) for name in (Id.REDRAW, Id.DRAWN)]
    return controls.with_side(
        [], [*stores, views.layout(), *overview.layout(), html.Div(panels, className="quad")]
    )


def _redrawn(analysis: Analysis, of: list[Any], ticket: Any, before: Any) -> list[Any]:
    """The changes to the four figures, and what they then show.

    `of` is the result, the selection, the zoom and the view.
    """
    picked, span, view = pick(analysis, of[1]), as_span(of[2]), Request.of("", of[3])
    aligned, heat = view.get(STAGE) == "after", view.get(STYLE) == "heat map"
    figures = [
        aligned_beats(analysis, picked, span, aligned, heat),
        average_beat(analysis, picked, span, view.get(EXTRA)),
        wave_zoom(analysis, picked, span),
        movements(analysis, picked, span),
    ]
    figures = in_words(figures, analysis.epochs.noun)
    prints = {name: prints_of(figure) for name, figure in zip(_FIGURES, figures, strict=True)}
    held = before if isinstance(before, dict) else {}
    changes = [
        as_change(figure, prints[name], held.get(name))
        for name, figure in zip(_FIGURES, figures, strict=True)
    ]
    return [*changes, {"of": json.dumps(of), "ticket": ascii(ticket), **prints}]


def retune(analysis: Analysis, result: Any, ticket: Any, before: Any) -> None:
    """From the job's own callback, redraw at once if only the method or its options have changed.

    Not while other figures are on their way, since those are changes to the present ones too.
    """
    try:
        (earlier, selection, zoom, view), asked = json.loads(before["of"]), before["ticket"]
    except (KeyError, TypeError, ValueError):  # nothing is drawn yet, or another tab is open
        return
    old, new = Request.of("", earlier).values, Request.of("", result).values
    if asked == ascii(ticket) and {name for name, _ in old.items() ^ new.items()} <= {
        "method",
        *METHOD_OPTIONS,
    }:
        *changes, drawn = _redrawn(analysis, [result, selection, zoom, view], ticket, before)
        for name, change in zip(_FIGURES, changes, strict=True):
            set_props(name, {"figure": change})
        set_props(Id.DRAWN, {"data": drawn})


def register(app: Dash, workspace: Workspace) -> None:
    sources = (Id.RESULT, Id.SELECTION, Id.BEAT_ZOOM, Id.VIEW)
    app.clientside_callback(
        ClientsideFunction("beatalign", "reconcile"),
        Output(Id.REDRAW, "data"),
        *(Input(name, "data") for name in sources),
        State(Id.DRAWN, "data"),
    )

    @app.callback(
        *(Output(name, "figure") for name in _FIGURES),
        Output(Id.DRAWN, "data"),
        Output("zoom-title", "children"),
        Input(Id.REDRAW, "data"),
        *(State(name, "data") for name in (Id.DRAWN, *sources)),
        prevent_initial_call=True,
    )
    def draw(ticket: Any, before: Any, *of: Any) -> list[Any]:
        analysis = shown(workspace, of[0])
        return [*_redrawn(analysis, list(of), ticket, before), f"{wave_name(analysis)} zoom"]


PAGE = Page("analyse", "Analyse", layout, register, ("record", "method"), (STAGE, STYLE, EXTRA))

"""The Analyse tab: the beats, their average, the QRS and the shifts, linked."""

import json
import secrets
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, html, set_props

from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import OPTIONS
from beatalign.core.base.options import Option
from beatalign.core.report.summary import wave_name
from beatalign.dashboard.pages.analyse import summary, views
from beatalign.dashboard.pages.analyse.average import EXTRAS, average_beat
from beatalign.dashboard.pages.analyse.beats import aligned_beats, wave_zoom
from beatalign.dashboard.pages.analyse.warps import movements
from beatalign.dashboard.parts import answer, controls, overview
from beatalign.dashboard.parts.changes import as_change, prints_of
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import as_span, pick
from beatalign.dashboard.parts.theme import in_words
from beatalign.dashboard.server.workspace import Request, Workspace

_FIGURES = (Id.BEATS, Id.AVERAGE, Id.QRS, Id.SHIFTS)
STAGE = Option(
    "stage",
    "Stage",
    str,
    "after",
    "The beats before alignment, or after it.",
    choices=("before", "after"),
)
STYLE = Option(
    "style",
    "Style",
    str,
    "lines",
    "Draws each beat as a line, or as a row of colours.",
    choices=("lines", "heat map"),
)
EXTRA = Option(
    "beside",
    "Show",
    str,
    EXTRAS[0],
    "A 95% confidence band, for each point alone or for the whole curve at once. Or else the "
    "difference that alignment made, magnified.",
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
        ),
        controls.panel(
            Id.SHIFTS,
            "Shifts",
            "How far each beat had to be moved. Drag over the histogram to pick beats. For a "
            "warp, drag the dotted line to choose the moment that is shown.",
            controls.inline(OPTIONS["displacement_at_ms"]),
            edits={"shapePosition": True},
        ),
    ]
    figures = html.Div(panels, className="quad")
    top = answer.layout("remarks", "summary")
    return controls.with_side([], [top, views.layout(), overview.layout(), figures])


def _changes(analysis: Analysis, of: list[Any], asked: Any, before: Any) -> dict[str, Any]:
    """To the four figures, from those that are described as drawn `before`.

    `of` is the result, the selection, the zoom and the view.
    """
    picked, span, view = pick(analysis, of[1]), as_span(of[2]), Request.of("", of[3])
    aligned, heat = view.get(STAGE) == "after", view.get(STYLE) == "heat map"
    made = [
        aligned_beats(analysis, picked, span, aligned, heat),
        average_beat(analysis, picked, span, view.get(EXTRA)),
        wave_zoom(analysis, picked, span),
        movements(analysis, picked, span),
    ]
    figures = dict(zip(_FIGURES, in_words(made, analysis.epochs.noun), strict=True))
    prints = {name: prints_of(figure) for name, figure in figures.items()}
    held = before if isinstance(before, dict) else {}
    ticket = Request.of("", asked).values.get("ticket")
    return {
        "base": held.get("id"),
        "figures": {n: as_change(own, prints[n], held.get(n)) for n, own in figures.items()},
        "title": f"{wave_name(analysis)} zoom",
        "drawn": {"id": secrets.token_hex(8), "of": json.dumps(of), "ticket": ticket, **prints},
    }


def retune(analysis: Analysis, result: Any, tab: Any, asked: Any, before: Any) -> None:
    """From the job's own callback, redraw at once if only the method or its options have changed.

    Not while other changes are on their way, since those start from the same figures.
    """
    try:
        earlier, selection, zoom, view = json.loads(before["of"])
        settled = tab == PAGE.name and before["ticket"] == asked["ticket"]
    except (KeyError, TypeError, ValueError):  # nothing is drawn yet
        return
    old, new = Request.of("", earlier).values, Request.of("", result).values
    if settled and {name for name, _ in old.items() ^ new.items()} <= {"method", *METHOD_OPTIONS}:
        changes = _changes(analysis, [result, selection, zoom, view], asked, before)
        set_props(Id.CHANGES, {"data": changes})


def register(app: Dash, workspace: Workspace) -> None:
    sources = (Id.RESULT, Id.SELECTION, Id.BEAT_ZOOM, Id.VIEW)
    app.clientside_callback(
        ClientsideFunction("beatalign", "reconcile"),
        Output(Id.REDRAW, "data"),
        Output(Id.DRAWN, "data"),
        *(Input(name, "data", allow_optional=True) for name in (*sources, Id.CHANGES, Id.MOUNTED)),
    )

    @app.callback(
        Input(Id.REDRAW, "data"),
        *(State(name, "data") for name in (Id.DRAWN, *sources)),
        prevent_initial_call=True,
    )
    def draw(asked: Any, before: Any, *of: Any) -> None:
        changes = _changes(shown(workspace, of[0]), list(of), asked, before)
        set_props(Id.CHANGES, {"data": changes})

    @app.callback(
        Output("remarks", "children"), Output("summary", "children"), Input(Id.RESULT, "data")
    )
    def summarise(result: Any) -> tuple[Any, Any]:
        analysis = shown(workspace, result)
        return summary.words(analysis), summary.numbers(analysis)


PAGE = Page("analyse", "Analyse", layout, register, ("record", "method"), (STAGE, STYLE, EXTRA))

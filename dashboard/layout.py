"""The frame of the page, and its wiring to the scripts in `assets/`."""

from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, State, dcc, html

from beatalign.core.align.method import FAMILY_OPERATORS
from beatalign.core.io.read import READING_OPTIONS
from beatalign.core.report.summary import NOTICE
from beatalign.core.settings import OPTIONS
from beatalign.dashboard import controls, downloads, overview, sidebar
from beatalign.dashboard.ids import Id, control_id
from beatalign.dashboard.pages import analyse
from beatalign.dashboard.running import ANALYSIS
from beatalign.dashboard.workspace import LINK_VERSION

_STORES = (
    *(Id.REQUEST, Id.TAB, Id.RESOLVED, Id.WINDOW, Id.UPLOADED),
    *(Id.SELECTION, Id.BEAT_ZOOM, Id.STRIP_SPAN),
)


def _catalogue() -> dict[str, Any]:
    requested = [sidebar.RECORD, *READING_OPTIONS.values(), *OPTIONS.values()]
    return {
        "version": LINK_VERSION,
        "defaults": {option.name: option.default for option in (*requested, *analyse.VIEW_OPTIONS)},
        "requested": [option.name for option in requested],
        "sliders": {option.name: option.slider for option in requested if option.slider},
        "methods": sidebar.method_catalogue(),
        "operators": FAMILY_OPERATORS,
    }


def _header() -> html.Header:
    current: dict[str, Any] = {"aria-current": "page"}
    return html.Header(
        [
            html.H1("beatalign"),
            html.Nav(html.Span("Analyse", className="page-tab", **current)),
            html.Span(NOTICE, className="quiet purpose"),
            downloads.menu(),
        ]
    )


def layout() -> html.Div:
    notice = [html.Span(id="notice-text"), controls.action("Close", "dismiss", "btn-link")]
    main = [
        html.Div(notice, id=Id.NOTICE, className="message", hidden=True, role="alert"),
        ANALYSIS.layout(),
        html.Div([*overview.layout(), analyse.layout()], className="results page"),
    ]
    return html.Div(
        [
            *(dcc.Store(id=name) for name in _STORES),
            dcc.Store(id=Id.CATALOGUE, data=_catalogue()),
            dcc.Download(id=Id.DOWNLOAD),
            _header(),
            sidebar.layout(),
            html.Main(main),
        ],
        id="app",
    )


def register(app: Dash) -> None:
    def script(name: str, *dependencies: Any, initial: bool = False) -> None:
        function = ClientsideFunction("beatalign", name)
        app.clientside_callback(function, *dependencies, prevent_initial_call=not initial)

    script("start", Input(Id.CATALOGUE, "data"), State(control_id(ALL), "id"), initial=True)
    script("controlsChanged", Input(control_id(ALL), "value"))
    script("familyChosen", Input(Id.OPERATOR_FAMILY, "value"))
    script("resolve", Input(Id.RESOLVED, "data"), Input(control_id("record"), "options"))
    script("showing", Input(Id.RESULT, "data"))
    for graph in (Id.STRIP, Id.BEATS, Id.QRS, Id.SHIFTS):
        script("clicked", Input(graph, "clickData"), State(graph, "id"))
    for graph in (Id.BEATS, Id.AVERAGE, Id.QRS):
        script("zoomed", Input(graph, "relayoutData"), State(graph, "id"))
    script("panned", Input(Id.STRIP, "relayoutData"))
    script("dragged", Input(Id.SHIFTS, "selectedData"))

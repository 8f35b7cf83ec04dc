"""The frame of the page, and its wiring to the scripts in `assets/`."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html

from beatalign.core.align.method import FAMILY_OPERATORS
from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.analysis import corrections
from beatalign.core.analysis.settings import OPTIONS, STRESS_OPTIONS
from beatalign.core.base.options import Option
from beatalign.core.io.reading_options import READING_OPTIONS
from beatalign.core.report.summary import NOTICE
from beatalign.dashboard.pages.registry import PAGES
from beatalign.dashboard.parts import (
    controls,
    export_menu,
    import_dialog,
    overlay,
    physionet_dialog,
    script_dialog,
    sidebar,
    stepping,
    stress_test,
)
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import ANALYSIS
from beatalign.dashboard.server.workspace import FORMER_DEFAULTS, LINK_VERSION, OPENING, Workspace

_TAB = Option("tab", "Tab", str, next(iter(PAGES)), "", choices=tuple(PAGES))
_SWITCHES = (Option("review", "", bool, False, ""), Option("present", "", bool, False, ""))
_TASKS = [stepping.TASK, *(page.task for page in PAGES.values() if page.task)]
_STORES = (
    *(Id.REQUEST, Id.RECORD, Id.TAB, Id.VIEW, Id.RESOLVED, Id.WINDOW, Id.UPLOADED),
    *(Id.SELECTION, Id.BEAT_ZOOM, Id.STRIP_SPAN, Id.PAGE_RESOLVED, Id.SEGMENT),
    *(Id.SERIES, Id.OVERLAY, Id.REDRAW, Id.CHANGES, Id.DRAWN),
    *(task.source for task in _TASKS),
)


def _described(page: Page) -> dict[str, Any]:
    return {
        "shares": page.shares,
        "views": [option.name for option in page.views],
        "inputs": [option.name for option in page.inputs],
        "presets": dict(page.presets),
        "aligned": page.aligned,
        "source": page.task and page.task.source,
    }


def catalogue(workspace: Workspace) -> dict[str, Any]:
    """What the scripts in `assets/` need to know of the settings and the pages."""
    requested = [sidebar.RECORD, *READING_OPTIONS.values(), *OPTIONS.values()]
    own = [option for page in PAGES.values() for option in page.views + page.inputs]
    options = [_TAB, *_SWITCHES, *requested, *own]
    return {
        "version": LINK_VERSION,
        "former": FORMER_DEFAULTS,
        "defaults": {option.name: option.default for option in options},
        "requested": [option.name for option in requested],
        "tuning": ["method", *METHOD_OPTIONS],
        "sliders": {option.name: option.slider for option in options if option.slider},
        "methods": sidebar.method_catalogue(),
        "upload": {"bytes": workspace.uploads.max_bytes, "refusal": workspace.uploads.too_large},
        "opening": OPENING,
        "overlay": [option.name for option in overlay.OPTIONS],
        "stress": list(STRESS_OPTIONS),
        "corrections": {
            "beats": corrections.OF_BEATS,
            "average": corrections.OF_AVERAGE,
            "elsewhere": corrections.ELSEWHERE,
            "unknown": f"{corrections.UNKNOWN_OWNER} They were applied.",
        },
        "operators": FAMILY_OPERATORS,
        "pages": {name: _described(page) for name, page in PAGES.items()},
    }


def _header() -> html.Header:
    tabs = [
        controls.action(page.label, "tab", "page-tab", value=name) for name, page in PAGES.items()
    ]
    name = html.Div([html.H1("beatalign"), html.Span(NOTICE, className="quiet")], className="brand")
    tools = [
        controls.switch("Present", "present", "Enlarges the type, and hides the controls."),
        html.A("Help", href="manual/tour.md", target="_blank", id="help", className="btn btn-link"),
        export_menu.menu(),
    ]
    return html.Header([name, html.Nav(tabs), stress_test.label(), *tools])


def layout(workspace: Workspace) -> html.Div:
    notice = [
        html.Span(id="notice-text"),
        controls.action("Discard them", "discard", "btn-link", id="notice-discard"),
        controls.action("Close", "dismiss", "btn-link"),
    ]
    sending = [
        html.Span("Uploading"),
        dbc.Progress(id="upload-bar", value=0, className="job-bar"),
        controls.action("Cancel", "stopUpload"),
    ]
    messages = [
        html.Div(sending, id="upload-progress", className="job", hidden=True, role="status"),
        html.Div(notice, id=Id.NOTICE, className="message", hidden=True, role="alert"),
        *(task.layout() for task in (ANALYSIS, *_TASKS)),
    ]
    return html.Div(
        [
            *(dcc.Store(id=name) for name in _STORES),
            dcc.Store(id=Id.CATALOGUE, data=catalogue(workspace)),
            dcc.Download(id=Id.DOWNLOAD),
            _header(),
            sidebar.layout(workspace.config.keep_uploads_hours),
            html.Div(messages, id="messages"),
            html.Div(id=Id.PAGE),
            import_dialog.layout(),
            physionet_dialog.layout(),
            script_dialog.layout(),
        ],
        id="app",
    )


def register(app: Dash) -> None:
    @app.callback(Output(Id.PAGE, "children"), Input(Id.TAB, "data"), prevent_initial_call=True)
    def open_tab(tab: Any) -> Any:
        page = PAGES[_TAB.check(tab)]
        return html.Div([dcc.Store(id=Id.MOUNTED, data=page.name), page.layout()], key=page.name)

    def script(name: str, *dependencies: Any, initial: bool = False) -> None:
        function = ClientsideFunction("beatalign", name)
        app.clientside_callback(function, *dependencies, prevent_initial_call=not initial)

    present = State(control_id(ALL), "id")
    script("start", Input(Id.CATALOGUE, "data"), present, initial=True)
    script(
        "mounted",
        Output(Id.MOUNTED, "clear_data"),
        Input(Id.MOUNTED, "data"),
        present,
        initial=True,
    )
    script("controlsChanged", Input(control_id(ALL), "value"))
    script("familyChosen", Input(Id.OPERATOR_FAMILY, "value"))
    script("recordsListed", Input(control_id("record"), "options"))
    script("showing", Input(Id.RESULT, "data"))
    script("resolve", Input(Id.RESOLVED, "data"), Input(Id.PAGE_RESOLVED, "data"))

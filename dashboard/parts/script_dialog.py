"""“Copy as Python”: the script that gives the numbers on the page."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html
from flask import request

from beatalign.core.base.errors import InputError
from beatalign.core.report.script import python_script
from beatalign.dashboard.parts import compare_choices, controls
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.server.guard import is_loopback
from beatalign.dashboard.server.library import DATA, UPLOAD
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

ASKED = "script-asked"


def layout() -> html.Dialog:
    copy = controls.action("Copy", "copyScript", "btn-primary", id="script-copy")
    return controls.dialog(
        "script-dialog",
        "This analysis in Python",
        dcc.Store(id=ASKED),
        dcc.Store(id="script"),
        html.P(id="script-place", className="quiet"),
        html.Pre(id="script-text", tabIndex=0),
        html.Div(copy, className="dialog-end"),
    )


def _source(workspace: Workspace, asked: Request) -> tuple[str, str]:
    """What to read, and where to run the script. The server's paths are shown only at its desk."""
    path = workspace.library.locate(asked.owner, asked.record).path
    if asked.record.startswith(UPLOAD):
        folder = workspace.uploads.folder(asked.owner, asked.record[len(UPLOAD) :].split("/")[0])
        name = Path(path).relative_to(folder).as_posix()
        return name, "Run it in the folder that holds the file you uploaded."
    at_the_desk = is_loopback(request.remote_addr or "") and not workspace.config.behind_proxy
    if asked.record.startswith(DATA) and not at_the_desk:
        return asked.record.removeprefix(DATA), "Run it in a copy of the server's data folder."
    return path, "Paste it into a notebook, or save it as a file and run it."


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("script", "data"),
        Input(ASKED, "data"),
        State(Id.RESULT, "data"),
        prevent_initial_call=True,
    )
    def write(address: Any, result: Any) -> dict[str, str]:
        asked, view = Request.of(visitor(), result), Request.of("", address)
        source, place = _source(workspace, asked)
        compared, weighted = [], False
        if view.values.get("tab") == "compare":
            with suppress(InputError):  # the tab shows that refusal in place of any numbers
                compared, weighted = compare_choices.entries(view), view.get(compare_choices.WEIGH)
        text = python_script(
            shown(workspace, result), source, dict(asked.reading), compared, weighted
        )
        return {"text": text, "place": place, "ticket": view.values.get("ticket", "")}

    app.clientside_callback(
        ClientsideFunction("beatalign", "showScript"),
        Input("script", "data"),
        prevent_initial_call=True,
    )

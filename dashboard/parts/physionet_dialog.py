"""The PhysioNet picker: a database, then a record, then what its header says."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Dash, Input, Output, dcc, html

from beatalign.core.base.errors import InputError
from beatalign.core.io.physionet.errors import NotFoundError
from beatalign.core.io.physionet.location import DATABASES, PREFIX, Location, parse_location
from beatalign.core.io.physionet.site import Site
from beatalign.core.io.wfdb_header import Header
from beatalign.dashboard.parts import controls
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("browse", "browse-request", "browse-result")
_MOST_SHOWN = 300


def _field(label: str, widget: Any) -> html.Div:
    return html.Div([html.Label(label, htmlFor=widget.id), widget])


def layout() -> html.Dialog:
    databases = [
        {"label": f"{title} ({name} {version})", "value": f"{name}/{version}"}
        for name, (version, title) in DATABASES.items()
    ]
    typed = dbc.Input(id="database-name", debounce=True, size="sm", placeholder="incartdb/1.0.0")
    search = dbc.Input(id="entry-search", debounce=200, size="sm", type="search")
    return controls.dialog(
        "picker",
        "Open a record from PhysioNet",
        dcc.Store(id=TASK.source),
        controls.pair(
            _field(
                "Database",
                dbc.Select(id="database", options=databases, size="sm", placeholder="Choose"),
            ),
            _field("Or any open database as name/version, or a link", typed),
        ),
        controls.pair(_field("Search the records", search)),
        controls.pair(html.Div(id="entries"), html.Div(id="description", tabIndex=0)),
        html.Div(id="picker-open", className="dialog-end"),
        TASK.layout(),
    )


def describe(record: Location, header: Header | None) -> str:
    lines = [record.path]
    if header and header.fs:
        length = f", {header.frames / header.fs:,.0f} s" if header.frames else ""
        lines.append(f"{header.fs:g} Hz{length}")
    if header:
        lines += [", ".join(line.name for line in header.signals), "", *header.comments]
    return "\n".join(lines)


def _look(request: Request, _: Job) -> dict[str, Any]:
    """Fetch a folder's listing, or a record's header and the listing that it is in."""
    site, place = Site(), parse_location(request.values.get("place", ""))
    if place.is_folder:
        site.entries(place)
        return {"folder": str(place)}
    try:
        found = {"record": str(place), "text": describe(place, site.header(place))}
    except NotFoundError:
        folder = replace(place, path=f"{place.path}/")  # a folder's link may lack its last slash
        with suppress(NotFoundError):
            site.entries(folder)
            return {"folder": str(folder)}
        raise
    for folder in (replace(place, path=""), place.beside("")):
        with suppress(InputError):  # the record opens without its neighbours
            if place in site.entries(folder):
                return found | {"folder": str(folder)}
    return found


def _entries(folder: Location, search: str, chosen: str | None) -> list[Any]:
    entries = [entry for entry in Site().entries(folder) if search.lower() in entry.path.lower()]
    buttons = [controls.action(e.path, "browse", "", place=e) for e in entries[:_MOST_SHOWN]]
    for button, entry in zip(buttons, entries, strict=False):
        if str(entry) == chosen:
            setattr(button, "aria-current", "true")
    shown: list[Any] = []
    if folder.path:
        top = replace(folder, path="")
        shown.append(controls.action("Back to the top folder", "browse", "btn-link", place=top))
    shown += buttons
    if not entries:
        shown.append(html.P("None found."))
    elif len(entries) > len(buttons):
        shown.append(html.P(f"{len(entries) - len(buttons):,} more; search to find them."))
    return shown


def register(app: Dash, workspace: Workspace) -> None:
    TASK.register(app, workspace, _look)
    chosen = (Input("database", "value"), Input("database-name", "value"))
    app.clientside_callback(
        ClientsideFunction("beatalign", "browse"), *chosen, prevent_initial_call=True
    )

    @app.callback(
        Output("entries", "children"),
        Output("description", "children"),
        Output("picker-open", "children"),
        Input(TASK.result, "data"),
        Input("entry-search", "value"),
        prevent_initial_call=True,
    )
    def show(result: Any, search: Any) -> tuple[Any, Any, Any]:
        found = Request.of("", result).values
        record, folder = found.get("record"), found.get("folder")
        entries = (
            _entries(parse_location(folder), str(search or "").strip(), record) if folder else []
        )
        opening = record and controls.action(
            "Open this record", "openRecord", "btn-primary", record=PREFIX + record
        )
        return entries, found.get("text", "Choose a record to read its description."), opening

"""The Export menu, and the way back in for exported settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, State, ctx
from flask import request

from beatalign.core.analysis import Analysis
from beatalign.core.errors import InputError
from beatalign.core.io import exports, settings_file
from beatalign.core.io.text import decode
from beatalign.dashboard import controls
from beatalign.dashboard.drawing import shown
from beatalign.dashboard.ids import Id
from beatalign.dashboard.workspace import Request, Workspace


@dataclass(frozen=True)
class Export:
    label: str
    make: Callable[[Analysis, Request], bytes]


EXPORTS = {
    "average.csv": Export("Average, as CSV", lambda analysis, _: exports.average_csv(analysis)),
    "average.zip": Export(
        "Average, as WFDB", lambda analysis, _: exports.zipped(exports.average_wfdb(analysis))
    ),
    "beats.csv": Export("Table of beats, as CSV", lambda analysis, _: exports.beats_csv(analysis)),
    "report.pdf": Export("Report, as PDF", lambda analysis, _: exports.report(analysis)),
    "settings.json": Export(
        "Settings, as JSON",
        lambda analysis, asked: settings_file.dumps(analysis.settings, asked.reading).encode(),
    ),
}


def menu() -> dbc.DropdownMenu:
    items = [
        dbc.DropdownMenuItem(export.label, id={"export": number})
        for number, export in enumerate(EXPORTS.values())
    ]
    items += [
        dbc.DropdownMenuItem(divider=True),
        dbc.DropdownMenuItem("Figures: SVG or PNG, at each one's corner", header=True),
        dbc.DropdownMenuItem("To use saved settings, upload their file", header=True),
    ]
    return dbc.DropdownMenu(
        items, label="Export", align_end=True, size="sm", color="primary", id="export"
    )


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Input({"export": ALL}, "n_clicks"),
        State(Id.RESULT, "data"),
        prevent_initial_call=True,
    )
    def export(_: Any, result: Any) -> None:
        analysis = shown(workspace, result)
        ending, chosen = list(EXPORTS.items())[ctx.triggered_id["export"]]
        content = chosen.make(analysis, Request.of("", result))
        controls.send(content, f"{exports.file_stem(analysis.record.name)}_{ending}")

    @app.server.post("/settings")
    def check_settings() -> tuple[Any, int]:
        text = decode(request.stream.read(settings_file.MAX_BYTES))
        try:
            return settings_file.loads(text, request.args.get("name", "The file")), 200
        except InputError as error:
            return {"error": str(error)}, 200

"""The Export menu, and the way back in for exported settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, State, html
from flask import request

from beatalign.core.analysis.corrections import FINGERPRINT
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import InputError
from beatalign.core.io.text import decode
from beatalign.core.report import exports, settings_file
from beatalign.dashboard.parts import controls, overlay
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace


@dataclass(frozen=True)
class Export:
    label: str
    make: Callable[[Analysis, Request, Workspace], bytes]


def _report(analysis: Analysis, asked: Request, workspace: Workspace) -> bytes:
    return exports.report(analysis, overlay.requested(workspace, asked))


EXPORTS = {
    "results.csv": Export(
        "All results, as CSV", lambda analysis, *_: exports.results_csv(analysis)
    ),
    "average.csv": Export("Average, as CSV", lambda analysis, *_: exports.average_csv(analysis)),
    "average.zip": Export(
        "Average, as WFDB", lambda analysis, *_: exports.zipped(exports.average_wfdb(analysis))
    ),
    "aligned.csv": Export(
        "Aligned beats, as CSV", lambda analysis, *_: exports.aligned_csv(analysis)
    ),
    "beats.csv": Export("Table of beats, as CSV", lambda analysis, *_: exports.beats_csv(analysis)),
    exports.ANNOTATOR: Export(
        "Beats, as WFDB annotations", lambda analysis, *_: exports.beats_wfdb(analysis)
    ),
    "leads.csv": Export(
        "Amplitudes and ST by lead, as CSV", lambda analysis, *_: exports.leads_csv(analysis)
    ),
    "variability.csv": Export(
        "RR, PR and QT by beat, as CSV", lambda analysis, *_: exports.variability_csv(analysis)
    ),
    "report.pdf": Export("Report, as PDF", _report),
    "settings.json": Export(
        "Settings, as JSON",
        lambda analysis, asked, _: settings_file.dumps(
            analysis.settings, dict(asked.reading), analysis.record
        ).encode(),
    ),
}


def _item_id(ending: str) -> str:
    return "export-" + ending.replace(".", "-")


def menu() -> dbc.DropdownMenu:
    items = [
        dbc.DropdownMenuItem(export.label, id=_item_id(ending))
        for ending, export in EXPORTS.items()
    ]
    asks: dict[str, Any] = {"data-action": "askScript"}
    items += [
        html.Div(dbc.DropdownMenuItem("Copy as Python"), **asks),
        dbc.DropdownMenuItem(divider=True),
        html.P(
            "To save a figure, point at it and press SVG or PNG. To use saved settings, upload "
            "their file.",
            className="menu-note",
        ),
    ]
    return dbc.DropdownMenu(
        items, label="Export", align_end=True, size="sm", color="primary", id="export"
    )


def register(app: Dash, workspace: Workspace) -> None:
    def offer(ending: str, export: Export) -> None:
        @app.callback(
            Input(_item_id(ending), "n_clicks"),
            State(Id.RESULT, "data"),
            State(Id.OVERLAY, "data"),
            prevent_initial_call=True,
        )
        def save(_: Any, result: Any, second: Any) -> None:
            analysis = shown(workspace, result)
            content = export.make(analysis, Request.of(visitor(), result, second), workspace)
            joint = "_" if "." in ending else "."
            controls.send(content, exports.file_stem(analysis.record.name) + joint + ending)

    for ending, export in EXPORTS.items():
        offer(ending, export)

    @app.server.post("/settings")
    def check_settings() -> tuple[Any, int]:
        text = decode(request.stream.read(settings_file.MAX_BYTES))
        try:
            settings, owner = settings_file.loads(text, request.args.get("name", "The file"))
            return settings | ({FINGERPRINT: owner} if owner else {}), 200
        except InputError as error:
            return {"error": str(error)}, 200

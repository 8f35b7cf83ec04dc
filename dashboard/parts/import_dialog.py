"""Asks for the rate or the unit that a file lacks, beside a preview of its numbers."""

from typing import Any

import dash_bootstrap_components as dbc
import numpy as np
from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.exceptions import PreventUpdate

from beatalign.dashboard.parts import controls, theme
from beatalign.dashboard.parts.tasks import ANALYSIS
from beatalign.dashboard.server.workspace import Workspace

UNITS = [
    {"label": "mV", "value": "mV"},
    {"label": "µV", "value": "uV"},
    {"label": "V", "value": "V"},
    {"label": "Uncalibrated", "value": "au"},
]
_ADVICE = (
    "A resting heart beats about once a second, so the samples from one peak to the next are near "
    "the rate in Hz. A QRS is about 1 mV, or 1000 µV, tall."
)


def layout() -> html.Dialog:
    fields = {
        "fs": ("Sampling rate, Hz", dbc.Input(id="ask-fs", inputmode="decimal", size="sm")),
        "unit": ("Unit", dbc.Select(id="ask-unit", options=UNITS, size="sm", placeholder="Choose")),
    }
    return controls.dialog(
        "ask",
        "About this file",
        html.P([html.Strong(id="ask-text"), " ", _ADVICE]),
        html.Div(id="ask-preview"),
        controls.pair(
            *(
                html.Div([html.Label(label, htmlFor=f"ask-{name}"), widget], id=f"ask-{name}-field")
                for name, (label, widget) in fields.items()
            )
        ),
        html.Div(controls.action("Open the file", "answer", "btn-primary"), className="dialog-end"),
    )


def register(app: Dash, workspace: Workspace) -> None:
    status = Input(ANALYSIS.status, "data")
    app.clientside_callback(
        ClientsideFunction("beatalign", "ask"), status, prevent_initial_call=True
    )

    @app.callback(Output("ask-preview", "children"), status, prevent_initial_call=True)
    def preview(sent: Any) -> dcc.Graph:
        try:
            values = np.array(sent["preview"], dtype=float).ravel()
        except (KeyError, TypeError, ValueError):
            raise PreventUpdate from None
        trace = theme.line(np.arange(len(values)), values, "preview", theme.INK, 1)
        figure = theme.figure(
            [trace], xaxis=theme.axis("sample"), yaxis=theme.axis("as in the file")
        )
        config: Any = {"displayModeBar": False}
        return dcc.Graph(
            id="preview", figure=figure, config=config, responsive=True, style={"height": 240}
        )

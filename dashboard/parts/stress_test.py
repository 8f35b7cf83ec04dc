"""The stress test's controls, and the label that stays up for as long as anything is added."""

from typing import Any

from dash import Dash, Input, Output, html, no_update

from beatalign.core.analysis.settings import STRESS_OPTIONS
from beatalign.core.report.summary import figure
from beatalign.dashboard.parts import controls
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.server.workspace import Workspace

_ERROR_HELP = "The SD of these shifts about those that Whitened finds on the record as it is."


def fields() -> html.Details:
    jitter, *noise = map(controls.control, STRESS_OPTIONS.values())
    heading = html.Summary(["Stress test", html.Span(id="stress-error", title=_ERROR_HELP)])
    parts = [heading, jitter, html.Div(noise, className="pair three")]
    return html.Details(parts, className="group", id="stress-fields")


def label() -> html.Div:
    remove = controls.action("Remove", "unset", "btn-link", name=",".join(STRESS_OPTIONS))
    return html.Div([html.Strong(id="stress-text"), remove], id="stress-label", hidden=True)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("stress-text", "children"),
        Output("stress-label", "hidden"),
        Output("stress-error", "children"),
        Output("stress-fields", "open"),
        Input(Id.RESULT, "data"),
    )
    def show(result: Any) -> tuple[Any, ...]:
        analysis = shown(workspace, result)
        if not analysis.added:
            return "", True, "", no_update
        error = analysis.shift_error_ms
        return analysis.added, False, error and f"shifts err by {figure(error, 'ms')}", True

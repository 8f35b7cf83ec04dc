"""The stress test's controls, and the label that stays up for as long as anything is added."""

from dash import html, set_props

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import STRESS_OPTIONS
from beatalign.core.report.summary import figure
from beatalign.dashboard.parts import controls

_ERROR_HELP = "The SD of the difference from the shifts that are found with nothing added."


def fields() -> html.Details:
    jitter, *noise = map(controls.control, STRESS_OPTIONS.values())
    heading = html.Summary(["Stress test", html.Span(id="stress-error", title=_ERROR_HELP)])
    parts = [heading, jitter, html.Div(noise, className="pair three")]
    return html.Details(parts, className="group", id="stress-fields")


def label() -> html.Div:
    remove = controls.action("Remove", "unset", "btn-link", name=",".join(STRESS_OPTIONS))
    return html.Div([html.Strong(id="stress-text"), remove], id="stress-label", hidden=True)


def show(analysis: Analysis) -> None:
    """From inside a callback."""
    error = analysis.shift_error_ms
    set_props("stress-text", {"children": analysis.added or ""})
    set_props("stress-label", {"hidden": not analysis.added})
    set_props("stress-error", {"children": f"Shift error: {figure(error, 'ms')}" if error else ""})

"""Builds the Dash application."""

import mimetypes
import time
from collections.abc import Callable
from functools import wraps
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# Plotly's encoder uses these two if they are loaded, and fails while another thread loads one.
import pandas  # noqa: F401
import PIL.Image  # noqa: F401
from dash import Dash, set_props
from flask import Response, send_file

from beatalign.core.base.errors import InputError, for_the_page
from beatalign.core.base.progress import DeadlineExceeded, stage, watched
from beatalign.core.base.threads import one_blas_thread
from beatalign.dashboard import frame
from beatalign.dashboard.pages.analyse.tab import retune
from beatalign.dashboard.pages.registry import PAGES
from beatalign.dashboard.parts import (
    block_note,
    export_menu,
    import_dialog,
    overview,
    physionet_dialog,
    script_dialog,
    sidebar,
    stepping,
    stress_test,
)
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.tasks import ANALYSIS
from beatalign.dashboard.server import guard, manual, visitors
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.workspace import Request, Workspace

# From __file__, because importlib.resources cannot find this folder in an editable install.
ASSETS = Path(__file__).resolve().parent.parent / "assets"
_LONGEST_CALLBACK_S = 30
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/icon.svg">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def _bootstrap() -> Response:
    """Bootstrap from the bootstrap-flask wheel, so that the page needs no other host."""
    spec = find_spec("flask_bootstrap")
    assert spec and spec.origin
    sheet = Path(spec.origin).parent / "static/bootstrap5/css/bootstrap.min.css"
    return send_file(sheet, max_age=86400)


def _on_error(error: Exception) -> None:
    """Show a refusal or a timeout that a callback meets, and leave its figures as they are."""
    if not isinstance(error, InputError | TimeoutError):
        raise error
    set_props("notice-text", {"children": for_the_page(error)})
    set_props(Id.NOTICE, {"hidden": False})


def _with_deadline(callback: Callable[..., Any]) -> Callable[..., Any]:
    """Exports, and figures whose results have left the cache, are computed outside any job."""

    @wraps(callback)
    @one_blas_thread
    def limited(*values: Any) -> Any:
        deadline = time.monotonic() + _LONGEST_CALLBACK_S

        def watcher(fraction: float, label: str) -> None:
            if time.monotonic() > deadline:
                raise DeadlineExceeded

        try:
            with watched(watcher):
                return callback(*values)
        except DeadlineExceeded:
            raise TimeoutError(
                "This took too long, and was stopped. Reload the page and try again, choose a "
                "shorter segment, or use the command line."
            ) from None

    return limited


class _App(Dash):
    def callback(self, *dependencies: Any, **options: Any) -> Callable[..., Any]:
        register = super().callback(*dependencies, **options)
        return lambda function: register(_with_deadline(function))


def create_app(workspace: Workspace) -> Dash:
    for ending, kind in _TYPES.items():  # Windows takes these from a registry that may be wrong
        mimetypes.add_type(kind, ending)
    app = _App(
        __name__,
        title="beatalign",
        update_title="",
        assets_folder=str(ASSETS),
        external_stylesheets=["bootstrap.css"],
        index_string=_INDEX,
        suppress_callback_exceptions=True,  # only the open tab is in the document
        requests_pathname_prefix=workspace.config.prefix,
        routes_pathname_prefix="/",
        on_error=_on_error,
    )
    app.server.add_url_rule("/bootstrap.css", view_func=_bootstrap)
    app.server.add_url_rule("/health", "health", lambda: "ok")
    guard.install(app.server, workspace.config)
    manual.install(app.server)
    visitors.install(app.server)
    workspace.uploads.install(app.server)

    def analyse_request(request: Request, job: Job) -> Any:
        with stage(0, 0.85):
            analysis = workspace.analysis(request)
        with stage(0.85, 1, "Measuring"):
            # Now, so that drawing finds them cached.
            _ = analysis.intervals, analysis.density, analysis.steepening, analysis.shift_error_ms
            block_note.sentence(analysis)
        return request.values

    def show_at_once(result: Any, *drawing: Any) -> None:
        """In the answer that brings the result, which saves a slider a second journey."""
        analysis = shown(workspace, result)
        retune(analysis, result, *drawing)
        sidebar.resolve(analysis, result)
        stress_test.show(analysis)
        block_note.show(analysis)

    app.layout = frame.layout(workspace)
    frame.register(app)
    ANALYSIS.register(app, workspace, analyse_request, show_at_once, (Id.TAB, Id.REDRAW, Id.DRAWN))
    dialogs = (import_dialog, physionet_dialog, script_dialog)
    for part in (sidebar, stepping, overview, export_menu, *dialogs):
        part.register(app, workspace)
    for page in PAGES.values():
        page.register(app, workspace)
    return app

"""Ties a job to the page: its trigger, its progress bar, Cancel, and its message.

The page asks, waits a moment for the answer, and asks again while the job runs. It always asks
about its current settings, so a slow old answer cannot overwrite a newer one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from beatalign.core.base.errors import LayoutError, MissingInfoError, for_the_page
from beatalign.dashboard.parts import controls
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

_FIRST_WAIT_S = 0.9
_NEXT_WAIT_S = 0.3


@dataclass(frozen=True)
class Task:
    """One kind of job. It reads the store `source`, and writes the store `result`.

    What its work returns, or puts in `job.value` on the way, becomes the result.
    """

    name: str
    source: str
    result: str

    def id(self, part: str) -> str:
        return f"{self.name}-{part}"

    @property
    def status(self) -> str:
        return self.id("status")

    def layout(self) -> html.Div:
        bar = [
            html.Span(id=self.id("label"), className="job-label"),
            dbc.Progress(id=self.id("bar"), value=0, className="job-bar"),
            html.Button("Cancel", id=self.id("cancel"), className="btn btn-sm btn-outline-dark"),
        ]
        message = [
            html.Span(id=self.id("text")),
            html.Button("Try again", id=self.id("retry"), className="btn btn-sm btn-link"),
            controls.action("Close", "hide", "btn-link", message=self.id("message")),
        ]
        return html.Div(
            [
                *(dcc.Store(id=name) for name in (self.id("tick"), self.status, self.result)),
                html.Div(bar, id=self.id("progress"), className="job", hidden=True, role="status"),
                html.Div(
                    message, id=self.id("message"), className="message", hidden=True, role="alert"
                ),
            ],
            className="task",
        )

    def register(
        self,
        app: Dash,
        workspace: Workspace,
        work: Callable[[Request, Job], Any],
        then: Callable[..., None] = lambda *_: None,
        stores: Sequence[str] = (),
    ) -> None:
        """`then` gets a finished result and those `stores` that the page has, and may set props."""

        @app.callback(
            Output(self.status, "data"),
            Output(self.result, "data"),
            Input(self.source, "data"),
            Input(self.id("tick"), "data"),
            Input(self.id("cancel"), "n_clicks"),
            Input(self.id("retry"), "n_clicks"),
            *(State(name, "data", allow_optional=True) for name in stores),
            State(Id.WINDOW, "data"),
            State(self.status, "data"),
            State(self.result, "data"),
            prevent_initial_call=True,
        )
        def poll(sent: Any, *rest: Any) -> tuple[Any, Any]:
            window, before, shown = rest[-3:]
            request, fired = Request.of(visitor(), sent), set(ctx.triggered_prop_ids.values())
            slot, ticked = (request.owner, str(window), self.name), fired == {self.id("tick")}
            if ticked and not (isinstance(before, dict) and before.get("state") == "running"):
                return no_update, no_update
            if sent is None or self.id("cancel") in fired:
                workspace.jobs.release(slot)
                return {"state": "idle"} if sent is None else _CANCELLED, no_update
            job = workspace.jobs.ensure(slot, request.values, lambda job: work(request, job))
            ended = job.wait(_NEXT_WAIT_S if ticked else _FIRST_WAIT_S, shown)
            status, value = _status(job, ended), job.value
            if ended:
                workspace.jobs.release(slot, job)
            if status["state"] == "done":
                then(value, *rest[3:-3])
            return status, no_update if value in (None, shown) else value

        app.clientside_callback(
            ClientsideFunction("beatalign", "follow"),
            Output(self.id("progress"), "hidden"),
            Output(self.id("bar"), "value"),
            Output(self.id("label"), "children"),
            Output(self.id("message"), "hidden"),
            Output(self.id("text"), "children"),
            Input(self.status, "data"),
            State(self.result, "data"),
            State(self.id("tick"), "id"),
        )


_CANCELLED = {"state": "failed", "text": "Cancelled."}


def _status(job: Job, ended: bool) -> dict[str, Any]:
    if not ended:
        return {
            "state": "running",
            "percent": 100 * job.fraction,
            "text": job.label,
            "at": job.asked_at,
        }
    if isinstance(job.error, MissingInfoError):
        return {"state": "failed", "text": job.error.lack, "ask": True, "at": job.asked_at}
    if isinstance(job.error, LayoutError):
        return {"state": "failed", "text": for_the_page(job.error), "ask": True, "at": job.asked_at}
    if job.error:
        return {"state": "failed", "text": for_the_page(job.error), "refused": True}
    return _CANCELLED if job.cancelled else {"state": "done", "at": job.asked_at}


ANALYSIS = Task("analysis", Id.REQUEST, Id.RESULT)

"""Steps through the records of a folder or a cohort, and finds the next that needs review."""

from contextlib import suppress
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, html

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import share
from beatalign.dashboard.parts import controls
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.cohorts import SIMULATED, Cohorts
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("search", "search-request", "search-result")
_REVIEW_HELP = "The next record with an interval to check by eye, or that cannot be analysed."


def layout() -> html.Div:
    return html.Div(id="stepping")


def _series(workspace: Workspace, request: Request) -> list[str]:
    """The chosen cohort if the record is in it, or else the records that came with it."""
    cohorts, record = Cohorts(workspace.library, request.owner), request.record
    for reference in (request.values.get("cohort", SIMULATED), cohorts.folder_of(record)):
        with suppress(InputError):  # the Cohort tab says what is wrong with a cohort
            rows = cohorts.rows(reference, None) if reference else []
            if record in (records := [row.reference for row in rows if row.reference]):
                return records
    return [record]


def _needs_review(workspace: Workspace, request: Request) -> bool:
    try:
        found = workspace.analysis(request).intervals
    except InputError:
        return True
    return bool(found.doubts) or found.qrs_ms is None


def register(app: Dash, workspace: Workspace) -> None:
    def search(request: Request, _: Job) -> Any:
        records = _series(workspace, request)
        later = records[records.index(request.record) + 1 :]
        for done, record in enumerate(later):
            with share(done, len(later), "Looking for a record to review"):
                own = Request(request.owner, {"record": record, "method": "none"})
                if _needs_review(workspace, own):
                    return {**request.values, "found": record}
        return dict(request.values)

    TASK.register(app, workspace, search)
    found = ClientsideFunction("beatalign", "searched")
    app.clientside_callback(found, Input(TASK.result, "data"), prevent_initial_call=True)

    @app.callback(
        Output("stepping", "children"), Input(Id.SERIES, "data"), prevent_initial_call=True
    )
    def offer(sent: Any) -> list[Any]:
        request = Request.of(visitor(), sent)
        records = _series(workspace, request)
        if len(records) < 2:
            return []
        place = records.index(request.record)

        def step(label: str, tip: str, to: int) -> html.Button:
            record = records[min(max(to, 0), len(records) - 1)]
            button = controls.action(label, "set", "btn-light", tip, name="record", value=record)
            button.disabled = record == request.record  # type: ignore[attr-defined]
            return button

        review = controls.action("Next to review", "search", "btn-light")
        review.title, review.disabled = _REVIEW_HELP, place == len(records) - 1  # type: ignore[attr-defined]
        return [
            step("‹", "Previous record", place - 1),
            html.Span(f"{place + 1:,} of {len(records):,}"),
            step("›", "Next record", place + 1),
            review,
        ]

"""The Leads tab: the recorded ECG, every lead's average, and the boundaries of the waves."""

from contextlib import suppress
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, html, no_update

from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.analysis.clinical.overlay import Overlay
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS
from beatalign.core.base.errors import InputError, for_the_page
from beatalign.core.base.options import Option
from beatalign.core.base.words import counted
from beatalign.core.report import summary
from beatalign.dashboard.pages.leads import figures, measures
from beatalign.dashboard.pages.leads.recorded import recorded_page
from beatalign.dashboard.parts import answer, controls, overlay, overview, theme
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import as_span
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("leads", "leads-request", "leads-result")
_VIEWS = {"recorded": "Recorded ECG", "averages": "Average beats", "boundaries": "Edit boundaries"}
VIEW = Option("leads_view", "View", str, "recorded", "What is shown.", choices=tuple(_VIEWS))
SPEED = Option("speed", "Speed", int, 25, "The paper's speed.", choices=(25, 50))
GAIN = Option("paper_gain", "Gain", int, 10, "The height of 1 mV.", choices=(5, 10, 20))
ARRANGED = Option(
    "arranged",
    "Arranged",
    str,
    "3 × 4",
    "Draws the leads side by side, or over each other.",
    choices=("3 × 4", "superimposed"),
)
HEIGHT = Option(
    "editor_height",
    "Height",
    str,
    "magnified",
    "Magnified, the QRS runs off the plot, and the faint ends of the waves show.",
    choices=("magnified", "whole beat"),
)
_EDITOR_MARGIN = 2  # QRS half-widths, so that a boundary can be moved outwards


def _recorded_panel() -> html.Section:
    return controls.panel(
        Id.RECORDED,
        "Recorded ECG",
        "The leads as they were recorded, on standard paper. The last row is the lead that is "
        "chosen on the left. Click on the thin band to go to another part of the record.",
        overview.rhythm_list(),
        controls.toggle(SPEED, {speed: f"{speed} mm/s" for speed in SPEED.choices}),
        controls.toggle(GAIN, {gain: f"{gain} mm/mV" for gain in GAIN.choices}),
        controls.calipers(Id.RECORDED),
        controls.action("‹", "strip", "btn-light", "Previous page", move="earlier"),
        controls.action("›", "strip", "btn-light", "Next page", move="later"),
        above=overview.whole_graph(),
    )


def layout() -> html.Div:
    paper = controls.panel(
        "paper",
        "Average beats",
        "Each lead's average beat. Its ST level is measured 60 ms after the end of the QRS.",
        controls.toggle(ARRANGED),
        controls.calipers("paper"),
    )
    editor = controls.panel(
        "editor",
        "Boundaries",
        "Drag a handle, or click it and use the arrow keys, with Shift for 10 ms. Delete puts it "
        "back, and Ctrl+Z undoes. The blue band round a boundary is its 90% range.",
        html.Span("Drag a handle, or click it and use ← and →.", className="quiet"),
        controls.toggle(HEIGHT),
        above=html.Div(id="handles"),
    )
    loops = controls.panel("loops", "Vector loops", "The path of the heart's vector in each wave.")
    views = {
        "recorded": [_recorded_panel()],
        "averages": [paper, html.Section(id="leads-measures", className="panel sheet"), loops],
        "boundaries": [editor],
    }
    cells = [
        html.Div(
            own, id=f"view-{name}", className="single" if len(own) == 1 else "leads", hidden=True
        )
        for name, own in views.items()
    ]
    again = controls.action("Find the boundaries again", "unset", name=",".join(BOUNDARY_OPTIONS))
    bar = [controls.toggle(VIEW, _VIEWS), html.Span(again, id="adjusted", hidden=True)]
    top = [answer.layout("leads-answer", "leads-numbers"), html.Div(bar, className="topic-bar")]
    return controls.with_side(overlay.fields(), [*top, *cells])


def _words(analysis: Analysis, laid: Overlay | None, refusal: str) -> list[Any]:
    record, count = analysis.record, min(len(analysis.beats.kept), MANY_BEATS)
    whose = html.Strong(
        f"Record {record.name}" + f": {record.patient}" * bool(record.patient) + "."
    )
    leads = "over all leads" if analysis.intervals.global_ else "in one lead"
    text = f" The intervals are measured {leads}, on the average of {counted(count, 'beat')}."
    notes = [*answer.withheld(analysis), *analysis.notes]
    return [
        html.P([whose, text], className="lead-in"),
        html.P(summary.overlay_text(laid) if laid else "", className="quiet small-print"),
        *answer.remarks(analysis, [*analysis.record_warnings, refusal], notes),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, _: Job) -> Any:
        with suppress(InputError):  # which the page will say
            overlay.requested(workspace, request)
        return request.values

    TASK.register(app, workspace, work)
    place_handles = ClientsideFunction("beatalign", "placeHandles")
    app.clientside_callback(place_handles, Input("editor", "figure"))

    @app.callback(
        Output(control_id(overlay.SECOND.name), "options"),
        Input(Id.UPLOADED, "data"),
        Input(Id.MOUNTED, "data"),
    )
    def list_records(*_: Any) -> list[dict[str, str]]:
        return controls.listed(overlay.CHOICES | workspace.library.choices(visitor()))

    @app.callback(
        Output(Id.RECORDED, "figure"),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
        Input(Id.STRIP_SPAN, "data"),
    )
    def turn_page(result: Any, sent: Any, span: Any) -> Any:
        view, wanted = Request.of("", result, sent), as_span(span)
        if view.get(VIEW) != "recorded":
            return no_update
        epochs = shown(workspace, result).epochs
        try:
            return recorded_page(epochs, wanted and wanted[0], view.get(SPEED), view.get(GAIN))
        except InputError:  # which the answer above it says
            return theme.blank()

    @app.callback(
        *(Output(name, "children") for name in ("leads-answer", "leads-numbers", "leads-measures")),
        *(Output(name, "figure") for name in ("paper", "loops", "editor")),
        *(Output(f"view-{name}", "hidden") for name in _VIEWS),
        Output("second-fields", "hidden"),
        Output("adjusted", "hidden"),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, sent: Any) -> list[Any]:
        analysis, asked = shown(workspace, result), Request.of(visitor(), result, sent)
        view, alone = asked.get(VIEW), asked.get(overlay.SECOND) == overlay.SECOND.default
        hidden = [*(name != view for name in _VIEWS), alone, not analysis.settings.boundaries.given]
        try:
            leads = analysis.all_leads
        except InputError as error:
            words = html.P(html.Strong(for_the_page(error)), className="lead-in")
            return [words, None, None, *[theme.blank()] * 3, *hidden]
        try:
            laid, refusal = overlay.requested(workspace, asked), ""
        except InputError as error:
            laid, refusal = None, f"There is no overlay. {for_the_page(error)}"
        drawn: list[Any] = [no_update] * 4
        if view == "averages":
            drawn[:3] = [
                measures.table(leads, laid.leads if laid else None),
                figures.on_paper(leads, laid, asked.get(ARRANGED) == "superimposed"),
                figures.vector_loops(leads),
            ]
        elif view == "boundaries":
            wide = AllLeads.of(analysis.epochs, analysis.intervals, _EDITOR_MARGIN)
            drawn[3] = figures.boundary_editor(wide, asked.get(HEIGHT) == "magnified")
        numbers = [answer.rate_tile(analysis), *answer.interval_tiles(analysis)]
        return [_words(analysis, laid, refusal), numbers, *drawn, *hidden]


PAGE = Page(
    "leads",
    "Leads",
    layout,
    register,
    views=(VIEW, SPEED, GAIN, ARRANGED, HEIGHT),
    inputs=overlay.OPTIONS,
    task=TASK,
    aligned="The average beats are aligned by Woody's method.",
)

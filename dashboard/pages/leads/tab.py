"""The Leads tab: every lead's average, what is read off them together, and a second beside them."""

from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output, html

from beatalign.core.analysis.clinical.all_leads import MOST_BEATS, AllLeads
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import BOUNDARY_OPTIONS, STRESS_OPTIONS
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.report import summary
from beatalign.core.report.leads import Measure, Range, direction_rows, interval_rows, range_text
from beatalign.dashboard.pages.leads import figures
from beatalign.dashboard.parts import controls, theme
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("leads", "leads-request", "leads-result")
_SAME = "same"
SECOND = Option(
    "second", "Overlay", str, "-", "A second record, segment or family, aligned on the QRS."
)
_SECONDS = {
    "start_s": Option("second_start_s", "From, s", float, 0.0, "Its start.", low=0, high=1e9),
    "stop_s": Option("second_stop_s", "To, s", float, None, "Its end.", low=0, high=1e9),
    "family": Option(
        "second_family",
        "Family",
        int,
        None,
        "Its family, by number; the normal one by default.",
        low=0,
        high=99,
    ),
}
ARRANGED = Option(
    "arranged",
    "Arranged",
    str,
    "3 × 4",
    "Side by side, or over each other.",
    choices=("3 × 4", "superimposed"),
)
SECOND_AS = Option(
    "second_as",
    "Second as",
    str,
    "overlay",
    "As it is, or less the first.",
    choices=("overlay", "difference"),
)
_GLOBAL_HELP = "From the earliest onset in any lead to the latest offset, as ECG machines measure."


def layout() -> html.Div:
    seconds = [
        controls.labelled(option, controls.number(option, "auto" if name == "family" else "end"))
        for name, option in _SECONDS.items()
    ]
    more = [html.Div(seconds, className="pair three"), controls.toggle(SECOND_AS)]
    boundaries = [
        html.Summary("Boundaries, ms"),
        html.Div([controls.control(o) for o in BOUNDARY_OPTIONS.values()], className="pair three"),
    ]
    fields = [
        controls.labelled(SECOND, controls.select(SECOND, [])),
        html.Div(more, id="second-fields", hidden=True),
        html.Details(boundaries),
    ]
    paper = controls.panel(
        "paper",
        "Average beats",
        "Drag a dotted boundary of P, QRS or T, and the numbers follow. ST is in mV, 60 ms after "
        "the QRS.",
        controls.toggle(ARRANGED),
        controls.calipers("paper"),
        edits={"shapePosition": True},
    )
    panels = [
        html.Section(id="leads-answer", className="panel sheet wide", role="status"),
        paper,
        html.Section(id="leads-measures", className="panel sheet"),
        controls.panel("loops", "Vector loops", "The path of the heart's vector in each wave."),
    ]
    return controls.with_side(fields, html.Div(panels, className="leads"))


def _second(workspace: Workspace, request: Request) -> Analysis | None:
    """Another segment or family keeps this record's settings. Another record has its own."""
    reference = request.get(SECOND)
    if reference == SECOND.default:
        return None
    values = {"record": reference}
    if reference == _SAME:
        own = (*BOUNDARY_OPTIONS, *STRESS_OPTIONS, *_SECONDS, "align_on")
        values = {name: value for name, value in request.values.items() if name not in own}
    chosen = {name: request.get(option) for name, option in _SECONDS.items()}
    return workspace.analysis(Request.of(request.owner, values, chosen, {"method": "none"}))


def _rows(leads: AllLeads) -> list[Measure]:
    return interval_rows(leads.intervals) + direction_rows(leads)


def _cell(row: Measure, value: float | None, ends: Range | None) -> html.Td:
    within = html.Small(f" ({range_text(ends)})", className="quiet", title="The 90% range.")
    return html.Td("" if value is None else [row.spelled(value), within if ends else None])


def _table(leads: AllLeads, second: AllLeads | None) -> html.Table:
    rows, others = _rows(leads), _rows(second) if second else []
    if second:
        levels = second.st_levels
        for name, level in leads.st_levels.items():
            if level is not None and (later := levels.get(name)) is not None and leads.unit == "mV":
                rows.append(Measure(f"ST in {name}", 1000 * level, " µV"))
                others.append(Measure(name, 1000 * later, " µV"))
    titles: list[Any] = ["Typical lead", html.Span("Global", title=_GLOBAL_HELP)]
    titles += ["Second", "Change"] if second else []
    body = []
    for index, row in enumerate(rows):
        cells = [
            _cell(row, *own) for own in zip((row.value, row.global_value), row.ranges, strict=True)
        ]
        if row.value is None:
            cells = [html.Td(f"none: {row.why}", colSpan=2, className="why")]
        if second:
            other = others[index]
            cells += [
                html.Td(other.spelled(other.value)),
                html.Td(row.spelled(row.change_to(other), "+")),
            ]
        flag = html.Span("review", className="review", title=f"Check by eye: {row.doubt}.")
        heading = [row.name, flag if row.doubt and row.value else None]
        body.append(html.Tr([html.Th(heading, scope="row"), *cells]))
    head = html.Thead(
        html.Tr(
            [
                html.Td("90% ranges in brackets", className="why"),
                *(html.Th(title, scope="col") for title in titles),
            ]
        )
    )
    return html.Table([head, html.Tbody(body)], className="data")


def _answer(analysis: Analysis, second: Analysis | None, refusal: str) -> list[Any]:
    heading: list[Any] = [
        html.H2(f"{summary.rate_text(analysis)}. {summary.interval_text(analysis)}.")
    ]
    if analysis.settings.boundaries.given:
        heading.append(
            controls.action("Find the boundaries again", "unset", name=",".join(BOUNDARY_OPTIONS))
        )
    small = [f"{analysis.record.name}: {_count(analysis):,} beats averaged."]
    if second:
        kind = f" {second.beats.label.text}" * bool(second.beats.ectopic)
        small.append(
            f"In orange: {second.record.name}, {_count(second):,}{kind} beats. A change is no "
            "test of significance: even two halves of one healthy record differ."
        )
    warnings = [html.Strong(f" {text}") for text in (*analysis.record_warnings, refusal) if text]
    return [
        html.Div(heading, className="late-heading"),
        html.P([" ".join(small), *warnings], className="remarks"),
    ]


def _count(analysis: Analysis) -> int:
    return min(len(analysis.beats.kept), MOST_BEATS)


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, _: Job) -> Any:
        with suppress(InputError):  # which the page will say
            _second(workspace, request)
        return request.values

    TASK.register(app, workspace, work)

    @app.callback(
        Output(control_id(SECOND.name), "options"),
        Input(Id.UPLOADED, "data"),
        Input(Id.MOUNTED, "data"),
    )
    def list_records(*_: Any) -> list[dict[str, str]]:
        own = {SECOND.default: "Nothing", _SAME: "This record: another segment or family"}
        return controls.listed(own | workspace.library.choices(visitor()))

    @app.callback(
        Output("leads-answer", "children"),
        Output("leads-measures", "children"),
        Output("paper", "figure"),
        Output("loops", "figure"),
        Output("second-fields", "hidden"),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, sent: Any) -> tuple[Any, ...]:
        analysis, asked = shown(workspace, result), Request.of(visitor(), result, sent)
        alone = asked.get(SECOND) == SECOND.default
        try:
            leads = analysis.all_leads
        except InputError as error:
            return html.H2(str(error)), None, theme.blank(), theme.blank(), alone
        try:
            second, refusal = _second(workspace, asked), ""
            other = second.all_leads if second else None
            laid = leads.laid_over(other, analysis.epochs.qrs_half_width_ms) if other else None
        except InputError as error:
            second, other, laid, refusal = None, None, None, f"No overlay: {error}"
        superimposed = asked.get(ARRANGED) == "superimposed"
        apart = asked.get(SECOND_AS) == "difference"
        return (
            _answer(analysis, second, refusal),
            _table(leads, other),
            figures.on_paper(leads, laid, superimposed, apart),
            figures.vector_loops(leads),
            alone,
        )


PAGE = Page(
    "leads",
    "Leads",
    layout,
    register,
    views=(ARRANGED, SECOND_AS),
    inputs=(SECOND, *_SECONDS.values()),
    task=TASK,
)

"""The Cohort tab: how well the shape of a signature beat tells labelled groups apart."""

from pathlib import Path
from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, html
from dash.exceptions import PreventUpdate

from beatalign.core.base.cache import cached, compute_in
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.cohort.exports import distances_csv, scores_csv
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.metrics import MEASURE_LABELS
from beatalign.core.cohort.study import CLASSIFIERS, NEAREST_NEIGHBOUR, Study, study
from beatalign.core.report.exports import file_stem
from beatalign.dashboard.pages.cohort import findings
from beatalign.dashboard.pages.cohort.figures import View
from beatalign.dashboard.parts import answer, controls, theme
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.cohorts import SIMULATED, Cohorts, Row
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.library import Source
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("cohort", "cohort-request", "cohort-result")
COHORT = Option(
    "cohort",
    "Cohort",
    str,
    SIMULATED,
    "Records with a label each. The labels come from a manifest, which is a table that lists them, "
    "from PTB headers, or from you.",
)
LABELS = Option("labels", "Labels", str, None, "")
PLACE = Option(
    "place",
    "Place a record",
    str,
    "-",
    "Shows where another record lies among these. Similarity is not a diagnosis.",
)
CLASSIFIER = Option(
    "classifier",
    "Classifier",
    str,
    NEAREST_NEIGHBOUR,
    "A record gets the label of the most similar other subject, or of the most similar group mean.",
    choices=tuple(CLASSIFIERS),
)
MEASURE = Option(
    "measure",
    "Distance",
    str,
    "elastic",
    "How unlike two beats are. The elastic distance ignores differences in timing, and L² does "
    "not.",
    choices=tuple(MEASURE_LABELS),
)
LEAD = Option(
    "cohort_lead",
    "Lead",
    str,
    "-",
    "One lead, or the three that classify best. Those are chosen anew without each subject.",
)
_MOST_EDITED = 400
_PANELS = {
    "map": ("Map", "Similar records lie near each other. Click one to open it in Analyse."),
    "matrix": (
        "Distances",
        "The distance between every two records, sorted by group. Dark means similar.",
    ),
    "means": ("Group means", "Each group's mean beat, drawn over those of some of its records."),
    "to-means": (
        "Distance to the means",
        "A record above the line is nearer to the first group's mean.",
    ),
}


def _export_button(label: str, identity: str, help: str) -> html.Button:
    return html.Button(
        label, id=identity, title=help, className="btn btn-sm btn-outline-dark upload"
    )


def layout() -> html.Div:
    fields = [
        controls.choice(COHORT, {}),
        controls.pair(
            controls.action(
                "Upload a cohort", "upload", "btn-outline-dark upload", setting=COHORT.name
            ),
            controls.action(
                "Edit labels", "editLabels", "btn-outline-dark upload", id="edit-labels"
            ),
        ),
        controls.choice(CLASSIFIER, CLASSIFIERS),
        controls.choice(MEASURE, {}),
        controls.choice(LEAD, {}),
        controls.choice(PLACE, {}),
        controls.action(
            "Upload a record to place", "upload", "btn-outline-dark upload", setting=PLACE.name
        ),
        html.Div(id="neighbours"),
        controls.pair(
            _export_button(
                "Table as CSV", "export-scores", "Saves every score, for both classifiers."
            ),
            _export_button(
                "Distances as CSV", "export-distances", "Saves the distances that the figures show."
            ),
        ),
        controls.dialog(
            "label-editor",
            "Labels",
            html.P(
                "A record with no label takes no part. A subject's records are left out together."
            ),
            html.Div(id="label-table"),
            html.Div(
                controls.action("Use these labels", "useLabels", "btn-primary"),
                className="dialog-end",
            ),
        ),
    ]
    details = html.Section(id="cohort-details", className="panel sheet", tabIndex=0)
    panels = [controls.panel(name, *words) for name, words in _PANELS.items()]
    return controls.with_side(
        fields,
        [
            answer.layout("cohort-scores", "cohort-rates"),
            html.Div([details, *panels], className="cohort"),
        ],
    )


def _rows(workspace: Workspace, request: Request) -> list[Row]:
    return Cohorts(workspace.library, request.owner).rows(request.get(COHORT), request.get(LABELS))


def _study(members: tuple[Member, ...], _: tuple[Source, ...]) -> Study:
    """The sources change when the members' files do."""
    return study(list(members))


def _placed(members: tuple[Member, ...], sources: tuple[Source, ...], record: Record) -> Any:
    return cached(_study)(members, sources).place(record)


def _view(workspace: Workspace, request: Request) -> tuple[View, list[Row]]:
    rows = _rows(workspace, request)
    members = Cohorts(workspace.library, request.owner).members(rows)
    if not members:
        raise InputError("No record of this cohort has a label yet. Press Edit labels.")
    sources = tuple(workspace.library.locate(request.owner, name) for name in members.values())
    cache = workspace.store.get
    with stage(0, 0.97):
        found = compute_in(cache, _study, tuple(members), sources)
    placed = None
    if request.get(PLACE) != PLACE.default:
        with stage(0.97, 1, "Placing"):
            record, _ = workspace.open(Request(request.owner, {"record": request.get(PLACE)}))
            placed = compute_in(cache, _placed, tuple(members), sources, record)
    measure, lead = request.get(MEASURE), request.get(LEAD)
    measure = measure if measure in found.measures else found.measures[0]
    return View(found, members, measure, lead if lead in found.leads else None, placed), rows


def _file_stem(workspace: Workspace, request: Request) -> str:
    name = Cohorts(workspace.library, request.owner).name(request.get(COHORT))
    return file_stem(Path(name).stem)


def _neighbours(view: View) -> list[Any]:
    if view.placed is None:
        return []
    nearest = view.placed.nearest(view.measure, view.lead)
    items = [
        html.Li(f"{member.title}, {member.label}: {distance:.3g}") for member, distance in nearest
    ]
    return [
        html.Strong("Its nearest neighbours"),
        html.Ol(items),
        html.P("Similarity is not a diagnosis.", className="quiet"),
    ]


def _label_table(rows: list[Row]) -> list[Any]:
    def field(kind: str, row: Row) -> html.Td:
        name = html.Span(f"{kind} of {row.name}", className="visually-hidden")
        return html.Td(html.Label([name, dbc.Input(value=getattr(row, kind), size="sm")]))

    def line(row: Row) -> html.Tr:
        data: dict[str, Any] = {
            "data-reference": row.reference,
            "data-label": row.label,
            "data-subject": row.subject,
        }
        return html.Tr(
            [html.Th(row.name, scope="row"), field("label", row), field("subject", row)],
            key=str(row),
            **data,
        )

    editable = [row for row in rows if row.reference]
    head = html.Thead(
        html.Tr([html.Th(title, scope="col") for title in ("Record", "Label", "Subject")])
    )
    more = html.P(f"Only the first {_MOST_EDITED} can be edited here. For more, use a manifest.")
    body = html.Tbody([line(row) for row in editable[:_MOST_EDITED]])
    return [html.Table([head, body], className="data"), *[more] * (len(editable) > _MOST_EDITED)]


def _on_screen(result: Any, sent: Any) -> Request:
    if result is None:
        raise PreventUpdate
    return Request.of(visitor(), result, sent)


def _register_exports(app: Dash, workspace: Workspace) -> None:
    states = (State(TASK.result, "data"), State(Id.VIEW, "data"))

    @app.callback(Input("export-scores", "n_clicks"), *states, prevent_initial_call=True)
    def save_scores(_: Any, result: Any, sent: Any) -> None:
        request = _on_screen(result, sent)
        view = _view(workspace, request)[0]
        controls.send(scores_csv(view.study), f"{_file_stem(workspace, request)}_scores.csv")

    @app.callback(Input("export-distances", "n_clicks"), *states, prevent_initial_call=True)
    def save_distances(_: Any, result: Any, sent: Any) -> None:
        request = _on_screen(result, sent)
        view = _view(workspace, request)[0]
        content = distances_csv(view.study, view.measure, view.lead)
        controls.send(content, f"{_file_stem(workspace, request)}_distances.csv")


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, _: Job) -> Any:
        _view(workspace, request)
        return request.values

    TASK.register(app, workspace, work)
    _register_exports(app, workspace)

    @app.callback(
        Output(control_id(COHORT.name), "options"),
        Output(control_id(PLACE.name), "options"),
        Input(Id.UPLOADED, "data"),
    )
    def list_choices(_: Any) -> tuple[Any, Any]:
        records = {PLACE.default: "None", **workspace.library.choices(visitor())}
        return controls.listed(Cohorts(workspace.library, visitor()).choices()), controls.listed(
            records
        )

    @app.callback(
        Output("label-table", "children"),
        Input("edit-labels", "n_clicks"),
        State(TASK.source, "data"),
        prevent_initial_call=True,
    )
    def edit(_: Any, sent: Any) -> list[Any]:
        return _label_table(_rows(workspace, Request.of(visitor(), sent)))

    @app.callback(
        *(Output(f"cohort-{part}", "children") for part in ("scores", "rates", "details")),
        Output("neighbours", "children"),
        *(Output(control_id(option.name), "options") for option in (MEASURE, LEAD)),
        *(Output(name, "figure") for name in _PANELS),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, sent: Any) -> list[Any]:
        request = _on_screen(result, sent)
        view, rows = _view(workspace, request)
        classifier = request.get(CLASSIFIER)
        name = Cohorts(workspace.library, request.owner).name(request.get(COHORT))
        caption = (
            f"Cohort {name}, {MEASURE_LABELS[view.measure]} distance in "
            f"{view.lead or 'the best three leads'}."
        )
        controls.resolve({"cohort_caption": theme.literal(caption)})
        return [
            findings.conclusion(view, rows, classifier),
            findings.rates(view, classifier),
            [*findings.intervals(view.study), *findings.misclassified(view, classifier)],
            _neighbours(view),
            controls.listed({name: MEASURE_LABELS[name] for name in view.study.measures}),
            controls.listed(
                {LEAD.default: "Best three", **{lead: lead for lead in view.study.leads}}
            ),
            *(view.map(), view.matrix(), view.means(), view.to_means()),
        ]


PAGE = Page(
    "cohort",
    "Cohort",
    layout,
    register,
    (),
    (CLASSIFIER, MEASURE, LEAD),
    (COHORT, LABELS, PLACE),
    TASK,
)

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
from beatalign.core.cohort.scores import Score
from beatalign.core.cohort.study import CLASSIFIERS, NEAREST_NEIGHBOUR, Study, study
from beatalign.core.report.exports import file_stem
from beatalign.dashboard.pages.cohort.figures import View
from beatalign.dashboard.pages.cohort.sources import SIMULATED, Cohorts, Row
from beatalign.dashboard.parts import controls
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import Task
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
    "A manifest, or records that you label; PTB headers bring their own labels.",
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
    "Each record is judged with its whole subject left out.",
    choices=tuple(CLASSIFIERS),
)
MEASURE = Option(
    "measure",
    "Distance in the figures",
    str,
    "elastic",
    "Elastic ignores timing; L² does not.",
    choices=tuple(MEASURE_LABELS),
)
LEAD = Option(
    "cohort_lead",
    "Lead in the figures",
    str,
    "-",
    "One lead, or the mean distance over the best three.",
)
_MOST_EDITED = 400
_HOW_TO_READ = "Percent, with 95% intervals; the best three leads are chosen inside each fold."
_PANELS = {
    "map": ("Map", "Records placed so that near means alike; click one to open it in Analyse."),
    "matrix": ("Distances", "Every record against every other, by group; dark is near."),
    "means": ("Group means", "Each group's mean over some of its records' signatures."),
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
            "Upload one to place", "upload", "btn-outline-dark upload", setting=PLACE.name
        ),
        html.Div(id="neighbours"),
        controls.pair(
            _export_button("Table as CSV", "export-scores", "Every score, for both classifiers."),
            _export_button("Distances as CSV", "export-distances", "Those in the figures."),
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
    scores = html.Section(id="cohort-scores", className="panel sheet", tabIndex=0)
    panels = [controls.panel(name, *words) for name, words in _PANELS.items()]
    return controls.with_side(fields, html.Div([scores, *panels], className="cohort"))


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


def _cells(score: Score) -> list[html.Td]:
    shares = (
        (score.sensitivity, score.sensitivity_ci),
        (score.specificity, score.specificity_ci),
        (score.accuracy, score.accuracy_ci),
    )
    return [
        html.Td(
            [f"{100 * share:.0f} ", html.Small(f"{100 * ends[0]:.0f}–{100 * ends[1]:.0f}")]
            if ends and share is not None
            else "–"
        )
        for share, ends in shares
    ]


def _scores(view: View, rows: list[Row], classifier: str) -> list[Any]:
    found = view.study
    groups = ", ".join(f"{count} {label}" for label, count in found.to_dict()["groups"].items())
    measures = [
        html.Th(MEASURE_LABELS[name], colSpan=3, scope="colgroup") for name in found.measures
    ]
    kinds = [
        html.Th(kind, scope="col")
        for _ in found.measures
        for kind in ("Sens.", "Spec.", "Accuracy")
    ]
    body = [
        html.Tr(
            [
                html.Th(lead or "Best three", scope="row"),
                *(
                    cell
                    for name in found.measures
                    for cell in _cells(found.score(name, lead, classifier))
                ),
            ]
        )
        for lead in (None, *found.leads)
    ]
    head = html.Thead(
        [html.Tr([html.Td(), *measures]), html.Tr([html.Th("Lead", scope="col"), *kinds])]
    )
    positive = f" Sensitivity is for {found.positive}." if found.positive else ""
    left_out = [f"{member.title}: {reason}" for member, reason in found.skipped]
    left_out += [
        f"{row.name}: not among the records on offer." for row in rows if row.reference is None
    ]
    return [
        html.P(
            [
                html.Strong(f"{groups}. "),
                _HOW_TO_READ + positive,
            ]
        ),
        html.Table([head, html.Tbody(body)], className="data by-lead"),
        html.Details(
            [
                html.Summary(f"{len(left_out)} left out"),
                html.Ul([html.Li(text) for text in left_out[:50]]),
            ],
            hidden=not left_out,
        ),
    ]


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
        Output("cohort-scores", "children"),
        Output("neighbours", "children"),
        *(Output(control_id(option.name), "options") for option in (MEASURE, LEAD)),
        *(Output(name, "figure") for name in _PANELS),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, sent: Any) -> list[Any]:
        request = _on_screen(result, sent)
        view, rows = _view(workspace, request)
        return [
            _scores(view, rows, request.get(CLASSIFIER)),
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

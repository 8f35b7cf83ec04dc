"""The Compare tab: several methods, or one at several settings, on the same beats."""

from dataclasses import asdict, replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, html
from dash.exceptions import PreventUpdate

from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.comparison import ADDED_NOISE, Comparison, Run
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.base.spreadsheet import to_csv
from beatalign.core.base.words import reworded
from beatalign.core.report.exports import file_stem
from beatalign.dashboard.pages.compare import figures
from beatalign.dashboard.pages.compare.figures import Finished
from beatalign.dashboard.parts import controls, theme
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import as_span
from beatalign.dashboard.parts.tables import Column, Row, table
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

_MAX_VALUES = 6
_SWEEPS = {
    f"{name}:{option.name}": (method, option)
    for name, method in METHODS.items()
    for option in method.options
    if option.name not in ("operator", "reference", "weighted")
}
CHOSEN = Option(
    "methods",
    "Methods",
    str,
    ["trigano-a1", "whitened", "woody", "frechet-smooth", "elastic", "none"],
    "Each runs at its defaults, and sees only the chosen lead.",
)
VARY = Option(
    "vary",
    "Vary a setting",
    str,
    "-",
    "Adds one method at several values.",
    choices=("-", *_SWEEPS),
)
VALUES = Option("values", "Over the values", str, None, f"Up to {_MAX_VALUES}, between commas.")
ACROSS = Option("across", "Across", str, None, "The method whose shifts run across.")
UP = Option("up", "Up", str, None, "The method whose shifts run up.")
ORDER = Option("order", "Order", str, None, "The column by which the table is sorted.")
TASK = Task("compare", "compare-request", "compare-result")


def _columns(unit: str) -> list[Column]:
    noise = (
        f"How far the average moves when white noise of {ADDED_NOISE:.0%} of its height is added."
    )
    return [
        Column("method", "Method"),
        Column(
            "variance_left",
            "Variance left",
            "Of the unaligned beats'; it favours flexible methods.",
            "{:.1%}",
        ),
        Column(
            "amplitude_kept", "QRS amplitude kept", "The average's, over a single beat's.", "{:.1%}"
        ),
        Column(
            "slope_kept",
            "QRS slope kept",
            "The average's steepest, over a single beat's.",
            "{:.1%}",
        ),
        Column(
            "unseen_left",
            "Left on unseen lead",
            "Variance left on a lead that no method saw.",
            "{:.1%}",
        ),
        Column("drift", f"Drift under noise, {unit}", noise, "{:.3g}"),
        Column("seconds", "Time, s", "To estimate the alignment and apply it.", "{:.3f}"),
    ]


def _usual_values(option: Option) -> list[str]:
    usual = {"block_size": "3,30,150", "reference_weight": "0.1,10,200", "band": "2,8,32"}
    return list(option.choices) or usual.get(option.name, "0,1,10").split(",")


def entries(request: Request) -> list[Entry]:
    names = request.values.get(CHOSEN.name, ",".join(CHOSEN.default)).split(",")
    found = [entry for name, entry in PRESETS.items() if name in names]
    sweep = _SWEEPS.get(request.get(VARY))
    if sweep:
        method, option = sweep
        typed = (request.get(VALUES) or "").replace(",", " ").replace(";", " ").split()
        if len(typed) > _MAX_VALUES:
            raise InputError(f"Give at most {_MAX_VALUES} values to vary a setting over.")
        for value in dict.fromkeys(typed or _usual_values(option)):
            label = f"{method.label}, {option.label.split(',')[0]} = {value[:12]}"
            found.append(Entry(label, method.name, ((option.name, value),)))
    return found


def layout() -> html.Div:
    presets = [{"label": entry.label, "value": name} for name, entry in PRESETS.items()]
    sweeps = [{"label": "None", "value": "-"}] + [
        {"label": f"{method.label}: {option.label}", "value": key}
        for key, (method, option) in _SWEEPS.items()
    ]
    choose = [
        controls.labelled(
            CHOSEN, dbc.Checklist(id=control_id(CHOSEN.name), options=presets, value=[])
        ),
        controls.labelled(VARY, controls.select(VARY, sweeps)),
        controls.labelled(VALUES, controls.number(VALUES, "a usual range")),
    ]
    axes = [controls.labelled(option, controls.select(option, [])) for option in (ACROSS, UP)]
    save = html.Button("CSV", id="compare-save", className="btn btn-sm btn-link")
    scores = [
        html.Div([html.P(id="verdict", role="status"), save], className="verdict"),
        html.Div(id="scores"),
    ]
    panels = [
        html.Section(scores, className="panel sheet wide"),
        controls.panel("averages", "Averages", "Each method's average; drag to zoom in time."),
        controls.panel(
            "versus",
            "Shifts",
            "One dot a beat; a warp counts by its displacement at the QRS.",
            html.Div(axes, className="inline-fields"),
        ),
        controls.panel("zooms", "QRS zooms", "The same beats under each method, on linked axes."),
    ]
    return controls.with_side(choose, html.Div(panels, className="compare"))


def _finished(workspace: Workspace, result: Any) -> tuple[Comparison, list[Entry], list[Run]]:
    """The comparison on screen, all its entries, and the runs that have ended."""
    if result is None:
        raise PreventUpdate
    request = Request.of(visitor(), result)
    comparison, wanted = Comparison(workspace.stretch(request)), entries(request)
    done = request.get(Option("done", "", int, 0, "", low=0))
    return comparison, wanted, [comparison.run(entry) for entry in wanted[:done]]


def _rows(comparison: Comparison, runs: list[Run]) -> tuple[list[Row], str]:
    """The table's rows, and the unit of their drift."""
    unit, rows = comparison.stretch.unit, []
    for run in runs:
        values = asdict(run.outcome.scores) if run.outcome else {}
        if values and unit == MILLIVOLT:
            values["drift"] *= 1000
        colour = theme.method_colour(run.entry.method)
        rows.append(Row({"method": run.entry.label, **values}, colour, run.error))
    return rows, "µV" if unit == MILLIVOLT else unit


def _versus(done: list[Finished], view: Request) -> tuple[Finished, Finished]:
    moving = [run for run in done if run.entry.method != "none"] or done
    by_label = {run.entry.label: run for run in done}
    return by_label.get(view.get(ACROSS), moving[0]), by_label.get(
        view.get(UP), moving[1 % len(moving)]
    )


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, job: Job) -> Any:
        comparison, wanted = Comparison(workspace.stretch(request)), entries(request)
        for done, entry in enumerate(wanted):
            with stage(done / len(wanted), (done + 1) / len(wanted), entry.label):
                comparison.run(entry)
            job.value = {**request.values, "done": done + 1}
        return {**request.values, "done": len(wanted)}

    TASK.register(app, workspace, work)

    @app.callback(
        Output("verdict", "children"),
        Output("scores", "children"),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def tabulate(result: Any, view: Any) -> tuple[Any, Any]:
        comparison, wanted, runs = _finished(workspace, result)
        rows, unit = _rows(comparison, runs)
        rows += [
            Row({"method": entry.label}, theme.GRID, "Not finished.")
            for entry in wanted[len(runs) :]
        ]
        stretch, so_far = comparison.stretch, " So far:" * (len(runs) < len(wanted))
        count = f"{len(stretch.beats.kept):,} {stretch.noun}s"
        subject = f"{stretch.record.name}, {stretch.lead}, {count}.{so_far} "
        sentence = [html.Span(subject, className="quiet"), html.Strong(comparison.verdict(runs))]
        order = Request.of("", view).get(ORDER) or ""
        columns = [replace(c, title=reworded(c.title, stretch.noun)) for c in _columns(unit)]
        return sentence, table(columns, rows, ORDER.name, order)

    @app.callback(
        Output("averages", "figure"),
        Output("zooms", "figure"),
        Output("versus", "figure"),
        *(Output(control_id(option.name), "options") for option in (ACROSS, UP)),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
        Input(Id.BEAT_ZOOM, "data"),
    )
    def draw(result: Any, view: Any, zoom: Any) -> list[Any]:
        comparison, _, runs = _finished(workspace, result)
        done = [Finished(run.entry, run.outcome) for run in runs if run.outcome]
        if not done:
            return [*[theme.blank("Tick a method on the left.")] * 3, [], []]
        times, unit = comparison.stretch.beats.times_ms, comparison.stretch.unit
        across, up = _versus(done, Request.of("", view))
        controls.resolve({ACROSS.name: across.entry.label, UP.name: up.entry.label})
        labels = [run.entry.label for run in done]
        drawn = [
            figures.averages(times, done, unit, as_span(zoom)),
            figures.qrs_row(times[comparison.qrs], done, unit),
            figures.shifts_against(across, up),
        ]
        return [*theme.in_words(drawn, comparison.stretch.noun), labels, labels]

    @app.callback(
        Input("compare-save", "n_clicks"), State(TASK.result, "data"), prevent_initial_call=True
    )
    def save(_: Any, result: Any) -> None:
        comparison, _, runs = _finished(workspace, result)
        rows, unit = _rows(comparison, runs)
        names = {"drift": f"drift_{unit.replace('µ', 'u')}"}
        columns = {
            names.get(c.key, c.key): [row.values.get(c.key) for row in rows] for c in _columns(unit)
        }
        content = to_csv(columns | {"error": [row.remark for row in rows]})
        controls.send(content, f"{file_stem(comparison.stretch.record.name)}_comparison.csv")


PAGE = Page(
    "compare",
    "Compare",
    layout,
    register,
    views=(ACROSS, UP, ORDER),
    inputs=(CHOSEN, VARY, VALUES),
    task=TASK,
)

"""The Compare tab: which method gives the truest average of this record, and by how much."""

import json
from dataclasses import dataclass
from typing import Any

import dash_bootstrap_components as dbc
import numpy as np
from dash import Dash, Input, Output, State, html, no_update
from dash.exceptions import PreventUpdate

from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.analysis.comparison import methods as compared
from beatalign.core.analysis.comparison.methods import BLOCK_SIZES, REFERENCE_WEIGHTS, Comparison
from beatalign.core.base.errors import InputError, for_the_page
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.base.spreadsheet import plain
from beatalign.core.base.words import reworded
from beatalign.core.report.comparison import SOURCE, amount, effect, recommendation
from beatalign.core.report.exports import file_stem, table_csv
from beatalign.dashboard.pages.compare import figures
from beatalign.dashboard.pages.compare.figures import Finished
from beatalign.dashboard.pages.compare.table import Column, Row, table
from beatalign.dashboard.parts import compare_choices, controls, theme
from beatalign.dashboard.parts.block_map import ErrorMap, block_map
from beatalign.dashboard.parts.compare_choices import (
    ACROSS,
    CHOSEN,
    LESS,
    MAP,
    ORDER,
    SWEEPS,
    UP,
    VALUES,
    VARY,
    WEIGH,
)
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import as_span
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.parts.theme import Figure
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("compare", "compare-request", "compare-result")
_CSV_VERSION = 2
_DONE = Option("done", "", int, 0, "", low=0)


def _columns(unit: str, noun: str) -> list[Column]:
    kept = reworded("QRS height kept", noun)
    return [
        Column("method", "Method"),
        Column(
            "error",
            f"Average's error, {unit}",
            "The expected RMS difference from the true beat.",
            amount,
        ),
        Column(
            "error_ci",
            "90% interval",
            "Where this record's own error should lie.",
            lambda ends: " to ".join(map(amount, ends)),
        ),
        Column(
            "shift_error_ms",
            "Shift error, ms",
            "The expected SD of the shifts about the true ones.",
            amount,
        ),
        Column(
            "variance_left",
            "Variance left",
            "As a share of that between the unaligned beats. Lining up noise lowers it too, so "
            "it cannot rank the methods.",
            "{:.1%}".format,
        ),
        Column(
            "amplitude_kept",
            kept,
            "In the average, as a share of that in a single beat.",
            "{:.1%}".format,
        ),
        Column("seconds", "Time, s", "To estimate the alignment and apply it.", "{:.2f}".format),
    ]


def layout() -> html.Div:
    presets = controls.listed({name: entry.label for name, entry in PRESETS.items()})
    sweeps = {key: f"{method.label}: {option.label}" for key, (method, option) in SWEEPS.items()}
    choose = [
        controls.choice(VARY, {"-": "None", MAP: "Trigano A1: K by λ, as a map", **sweeps}),
        controls.labelled(VALUES, controls.number(VALUES, "a usual range")),
        controls.control(WEIGH),
        controls.labelled(
            CHOSEN, dbc.Checklist(id=control_id(CHOSEN.name), options=presets, value=[])
        ),
    ]

    def pickers(*options: Option) -> html.Div:
        fields = [controls.labelled(option, controls.select(option, [])) for option in options]
        return html.Div(fields, className="inline-fields")

    save = html.Button("CSV", id="compare-save", className="btn btn-sm btn-link")
    scores = [
        html.Div([html.Div(id="verdict", role="status"), save], className="verdict"),
        html.Div(id="scores"),
    ]
    averages = "Each method's average, and under it its difference from one of them, magnified."
    shifts = "Each dot is a beat. For a warp, it shows how far the QRS was moved."
    zooms = controls.panel("zooms", "QRS zooms", "The same beats under each method.")
    sweep = controls.panel(
        "sweep",
        "Error against the setting",
        "The errors that a simulated copy of this record gives.",
    )
    panels = [
        html.Section(scores, className="panel sheet wide"),
        controls.panel("averages", "Averages", averages, pickers(LESS)),
        controls.panel("versus", "Shifts", shifts, pickers(ACROSS, UP)),
        html.Div(zooms, id="zooms-cell", className="wide"),
        html.Div(sweep, id="sweep-cell", className="wide", hidden=True),
    ]
    return controls.with_side(choose, html.Div(panels, className="compare"))


@dataclass(frozen=True, eq=False)
class _Shown:
    """The runs that have ended, by label, and the entries that have not."""

    request: Request
    comparison: Comparison
    waiting: list[Entry]

    @classmethod
    def of(cls, workspace: Workspace, result: Any) -> "_Shown":
        if result is None:
            raise PreventUpdate
        request = Request.of(visitor(), result)
        epochs = workspace.epochs(request)
        wanted = compare_choices.entries(request)
        done, weighted = request.get(_DONE), request.get(WEIGH)
        runs = {entry.label: compared.run_entry(epochs, entry, weighted) for entry in wanted[:done]}
        return cls(request, Comparison(epochs, runs, weighted), wanted[done:])

    @property
    def refusal(self) -> str | None:
        return self.request.values.get("refusal")


def _use(entry: Entry, weighted: bool) -> html.Button:
    settings = dict.fromkeys(METHOD_OPTIONS) | dict(entry.options)
    settings |= {"method": entry.method, "weighted": weighted, "tab": "analyse"}
    tip = f"Use this method in Analyse: {entry.label}"
    return controls.action(
        "Use this method", "apply", "btn-link", tip, settings=json.dumps(settings)
    )


def _rows(shown: _Shown) -> list[Row]:
    comparison, rows = shown.comparison, []
    for label, run in comparison.runs.items():
        unsettled = " (did not settle)" if run.outcome and not run.outcome.converged else ""
        values = comparison.numbers(label) | {"method": label + unsettled}
        use = _use(run.entry, comparison.weighted)
        rows.append(Row(values, theme.method_colour(run.entry.method), run.refusal, use))
    return rows + [Row({"method": e.label}, theme.GRID, "Not finished.") for e in shown.waiting]


def _sweep(shown: _Shown) -> Figure:
    request, comparison = shown.request, shown.comparison
    if request.get(VARY) == MAP:
        if "mapped" not in request.values:
            return theme.blank("Not finished.")
        cells = compared.block_map(comparison.epochs, comparison.weighted)
        errors = np.array([[(cell.error, cell.shift_error) for cell in row] for row in cells])
        maps = [
            ErrorMap(errors[..., 0] * comparison.scale, comparison.unit, "the average's error"),
            ErrorMap(
                errors[..., 1] * 1000 / comparison.epochs.record.fs, "ms", "the shifts' error"
            ),
        ]
        settings = dict.fromkeys(METHOD_OPTIONS) | {"weighted": comparison.weighted}
        drawn = block_map(maps, BLOCK_SIZES, REFERENCE_WEIGHTS, settings)
        remark = effect("K and λ", [cell for row in cells for cell in row])
    else:
        method, option = SWEEPS[request.get(VARY)]
        runs = {v: comparison.runs.get(e.label) for v, e in compare_choices.swept(request).items()}
        found = {value: run.outcome.expected for value, run in runs.items() if run and run.outcome}
        if len(found) < 2:
            return theme.blank("This takes the results of two values or more.")
        drawn = figures.error_curve(comparison, option, found, theme.method_colour(method.name))
        remark = effect(compare_choices.short_name(option), list(found.values()))
    above = {"yanchor": "bottom", "font": {"color": theme.INK, "size": 13}}
    drawn["layout"] |= {"annotations": [theme.caption(remark, 0, 1, **above)], "margin": {"t": 24}}
    return drawn


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, job: Job) -> Any:
        epochs, wanted = workspace.epochs(request), compare_choices.entries(request)
        share = 0.3 if request.get(VARY) == MAP else 1
        job.value = {**request.values} if not wanted else None
        try:
            for done, entry in enumerate(wanted):
                with stage(
                    share * done / len(wanted), share * (done + 1) / len(wanted), entry.label
                ):
                    compared.run_entry(epochs, entry, request.get(WEIGH))
                job.value = {**request.values, _DONE.name: done + 1}
            if request.get(VARY) == MAP:
                with stage(share, 1, "K by λ"):
                    compared.block_map(epochs, request.get(WEIGH))
                return {**job.value, "mapped": True}
        except InputError as error:  # said in place of another record's results
            return {**request.values, "refusal": for_the_page(error)}
        return job.value

    TASK.register(app, workspace, work)

    @app.callback(
        Output("verdict", "children"),
        Output("scores", "children"),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def tabulate(result: Any, view: Any) -> tuple[Any, Any]:
        shown = _Shown.of(workspace, result)
        comparison, epochs = shown.comparison, shown.comparison.epochs
        if shown.refusal:
            return shown.refusal, None
        count = f"{len(epochs.beats.kept):,} {epochs.noun}s"
        subject = f"{epochs.record.name}, {epochs.lead.name}, {count}. {epochs.beats.ectopic or ''}"
        source = reworded(SOURCE, epochs.noun)
        sentence = [
            html.Strong(("So far: " if shown.waiting else "") + recommendation(comparison)),
            html.Details([html.Summary(f"{subject} How were the errors found?"), source]),
        ]
        columns, order = _columns(comparison.unit, epochs.noun), Request.of("", view).get(ORDER)
        return sentence, table(columns, _rows(shown), ORDER.name, order or "error")

    @app.callback(
        *(Output(name, "figure") for name in ("averages", "versus", "zooms", "sweep")),
        *(Output(name, "hidden") for name in ("zooms-cell", "sweep-cell", f"field-{VALUES.name}")),
        *(Output(control_id(option.name), "options") for option in (ACROSS, UP, LESS)),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
        Input(Id.BEAT_ZOOM, "data"),
    )
    def draw(result: Any, sent: Any, zoom: Any) -> list[Any]:
        shown, view = _Shown.of(workspace, result), Request.of("", sent)
        comparison, epochs = shown.comparison, shown.comparison.epochs
        done = {n: Finished(r.entry, r.outcome) for n, r in comparison.runs.items() if r.outcome}
        varied = shown.request.get(VARY) != VARY.default
        hidden = [varied, not varied, shown.request.get(VARY) not in SWEEPS]
        sweep = _sweep(shown) if varied else no_update
        if not done:
            empty = theme.blank("" if shown.refusal else "Tick a method on the left.")
            return [empty, empty, empty, sweep, *hidden, [], [], []]
        runs, times = list(done.values()), epochs.beats.times_ms
        moving = [run for run in runs if run.entry.method != "none"] or runs
        usual = {ACROSS: moving[0], UP: moving[1 % len(moving)], LESS: done[str(comparison.best)]}
        chosen = {option: done.get(view.get(option), run) for option, run in usual.items()}
        controls.resolve({option.name: run.entry.label for option, run in chosen.items()})
        qrs_times = times[epochs.qrs_columns]
        drawn = [
            figures.averages(comparison, runs, chosen[LESS], as_span(zoom)),
            figures.shifts_against(chosen[ACROSS], chosen[UP]),
            no_update if varied else figures.qrs_row(qrs_times, runs, epochs.lead.unit),
        ]
        return [*theme.in_words(drawn, epochs.noun), sweep, *hidden, *[list(done)] * 3]

    @app.callback(
        Input("compare-save", "n_clicks"), State(TASK.result, "data"), prevent_initial_call=True
    )
    def save(_: Any, result: Any) -> None:
        comparison = _Shown.of(workspace, result).comparison
        rows = [comparison.numbers(n) for n in comparison.runs]
        unit = plain(comparison.unit)
        intervals = [row["error_ci"] or (None, None) for row in rows]
        scores = ("shift_error_ms", "variance_left", "amplitude_kept", "seconds")
        columns = {
            "method": [plain(row["label"]) for row in rows],
            f"error_{unit}": [row["error"] for row in rows],
            f"error_low90_{unit}": [low for low, _ in intervals],
            f"error_high90_{unit}": [high for _, high in intervals],
            **{name: [row[name] for row in rows] for name in scores},
            "error": [plain(row["refusal"] or "") for row in rows],
        }
        name = f"{file_stem(comparison.epochs.record.name)}_comparison.csv"
        controls.send(table_csv(columns, comparison.epochs, _CSV_VERSION), name)


PAGE = Page(
    "compare",
    "Compare",
    layout,
    register,
    views=(ACROSS, UP, LESS, ORDER),
    inputs=(CHOSEN, VARY, VALUES, WEIGH),
    task=TASK,
    aligned="The legend or the axes name the methods.",
)

"""The Lab tab: simulated curves with known truth, and the lessons."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, html, no_update
from dash.exceptions import PreventUpdate

from beatalign.core.align.presets import PRESETS
from beatalign.core.align.trigano import default_reference_weight
from beatalign.core.base.options import Option
from beatalign.core.base.progress import share
from beatalign.core.lab.experiment import LAB_OPTIONS, METHOD, METHOD_SETTINGS, RIVALS, Lab
from beatalign.core.lab.lessons import LESSONS, Lesson
from beatalign.core.simulate.scenario import SCENARIO_OPTIONS, SHAPES, Shape
from beatalign.dashboard.pages.lab import figures
from beatalign.dashboard.parts import controls, theme
from beatalign.dashboard.parts.ids import control_id
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.parts.theme import Figure
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("lab", "lab-request", "lab-result")
LESSON = Option("lesson", "Lesson", str, None, "", choices=("-", *LESSONS))
_DONE = Option("done", "", int, 0, "", low=0)


@dataclass(frozen=True)
class _Panel:
    title: str
    help: str
    draw: Callable[[Lab], Figure]


_PANELS = {
    "curves": _Panel(
        "Curves", "Some of the simulated curves, before and after the method.", figures.curves
    ),
    "shape": _Panel("Shape", "The average beside the true shape.", figures.shape),
    "shifts": _Panel(
        "Shifts",
        "Each dot is one curve. A perfect method would put them all on the line.",
        figures.shifts,
    ),
    "density": _Panel(
        "Density", "The distribution of the estimated shifts, beside the true one.", figures.density
    ),
    "noise": _Panel(
        "Error against noise",
        "No unbiased method can beat the dashed bound.",
        figures.against_noise,
    ),
    "blocks": _Panel(
        "Trigano A1's error, ms", "Click a cell to take its K and λ to Analyse.", figures.blocks
    ),
    "gains": _Panel(
        "What the average keeps",
        "How much of its true amplitude each frequency keeps in the average.",
        figures.gains,
    ),
    "falling": _Panel(
        "Noise in the average",
        "How the noise falls with the number of beats, on logarithmic axes.",
        figures.falling,
    ),
    "qt": _Panel(
        "QT against RR",
        "Each beat's QT is the mean QT plus the delay of its T wave.",
        figures.qt_against_rr,
    ),
}
_FREE_PLAY = ("curves", "shape", "shifts", "density", "noise", "blocks")


def _opener(key: str, label: str, style: str, **data: str) -> html.Button:
    """A button that opens a lesson with its own settings, or free play with none."""
    preset = LESSONS[key].preset if key in LESSONS else {}
    settings = {option.name: None for option in LAB_OPTIONS} | {**preset, LESSON.name: key}
    return controls.action(label, "apply", style, "", settings=json.dumps(settings), **data)


def _lesson_button(key: str, label: str) -> html.Button:
    return _opener(key, label, "lesson", id=f"lesson-{key}")


def _lesson_text(key: str, lab: Lab) -> list[Any]:
    lesson, following = LESSONS[key], [*LESSONS, "-"][list(LESSONS).index(key) + 1]
    buttons = [
        controls.action("Copy link", "copyLink"),
        _opener(following, "Next" if following in LESSONS else "Next: free play", "btn-primary"),
    ]
    return [
        html.Div(
            [html.H2(lesson.title), html.Div(buttons, className="tools")], className="verdict"
        ),
        html.P(lesson.text),
        html.Strong(lesson.finding(lab.trial)),
        html.Ol([html.Li(question) for question in lesson.questions], title="Questions"),
    ]


def layout() -> html.Div:
    lessons = [
        _lesson_button(key, f"{number}. {lesson.title}")
        for number, (key, lesson) in enumerate(LESSONS.items(), 1)
    ]
    methods = {name: entry.label for name, entry in PRESETS.items()}
    own = {name: controls.control(option) for name, option in SCENARIO_OPTIONS.items()}
    rivals = dbc.Checklist(id=control_id(RIVALS.name), options=controls.listed(methods), value=[])
    fields = [
        html.Div([*lessons, _lesson_button("-", "Free play")], className="lessons"),
        controls.choice(SCENARIO_OPTIONS["shape"], SHAPES),
        controls.choice(METHOD, methods),
        *(own[name] for name in ("count", "jitter", "level")),
        controls.pair(own["noise"], own["law"]),
        *(own[name] for name in ("stretch", "gain", "fastest_bpm")),
        *(controls.control(METHOD_SETTINGS[name]) for name in ("block_size", "reference_weight")),
        controls.pair(*(controls.control(METHOD_SETTINGS[name]) for name in ("variant", "start"))),
        own["seed"],
        controls.labelled(RIVALS, rivals),
    ]
    panels = [
        html.Div(
            controls.panel(f"lab-{name}", panel.title, panel.help),
            id=f"lab-{name}-cell",
            hidden=True,
        )
        for name, panel in _PANELS.items()
    ]
    words = html.Section(id="lesson-text", className="panel sheet", hidden=True, role="status")
    return controls.with_side(fields, [words, html.Div(panels, id="lab-figures")])


def _lab(workspace: Workspace, request: Request) -> Lab:
    own = request.get(SCENARIO_OPTIONS["shape"]) == "record"
    source = workspace.library.locate(request.owner, request.record) if own else None

    def own_shape() -> Shape:
        analysis = workspace.analysis(request)
        return Shape.of(analysis.average.mean, analysis.record.fs, analysis.unit)

    return Lab(request.values, workspace.cache_for(source), own_shape)


def _figure_names(lesson: Lesson | None) -> tuple[str, ...]:
    return lesson.figures if lesson else _FREE_PLAY


def _shown_settings(lab: Lab, lesson: Lesson | None) -> set[str]:
    if lesson:
        return set(lesson.controls)
    unused = {
        option.name
        for name, option in METHOD_SETTINGS.items()
        if name not in dict(lab.entry.options)
    }
    if lab.scenario.shape != "t-wave":
        unused.add("fastest_bpm")
    return {option.name for option in LAB_OPTIONS} - unused


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, job: Job) -> Any:
        lab, names = _lab(workspace, request), _figure_names(LESSONS.get(request.get(LESSON)))
        for done, name in enumerate(names):
            with share(done, len(names), _PANELS[name].title):
                _PANELS[name].draw(lab)  # which fills the cache
            job.value = {**request.values, _DONE.name: done + 1}
        return job.value

    TASK.register(app, workspace, work)

    @app.callback(
        Output("lesson-text", "children"),
        Output("lesson-text", "hidden"),
        Output("lab-figures", "className"),
        *(Output(f"lesson-{key}", "aria-current") for key in LESSON.choices),
        *(Output(f"field-{option.name}", "hidden") for option in LAB_OPTIONS),
        *(Output(f"lab-{name}-cell", "hidden") for name in _PANELS),
        *(Output(f"lab-{name}", "figure") for name in _PANELS),
        Input(TASK.result, "data"),
    )
    def draw(result: Any) -> list[Any]:
        if result is None:
            raise PreventUpdate
        request = Request.of(visitor(), result)
        lab, lesson = _lab(workspace, request), LESSONS.get(request.get(LESSON))
        names, settings = _figure_names(lesson), _shown_settings(lab, lesson)
        drawn = dict.fromkeys(names, theme.blank("Working…"))
        for name in names[: request.get(_DONE)]:
            drawn[name] = (
                theme.enlarged(_PANELS[name].draw(lab)) if lesson else _PANELS[name].draw(lab)
            )
        size, weight = METHOD_SETTINGS["block_size"], METHOD_SETTINGS["reference_weight"]
        caption = f"Simulated curves, aligned by {lab.entry.label}."
        automatic = round(default_reference_weight(request.get(size)), 1)
        controls.resolve({weight.name: automatic, "lab_caption": caption})
        return [
            lesson and _lesson_text(request.get(LESSON), lab),
            lesson is None,
            "quad two" if lesson else "quad six",
            *(str(key == (request.get(LESSON) or "-")).lower() for key in LESSON.choices),
            *(option.name not in settings for option in LAB_OPTIONS),
            *(name not in names for name in _PANELS),
            *(drawn.get(name, no_update) for name in _PANELS),
        ]


PAGE = Page(
    "lab",
    "Lab",
    layout,
    register,
    ("result",),
    inputs=(LESSON, *LAB_OPTIONS),
    task=TASK,
    presets={key: lesson.preset for key, lesson in LESSONS.items()},
)
